"""The event search and the big-M model, against brute force over every choice of hours."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pydr
from pydr.optimize.blocks import whole_model
from pydr.optimize.convex_responder import ConvexResponder
from pydr.optimize.incentives import Incentives
from pydr.optimize.problem import Problem
from pydr.response import settle_events
from tests.cases import EVENT_LISTS, batteries, brute_force, days, sample, shop, with_spikes

SPIKES = [900, 45, 300, 70, 650]


@pytest.mark.parametrize("hours", EVENT_LISTS.values(), ids=EVENT_LISTS)
@pytest.mark.parametrize(
    ("kind", "tariff", "reward"),
    [
        ("none", "pge/A-1", "lmp"),
        ("medium", "pge/A-6-TOU", "lmp-g"),
        ("large", "opt-flat", "lmp"),
        ("medium", "pge/A-10", "lmp"),
        ("building", "pge/A-1-TOU", "lmp"),
    ],
)
def test_search_pyomo_and_brute_force_agree(hours, kind, tariff, reward):
    site = with_spikes(days(33), hours, SPIKES)
    consumer = pydr.HVAC() if kind == "building" else shop(site, getattr(pydr.Battery, kind)())
    problem = consumer, pydr.tariff(tariff), site, pydr.DemandResponse(events=hours, reward=reward)
    best = brute_force(*problem)
    searched, proven = pydr.solve(*problem), pydr.solve_model(pydr.build_model(*problem), prove_usd=0.001)
    assert (searched.status, proven.status) == ("local", "optimal")
    assert searched.welfare.consumer_surplus == pytest.approx(best, abs=1e-4)
    assert proven.welfare.consumer_surplus == pytest.approx(best, abs=1e-3)


def test_quarter_hours_across_a_clock_change():
    hours = ["2019-11-03 17:00", "2019-11-09 01:00", "2019-11-10 01:00", "2019-11-11 18:00"]
    site = with_spikes(days(28, start="2019-10-15", step_minutes=15), hours, [40, 800, 500, 300])
    problem = (
        shop(site, pydr.Battery.medium()),
        pydr.tariff("pge/A-1-TOU"),
        site,
        pydr.DemandResponse(events=hours),
    )
    best = brute_force(*problem)
    assert pydr.solve(*problem).welfare.consumer_surplus == pytest.approx(best, abs=1e-6)
    assert pydr.solve(*problem, solver="highs").welfare.consumer_surplus == pytest.approx(best, abs=0.01)


@given(st.integers(0, 999))
def test_the_price_form_pays_what_the_settlement_does(seed):
    site, random = days(70), np.random.default_rng(seed)
    problem = Problem.of(shop(site), pydr.tariff("pge/A-1"), site, pydr.DemandResponse(events=30))
    incentives, load = Incentives(problem.events, problem.price_usd_per_kwh), random.uniform(0, 9, len(site))
    taken = random.random(30) < 0.6
    other = taken ^ (random.random(30) < 0.1)
    settled = settle_events(problem.events, load, taken)
    assert (problem.price_usd_per_kwh - incentives.price(taken)) @ load == pytest.approx(
        settled.payment_usd.sum()
    )
    assert incentives.baseline_kwh(load, taken) == pytest.approx(settled.baseline_kwh)
    moved = incentives.price(taken)
    steps, change = incentives.change(taken, other)
    moved[steps] += change
    assert moved == pytest.approx(incentives.price(other))


@given(
    batteries,
    st.sampled_from(["pge/A-1", "pge/A-6-TOU", "opt-flat"]),
    st.sampled_from(["lmp", "lmp-g"]),
    st.sampled_from(["strategic", "baseline-taking"]),
)
def test_demand_response_never_lowers_consumer_surplus(battery, tariff, reward, behaviour):
    site = days(60, start="2019-07-01")
    problem = shop(site, battery), pydr.tariff(tariff), site
    enrolled = pydr.solve(*problem, pydr.DemandResponse(events=20, reward=reward, behaviour=behaviour))
    assert enrolled.welfare.consumer_surplus >= pydr.solve(*problem).welfare.consumer_surplus - 1e-6


def test_an_hour_with_no_reward_is_never_taken_and_leaves_a_convex_problem():
    hours = EVENT_LISTS["clustered"]
    site = with_spikes(days(33), hours, [-20, 0, -1, -5, 0])
    result = pydr.solve(shop(site), pydr.tariff("pge/A-1"), site, pydr.DemandResponse(events=hours))
    assert (result.status, result.events_taken, len(result.events)) == ("optimal", 0, 5)


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("behaviour", ["strategic", "baseline-taking"])
def test_no_events_at_all(solver, behaviour):
    site, program = days(3), pydr.DemandResponse(events=0, behaviour=behaviour)
    result = pydr.solve(shop(site), pydr.tariff("pge/A-1"), site, program, solver=solver)
    assert (result.status, result.dr_payment) == ("optimal", 0)


def test_the_baseline_takes_polynomially_many_rows():
    hours = [f"2019-07-{day:02} 17:00" for day in range(1, 32)]
    problem = Problem.of(pydr.HVAC(), pydr.tariff("pge/A-1"), days(60), pydr.DemandResponse(events=hours))
    rows = sum(len(each.keys) for each in whole_model(problem).blocks["demand_response"].rows)
    assert rows < 6 * 31 * (31 + 10)


def test_an_estimate_that_misleads_is_not_kept(monkeypatch):
    hours = EVENT_LISTS["clustered"]
    problem = (
        pydr.HVAC(),
        pydr.tariff("pge/A-1"),
        with_spikes(days(33), hours, SPIKES),
        pydr.DemandResponse(events=hours),
    )
    best, honest = brute_force(*problem), ConvexResponder.gain
    monkeypatch.setattr(
        ConvexResponder, "gain", lambda self, steps, change, _: honest(self, steps, change) + 1000
    )
    assert pydr.solve(*problem).welfare.consumer_surplus == pytest.approx(best, abs=1e-4)


def test_a_search_out_of_time_says_so():
    program = pydr.DemandResponse()
    result = pydr.solve(shop(sample()), pydr.tariff("pge/A-1"), sample(), program, time_limit_s=1e-9)
    assert result.status == "time_limit"
    assert np.isnan(result.gap_usd)
