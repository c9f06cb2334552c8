"""Demand response over a horizon: notice, forecasts of the reward, and the true baseline history."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pydr
from pydr import DemandResponse
from tests.cases import EVENT_LISTS, brute_force, days, shop, with_spikes

TOU = pydr.tariff("pge/A-1-TOU")
HOURS = EVENT_LISTS["two a day"]
SITE = with_spikes(days(31), HOURS, [900, 300, 60, 1500, 700])
SHOP = shop(SITE, pydr.Battery.medium())


def solve(program, site=SITE, consumer=SHOP, tariff=TOU, **foresight):
    return pydr.solve(replace(consumer, **foresight), tariff, site, program)


def surplus(program, **options):
    return solve(program, **options).welfare.consumer_surplus


def step_of(time):
    return SITE.index.get_loc(pd.Timestamp(time, tz=SITE.index.tz))


def test_the_gain_grows_with_the_horizon_up_to_that_of_brute_force():
    program = DemandResponse(events=HOURS)
    values = [surplus(program, horizon_hours=hours) for hours in (24, 96, 240, 744)]
    assert np.diff([surplus(None), *values]).min() > 0.1
    assert values[-1] == pytest.approx(brute_force(SHOP, TOU, SITE, program), abs=1e-5)


@pytest.mark.parametrize("rule", ["10-in-10", "pjm-4-of-5", "exponential", "fixed"])
def test_planning_anew_on_the_true_history_loses_nothing(rule):
    program = DemandResponse(events=HOURS, baseline=rule)
    again = surplus(program, horizon_hours=744, forecast="lmp_usd_per_mwh")
    assert again == pytest.approx(surplus(program), abs=0.01)


@pytest.mark.parametrize("rule", ["caiso-10-in-10", "caiso-5-in-10", "nyiso-5-of-10", "ercot-8-of-10"])
def test_less_foresight_gains_less_under_the_other_rules(rule):
    program = DemandResponse(events=HOURS, baseline=rule, notice_hours=6)
    assert surplus(None) < surplus(program, horizon_hours=48) < surplus(program)


@pytest.mark.parametrize("notice", [0, 3, 30])
def test_nothing_moves_before_the_notice_and_something_does_then(notice):
    hour = "2019-06-27 18:00"
    called, quiet = (
        solve(DemandResponse(events=events, notice_hours=notice), horizon_hours=48) for events in ([hour], [])
    )
    moved = np.flatnonzero(called.schedule["grid_kw"] != quiet.schedule["grid_kw"])
    assert step_of(hour) - notice <= moved[0] <= step_of(hour)
    assert called.events["taken"].all()
    assert any(f"each event {notice} hours before" in note for note in called.notes)


def test_the_same_day_adjustment_is_gamed_only_if_the_notice_comes_before_it():
    """The adjustment looks at the three hours that end one hour before the event."""
    adjustments = [
        solve(
            DemandResponse(events=["2019-06-27 18:00"], baseline="pjm-4-of-5", notice_hours=notice),
            consumer=shop(SITE),
            horizon_hours=24,
        )
        .events["adjustment_kwh"]
        .item()
        for notice in (0, 1, 2, 4)
    ]
    assert adjustments[0] == pytest.approx(adjustments[1], abs=1e-9)
    assert adjustments[1] + 0.1 < adjustments[2] < adjustments[3] - 0.1


def test_it_acts_on_the_forecast_reward_and_is_paid_the_true_one():
    frame = SITE.to_frame().assign(day_ahead=500.0)
    program, results = DemandResponse(events=HOURS), []
    for last_price in (700, 40, -10):
        site = with_spikes(SITE.replace(frame), HOURS[-1:], [last_price])
        results.append(solve(program, site, horizon_hours=48, forecast="day_ahead"))
    until = step_of("2019-07-03 00:00")
    assert all(
        each.schedule["grid_kw"][:until].equals(results[0].schedule["grid_kw"][:until]) for each in results
    )
    paid = [each.events["payment_usd"].iloc[-1] for each in results]
    assert paid[0] > 1
    assert paid[1:] == pytest.approx([paid[0] * 40 / 700, 0])
    assert not results[2].events["taken"].iloc[-1]


@pytest.mark.parametrize("start", ["no-dr", "strategic"])
def test_a_baseline_taker_needs_little_foresight(start):
    program = DemandResponse(events=HOURS, behaviour="baseline-taking", start=start)
    settled, limited = solve(program), solve(program, horizon_hours=72)
    assert limited.events["taken"].equals(settled.events["taken"])
    assert limited.welfare.consumer_surplus == pytest.approx(settled.welfare.consumer_surplus, abs=1e-4)


def test_a_building_under_demand_charges():
    program, tariff = DemandResponse(events=HOURS, notice_hours=20), pydr.tariff("pge/A-10-TOU")
    options = {"consumer": pydr.HVAC(), "tariff": tariff}
    limited = surplus(program, horizon_hours=48, **options)
    assert surplus(None, horizon_hours=48, **options) < limited < surplus(program, **options)
