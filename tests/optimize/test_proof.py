"""Every bound against brute force over all choices of hours."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from pydr.optimize import proof, tuned
from pydr.optimize.blocks import draw_limits_kw
from pydr.optimize.convex_responder import ConvexResponder
from pydr.optimize.incentives import Incentives
from pydr.optimize.labelling import Labeller
from pydr.optimize.problem import Deadline, Problem
from pydr.optimize.storage_responder import store_of
from pydr.optimize.valuers import RelaxedValuer, StorageValuer
from tests.cases import (
    EVENT_LISTS,
    batteries,
    brute_force,
    days,
    sample,
    shop,
    value_of_every_choice,
    with_spikes,
)


def crowded(seed, count, step_minutes=60):
    """Events on a few neighbouring days, some at the same hour, with rewards from trifling to large."""
    random = np.random.default_rng(seed)
    slots = random.choice(9 * 3, count, replace=False)
    hours = [f"{np.datetime64('2019-06-22') + int(slot) // 3} {17 + slot % 3}:00" for slot in slots]
    site = with_spikes(days(30, step_minutes=step_minutes), hours, np.exp(random.uniform(3, 7.5, count)))
    return site, pydr.DemandResponse(events=hours), random


def labeller_for(problem, baseline_kwh=None):
    incentives = Incentives(problem.events, problem.price_usd_per_kwh, baseline_kwh)
    return Labeller(incentives, draw_limits_kw(problem)), incentives


@settings(max_examples=60)
@given(
    st.integers(0, 9999),
    batteries,
    st.sampled_from(["pge/A-1", "pge/A-6-TOU", "opt-flat"]),
    st.sampled_from([60, 30]),
    st.booleans(),
    st.booleans(),
)
def test_battery_labels_give_the_optimum_and_a_bound_when_crowded(
    seed, battery, tariff, step_minutes, taker, exporting
):
    site, program, random = crowded(seed, 7, step_minutes)
    consumer = (
        pydr.FixedLoad(battery=battery, load_kw=site.series("load_kw") - 2.5)
        if exporting
        else shop(site, battery)
    )
    given_kwh = random.uniform(0, 6, 7) if taker else None
    values = value_of_every_choice(consumer, pydr.tariff(tariff), site, program, given_kwh)
    problem = Problem.of(consumer, pydr.tariff(tariff), site, program)
    labeller, best = labeller_for(problem, given_kwh)[0], max(values.values())
    for width in (1, 3, 1000):
        bound = labeller.bound(
            StorageValuer(store_of(problem), site.clock, problem.terms.fixed_usd), width, Deadline()
        )
        assert bound.usd >= best - 1e-7
    assert bound.usd == pytest.approx(best, abs=1e-6)
    assert values[tuple(bound.taken)] == pytest.approx(best, abs=1e-6)


def pump(site):
    return pydr.LinearSystem(
        inputs=[pydr.Signal("pump_kw", lower=0, upper=3)],
        grid=[1],
        totals=[pydr.Total("water", {"pump_kw": 1}, lower=900)],
    )


CONSUMERS = {
    "building": lambda site: pydr.HVAC(),
    "shop": lambda site: shop(site, pydr.Battery.medium()),
    "pump": pump,
}


@pytest.mark.parametrize("kind", CONSUMERS)
@pytest.mark.parametrize(
    ("seed", "tariff", "taker"), [(1, "opt-flat", False), (2, "pge/E-19-TOU", False), (3, "pge/A-10", True)]
)
def test_relaxed_stages_bound_every_choice_from_any_marginal_values(kind, seed, tariff, taker):
    site, program, random = crowded(seed, 5)
    described = CONSUMERS[kind](site), pydr.tariff(tariff), site, program
    given_kwh = random.uniform(0, 200 if kind == "building" else 5, 5) if taker else None
    values, problem = value_of_every_choice(*described, given_kwh), Problem.of(*described)
    (labeller, incentives), responder = labeller_for(problem, given_kwh), ConvexResponder(problem)
    anchor = random.random(5) < 0.5
    value = responder.respond(incentives.price(anchor)).value_usd
    for stage_days, width in ((1, 2), (4, 100), (30, 100)):
        first_days = np.arange(0, 30, stage_days)
        valuer = RelaxedValuer(
            responder.timeline, responder.point.row_value, site.clock, first_days, problem.terms.fixed_usd
        )
        bound = labeller.bound(valuer, width, Deadline()).usd
        assert max(values.values()) - 1e-4 <= bound < np.inf
    if kind != "pump":
        assert bound == pytest.approx(max(values.values()), abs=1e-3)
    for choice, worth in values.items():
        if choice != tuple(anchor):
            ceiling = responder.gain(*incentives.change(anchor, np.array(choice)), needed_usd=np.inf)
            assert value + ceiling + incentives.credit_usd @ choice >= worth - 1e-4


@pytest.mark.parametrize("kind", CONSUMERS)
@pytest.mark.parametrize("tariff", ["pge/A-6-TOU", "pge/A-10"])
def test_a_proof_repairs_a_poor_search(monkeypatch, kind, tariff):
    site, program, _ = crowded(4, 5)
    described = CONSUMERS[kind](site), pydr.tariff(tariff), site, program
    search = tuned.best_from
    monkeypatch.setattr(
        tuned,
        "best_from",
        lambda problem, responder, incentives, *_: search(
            problem, responder, incentives, Deadline(0), np.zeros(5, bool)
        ),
    )
    result = pydr.solve(*described, prove_usd=0.01)
    assert result.status == "optimal"
    assert result.events_taken > 0
    assert (
        -1e-4 <= brute_force(*described) - result.welfare.consumer_surplus <= result.gap_usd + 1e-4 <= 0.0101
    )


def test_branching_takes_over_where_labels_give_nothing(monkeypatch):
    monkeypatch.setattr(proof, "_WIDTHS", ())
    site, program, _ = crowded(5, 4)
    described = shop(site, pydr.Battery.medium()), pydr.tariff("pge/A-1"), site, program
    result = pydr.solve(*described, prove_usd=0.01)
    assert result.status == "optimal"
    assert result.welfare.consumer_surplus == pytest.approx(brute_force(*described), abs=0.01)


def test_an_unfinished_proof_reports_its_true_gap(monkeypatch):
    monkeypatch.setattr(proof, "_WIDTHS", (1,))
    monkeypatch.setattr(proof._Proof, "branch", lambda self: None)
    site, program, _ = crowded(6, 8)
    described = shop(site, pydr.Battery.large()), pydr.tariff("opt-flat"), site, program
    result = pydr.solve(*described, prove_usd=0.01)
    assert result.status == "time_limit"
    assert 0.01 < result.gap_usd < np.inf
    assert result.welfare.consumer_surplus + result.gap_usd >= brute_force(*described)


@pytest.mark.parametrize("behaviour", ["strategic", "baseline-taking"])
def test_no_time_is_never_optimal(behaviour):
    program = pydr.DemandResponse(behaviour=behaviour)
    result = pydr.solve(
        shop(sample()), pydr.tariff("pge/A-1"), sample(), program, prove_usd=1, time_limit_s=1e-9
    )
    assert result.status == "time_limit"


@pytest.mark.parametrize("kind", ["building", "shop"])
def test_a_baseline_takers_best_response_is_proven(kind):
    hours = EVENT_LISTS["two a day"]
    site = with_spikes(days(33), hours, [900, 45, 300, 70, 650])
    program = pydr.DemandResponse(events=hours, behaviour="baseline-taking")
    described = CONSUMERS[kind](site), pydr.tariff("pge/A-1-TOU"), site, program
    result = pydr.solve(*described, prove_usd=0.01)
    assert result.status == "optimal"
    best = brute_force(*described, baseline_kwh=result.events["baseline_kwh"].to_numpy())
    assert result.welfare.consumer_surplus == pytest.approx(best, abs=0.02)


def test_the_search_escapes_a_point_that_no_single_flip_improves(real_data):
    site = pydr.Site.from_file(real_data / "data/years/sf_rt_2016.csv")
    described = shop(site, pydr.Battery.large()), pydr.tariff("pge/A-6-TOU"), site, pydr.DemandResponse()
    searched, proven = pydr.solve(*described), pydr.solve(*described, prove_usd=0.001)
    assert proven.status == "optimal"
    assert searched.welfare.consumer_surplus == pytest.approx(proven.welfare.consumer_surplus, abs=1e-6)


@pytest.mark.parametrize("tariff", ["pge/A-1-TOU", "opt-flat"])
def test_a_real_year_of_a_building_is_proven(real_data, tariff):
    site = pydr.Site.from_file(real_data / "data/years/pge_rt_2019.csv")
    assert (
        pydr.solve(pydr.HVAC(), pydr.tariff(tariff), site, pydr.DemandResponse(), prove_usd=1).status
        == "optimal"
    )
