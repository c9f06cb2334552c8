"""Without storage the best rates are known, and `optimal` is a proof."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import pydr
from pydr.analysis.pricing import second_best_prices
from pydr.design import design_tariff, scale_tariff, search
from tests.cases import days, shop
from tests.design.cases import PEAK, totals, two_rates

WEEK = days(7)
NO_CAPACITY = WEEK.replace(capacity_usd_per_kw_month=0)
FREE = {"energy": (0, 1), "fixed": (0, 100)}


def cost_of(site):
    return (site.series("lmp_usd_per_mwh") + site.carbon_usd_per_mwh) / 1000


def in_peak(site):
    return (site.index.hour >= 16) & (site.index.hour < 21)


def test_a_free_fixed_charge_leaves_the_second_best_prices():
    site = days(10, start="2019-04-25").replace(capacity_usd_per_kw_month=0)
    tariff = pydr.tariff("pge/A-1-TOU")
    design = design_tariff([(shop(site), site)], tariff, free=FREE)
    best = second_best_prices(shop(site), tariff, site).query("design == 'time-of-use'")
    assert design.status == "optimal"
    assert len(best) == 5
    found = design.rates.loc["energy, " + best["period"], "after"]
    assert found.to_numpy() == pytest.approx(best["best_usd_per_kwh"].to_numpy(), abs=1e-6)
    assert design.results[0].bill.total == pytest.approx(design.results_before[0].bill.total, abs=0.001)


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_the_cost_of_capacity_is_in_the_price_of_its_hours(step_minutes):
    site = days(7, step_minutes=step_minutes)
    frame, consumer = site.to_frame(), shop(site, elasticity=-0.3)
    hour = frame.index.floor("h")
    highest = hour.isin(frame["system_load_mw"].groupby(hour).mean().nlargest(3).index)
    cost, slope = cost_of(site) + highest * 5.7 / 3, 1 / consumer.demand(site).curvature
    design = design_tariff([(consumer, site)], two_rates(0.24, 0.24), free=FREE)
    expected = [np.average(cost[hours], weights=slope[hours]) for hours in (in_peak(site), ~in_peak(site))]
    assert design.status == "optimal"
    assert design.rates["after"].to_numpy()[1:] == pytest.approx(expected, abs=1e-6)


@given(st.floats(-0.3, -0.05), st.floats(-0.3, -0.05), st.floats(0.1, 1e4), st.floats(0.2, 1.1))
@settings(max_examples=6)
def test_mark_ups_follow_the_ramsey_rule(first, second, weight, share):
    site = NO_CAPACITY
    members = [(shop(site, elasticity=first), site, 1), (shop(site, elasticity=second), site, weight)]
    demands = [(each.demand(site), count) for each, _, count in members]
    slope = sum(count / demand.curvature for demand, count in demands)
    at_zero = sum(count * demand.marginal / demand.curvature for demand, count in demands)
    cost, peak = cost_of(site), in_peak(site)

    def ramsey(number):
        """Solves (price - cost) * slope = number * use in each period."""
        return [
            (slope * cost + number * at_zero)[hours].sum() / ((1 + number) * slope[hours].sum())
            for hours in (peak, ~peak)
        ]

    def margin(prices):
        price = np.where(peak, *prices)
        return (price - cost) @ (at_zero - slope * price)

    required = share * margin([0.24, 0.24])
    expected = ramsey(brentq(lambda number: margin(ramsey(number)) - required, 0, 1, xtol=1e-14))
    design = design_tariff(
        members, two_rates(0.24, 0.24), free={"energy": (0, 2)}, revenue_usd=required, net_of="energy"
    )
    assert design.status == "optimal"
    assert design.rates["after"].to_numpy() == pytest.approx(expected, abs=1e-6)
    assert design.totals.loc["retail_surplus", "after"] == pytest.approx(required, abs=0.005)


def test_revenue_can_be_net_of_capacity_too():
    design = design_tariff(
        [(shop(WEEK), WEEK)], two_rates(0.3, 0.2), free=FREE, revenue_usd=0, net_of="energy-and-capacity"
    )
    welfare = design.results[0].welfare
    assert design.status == "optimal"
    assert welfare.capacity_cost > 1
    assert design.results[0].bill.total == pytest.approx(welfare.generation_cost + welfare.capacity_cost)


def test_a_bound_holds_a_rate_and_the_narrower_name_sets_it():
    members, free = [(shop(WEEK), WEEK)], {"energy, peak": (0.6, 0.7), "energy": (0, 1)}
    design = design_tariff(members, two_rates(0.24, 0.24, 1), free=free | {"fixed": (0, 2)})
    assert design.status == "optimal"
    assert design.rates["after"].to_numpy()[:2].tolist() == [2, 0.6]
    other = brentq(lambda rate: totals(members, two_rates(0.6, rate, 2))[0] - design.required_usd, 0, 0.5)
    assert design.rates.loc["energy, other", "after"] == pytest.approx(other, abs=1e-6)


def test_a_critical_peak_adder_is_the_extra_cost_of_its_hours():
    site, consumer = NO_CAPACITY, shop(NO_CAPACITY)
    adder = pydr.CriticalPeakCharge(usd_per_kwh=0.5, hours="16:00-21:00", days=["2019-06-05"])
    tariff = pydr.Tariff("t", [pydr.FixedCharge(usd=0), pydr.EnergyCharge(usd_per_kwh=0.2), adder])
    free = {"fixed": (0, 1e4), "energy": (0, 1), "critical-peak": (-1, 1)}
    design = design_tariff([(consumer, site)], tariff, free=free)
    critical, slope = in_peak(site) & (site.index.day == 5), 1 / consumer.demand(site).curvature
    usual, high = (np.average(cost_of(site)[h], weights=slope[h]) for h in (~critical, critical))
    assert design.status == "optimal"
    assert design.rates["after"].to_numpy()[1:] == pytest.approx([usual, high - usual], abs=1e-6)


@pytest.mark.parametrize("net_of", ["nothing", "energy"])
@pytest.mark.parametrize("start", [(0.24, 0.24), (1.5, 0.2), (0.02, 0.05), (0.3, 0.5)])
def test_the_gap_of_unimproved_rates_covers_what_the_search_gains(start, net_of, monkeypatch):
    # These consumers stop consuming at about 0.48 and 2.66 $/kWh, within the bounds.
    members = [(shop(WEEK, elasticity=-1), WEEK, 3), (shop(WEEK), WEEK)]
    options = {"free": {"energy": (0, 3)}, "net_of": net_of}
    best = design_tariff(members, two_rates(*start), **options)
    monkeypatch.setattr(search, "_STEPS", ())
    unimproved = design_tariff(members, two_rates(*start), **options)
    assert unimproved.status == "local"
    assert 0.1 < best.social_surplus - unimproved.social_surplus <= unimproved.gap_usd


def test_wide_bounds_do_not_spoil_the_proof():
    members, tariff = [(shop(WEEK), WEEK, 1e6)], pydr.tariff("pge/A-6-TOU")
    narrow, wide = (
        design_tariff(members, tariff, free={"energy": (0, most)}, net_of="energy") for most in (0.7, 100)
    )
    assert (narrow.status, wide.status) == ("optimal", "optimal")
    assert wide.rates["after"].to_numpy() == pytest.approx(narrow.rates["after"].to_numpy(), abs=1e-6)


def test_a_start_at_which_no_one_consumes_finds_the_same_rates():
    members, options = [(shop(WEEK, elasticity=-1), WEEK)], {"free": {"energy": (0, 5)}, "net_of": "energy"}
    usual = design_tariff(members, two_rates(0.15, 0.15), **options)
    dear = design_tariff(members, two_rates(4, 3), revenue_usd=usual.required_usd, **options)
    assert dear.revenue_before_usd == 0
    assert dear.rates["after"].to_numpy() == pytest.approx(usual.rates["after"].to_numpy(), abs=1e-6)


def test_a_load_that_cannot_respond_keeps_its_surplus():
    tariff = pydr.tariff("pge/A-10")
    design = design_tariff([(pydr.FixedLoad(), WEEK)], tariff, free={"demand": (0, 90)}, revenue_usd=300)
    assert (design.status, design.social_surplus) == ("optimal", design.social_surplus_before)
    assert pydr.bill(design.tariff, WEEK).total == pytest.approx(300, abs=0.001)
    assert design.rates.loc["demand, winter", "after"] == design.rates.loc["demand, winter", "before"]
    assert any("No one pays" in note and "demand, winter" in note for note in design.notes)


def test_the_factor_is_the_lower_root_of_the_revenue_curve():
    consumer, tariff = shop(WEEK, elasticity=-0.5), two_rates(0.4, 0.1, 1)
    demand, price = consumer.demand(WEEK), np.where(in_peak(WEEK), 0.4, 0.1)
    required = pydr.bill(pydr.tariff("pge/A-1"), WEEK).total * 0.7
    curve = [
        -(price**2 / demand.curvature).sum(),
        price @ (demand.marginal / demand.curvature) + 7,
        -required,
    ]
    design = scale_tariff([(consumer, WEEK)], tariff, revenue_usd=required)
    assert design.status == "scaled"
    assert design.factor == pytest.approx(np.roots(curve).min(), abs=1e-6)
    assert dict(design.tariff.charges[1].usd_per_kwh)[PEAK] == 0.4 * design.factor


def test_a_requirement_out_of_reach_gives_the_range():
    consumer = shop(WEEK, elasticity=-0.5)
    demand, peak = consumer.demand(WEEK), in_peak(WEEK)
    at_zero, slope = demand.marginal / demand.curvature, 1 / demand.curvature
    most = sum(at_zero[hours].sum() ** 2 / (4 * slope[hours].sum()) for hours in (peak, ~peak))
    least = 0.05 * (at_zero - 0.05 * slope).sum()
    for required in (1, 1e4):
        with pytest.raises(pydr.InputError, match=rf"{least:.2f} \$ to {most:.2f} \$"):
            design_tariff(
                [(consumer, WEEK)], two_rates(0.2, 0.2), free={"energy": (0.05, 0.6)}, revenue_usd=required
            )
    near = design_tariff(
        [(consumer, WEEK)], two_rates(0.2, 0.2), free={"energy": (0.05, 0.6)}, revenue_usd=most - 0.02
    )
    assert abs(near.miss_usd) < 0.005


def test_a_real_year(real_data):
    site = pydr.Site.from_file(real_data / "data/years/pge_rt_2019.csv", timezone="America/Los_Angeles")
    tariff = pydr.tariff("pge/A-6-TOU")
    design = design_tariff([(shop(site), site, 5000)], tariff, free=FREE | {"fixed": (0, 1e4)})
    best = second_best_prices(shop(site), tariff, site)["best_usd_per_kwh"].to_numpy()[1:]
    assert design.status == "optimal"
    assert design.rates["after"].to_numpy()[1:] == pytest.approx(best, abs=1e-6)
    assert abs(design.miss_usd) < 0.005
