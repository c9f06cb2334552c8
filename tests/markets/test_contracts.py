from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pydr.errors import InputError
from pydr.markets.cobweb import LinearCobweb
from pydr.markets.contracts import break_even_rate, sweep_contracts
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Lagged
from pydr.markets.homes import air_conditioned_homes
from pydr.markets.market import Market

BASE = LinearCobweb(a=14, b=0.2, c=55.5, d=0.25)


@pytest.fixture(scope="module")
def sweep():
    cases = {
        money: Market(
            supply=Supply.quadratic(a=27, b=0.5),
            demand=air_conditioned_homes(utils_per_usd=money),
            forecast=Lagged(2),
            settlement="two-settlement",
        )
        for money in (0, 1000, 2000, 3000)
    }
    return sweep_contracts(cases, start_usd_per_mwh=30).set_index(["contract", "case", "markup"]).sort_index()


def test_reference_break_even_rates(sweep):
    flat = sweep.loc["flat"]
    assert flat.retail_usd_per_mwh.to_numpy() == approx([27.9356, 27.8787, 27.8265, 27.7805], abs=5e-5)
    assert flat.retail_surplus.between(0, 1e-6).all()
    assert sweep.converged.all()


@pytest.mark.parametrize(
    ("treatment", "expected", "utils"),
    [
        (("flat", 0, 0), (18.373, 513.254, 8.595, 0), 0),
        (("dynamic", 0, 0), (18.373, 513.254, 8.595, 0), 0),
        (("dynamic", 0, 0.2), (18.373, 615.905, 8.595, 102.651), 0),
        (("flat", 2000, 0), (14.750, 410.446, 6.095, 0), -1843.39),
        (("dynamic", 2000, 0), (14.778, 411.151, 6.078, 0), -1843.24),
        (("dynamic", 2000, 0.2), (14.063, 469.190, 5.642, 78.198), -2162.17),
        (("dynamic", 2000, 0.6), (12.644, 561.680, 4.835, 210.630), -2751.20),
        (("dynamic", 3000, 0.4), (10.929, 424.117, 3.933, 121.176), -3398.09),
    ],
)
def test_reference_treatments(sweep, treatment, expected, utils):
    row = sweep.loc[treatment]
    assert (row.energy_mwh, row.bill, row.generator_surplus, row.retail_surplus) == approx(expected, abs=5e-4)
    assert row.net_benefit_utils == approx(utils, abs=5e-3)


def grids(sweep, column):
    """The flat contract as a column, and the dynamic ones by mark-up. Rows are by the utility of money."""
    return tuple(sweep.loc[contract, column].unstack().to_numpy() for contract in ("flat", "dynamic"))


@pytest.mark.parametrize("column", ["generator_surplus", "net_benefit_utils"])
def test_findings_for_the_generator_and_the_households(sweep, column):
    flat, dynamic = grids(sweep, column)
    assert dynamic[0] == approx(flat[0, 0], abs=1e-9)
    assert (dynamic[1:, 1:] < flat[1:]).all()
    assert (np.diff(dynamic[1:], axis=1) < 0).all()
    assert (np.diff(np.hstack([flat, dynamic]), axis=0) < 0).all()
    # The paper has both gain from dynamic prices without a mark-up. Here the generator does not.
    assert ((dynamic[1:, 0] > flat[1:, 0]) == (column == "net_benefit_utils")).all()


def test_findings_for_the_retailer(sweep):
    flat, dynamic = grids(sweep, "retail_surplus")
    assert (dynamic[:, 1:] > flat).all()
    assert (np.diff(dynamic, axis=1) > 0).all()
    assert (np.diff(dynamic[:, 1:], axis=0) < 0).all()
    assert (dynamic[:, 0] <= 1e-12).all()


def test_findings_for_bills(sweep):
    flat, dynamic = grids(sweep, "bill")
    assert (np.diff(np.hstack([flat, dynamic]), axis=0) < 0).all()
    assert (np.diff(dynamic, axis=1) > 0).all()
    assert dynamic[:, 0] == approx(flat[:, 0], rel=0.004)


def test_the_sweep_marks_runs_that_do_not_converge():
    table = sweep_contracts(
        BASE.market(), start_usd_per_mwh=50, markups=[0, 0.25, 0.4], rounds=300, warm_up=280
    )
    assert table.verdict.tolist() == ["converged", "converged", "cycling", "diverged"]
    assert table.converged.tolist() == [True, True, False, False]
    assert table.consumer_surplus[:2].to_numpy() == approx(BASE.welfare().consumer_surplus)
    assert "net_benefit_utils" not in table


def test_a_run_that_breaks_off_keeps_its_row():
    market = Market(supply=Supply.power(exponent=4), demand=Demand.log(scale=1))
    table = sweep_contracts(market, start_usd_per_mwh=2, markups=[0], flat=False)
    assert table.verdict.tolist() == ["diverged"]
    assert np.isfinite(table.select_dtypes("number")).all(axis=None)


@settings(max_examples=12)
@given(st.floats(-5, 30), st.floats(0.01, 1), st.floats(0.01, 80), st.floats(0.05, 1), st.booleans())
def test_a_line_breaks_even_at_the_competitive_price(a, b, margin, d, clip):
    cobweb = LinearCobweb(a=a, b=b, c=a + margin, d=d)
    rate = break_even_rate(cobweb.market(clip=clip))
    assert rate == approx(cobweb.equilibrium_wholesale_usd_per_mwh, abs=1e-7)


def test_demand_without_a_limit_breaks_even():
    market = Market(supply=Supply.quadratic(a=0, b=1), demand=Demand.log(scale=50))
    assert break_even_rate(market) == approx(10)


def test_the_lower_of_two_rates_is_taken_however_close_they_are():
    def market(swing_mw):
        return replace(BASE.market(), other_mw=[0, 0, swing_mw, swing_mw])

    for swing_mw in (5, 16.5, 29.64):
        # The mean surplus is (c - a - b swing) p - 2 (b + d) p**2 - 2 b swing**2.
        load_mw = np.roots([-0.9, 41.5 - 0.2 * swing_mw, -0.4 * swing_mw**2]).max()
        assert break_even_rate(market(swing_mw)) == approx(55.5 - 0.5 * load_mw)
    # The two rates meet at a swing of 41.5 / 1.4.
    with pytest.raises(InputError, match="loses money at every rate"):
        break_even_rate(market(29.65))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: break_even_rate(replace(BASE.market(), other_mw=500)), "nothing is sold"),
        (lambda: break_even_rate(replace(BASE.market(), settlement="adjusted")), "every rate"),
        (lambda: break_even_rate(BASE), "takes a markets.Market"),
        (lambda: sweep_contracts(BASE.market(), start_usd_per_mwh=30, warm_up=20), "at most 19"),
        (lambda: sweep_contracts({}, start_usd_per_mwh=30), "nothing to run"),
        (
            lambda: sweep_contracts({"x": replace(BASE.market(), other_mw=500)}, start_usd_per_mwh=30),
            "Case 'x'",
        ),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
