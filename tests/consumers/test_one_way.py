from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import pydr
from pydr.consumers import Dynamics, Meter
from pydr.engine.audit import Claim, audit
from tests.cases import batteries, days, with_spikes
from tests.consumers.sites import FLAT, WHOLESALE, priced, surplus

ONE_WAY = pydr.Battery(
    capacity_kwh=4,
    charge_kw=5,
    discharge_kw=5,
    charge_efficiency=0.8,
    discharge_efficiency=0.8,
    simultaneous=False,
)
PRICES = [0.1, -0.3, -0.2, -0.4, -0.1, 0.2]


def best_of_every_direction(prices, load_kw):
    """For `ONE_WAY` and a fixed load: one small linear programme for each way to settle the steps."""
    prices, age = np.array(prices), np.subtract.outer(*[np.arange(len(prices))] * 2)
    left, best = np.tril(np.exp(-age / 96)), -np.inf
    for charging in map(np.array, product([True, False], repeat=len(prices))):
        stored = left * np.where(charging, 0.8, -1 / 0.8)
        found = linprog(
            np.where(charging, prices, -prices),
            np.vstack([stored, -stored]),
            np.repeat([4, 0], len(prices)),
            bounds=[(0, 5 if each else min(load_kw, 5)) for each in charging],
        )
        best = max(best, -found.fun - load_kw * prices.sum())
    return best


def test_every_route_finds_the_brute_force_optimum():
    best, site = best_of_every_direction(PRICES, 3), priced(PRICES, load_kw=3.0)
    owner = pydr.FixedLoad(battery=ONE_WAY)
    results = [
        pydr.solve(owner, WHOLESALE, site),
        pydr.solve(owner, WHOLESALE, site, solver="highs", prove_usd=0.001),
        pydr.solve(owner.system(site), WHOLESALE, site, prove_usd=0.001),
        pydr.solve(Meter({"load": pydr.FixedLoad(), "battery": ONE_WAY}), WHOLESALE, site, prove_usd=0.001),
        pydr.solve_model(pydr.build_model(owner, WHOLESALE, site), prove_usd=0.001),
    ]
    for result in results:
        assert (result.status, result.simultaneous_steps) == ("optimal", 0)
        assert result.welfare.consumer_surplus == pytest.approx(best, abs=1e-3)


def test_rounding_is_not_called_optimal_and_its_gap_is_to_the_relaxation():
    site = priced(PRICES, load_kw=3.0)
    result = pydr.solve(pydr.FixedLoad(battery=ONE_WAY).system(site), WHOLESALE, site)
    both_ways = pydr.solve(pydr.FixedLoad(battery=replace(ONE_WAY, simultaneous=True)), WHOLESALE, site)
    assert both_ways.simultaneous_steps > 0
    assert result.status == "local"
    assert result.welfare.consumer_surplus + result.gap_usd == pytest.approx(
        both_ways.welfare.consumer_surplus
    )


@given(battery=batteries, wear=st.sampled_from([0, 0.005]), elastic=st.booleans(), seed=st.integers(0, 99))
def test_the_dynamic_programme_equals_branch_and_bound(battery, wear, elastic, seed):
    random = np.random.default_rng(seed)
    site = priced(random.normal(-0.1, 0.3, 10), load_kw=random.uniform(-1, 9, 10).clip(0))
    battery = replace(battery, wear_usd_per_kwh=wear, simultaneous=False)
    owner = (
        pydr.QuadraticUtility.calibrate(site, FLAT, elasticity=-0.5, battery=battery)
        if elastic
        else pydr.FixedLoad(battery=battery)
    )
    result = pydr.solve(owner, WHOLESALE, site)
    assert (result.status, result.gap_usd, result.simultaneous_steps) == ("optimal", 0, 0)
    branched = surplus(owner, WHOLESALE, site, solver="highs", prove_usd=1e-4)
    assert result.welfare.consumer_surplus == pytest.approx(branched, abs=2e-4)


def test_a_tie_is_settled_without_a_gap():
    site = priced([0.1, 0.3, 0.1, 0.3], load_kw=3.0)
    lossless = replace(ONE_WAY, charge_efficiency=1, discharge_efficiency=1)
    result = pydr.solve(Meter({"load": pydr.FixedLoad(), "battery": lossless}), WHOLESALE, site)
    assert (result.status, result.simultaneous_steps) == ("optimal", 0)
    both_ways = pydr.FixedLoad(battery=replace(lossless, simultaneous=True))
    assert result.welfare.consumer_surplus == pytest.approx(surplus(both_ways, WHOLESALE, site))


@pytest.mark.parametrize("behaviour", ["strategic", "baseline-taking"])
def test_with_demand_response_it_agrees_with_the_whole_model(behaviour):
    hours = ["2019-06-17 17:00", "2019-06-17 18:00"]
    site = with_spikes(days(15), hours, [5000, 4000])
    problem = FLAT, site, pydr.DemandResponse(events=hours, behaviour=behaviour)
    owner = pydr.FixedLoad(battery=ONE_WAY)
    result = pydr.solve(owner, *problem, prove_usd=0.01)
    assert (result.status, result.simultaneous_steps) == ("optimal", 0)
    assert result.welfare.consumer_surplus == pytest.approx(
        surplus(owner, *problem, solver="highs"), abs=0.02
    )
    assert pydr.solve(owner, *problem).status == "local"


def valves(**options):
    inputs = [pydr.Signal(name, lower=0, upper=1) for name in ("one", "other")]
    return pydr.LinearSystem(**{"inputs": inputs, "grid": [1, 1], "exclusive": [("one", "other")], **options})


def test_the_audit_refuses_an_overlap():
    signals = {"one": np.array([1.0, 1]), "other": np.array([0, 0.5]), "grid_kw": np.array([1, 1.5])}
    with pytest.raises(
        pydr.AuditError, match=r"both one and other, by 0\.5, in the step at 2019-06-03 01:00"
    ):
        audit(Dynamics.of(valves(), priced([0, 0])), FLAT, None, Claim(signals=signals, value_usd=-0.5))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"exclusive": ("one", "other")}, "Give pairs"),
        ({"exclusive": [("one", "one")]}, "Give pairs"),
        ({"exclusive": [("one", "otter")]}, "Did you mean 'other'"),
        ({"inputs": [pydr.Signal("one", lower=0), pydr.Signal("other", lower=0)]}, "finite upper"),
        ({"outputs": [pydr.Signal("both", lower=1.5)], "d": [[1, 1]]}, "only by running one and other"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(pydr.InputError, match=words):
        pydr.solve(valves(**options), FLAT, priced([0, 0]))
