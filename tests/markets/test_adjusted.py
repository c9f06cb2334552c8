from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from pydr.errors import InputError
from pydr.markets.adjusted import adjusted_tariff
from pydr.markets.balance import equilibrium
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Averaged, Extrapolated, Lagged
from pydr.markets.local_stability import linearised, stability
from pydr.markets.loop import simulate
from pydr.markets.pricing import PassThrough
from pydr.markets.random_starts import monte_carlo

SQUARE = Supply.quadratic(a=0, b=1)
MIXED = [Demand.log(scale=2, shift_mw=0.2), Demand.quadratic(c=6, d=2), Demand.power(exponent=0.5, scale=3)]


def ten_logs(behaviour, **options):
    return adjusted_tariff([Demand.log(scale=2)] * 10, SQUARE, behaviour=behaviour, **options)


def four_lines(gain, behaviour, **options):
    """Together their marginal value falls by 1 for each MW."""
    values = [Demand.quadratic(c=60, d=2, allow_negative=True)] * 4
    return adjusted_tariff(values, Supply.quadratic(a=1, b=gain / 2), behaviour=behaviour, **options)


def totals(market, rounds, start_mw=30):
    return list(simulate(market, start_mw=start_mw, rounds=rounds + 1).table["load_mw"])


def test_the_optimum():
    rest = equilibrium(ten_logs("strategic"))
    found = [rest.load_mw[0] / 10, rest.wholesale_usd_per_mwh[0], rest.social_surplus]
    assert found == approx([0.316228, 6.324555, -33.025851], abs=5e-7)


@pytest.mark.parametrize(
    ("behaviour", "options", "path", "multiplier", "verdict"),
    [
        ("last-price", {}, [0.333333, 30], -1, "cycling"),
        ("strategic", {}, [4.672777, 3.234984, 3.165742], 1 / 21, "converged"),
        ("informed", {}, [3.162278, 3.162278], 0, "converged"),
        ("mass", {}, [0.652476, 4.157782, 2.852822], -1 / 3, "converged"),
        ("load-averaging", {"weight": 0.1}, [0.333333, 0.369914, 0.410391], 0.8, "converged"),
        ("price-averaging", {"weight": 0.1}, [0.333333, 0.369914, 0.410391], 0.8, "converged"),
        ("load-averaging", {"weight": 1}, [0.333333, 30], -1, "cycling"),
        ("risk-averse", {"risk_aversion": 0}, [0.333333, 30], -1, "cycling"),
        ("risk-averse", {"risk_aversion": 5}, [0.442271, 5.695847, 2.086188], -0.6, "converged"),
        ("risk-averse", {"risk_aversion": 10}, [0.652476, 4.157782, 2.852822], -1 / 3, "converged"),
        ("risk-averse", {"risk_aversion": 20}, [3.162278, 3.162278], 0, "converged"),
    ],
)
def test_paths_and_multipliers(behaviour, options, path, multiplier, verdict):
    market = ten_logs(behaviour, **options)
    assert totals(market, len(path)) == approx(path, abs=5e-7)
    found = stability(market)
    assert (found.multiplier, found.gain, found.run.verdict) == (approx(multiplier), approx(1), verdict)


@pytest.mark.parametrize("of", ["load", "price"])
def test_extrapolation_is_unstable_and_averaging_slow(of):
    found = stability(ten_logs(f"{of}-extrapolation", weight=0.1))
    assert found.multipliers == approx([-1.184429, 0.084429], abs=5e-7)
    assert (found.verdict, found.run.verdict) == ("unstable", "diverged")
    assert "forecast" in found.run.notes[0]
    assert totals(ten_logs(f"{of}-averaging", weight=0.1), 60)[-1] == approx(3.161925, abs=5e-7)


def test_load_and_price_forecasts_differ_on_a_bent_supply():
    def load_mw(behaviour, start):
        market = adjusted_tariff(
            Demand.log(scale=3), Supply.power(exponent=3), behaviour=behaviour, weight=0.5
        )
        return totals(market, 2, start)[-1]

    assert load_mw("load-extrapolation", [[1], [2]]) == approx(1 / 2.5**2)
    assert load_mw("price-extrapolation", [[1], [2]]) == approx(1 / (1.5 * 4 - 0.5))
    assert load_mw("load-averaging", 2) == approx(1 / ((2 + 0.25) / 2) ** 2)
    assert load_mw("price-averaging", 2) == approx(1 / ((4 + 0.25**2) / 2))


@pytest.mark.parametrize("gain", [0.4, 3])
def test_multipliers_have_their_closed_forms(gain):
    strategic = stability(four_lines(gain, "strategic"))
    assert strategic.multiplier == approx(gain / (4 + 5 * gain))
    assert strategic.multipliers == approx([gain / (4 + gain)] * 3 + [strategic.multiplier])
    for behaviour, options, expected in (
        ("mass", {}, -(gain**2) / (1 + 2 * gain)),
        ("load-averaging", {"weight": 0.3}, 1 - 0.3 * (1 + gain)),
        ("price-averaging", {"weight": 1 / (1 + gain)}, 0),
        ("risk-averse", {"risk_aversion": 8}, (2 - gain) / (2 + 1)),
    ):
        assert stability(four_lines(gain, behaviour, **options)).multiplier == approx(expected)


@pytest.mark.parametrize(
    ("gain", "behaviour", "options"),
    [
        (1 + 2**0.5, "mass", {}),
        (1 / 1.6, "load-extrapolation", {"weight": 0.3}),
        (1 / 0.8, "price-extrapolation", {"weight": -0.8}),
        (3, "load-averaging", {"weight": 2 / (1 + 3)}),
        (3, "risk-averse", {"risk_aversion": 4 * (3 - 1) / 2}),
    ],
)
def test_limits_of_stability(gain, behaviour, options):
    found = [stability(four_lines(gain * factor, behaviour, **options)) for factor in (0.7, 1.3)]
    assert [(each.verdict, each.run.verdict) for each in found] == [
        ("stable", "converged"),
        ("unstable", "diverged"),
    ]
    market = four_lines(gain, behaviour, **options)
    assert abs(linearised(market, equilibrium(market), 1e-9)[0]) == approx(1)


@pytest.mark.parametrize(
    ("behaviour", "changes"),
    [
        ("strategic", {}),
        ("mass", {"share": 0.7, "usual_mw": 1, "pricing": PassThrough(markup=0.2)}),
        ("risk-averse", {}),
        ("risk-averse", {"forecast": Averaged(0.3)}),
        ("risk-averse", {"forecast": Extrapolated(0.2)}),
        ("risk-averse", {"forecast": Lagged(2)}),
    ],
)
def test_the_multipliers_describe_a_run_of_unlike_consumers(behaviour, changes):
    options = {"risk_aversion": 12} if behaviour == "risk-averse" else {}
    market = replace(
        adjusted_tariff(MIXED, Supply.power(exponent=2.3), behaviour=behaviour, **options), **changes
    )
    found = stability(market)
    start_mw = [each.load_mw(found.equilibrium.retail_usd_per_mwh[0]) + 1e-6 for each in MIXED]
    moves = np.array(totals(market, 14, start_mw)) - found.equilibrium.load_mw
    # A path near the equilibrium obeys the recurrence that has those roots.
    left = np.convolve(moves[:: market.forecast._lag], np.poly(found.multipliers), "valid")
    assert np.abs(left).max() < 1e-4 * np.abs(moves).max()


def test_two_strategic_consumers():
    market = adjusted_tariff([Demand.log(scale=2)] * 2, SQUARE, behaviour="strategic")
    table = simulate(market, start_mw=[1, 3], rounds=2).by_consumer
    assert list(table["load_mw"]) == approx([0.586301, 1.533006], abs=5e-7)
    assert list(table["above_optimum_mw"]) == approx(list(table["load_mw"] - 0.5**0.5))


@pytest.mark.parametrize(
    "supply", [Supply.power(exponent=1.5), Supply.power(exponent=3), 2 * Supply.quadratic(a=1, b=2)]
)
def test_no_strategic_consumer_gains_by_another_load(supply):
    start_mw = [1.0, 0.2, 0.6]
    market = adjusted_tariff(MIXED, supply, behaviour="strategic")
    loads = simulate(market, start_mw=start_mw, rounds=2).by_consumer["load_mw"]

    def loss(mw, value, last_mw, others_mw):
        return (mw - last_mw) * supply.price_usd_per_mwh(mw + others_mw) - value.total_usd_per_hour(mw)

    for value, last_mw, mw in zip(MIXED, start_mw, loads, strict=True):
        best = minimize_scalar(
            loss, bounds=(0, 9), args=(value, last_mw, loads.sum() - mw), options={"xatol": 1e-9}
        )
        assert mw == approx(best.x, abs=1e-6)


def test_bills():
    assert simulate(ten_logs("mass"), start_mw=30, rounds=2).table["bill"][0] == approx(1761.7029, abs=5e-5)
    history = simulate(adjusted_tariff(MIXED, SQUARE, behaviour="mass"), start_mw=[1, 2, 3], rounds=4)
    table = history.by_consumer
    loads = np.vstack([[1, 2, 3], table["load_mw"].to_numpy().reshape(3, 3)])
    prices = 2 * loads.sum(axis=1, keepdims=True)
    assert list(table["bill"]) == approx(
        (prices[:-1] * loads[:-1] + prices[1:] * np.diff(loads, axis=0)).ravel()
    )
    assert list(table["last_spot_usd_per_mwh"][::3]) == approx(prices[:-1, 0])
    for name in ("bill", "utility", "load_mw"):
        assert list(table.groupby("round_number")[name].sum()) == approx(list(history.table[name]))


def test_random_starts():
    fast = monte_carlo(ten_logs("mass"), low_mw=0.5, high_mw=5.5, rounds=13)
    slow = monte_carlo(ten_logs("price-averaging", weight=0.1), low_mw=0.5, high_mw=5.5, rounds=45)
    assert len(fast) == 50 and fast["arrived"].all() and slow["arrived"].all()
    # The recursion in closed form, from the same starts and from enough more to fix the mean.
    total_mw = np.random.default_rng(0).uniform(0.5, 5.5, (20_000, 10)).sum(axis=1)
    for _ in range(12):
        total_mw = 40 / (total_mw + np.sqrt(total_mw**2 + 80))
    distance_mw = np.abs(total_mw / 10 - 0.1**0.5)
    assert list(fast["distance_mw"]) == approx(distance_mw[:50], rel=1e-8, abs=0)
    assert distance_mw.mean() == approx(1.59e-6, abs=5e-9)
    assert (round(fast["rounds_away"].mean()), round(slow["rounds_away"].mean())) == (5, 35)


def test_random_starts_are_seeded_and_report_divergence():
    market = ten_logs("load-extrapolation", weight=0.1)
    first, again, other = (monte_carlo(market, low_mw=1, high_mw=5, runs=3, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    assert (
        set(first["verdict"]) == {"diverged"} and not first["arrived"].any() and first.notna().all(axis=None)
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ten_logs("stratgic"), "Did you mean 'strategic'"),
        (lambda: ten_logs("load-averaging"), "needs a weight"),
        (lambda: ten_logs("mass", weight=1), "has no weight"),
        (lambda: ten_logs("risk-averse", risk_aversion=-1), "at least 0"),
        (lambda: adjusted_tariff([], SQUARE, behaviour="mass"), "empty"),
        (lambda: adjusted_tariff(SQUARE, MIXED, behaviour="mass"), "values holds"),
        (lambda: replace(ten_logs("strategic"), supply=2 * SQUARE), "again"),
        (lambda: simulate(ten_logs("mass"), start_mw=[1, 2]), "2 loads for 10"),
        (lambda: simulate(ten_logs("mass"), start_mw=[0] + [1] * 9), "cannot start"),
        (
            lambda: equilibrium(replace(ten_logs("risk-averse", risk_aversion=1), other_mw=[1, 2])),
            "Use simulate",
        ),
        (lambda: monte_carlo(ten_logs("mass"), low_mw=2, high_mw=1), "at least 2"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
