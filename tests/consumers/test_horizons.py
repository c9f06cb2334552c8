"""Every model can plan day by day."""

from dataclasses import replace

import pytest

import pydr
from pydr.consumers import BufferedProduction, Meter, PerfectSubstitution, Solar, TwoStateOffice
from tests.cases import days, shop
from tests.consumers.sites import FLAT, surplus

SITE, TOU = days(4), pydr.tariff("pge/A-6-TOU")
BATTERY = replace(pydr.Battery.large(), wear_usd_per_kwh=0.01, simultaneous=False)
SOLAR = Solar(capacity_kw=9, curtailable=True)


@pytest.mark.parametrize(
    "consumer",
    [
        replace(shop(SITE, BATTERY), solar=SOLAR),
        TwoStateOffice(occupied_c=(21, 22), cooling_cop=3, discomfort_usd_per_degree_hour=5),
        PerfectSubstitution.calibrate(SITE, FLAT, elasticity=-0.1, battery=BATTERY),
        BufferedProduction(target_kwh=200, production_kw=4, capacity_kwh=20, charge_kw=8),
        Meter({"office": pydr.HVAC(), "roof": SOLAR, "battery": BATTERY}),
    ],
    ids=lambda consumer: consumer.name,
)
def test_a_horizon_never_beats_perfect_foresight_and_equals_it_over_the_span(consumer):
    best = surplus(consumer, TOU, SITE)
    assert surplus(replace(consumer, horizon_hours=24), TOU, SITE) <= best + 1e-4
    assert surplus(replace(consumer, horizon_hours=96), TOU, SITE) == pytest.approx(best, abs=1e-3)


def test_deadweight_loss_counts_what_short_sight_costs():
    social_cost, farsighted = pydr.tariff("smc-rtp"), shop(SITE, pydr.Battery.large())
    result = pydr.solve(replace(farsighted, horizon_hours=24, forecast="persistence"), social_cost, SITE)
    lost = surplus(farsighted, social_cost, SITE) - result.welfare.consumer_surplus
    assert lost > 0.01
    assert pydr.deadweight_loss(result).total == pytest.approx(lost)
    assert result.consumer.horizon_hours == 24
