"""The regression calibration, perfect substitution and buffered production."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pydr
from pydr.consumers import BufferedProduction, PerfectSubstitution
from tests.cases import days
from tests.consumers.sites import FLAT, WHOLESALE, priced, surplus

SOLVERS = pytest.mark.parametrize("solver", ["auto", "highs"])
PLANT = BufferedProduction(target_kwh=9, production_kw=3, capacity_kwh=50, charge_kw=20, leakage_hours=np.inf)


def test_the_regression_takes_means_by_month_hour_and_weekend():
    site, tariff = days(30, start="2019-10-20", step_minutes=15), pydr.tariff("pge/A-6-TOU")
    frame = site.to_frame()
    frame.loc[frame.index[100:110], "load_kw"] = 0
    site = site.replace(frame)
    demand = pydr.QuadraticUtility.calibrate(site, tariff, elasticity=-0.2, method="regression").demand(site)
    price, used = tariff.prices(site), frame["load_kw"] > 0
    each = pd.DataFrame({"a": price * 6, "b": price / (0.2 * frame["load_kw"])})[used]
    means = each.groupby([each.index.month, each.index.hour, each.index.day_of_week >= 5]).transform("mean")
    assert demand.marginal[used] == pytest.approx(means["a"].to_numpy())
    assert demand.curvature[used] == pytest.approx(means["b"].to_numpy())
    assert not demand.wanted_kw(price.to_numpy())[~used].any()


@SOLVERS
def test_perfect_substitution_reproduces_the_total_and_the_closed_form_surplus(solver):
    site = days(2, step_minutes=15)
    result = pydr.solve(
        PerfectSubstitution.calibrate(site, FLAT, elasticity=-0.25), FLAT, site, solver=solver
    )
    energy_usd = 0.2 * site.series("load_kw").sum() / 4
    assert result.bill.total == pytest.approx(energy_usd, abs=0.005)
    assert result.welfare.consumer_surplus == pytest.approx(energy_usd / 0.5)


@pytest.mark.parametrize(
    ("max_kw", "drawn"), [(np.inf, [0, 12.5, 0, 0]), (5, [0, 5, 5, 0]), (4, [0, 4, 4, 1.5])]
)
def test_perfect_substitution_fills_the_cheapest_steps(max_kw, drawn):
    user = PerfectSubstitution(total_kwh=10, price_usd_per_kwh=0.2, elasticity=-0.5, max_kw=max_kw)
    result = pydr.solve(user, WHOLESALE, priced([0.4, 0.1, 0.15, 0.22]))
    assert result.schedule["grid_kw"].tolist() == pytest.approx(drawn, abs=1e-5)


def test_a_battery_carries_cheap_energy_past_the_limit_on_consumption():
    battery = pydr.Battery(
        capacity_kwh=9, charge_kw=2, discharge_kw=9, leakage_hours=np.inf, wear_usd_per_kwh=0.01
    )
    user = PerfectSubstitution(
        total_kwh=10, price_usd_per_kwh=0.2, elasticity=-0.5, max_kw=4, battery=battery
    )
    result, delivered = pydr.solve(user, WHOLESALE, priced([0.1, 0.9])), 2 * 0.95**2
    total = 4 + delivered
    assert result.welfare.utility == pytest.approx(0.6 * total - 0.02 * total**2 - 0.01 * delivered)
    assert result.welfare.vpear == pytest.approx(0.9 * delivered - 0.2)


@SOLVERS
def test_production_is_fed_from_the_cheap_step_as_far_as_the_store_allows(solver):
    site = priced([0.1, 0.5, 0.4])
    assert surplus(PLANT, WHOLESALE, site, solver=solver) == pytest.approx(-0.1 * 9 / 0.81)
    # A store of 4 kWh yields 3.6, which covers the dearest step and a little of the last.
    cost = (0.1 * (3 + 3.6) + 0.4 * 2.4) / 0.81
    assert surplus(replace(PLANT, capacity_kwh=4), WHOLESALE, site, solver=solver) == pytest.approx(-cost)


def test_the_store_leaks():
    plant = replace(PLANT, target_kwh=3, leakage_hours=2)
    cost = 0.1 * 1.5 / 0.81 * (1 + np.exp(0.25))
    assert surplus(plant, WHOLESALE, priced([0.1, 9], step_minutes=30)) == pytest.approx(-cost)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: pydr.QuadraticUtility.calibrate(days(1), FLAT, elasticity=-1, method="ols"),
            "saturated, regression",
        ),
        (
            lambda: PerfectSubstitution.calibrate(days(1), pydr.tariff("pge/A-10"), elasticity=-1),
            "demand charges",
        ),
        (lambda: PerfectSubstitution.calibrate(days(1), FLAT, elasticity=1), "must be negative"),
        (lambda: PerfectSubstitution.calibrate(days(1), FLAT, elasticity=-1, max_kw=0), "max_kw is 0"),
        (lambda: replace(PLANT, initial_kwh=60), "at most 50"),
        (lambda: pydr.solve(PLANT, FLAT, priced([0, 0])), "no more than 6 kWh"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(pydr.InputError, match=words):
        make()
