import numpy as np
import pytest

from pydr import DemandResponse, tariff
from pydr.response import candidate_events, settle_events


def settled(site, times, taken=None, load_kw=None):
    events = candidate_events(DemandResponse(events=times), tariff("pge/A-1"), site)
    load_kw = site.series("load_kw") if load_kw is None else load_kw
    return settle_events(events, load_kw, np.array(taken or [True] * len(times)))


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("start", "day", "like_days"),
    [
        ("2019-07-01", "2019-07-16", [15, 12, 11, 10, 9, 8, 5, 3, 2, 1]),  # Not Independence Day.
        ("2019-07-01", "2019-07-14", [13, 7, 6, 4]),  # A Sunday looks back to it.
        ("2019-11-01", "2019-11-28", [24, 23, 17, 16]),  # Thanksgiving looks back to weekends.
        ("2019-11-01", "2019-11-18", [15, 14, 13, 12, 11, 8, 7, 6, 5, 4]),  # NERC works on Veterans Day.
        ("2020-07-01", "2020-07-15", [14, 13, 10, 9, 8, 7, 6, 3, 2, 1]),  # A Saturday holiday stays there.
        ("2021-07-01", "2021-07-16", [15, 14, 13, 12, 9, 8, 7, 6, 2, 1]),  # A Sunday one moves to Monday.
    ],
)
def test_the_days_of_a_baseline(site_of, minutes, start, day, like_days):
    site = site_of(start, f"{day} 18:00", minutes)
    settlement = settled(site, [f"{day} 17:00"])
    assert site.index[settlement.baseline_hours[0]].day.tolist() == like_days
    assert settlement.baseline_kwh == pytest.approx([np.mean(like_days) + 0.17])
    assert settlement.metered_kwh == pytest.approx([int(day[-2:]) + 0.17])


@pytest.mark.parametrize(("first_taken", "mean_day"), [(True, 13.5), (False, 14.9)])
def test_only_a_taken_hour_makes_an_event_day(site_of, first_taken, mean_day):
    # Ten days back from the 23rd are the 22nd to the 9th; without the 22nd, the 8th comes in.
    site = site_of("2019-07-01", "2019-08-01")
    settlement = settled(site, ["2019-07-22 09:00", "2019-07-23 17:00"], [first_taken, True])
    assert settlement.baseline_kwh[1] == pytest.approx(mean_day + 0.17)


def test_a_taken_hour_is_settled_whatever_its_sign_and_another_is_not(site_of):
    site = site_of("2019-07-01", "2019-08-01", 30, {"07-24 17": 500})
    load_kw = np.full(len(site), 4.0)
    first = site.index.get_loc("2019-07-24 16:00-07:00")
    load_kw[first : first + 6] = 5, 7, 0, 2, 0, 0
    times = [f"2019-07-24 {hour}:00" for hour in (16, 17, 18)]
    table = settled(site, times, [True, True, False], load_kw).to_frame()
    assert table["payment_usd"].tolist() == pytest.approx([-2 * 0.03, 3 * 0.5, 0])
    assert table.index.hour.tolist() == [16, 17, 18]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    ("start", "end", "event", "used"),
    [
        ("2019-02-15", "2019-03-17", "2019-03-16 02:00", "2019-03-10T01:00:00-08:00"),
        ("2019-02-15", "2019-03-17", "2019-03-16 03:00", "2019-03-10T03:00:00-07:00"),
        ("2019-10-15", "2019-11-10", "2019-11-09 01:00", "2019-11-03T01:00:00-07:00"),
        ("2019-10-15", "2019-11-10", "2019-11-09 02:00", "2019-11-03T02:00:00-08:00"),
        ("2019-10-15", "2019-11-10", "2019-11-03 01:00-08:00", "2019-11-02T01:00:00-07:00"),
    ],
)
def test_missing_and_repeated_clock_hours(site_of, minutes, start, end, event, used):
    site = site_of(start, end, minutes)
    assert site.index[settled(site, [event]).baseline_hours[0][0]].isoformat() == used
