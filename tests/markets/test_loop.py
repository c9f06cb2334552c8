import numpy as np
import pytest
from pytest import approx

from pydr.errors import InputError
from pydr.markets.balance import equilibrium
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Averaged, Extrapolated, Lagged
from pydr.markets.loop import simulate
from pydr.markets.market import SETTLEMENTS, Market
from pydr.markets.pricing import FlatRate, PassThrough
from tests.markets.curve_cases import linear, power


@pytest.mark.parametrize(
    ("b", "prices", "verdict", "period"),
    [
        (1.25, [1, 0.883883, 0.940151, 0.911583], "converged", 1),
        (1.5, [1, 0.75, 1, 0.75], "cycling", 2),
        (2, [1, 0.5, 2, 0.125, 32], "diverged", None),
    ],
)
def test_paths_of_power_curves(b, prices, verdict, period):
    history = simulate(power(b=b), start_usd_per_mwh=1)
    assert list(history.table["retail_usd_per_mwh"][: len(prices)]) == approx(prices, abs=5e-7)
    assert (history.verdict, history.period) == (verdict, period)
    assert np.isfinite(history.table).all(axis=None)


def test_equilibria_of_power_curves():
    gentle, steep = equilibrium(power(b=1.25)), equilibrium(power())
    assert [*gentle.load_mw, *gentle.retail_usd_per_mwh] == approx([0.294723, 0.921008], abs=5e-7)
    assert [*steep.load_mw, *steep.retail_usd_per_mwh] == approx([0.396850, 0.793701], abs=5e-7)
    assert steep.social_surplus == approx(0.472470, abs=5e-7)


@pytest.mark.parametrize(("a", "b"), [(3, 1.4), (1.5, 1.2), (4, 1.9)])
def test_log_prices_change_by_a_fixed_factor(a, b):
    theta, rest = a * (b - 1) / (a - 1), b * (a * b) ** (-(b - 1) / (b - 1 / a))
    prices = simulate(power(a, b), start_usd_per_mwh=2, rounds=8).table["retail_usd_per_mwh"].to_numpy()
    assert np.log(prices / rest) == approx((-theta) ** np.arange(8) * np.log(2 / rest))


def test_a_run_past_overflow_keeps_its_finite_rounds():
    history = simulate(power(), start_usd_per_mwh=1, rounds=100)
    assert history.verdict == "diverged" and 5 < len(history.table) < 100
    assert np.isfinite(history.table).all(axis=None) and "nan" not in repr(history).lower()


def test_a_short_run_is_undecided():
    assert "shrinking" in simulate(linear(0.9), start_mw=11, rounds=30).notes[0]
    assert "growing" in simulate(linear(1.05), start_mw=11, rounds=30).notes[0]
    assert simulate(linear(0.9), start_mw=11, rounds=2).verdict == "undecided"


def test_settlement_moves_the_gap_and_not_the_prices():
    before, after = (
        simulate(power(b=1.25, settlement=name), start_mw=0.5, rounds=6).table
        for name in ("ex-ante", "ex-post")
    )
    load = np.array([0.5, *before["load_mw"]])
    gap = np.diff(1.25 * load**0.25) * load[1:]
    assert list(after["load_mw"]) == list(before["load_mw"])
    assert list(before["forecast_error_cost"]) == approx(gap) and list(-before["retail_surplus"]) == approx(
        gap
    )
    assert list(after["bill"] - after["retail_usd_per_mwh"] * after["load_mw"]) == approx(gap)
    assert not after["retail_surplus"].any()


@pytest.mark.parametrize("settlement", SETTLEMENTS)
def test_a_settled_retailer_keeps_its_adder(settlement):
    market = linear(
        0.5, settlement=settlement, pricing=PassThrough(adder_usd_per_mwh=3), share=0.5, usual_mw=10
    )
    last = simulate(market, start_mw=12).table.iloc[-1]
    assert last["retail_surplus"] == approx(3 * (last["load_mw"] - 5))
    assert last[["consumer_surplus", "retail_surplus", "generator_surplus"]].sum() == approx(
        last["social_surplus"]
    )


def test_too_large_a_share_ends_in_a_limit_cycle():
    history = simulate(power(share=0.3, usual_mw=0.1), start_usd_per_mwh=1)
    assert (history.verdict, history.period) == ("cycling", 2)
    prices = simulate(history.market, start_usd_per_mwh=1, rounds=60).table["spot_usd_per_mwh"]
    assert sorted(prices[-2:]) == approx([0.142659, 7.510402], abs=5e-7)


def test_a_periodic_load_leads_to_its_orbit():
    market, orbit = power(share=0.2, usual_mw=[0.3, 0.4, 0.6, 0.5]), [0.885654, 0.607489, 0.910972, 1.080501]
    history = simulate(market, start_usd_per_mwh=3, rounds=60)
    assert (history.verdict, history.period) == ("converged", 4)
    assert list(history.table["retail_usd_per_mwh"][-4:]) == approx(orbit, abs=5e-7)
    assert equilibrium(market).wholesale_usd_per_mwh == approx(orbit, abs=5e-7)


@pytest.mark.parametrize("supply", [Supply.power(exponent=2), Supply.quadratic(a=0, b=1)])
def test_a_negative_forecast_that_stops_the_run_is_named(supply):
    market = Market(supply=supply, demand=Demand.log(scale=2), forecast=Extrapolated(1))
    history = simulate(market, start_mw=[5, 1])
    assert history.verdict == "diverged" and "-3 MW" in history.notes[0] and "forecast" in history.notes[0]
    assert "diverged" in repr(history)


def test_a_negative_forecast_that_does_not_is_noted():
    history = simulate(linear(0.1, forecast=Extrapolated(1)), start_mw=[5, 1])
    assert history.verdict == "converged"
    assert history.notes[1:] == ("The forecast load is negative in round 2.",)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: power(share=1.1), "at most 1"),
        (lambda: power(share=0.5), "usual_mw"),
        (lambda: power(share=0.5, usual_mw=[1, -1]), "at least 0"),
        (lambda: power(settlement="expost"), "ex-post"),
        (lambda: power(pricing=PassThrough), "PassThrough"),
        (lambda: PassThrough(fraction=0.5), "reference"),
        (lambda: Averaged(0), "above 0"),
        (lambda: Lagged(1.5), "whole"),
        (lambda: simulate(power()), "one start"),
        (lambda: simulate(power(), start_usd_per_mwh=0), "cannot start"),
        (lambda: simulate(power(), start_mw=0), "cannot start"),
        (lambda: simulate(power(), start_mw=-1), "cannot start"),
        (lambda: simulate(power(), start_mw=[1, 2]), "2 rounds"),
        (lambda: simulate(power(), start_mw=1, rounds=1), "at least 2"),
        (lambda: simulate(power(), start_mw=1).by_consumer, "adjusted_tariff"),
        (lambda: equilibrium(power(pricing=lambda price: 0 * price)), "No equilibrium"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("start", [{"start_mw": 1.2}, {"start_usd_per_mwh": 1.1}])
def test_a_rule_that_gives_a_lone_number_is_a_flat_rate(start):
    own, flat = (simulate(power(pricing=rule), **start) for rule in (lambda price: 1.1, FlatRate(1.1)))
    assert own.table.equals(flat.table)
