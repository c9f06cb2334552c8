"""Responses that jump, and tariffs with no closed form, against brute force."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import pydr
from pydr.design import design_tariff, scale_tariff
from tests.cases import days, shop
from tests.design.cases import totals, two_rates

SITE = days(4, start="2019-07-01")
MEDIUM, LARGE = pydr.Battery.medium(), pydr.Battery.large()
POPULATIONS = {
    "elastic": [(shop(SITE, MEDIUM), SITE)],
    "plateau": [(pydr.FixedLoad(battery=MEDIUM), SITE)],
    "mixed": [(shop(SITE, LARGE), SITE), (shop(SITE, elasticity=-0.3), SITE, 4)],
}


@pytest.mark.parametrize("members", POPULATIONS.values(), ids=POPULATIONS)
def test_no_ratio_of_the_two_prices_does_better(members):
    required = totals(members, two_rates(0.24, 0.24))[0]

    def surplus_at(ratio):
        other = brentq(
            lambda x: totals(members, two_rates(ratio * x, x))[0] - required, 0.05, 0.27, xtol=1e-7
        )
        return totals(members, two_rates(ratio * other, other))[1]

    best = max(map(surplus_at, np.geomspace(0.8, 3, 14)))
    for start in [(0.24, 0.24), (0.1, 0.3)]:
        design = design_tariff(members, two_rates(*start), free={"energy": (0.02, 1)}, revenue_usd=required)
        bills, surplus = totals(members, design.tariff)
        assert (design.status, math.isnan(design.gap_usd)) == ("local", True)
        assert bills == pytest.approx(required, abs=0.005)
        assert surplus == pytest.approx(design.social_surplus)
        assert surplus >= best - 0.005


def test_a_demand_charge_against_a_grid():
    members = [(shop(SITE, elasticity=-0.3), SITE)]

    def tariff(energy, demand):
        charges = [pydr.EnergyCharge(usd_per_kwh=energy), pydr.DemandCharge(usd_per_kw=demand)]
        return pydr.Tariff("t", [pydr.FixedCharge(usd=0, per="day"), *charges])

    free = {"fixed": (-100, 100), "energy": (0, 0.3), "demand": (0, 10)}
    design = design_tariff(members, tariff(0.2, 1), free=free)
    grid = [totals(members, tariff(x, y))[1] for x in np.linspace(0, 0.12, 5) for y in np.linspace(0, 8, 7)]
    assert design.status == "local"
    assert design.social_surplus >= max(grid)
    assert abs(design.miss_usd) < 0.005


def test_a_requirement_inside_a_jump_is_missed_and_says_so_unless_a_fixed_charge_moves():
    # The battery starts to run once the peak price passes 0.2 / 0.8. The bill is continuous there, but the
    # cost of energy is not.
    battery = pydr.Battery(
        capacity_kwh=5,
        charge_kw=5,
        discharge_kw=5,
        charge_efficiency=0.8,
        discharge_efficiency=1,
        leakage_hours=math.inf,
    )
    frame = SITE.to_frame()
    site = SITE.replace(frame.assign(lmp_usd_per_mwh=np.where(frame.index.hour.isin(range(16, 21)), 200, 20)))
    consumer = pydr.FixedLoad(battery=battery)
    below, above = (
        pydr.solve(consumer, two_rates(peak, 0.2), site).welfare.retail_surplus
        for peak in (0.249999, 0.250001)
    )
    assert above - below > 3
    options = {"revenue_usd": below + 1, "net_of": "energy"}
    given = [(consumer, site)], two_rates(0.2, 0.2)
    for design in (
        scale_tariff(*given, rates="energy, peak", **options),
        design_tariff(*given, free={"energy, peak": (0.1, 0.5)}, **options),
    ):
        assert design.status == "missed"
        assert design.miss_usd == pytest.approx(-1, abs=0.001)
        assert "1.00 $ below the requirement" in repr(design)
    closed = design_tariff(*given, free={"energy, peak": (0.1, 0.5), "fixed": (0, 1)}, **options)
    assert closed.status == "local"
    assert closed.results[0].welfare.retail_surplus == pytest.approx(below + 1, abs=0.005)


def test_scaling_is_neutral_after_the_response_and_its_file_gives_the_same_bills(tmp_path):
    members = [*POPULATIONS["mixed"], (pydr.HVAC(), SITE, 0.5)]
    flat = pydr.tariff("pge/A-1")
    design = scale_tariff(members, pydr.tariff("pge/A-10-TOU"), same_revenue_as=flat, name="neutral")
    design.tariff.save(tmp_path / "neutral.toml")
    saved = pydr.tariff(tmp_path / "neutral.toml")
    assert (saved, saved.name) == (design.tariff, "neutral")
    assert totals(members, saved)[0] == pytest.approx(totals(members, flat)[0], abs=0.005)
    assert design.rates["after"].to_numpy() == pytest.approx(
        design.rates["before"].to_numpy() * design.factor
    )


def test_out_of_time_the_requirement_is_still_met():
    design = design_tariff(
        POPULATIONS["elastic"],
        two_rates(0.2, 0.2),
        free={"energy": (0, 1)},
        revenue_usd=70,
        time_limit_s=1e-9,
    )
    assert design.status == "time_limit"
    assert design.results[0].bill.total == pytest.approx(70, abs=0.005)
