"""Gaming each form of baseline rule, against brute force."""

from dataclasses import replace
from datetime import datetime
from itertools import combinations, compress, product

import numpy as np
import pytest

import pydr
from pydr.optimize.problem import Problem
from pydr.optimize.tuned import responder_for
from pydr.response.presets import PRESETS
from tests.cases import EVENT_LISTS, days, shop, with_spikes
from tests.response import by_hand

FLAT = pydr.Tariff("flat", [pydr.EnergyCharge(usd_per_kwh=0.2)])
TIME_OF_USE = pydr.tariff("pge/A-1-TOU")


def small_rule(adjustment=None, **options):
    wanted = pydr.LikeDays(**options)
    return pydr.LikeDayBaseline(business=wanted, other=wanted, adjustment=adjustment)


RATIO = pydr.Adjustment(kind="ratio", hours_before=(2, 1), limits=(0.8, 1.4))
ADDITIVE = pydr.Adjustment(kind="additive", hours_before=(2, 1))
FORMS = {
    "highest": small_rule(target=3, keep=2),
    "weighted": small_rule(target=3, keep=2, weights=(0.7, 0.3)),
    "middle": small_rule(target=3, keep=1, middle=True),
    "additive": small_rule(ADDITIVE, target=2),
    "highest, additive": small_rule(ADDITIVE, target=3, keep=2),
    "ratio": small_rule(RATIO, target=2),
    "highest, ratio": small_rule(RATIO, target=3, keep=2),
    "exponential": pydr.ExponentialBaseline(business_weight=0.4),
}


def few_choices(seed):
    """Events on Thursday and Friday of one week, and a load that can move in seven hours, each at its own cost."""
    random, events = np.random.default_rng(seed), [datetime(2019, 6, day, 17) for day in (6, 7)]
    site = with_spikes(days(5), events, random.uniform(200, 900, 2))
    steps = [17, 41, 65, 89, 113, 63, 111]
    least, most, worth = np.full((3, len(site)), [[4.0], [4.0], [0.2]])
    least[steps], most[steps] = random.uniform(1, 4, 7), random.uniform(4, 8, 7)
    worth[steps] += random.uniform(-0.3, 0.3, 7)
    consumer = pydr.LinearSystem(
        inputs=[pydr.Signal("use_kw", lower=least, upper=most)],
        grid=[1],
        utility=[pydr.Utility("use_kw", marginal=worth)],
    )
    return consumer, site, events, steps


def surplus_by_hand(rule, site, energy, worth_usd, taken):
    baselines = by_hand.baselines(rule, energy, taken)
    lmp = site.series("lmp_usd_per_mwh")
    return worth_usd + sum(lmp[(h.day - 3) * 24 + h.hour] / 1000 * (baselines[h] - energy[h]) for h in taken)


def best_corner(rule, consumer, site, events, steps):
    use, margin = consumer.inputs[0], consumer.utility[0].marginal - 0.2
    energy, best = by_hand.hourly_kwh(site, use.lower), -np.inf
    hours = [list(energy)[step] for step in steps]
    for loads in product(*((use.lower[step], use.upper[step]) for step in steps)):
        energy.update(zip(hours, loads, strict=True))
        for choice in product((0, 1), repeat=len(events)):
            best = max(
                best,
                surplus_by_hand(rule, site, energy, margin[steps] @ loads, list(compress(events, choice))),
            )
    return best


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", FORMS)
def test_no_corner_of_the_limits_beats_the_search(form, seed):
    consumer, site, events, steps = few_choices(seed)
    result = pydr.solve(consumer, FLAT, site, pydr.DemandResponse(events=events, baseline=FORMS[form]))
    grid_kw, taken = result.schedule["grid_kw"].to_numpy(), list(compress(events, result.events["taken"]))
    worth_usd = (consumer.utility[0].marginal - 0.2) @ grid_kw
    truly = surplus_by_hand(FORMS[form], site, by_hand.hourly_kwh(site, grid_kw), worth_usd, taken)
    assert result.status == "local"
    assert result.welfare.consumer_surplus == pytest.approx(truly, abs=1e-6)
    assert truly >= best_corner(FORMS[form], consumer, site, events, steps) - 0.005


def best_day_sets(consumer, site, hours, rewards):
    """The highest 2 of 4 is a maximum over pairs of days, and each pair is only a change of prices."""
    problem = Problem.of(consumer, TIME_OF_USE, site, None)
    responder, best = responder_for(problem), -np.inf
    for choice in product((0, 1), repeat=len(hours)):
        taken = list(compress(zip(hours, rewards, strict=True), choice))
        clean = [day for day in range(12) if day % 7 < 5 and day not in [step // 24 for step, _ in taken]]
        pools = [[day for day in clean if day < step // 24][-4:] for step, _ in taken]
        for pairs in product(*(combinations(pool, 2) for pool in pools)):
            price = problem.price_usd_per_kwh
            for (step, reward), pair in zip(taken, pairs, strict=True):
                price[step] += reward
                price[24 * np.array(pair) + step % 24] -= reward / 2
            best = max(best, responder.respond(price).value_usd)
    return best


def battery_case(seed):
    random = np.random.default_rng(seed)
    hours, rewards = 24 * np.array([8, 9, 11]) + random.choice([16, 17, 18], 3), random.uniform(0.02, 0.5, 3)
    times = days(12).index[hours].tz_localize(None)
    site = with_spikes(days(12), times, 1000 * rewards)
    consumer = shop(site, [pydr.Battery.medium(), pydr.Battery.large()][seed % 2], -0.2)
    result = pydr.solve(
        consumer, TIME_OF_USE, site, pydr.DemandResponse(events=times, baseline=small_rule(target=4, keep=2))
    )
    return result.welfare.consumer_surplus, best_day_sets(consumer, site, hours, rewards)


@pytest.mark.parametrize("seed", range(6))
def test_a_battery_finds_the_best_days_to_inflate(seed):
    found, best = battery_case(seed)
    assert found == pytest.approx(best, abs=0.005)


@pytest.fixture(scope="module")
def month():
    events = EVENT_LISTS["two a day"]
    site = with_spikes(days(35), events, [300, 500, 40, 250, 400])
    return shop(site, pydr.Battery.medium()), site, events


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_is_gamed_and_paid_by_the_exact_rule(month, name):
    consumer, site, events = month
    program, plain = (
        pydr.DemandResponse(events=events, baseline=name),
        pydr.solve(consumer, TIME_OF_USE, site),
    )
    gamed = pydr.solve(consumer, TIME_OF_USE, site, program)
    honest = pydr.solve(consumer, TIME_OF_USE, site, replace(program, behaviour="baseline-taking"))
    assert (gamed.status, honest.status) == ("local", "local")
    rule = pydr.FixedBaseline(load_kw=plain.schedule["grid_kw"]) if name == "fixed" else name
    for result in (gamed, honest):
        taken = pydr.DemandResponse(events=result.events.index[result.events["taken"]], baseline=rule)
        assert pydr.settle(taken, site, load_kw=result.schedule["grid_kw"]).total == pytest.approx(
            result.dr_payment
        )
    gain = gamed.welfare.consumer_surplus - honest.welfare.consumer_surplus
    assert gain == pytest.approx(0, abs=1e-6) if name == "fixed" else gain > 0.1


@pytest.mark.parametrize(
    ("name", "behaviour"),
    [("exponential", "strategic"), ("fixed", "strategic"), ("pjm-4-of-5", "baseline-taking")],
)
def test_highs_and_the_proof_agree_where_there_is_a_model(month, name, behaviour):
    _, site, events = month
    described = (
        pydr.FixedLoad(battery=pydr.Battery.medium()),
        FLAT if name == "exponential" else TIME_OF_USE,
        site,
    )
    program = pydr.DemandResponse(events=events, baseline=name, behaviour=behaviour)
    searched, proven, modelled = (
        pydr.solve(*described, program, **options)
        for options in ({}, {"prove_usd": 0.01}, {"solver": "highs"})
    )
    assert (proven.status, modelled.status) == ("optimal", "optimal")
    for result in (proven, modelled):
        assert result.welfare.consumer_surplus == pytest.approx(searched.welfare.consumer_surplus, abs=0.011)


def test_a_rule_without_a_model_is_never_called_optimal(month):
    consumer, site, events = month
    program = pydr.DemandResponse(events=events, baseline="nyiso-5-of-10")
    result = pydr.solve(consumer, TIME_OF_USE, site, program, prove_usd=1000)
    assert result.status == "local"
    assert "no proof" in result.notes[-1]
    with pytest.raises(pydr.InputError, match="no form for gaming"):
        pydr.build_model(consumer, TIME_OF_USE, site, program)


@pytest.mark.parametrize(("tariff", "minutes"), [("pge/A-1-TOU", 30), ("pge/E-19-TOU", 60)])
def test_a_building_games_a_ratio(tariff, minutes):
    site, events = (
        days(10, start="2019-07-15", step_minutes=minutes),
        ["2019-07-23 17:00", "2019-07-24 16:00"],
    )
    described = (
        pydr.HVAC(),
        pydr.tariff(tariff),
        with_spikes(site, events, [40_000, 30_000] if "E-19" in tariff else [900, 700]),
    )
    plain, adjusted = (
        pydr.solve(
            *described, pydr.DemandResponse(events=events, baseline=small_rule(each, target=3, keep=2))
        )
        for each in (None, RATIO)
    )
    assert adjusted.welfare.consumer_surplus > plain.welfare.consumer_surplus
    assert (adjusted.events["baseline_kwh"] / adjusted.events["unadjusted_kwh"]).max() == pytest.approx(1.4)


def test_exponential_baselines_stay_apart_where_the_clocks_skip_an_hour():
    events = ["2019-03-17 01:00", "2019-03-23 02:00"]
    site = with_spikes(days(16, start="2019-03-10"), events, [300, 400])
    described = (
        pydr.FixedLoad(battery=pydr.Battery.large()),
        FLAT,
        site,
        pydr.DemandResponse(events=events, baseline="exponential"),
    )
    searched, modelled = pydr.solve(*described), pydr.solve(*described, solver="highs")
    assert modelled.bill.total == pytest.approx(searched.bill.total, abs=0.011)
