"""Each rule on a small table of loads, worked out here."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from tests.cases import days
from tests.response import by_hand

WEDNESDAY = "2019-07-24"
# The ten business days before it are the 23rd, 22nd, 19th to 15th, and 12th to 10th.
FROM_HISTORY = [
    "10-in-10",
    "caiso-10-in-10",
    "caiso-5-in-10",
    "pjm-4-of-5",
    "nyiso-5-of-10",
    "ercot-8-of-10",
    "exponential",
]


def meter(loads=None, *, start="2019-06-01", end="2019-08-01", usual_kw=10.0):
    """`loads` maps "MM-DD" or "MM-DD HH" to kW. The LMP is 0.2 $/kWh."""
    index = pd.date_range(start, end, freq="h", tz="America/Los_Angeles", inclusive="left")
    loads = loads or {}
    load_kw = [loads.get(hour, loads.get(hour[:5], usual_kw)) for hour in index.strftime("%m-%d %H")]
    return pydr.Site(pd.DataFrame({"lmp_usd_per_mwh": 200.0, "load_kw": load_kw}, index))


def last_event(rule, site, hours=(f"{WEDNESDAY} 17:00",)):
    """The last hour's row, and its baseline's days of the month."""
    settled = pydr.settle(pydr.DemandResponse(events=hours, baseline=rule), site)
    used = settled.baseline_hours[settled.baseline_hours["event"] == settled.events.index[-1]]
    return settled.events.iloc[-1], used["hour"].dt.day.tolist()


def at_17(kw_by_july_day):
    return {f"07-{day:02} 17": kw for day, kw in kw_by_july_day.items()}


@pytest.mark.parametrize(
    ("morning_kw", "factor"), [((11, 12, 10), 1.1), ((20, 20, 20), 1.2), ((0, 0, 9), 0.8)]
)
def test_caiso_scales_by_the_second_to_fourth_hours_before(morning_kw, factor):
    loads = dict(zip(("07-24 13", "07-24 14", "07-24 15"), morning_kw, strict=True))
    row, used = last_event(
        "caiso-10-in-10", meter(loads | {"07-24 12": 99, "07-24 16": 99} | at_17({10: 30, 24: 4}))
    )
    assert used == [23, 22, 19, 18, 17, 16, 15, 12, 11, 10]
    assert row[["unadjusted_kwh", "adjustment_kwh"]].tolist() == pytest.approx([12, 12 * (factor - 1)])
    assert row["payment_usd"] == pytest.approx(0.2 * (12 * factor - 4))


def test_caiso_makes_do_with_five_days_and_then_adds_the_highest_event_days():
    business = pd.bdate_range("2019-06-10", WEDNESDAY).drop("2019-07-04")  # The 45 days start on 9 June.
    site = meter(at_17({2: 50, 16: 40, 17: 30}))
    _, used = last_event("caiso-10-in-10", site, [f"{day:%F} 17:00" for day in business[7:]])
    assert used == [18, 17, 14, 13, 12, 11, 10]
    row, used = last_event("caiso-10-in-10", site, [f"{day:%F} 17:00" for day in business[3:]])
    assert (used, row["baseline_kwh"]) == ([16, 2, 12, 11, 10], pytest.approx(24))
    filled = replace(pydr.baseline("caiso-10-in-10"), fall_back="target")
    _, used = last_event(
        filled, meter(at_17({2: 50}), start="2019-05-01"), [f"{day:%F} 17:00" for day in business[9:]]
    )
    assert used == [2, 20, 19, 18, 17, 14, 13, 12, 11, 10]


def test_caiso_5_in_10_keeps_the_highest_and_adjusts_on_both_sides():
    window = {"07-24 13": 14, "07-24 14": 14, "07-24 20": 12, "07-24 21": 12, "07-24 15": 99, "07-24 19": 99}
    row, used = last_event(
        "caiso-5-in-10", meter(at_17({9: 99, 10: 20, 12: 18, 16: 16, 19: 14, 22: 12}) | window)
    )
    assert (used, row["baseline_kwh"]) == ([22, 19, 16, 12, 10], pytest.approx(16 * 1.3))


@pytest.mark.parametrize(("by", "baseline_kwh"), [("recency", 10 + 9 + 8), ("load", 20 + 9 + 4)])
def test_caiso_5_in_10_weighs_three_of_five_weekend_days(by, baseline_kwh):
    rule = pydr.baseline("caiso-5-in-10")
    rule = replace(rule, other=replace(rule.other, weights_by=by))
    row, used = last_event(rule, meter(at_17({6: 99, 7: 40, 14: 30, 20: 20})), ["2019-07-27 17:00"])
    assert (used, row["baseline_kwh"]) == ([20, 14, 7], pytest.approx(baseline_kwh))


@pytest.mark.parametrize("morning_kw", [40, 1])
def test_pjm_skips_a_day_of_low_use_and_adds_the_difference(morning_kw):
    # The latest five average 8.2, so the 19th is below a quarter, and the 16th comes in.
    loads = at_17({23: 12, 22: 8, 19: 1, 18: 10, 17: 10, 16: 20}) | {
        f"07-24 {h}": morning_kw for h in (13, 14, 15)
    }
    row, used = last_event("pjm-4-of-5", meter(loads))
    assert (used, row["baseline_kwh"]) == ([23, 18, 17, 16], pytest.approx(13 + morning_kw - 10))


def test_pjm_keeps_saturdays_apart_and_skips_the_change_of_the_clock():
    assert last_event("pjm-4-of-5", meter(at_17({6: 20})), ["2019-07-27 17:00"])[1] == [20, 6]
    assert last_event("pjm-4-of-5", meter(at_17({4: 20})), ["2019-07-14 17:00"])[1] == [7, 4]
    autumn = meter({"11-03": 50}, start="2019-10-01", end="2019-11-12")
    assert last_event("pjm-4-of-5", autumn, ["2019-11-10 17:00"])[1] == [27, 20]


def test_nyiso_skips_the_day_before_and_days_below_a_quarter_of_the_peak():
    # The peak of 44 rules out the ordinary days, which lets the 1st and the 2nd in.
    row, used = last_event(
        "nyiso-5-of-10", meter(at_17({23: 44, 22: 12, 18: 11, 17: 14, 10: 13, 2: 16, 1: 15}))
    )
    assert (used, row["baseline_kwh"]) == ([22, 17, 10, 2, 1], pytest.approx(14))


def test_nyiso_counts_weekend_event_days():
    row, used = last_event(
        "nyiso-5-of-10", meter(at_17({20: 30, 6: 20})), ["2019-07-20 09:00", "2019-07-27 17:00"]
    )
    assert (used, row["baseline_kwh"]) == ([20, 6], pytest.approx(25))


def test_ercot_drops_the_highest_and_lowest_whole_days():
    loads = {"07-22 03": 500, "07-11 03": 0, "07-24 14": 30, "07-24 15": 20} | at_17({22: 0, 11: 12, 17: 18})
    row, used = last_event("ercot-8-of-10", meter(loads))
    assert (used, row["baseline_kwh"]) == ([23, 19, 18, 17, 16, 15, 12, 10], pytest.approx(11 * 2.5))


def test_an_exponential_baseline_rests_on_event_days():
    site = meter(at_17({19: 20, 22: 99, 23: 0}))
    row, _ = last_event("exponential", site, ["2019-07-22 09:00", f"{WEDNESDAY} 17:00"])
    assert row["baseline_kwh"] == pytest.approx(0.825 * (0.175 * 20 + 0.825 * 10))


def test_a_fixed_baseline_needs_no_history_but_must_be_given():
    site = meter(start=WEDNESDAY)
    row, used = last_event(pydr.FixedBaseline(load_kw=14), site)
    assert (used, row["payment_usd"]) == ([], pytest.approx(0.8))
    with pytest.raises(pydr.InputError, match="does not show a fixed baseline"):
        last_event("fixed", site)


@pytest.mark.parametrize(
    ("usual_kw", "actual_kw", "factor"), [(0, 0, 1), (0, 3, 1.2), (-2, 3, 1), (2, -3, 0.8)]
)
def test_a_ratio_without_a_positive_denominator(usual_kw, actual_kw, factor):
    site = meter({f"07-{day:02} 17": 10 for day in range(1, 24)} | {"07-24": actual_kw}, usual_kw=usual_kw)
    assert last_event("caiso-10-in-10", site)[0]["baseline_kwh"] == pytest.approx(10 * factor)


def test_a_window_crosses_midnight_and_stops_at_the_end_of_the_span():
    assert last_event("pjm-4-of-5", meter({"07-23 22": 16}), [f"{WEDNESDAY} 02:00"])[0][
        "adjustment_kwh"
    ] == pytest.approx(2)
    row, _ = last_event("caiso-5-in-10", meter({"07-24 20": 13}, end=f"{WEDNESDAY} 21:00"))
    assert row["baseline_kwh"] == pytest.approx(11)


def test_outages_and_other_holidays_are_passed_over():
    rule = replace(pydr.baseline("10-in-10"), outage_days=["2019-07-23"], holidays=["2019-07-22"])
    assert last_event(rule, meter())[1] == [19, 18, 17, 16, 15, 12, 11, 10, 9, 8]


def test_a_meter_without_prices_gets_its_baselines():
    site = pydr.Site(meter(at_17({24: 4})).to_frame()[["load_kw"]])
    settled = pydr.settle(pydr.DemandResponse(events=[f"{WEDNESDAY} 17:00"], baseline="pjm-4-of-5"), site)
    assert settled.events[["baseline_kwh", "metered_kwh"]].to_numpy().tolist() == [[10, 4]]
    assert np.isnan(settled.total)
    assert "nan" not in repr(settled).lower()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pydr.baseline("pjm-4-in-5"), "Did you mean 'pjm-4-of-5'"),
        (lambda: pydr.LikeDays(target=5, keep=6), "keep is 6; it must be at most 5"),
        (lambda: pydr.LikeDays(target=5, keep=4, middle=True), "even number"),
        (lambda: pydr.LikeDays(target=5, keep=2, weights=(0.5, 0.4)), "adding up to 0.9"),
        (lambda: pydr.Adjustment(kind="ratio"), r"limits is None. Give two numbers"),
        (lambda: pydr.Adjustment(kind="additive", hours_before=(1, 4)), "end of hours_before is 4"),
        (lambda: replace(pydr.baseline("pjm-4-of-5"), fall_back=None), "Set fall_back"),
        (
            lambda: last_event("ercot-8-of-10", meter(start="2019-07-18")),
            "needs 5 earlier business days of its type, and the span has 4",
        ),
        (
            lambda: last_event(replace(pydr.baseline("10-in-10"), look_back_days=7), meter()),
            "7 days before it have 5",
        ),
        (lambda: pydr.settle(pydr.DemandResponse(reward="lmp-g"), meter()), "Pass tariff="),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(pydr.InputError, match=message):
        make()


@settings(max_examples=60)
@given(
    name=st.sampled_from(FROM_HISTORY),
    seed=st.integers(0, 999),
    minutes=st.sampled_from([60, 30]),
    picks=st.sets(st.tuples(st.integers(22, 54), st.sampled_from([6, 16, 17, 19])), min_size=1, max_size=60),
)
def test_the_rules_agree_with_a_second_implementation(name, seed, minutes, picks):
    site, random = days(56, step_minutes=minutes), np.random.default_rng(seed)
    by_day = random.choice([0.1, 1, 1, 1, 3], 56)[site.clock.day]
    load_kw = by_day * random.integers(0, 9, len(site))
    site = site.replace(site.to_frame().assign(lmp_usd_per_mwh=100.0))
    hours = sorted(datetime(2019, 6, 3) + timedelta(day, hours=hour) for day, hour in picks)
    settled = pydr.settle(pydr.DemandResponse(events=hours, baseline=name), site, load_kw=load_kw)
    expected = by_hand.baselines(pydr.baseline(name), by_hand.hourly_kwh(site, load_kw), hours)
    assert settled.events["baseline_kwh"].tolist() == pytest.approx([expected[hour] for hour in hours])


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([f"{WEDNESDAY} 14:00-18:00"], "range of hours"),
        ([f"{WEDNESDAY} 09:00-12:00"], "range of hours"),
        ([WEDNESDAY], "is a day, and events are hours"),
        (f"{WEDNESDAY} 17:00", "or a list of hours"),
    ],
)
def test_an_event_that_is_not_one_hour_is_refused(events, message):
    with pytest.raises(pydr.InputError, match=message):
        last_event("10-in-10", meter(), events)


def test_notes_name_a_repeated_hour_and_those_without_a_reward():
    site = meter(start="2019-10-01", end="2019-11-12")
    site = site.replace(site.to_frame().assign(lmp_usd_per_mwh=-5.0))
    repeated, unpaid = pydr.settle(pydr.DemandResponse(events=["2019-11-03 01:00"]), site).notes
    assert repeated.endswith("the first, 2019-11-03 01:00-07:00.")
    assert unpaid.startswith("1 hour(s) have no positive reward")
