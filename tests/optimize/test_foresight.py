"""Planning over a horizon: what is carried, what is foreseen, and what is not. Every solve is audited."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from pydr.optimize.foresight.carried_terms import carried_terms
from pydr.optimize.quantities import cost_usd
from pydr.tariffs import DemandCharge, EnergyCharge, MinimumCharge, Ratchet, Tiers, WholesaleCharge
from tests.cases import batteries, days, shop
from tests.optimize.test_tariff_structures import SHARED, TARIFFS, TOU, selling, tiered

LMP = "lmp_usd_per_mwh"
REAL_TIME = pydr.tariff("smc-rtp")


def surplus(consumer, tariff, site, **foresight):
    return pydr.solve(replace(consumer, **foresight), tariff, site).welfare.consumer_surplus


def draw(consumer, tariff, site, **foresight):
    return pydr.solve(replace(consumer, **foresight), tariff, site).schedule["grid_kw"].to_numpy()


def with_columns(site, **columns):
    return site.replace(site.to_frame().assign(**columns))


@pytest.mark.parametrize("forecast", [None, "persistence", "day_ahead"])
@pytest.mark.parametrize("hours", [24, 31])
def test_against_a_loop_of_short_solves(hours, forecast):
    site = days(5, start="2019-04-10")
    lmp = site.series(LMP)
    site = with_columns(site, day_ahead=lmp + np.random.default_rng(0).normal(0, 15, len(lmp)))
    battery, expected = pydr.Battery.large(), []
    for now in range(0, len(site), 24):
        frame = site.to_frame().iloc[now : now + hours]
        yesterday = np.resize(lmp[now - 24 : now] if now else lmp[0], len(frame))
        believed = {None: frame[LMP], "persistence": yesterday, "day_ahead": frame["day_ahead"]}[forecast]
        window = site.replace(frame.assign(**{LMP: believed}))
        plan = pydr.solve(shop(window, battery), REAL_TIME, window).schedule.iloc[:24]
        battery = replace(battery, initial_kwh=plan["stored_kwh"].iloc[-1])
        expected += plan["grid_kw"].tolist()
    consumer = replace(shop(site, pydr.Battery.large()), horizon_hours=hours, forecast=forecast)
    result = pydr.solve(consumer, REAL_TIME, site)
    assert result.schedule["grid_kw"].to_numpy() == pytest.approx(expected, abs=1e-6)
    assert result.bill.total == pytest.approx(pydr.bill(REAL_TIME, site, load_kw=np.array(expected)).total)
    assert result.status == "local"
    assert np.isnan(result.gap_usd)
    assert any(f"{hours} hours ahead" in note for note in result.notes)


@given(batteries, st.integers(24, 130), st.sampled_from([None, "persistence"]), st.booleans())
def test_perfect_foresight_is_the_upper_bound(battery, hours, forecast, simultaneous):
    site = days(4, start="2019-04-12")
    consumer = shop(site, replace(battery, simultaneous=simultaneous))
    perfect = surplus(consumer, REAL_TIME, site)
    limited = surplus(consumer, REAL_TIME, site, horizon_hours=hours, forecast=forecast)
    assert limited <= perfect + 1e-6
    if hours >= 96 and forecast is None:
        assert limited == pytest.approx(perfect, abs=1e-6)


# The limits are in the range of three days' use.
CARRIED = {
    "peaks": pydr.tariff("pge/E-19-TOU").charges,
    "ratchet": [TOU, DemandCharge(usd_per_kw=3, ratchets=Ratchet(share=0.95, earlier_kw=[2]))],
    "rolling peaks": [TOU, DemandCharge(usd_per_kw=3, window_minutes=180, rolling=True)],
    "rising tiers": [tiered([0.6, 0.9], [0.1, 0.4], up_to=[90])],
    "falling tiers": [tiered([0.9, 0.5], [0.5, 0.1], up_to=[90])],
    "minimum": [TOU, MinimumCharge(usd=6, per="day")],
    "yearly minimum": [TOU, MinimumCharge(usd=2200, per="year")],
    "net metering": [selling(0.02, "net-metering")],
    "net billing": [selling(0.02, "net-billing")],
}


@pytest.mark.parametrize("name", CARRIED)
def test_planning_anew_loses_nothing_when_the_horizon_covers_the_span(name):
    """A forecast that is always right makes it plan each day, from what it has carried."""
    site, tariff = days(5, start="2019-06-28"), pydr.Tariff(name, CARRIED[name])
    solar = pydr.Solar(capacity_kw=10) if name.startswith("net") else None
    consumer = replace(shop(site, pydr.Battery.medium()), solar=solar)
    limited = surplus(consumer, tariff, site, horizon_hours=120, forecast=LMP)
    assert limited == pytest.approx(surplus(consumer, tariff, site), abs=1e-4)
    assert surplus(consumer, tariff, site, horizon_hours=24) <= limited + 1e-4


CHARGES = [charge for charges, _ in TARIFFS.values() for charge in charges]
CHARGES += [SHARED, selling(0.02, "net-billing-hourly")]


@settings(max_examples=80)
@given(st.lists(st.sampled_from(CHARGES), min_size=1, max_size=3), st.integers(0, 13), st.data())
def test_a_stretch_prices_a_change_of_draw_as_the_biller_does(charges, first, data):
    index = pd.date_range("2019-01-31 20:00", periods=16, freq="30min", tz="America/Los_Angeles")
    site, tariff = pydr.Site(pd.DataFrame(index=index)), pydr.Tariff("mixed", charges)
    # Peaks beyond a stretch are not foreseen, so with those it has to reach the end.
    has_peaks = any(isinstance(each, DemandCharge) or "kW" in repr(each) for each in charges)
    has_floor = any(isinstance(each, MinimumCharge) for each in charges)
    last = 16 if has_peaks or has_floor else data.draw(st.integers(first + 2, 16))
    one, other = np.random.default_rng(data.draw(st.integers(0, 99))).uniform(-3, 5, (2, 16))
    other = np.concatenate([one[:first], other[first:last], one[last:]])
    terms = tariff.terms(site)
    cut = carried_terms(terms, tariff.calendar(site), terms.price_usd_per_kwh(16), one, first, last)
    calendar = tariff.calendar(pydr.Site(pd.DataFrame(index=index[first:last])))
    believed = [cost_usd(cut, calendar, each[first:last]) for each in (one, other)]
    billed = [pydr.bill(tariff, site, load_kw=each).total for each in (one, other)]
    assert np.diff(believed) == pytest.approx(np.diff(billed), abs=1e-9)


def test_a_stretch_across_two_years_keeps_their_minimums_apart():
    index = pd.date_range("2019-01-01", "2020-01-20", freq="h", tz="America/Los_Angeles")
    site = pydr.Site(pd.DataFrame(index=index))
    tariff = pydr.Tariff("floor", [EnergyCharge(usd_per_kwh=0.1), MinimumCharge(usd=1000, per="year")])
    terms, grid_kw, first = tariff.terms(site), np.where(index.year == 2019, 1.0, 5.0), 8000
    price = terms.price_usd_per_kwh(len(site))
    cut = carried_terms(terms, tariff.calendar(site), price, grid_kw, first, len(site))
    calendar = tariff.calendar(pydr.Site(pd.DataFrame(index=index[first:])))
    rise = cost_usd(cut, calendar, grid_kw[first:] + 1) - cost_usd(cut, calendar, grid_kw[first:])
    assert rise == pytest.approx(0.1 * (index.year == 2020).sum())


@pytest.mark.parametrize(
    "charges",
    [
        [EnergyCharge(usd_per_kwh=0.2), DemandCharge(usd_per_kw=15)],
        [EnergyCharge(usd_per_kwh=Tiers(rates=[0.1, 0.4], up_to=[300]))],
        [EnergyCharge(usd_per_kwh=0.2), MinimumCharge(usd=2, per="day")],
    ],
    ids=["demand", "tiers", "minimum"],
)
def test_where_all_days_are_alike_one_day_of_foresight_is_enough(charges):
    """So a month starts neither with austerity under its demand charge nor with waste under its minimum."""
    site, tariff = days(10, start="2019-07-01"), pydr.Tariff("month", charges)
    consumer = pydr.QuadraticUtility(
        load_kw=np.resize(site.series("load_kw")[:24], len(site)), price_usd_per_kwh=0.2, elasticity=-0.1
    )
    limited = draw(consumer, tariff, site, horizon_hours=24)
    assert limited == pytest.approx(draw(consumer, tariff, site), abs=1e-3)


@pytest.mark.parametrize("extra", [[], [DemandCharge(usd_per_kw=2), MinimumCharge(usd=3, per="day")]])
@pytest.mark.parametrize(("forecast", "unmoved"), [(None, 48), ("persistence", 96), ("day_ahead", 144)])
def test_no_price_is_seen_early(forecast, unmoved, extra):
    """The prices change from hour 80 on, which a 48-hour plan first sees at hour 48."""
    site = with_columns(days(6), day_ahead=days(6).series(LMP)[::-1])
    changed = with_columns(site, **{LMP: site.series(LMP) + 400 * (np.arange(144) >= 80)})
    tariff = pydr.Tariff("real time", [WholesaleCharge(), *extra])
    consumer = replace(shop(site, pydr.Battery.large()), horizon_hours=48, forecast=forecast)
    one, other = (draw(consumer, tariff, each) for each in (site, changed))
    # A minimum goes by the prices paid so far, which are known.
    same = min(unmoved, 96) if extra else unmoved
    assert np.array_equal(one[:same], other[:same])
    assert np.allclose(one, other, atol=0.01) == (forecast == "day_ahead")


def test_no_load_or_weather_beyond_the_horizon_is_seen():
    site, late = days(6), np.arange(144) >= 96
    changed = with_columns(
        site, load_kw=site.series("load_kw") + late, temp_c=site.series("temp_c") + 3 * late
    )
    for consumer in (pydr.HVAC(), pydr.FixedLoad(battery=pydr.Battery.medium())):
        one, other = (
            draw(consumer, pydr.tariff("pge/E-19-TOU"), each, horizon_hours=48) for each in (site, changed)
        )
        assert np.array_equal(one[:72], other[:72])


def test_a_flat_rate_at_the_mean_lmp_needs_no_forecast():
    site = days(3)
    result = pydr.solve(
        replace(shop(site), horizon_hours=24, forecast="persistence"), pydr.tariff("opt-flat"), site
    )
    assert result.welfare.consumer_surplus == pytest.approx(
        surplus(shop(site), pydr.tariff("opt-flat"), site)
    )
    assert any("The forecast changed nothing" in note for note in result.notes)


@pytest.mark.parametrize(
    ("start", "end", "step_minutes"),
    [
        ("2019-11-02 23:00", "2019-11-05 01:00", 60),
        ("2019-03-09 10:15", "2019-03-12 00:15", 15),
        ("2019-06-03 05:00", "2019-06-03 07:00", 60),
    ],
)
def test_clock_changes_and_ragged_ends(start, end, step_minutes):
    site = days(300, start="2019-02-01", step_minutes=step_minutes).between(start, end)
    tariff = replace(pydr.tariff("pge/A-10-TOU"), billing_dates=("2019-03-11", "2019-06-01", "2019-11-04"))
    for consumer in (shop(site, pydr.Battery.medium()), pydr.HVAC()):
        perfect = surplus(consumer, tariff, site)
        assert surplus(consumer, tariff, site, horizon_hours=24, forecast="persistence") <= perfect + 1e-4
        assert surplus(consumer, tariff, site, horizon_hours=99, forecast=LMP) == pytest.approx(
            perfect, abs=1e-4
        )


@pytest.mark.parametrize("charges", [CARRIED["falling tiers"], [tiered([0.3, 1.5], [0.2, 0.3], up_to=[90])]])
def test_several_devices_under_a_tariff_that_is_not_convex(charges):
    site, tariff = days(3), pydr.Tariff("tiers", charges)
    meter = pydr.Meter({"shop": shop(site), "battery": pydr.Battery.medium()})
    limited = surplus(meter, tariff, site, horizon_hours=72, forecast=LMP)
    assert limited == pytest.approx(surplus(meter, tariff, site), abs=0.01)


def test_the_time_limit_still_gives_a_whole_schedule():
    site = days(3)
    result = pydr.solve(replace(shop(site), horizon_hours=24), REAL_TIME, site, time_limit_s=1e-9)
    assert result.status == "time_limit"
    assert result.welfare.consumer_surplus == pytest.approx(surplus(shop(site), REAL_TIME, site))


def test_a_forecast_that_cannot_be_used_is_refused():
    @dataclass(frozen=True, kw_only=True)
    class Capped(WholesaleCharge):
        def generation_usd_per_kwh(self, calendar):
            return np.minimum(super().generation_usd_per_kwh(calendar), 0.03)

    site = days(2)
    with pytest.raises(pydr.InputError, match="'day_ahead', which is not known"):
        surplus(shop(site), REAL_TIME, site, horizon_hours=24, forecast="day_ahead")
    with pytest.raises(pydr.InputError, match="not linear in each step's LMP"):
        surplus(shop(site), pydr.Tariff("cap", [Capped()]), site, horizon_hours=24, forecast="persistence")
