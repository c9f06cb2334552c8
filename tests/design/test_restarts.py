"""Prices that stop consumption, and what a design says when it has no proof."""

from dataclasses import replace

import pytest

import pydr
from tests.design.cases import totals

SITE, FLAT = pydr.sample_site().between("2019-07-01", "2019-07-04"), pydr.tariff("pge/A-1")
SHOP = pydr.QuadraticUtility.calibrate(SITE, FLAT, elasticity=-1)
MEMBERS = [(SHOP, SITE, 3), (pydr.FixedLoad(), SITE)]
PEAK = pydr.Period("peak", [pydr.Window(hours="12:00-18:00")])
OFF = pydr.Period("off", excluding=[PEAK])


def designed(peak, off, bounds=(0, 1.5), members=MEMBERS, **options):
    tariff = pydr.Tariff("t", [pydr.EnergyCharge(usd_per_kwh={PEAK: peak, OFF: off})])
    return pydr.design_tariff(members, tariff, free={"energy": bounds}, **options)


@pytest.mark.parametrize("start", [(0.2, 0.15), (0.01, 1.4), (0.7, 0.7)])
def test_the_search_does_not_stop_with_the_shops_priced_out(start):
    design = designed(*start, same_revenue_as=FLAT)
    bills, surplus = totals(MEMBERS, design.tariff)
    assert bills == pytest.approx(totals(MEMBERS, FLAT)[0], abs=0.005)
    assert surplus >= 45.245
    assert not any("use nothing" in note for note in design.notes)


def test_a_consumer_that_uses_nothing_is_named():
    design = designed(1.2, 1.2, (1, 1.5))
    assert design.results[0].schedule["grid_kw"].max() == 0
    assert any("consumer(s) 1 use nothing" in note for note in design.notes)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"solar": pydr.Solar(capacity_kw=1)}, "solar"),
        ({"horizon_hours": 48, "forecast": "persistence"}, "a forecast"),
        ({"battery": pydr.Battery.medium()}, "storage"),
    ],
)
def test_the_reason_for_no_proof_is_the_true_one(options, reason):
    design = designed(0.2, 0.2, (0.2, 0.2), [(replace(SHOP, **options), SITE)])
    assert design.notes[0].endswith(f"a consumer has {reason}.")
