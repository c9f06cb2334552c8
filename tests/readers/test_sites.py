"""Sites from several synthetic files, and lists of events and thresholds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pydr
from pydr import InputError, SeriesFile, Site
from tests.readers.samples import AUTUMN, PACIFIC, SPRING, assert_holds, rows, series, typical_year, written

ROW = "{start},{value}"


@given(
    own=st.sampled_from([1, 5, 10, 15, 20, 30, 60]),
    new=st.sampled_from([5, 15, 30, 60]),
    span=st.sampled_from([SPRING, AUTUMN]),
    seed=st.integers(0, 99),
)
def test_resampling_conserves_every_hours_energy(tmp_path_factory, own, new, span, seed):
    index = series(span, own).index
    kwh = pd.Series(np.random.default_rng(seed).normal(1, 2, len(index)), index)
    path = written(
        tmp_path_factory.mktemp("load"), kwh.sample(frac=1, random_state=seed).to_csv(header=["kWh"])
    )
    site = Site.from_file(path, step_minutes=new)
    assert site.step_hours == new / 60
    hourly = site.to_frame()["load_kw"].resample("h").sum() * site.step_hours
    np.testing.assert_allclose(hourly, kwh.resample("h").sum(), atol=1e-10)


def test_one_file_for_each_series(tmp_path):
    load, prices = series(minutes=15), series(("2021-11-07", "2021-11-10"), 5)
    site = Site.from_file(
        written(tmp_path, typical_year("EPW"), "weather"),
        written(tmp_path, rows("Time,kW", load, ROW), "load"),
        written(tmp_path, rows("Time,LMP", prices[:300], ROW), "first"),
        SeriesFile(written(tmp_path, rows("Time,x", prices[300:] / 1000, ROW), "second"), unit="$/kWh"),
        timezone=PACIFIC,
        name="joined",
    )
    assert_holds(site, "load_kw", load["2021-11-07":])
    assert_holds(site, "lmp_usd_per_mwh", prices.resample("15min").mean()[:"2021-11-08"])
    assert site.series("ghi_w_per_m2").tolist() == site.index.tz_convert("Etc/GMT+8").hour.tolist()
    assert "The span is cut to 2021-11-07 00:00-07:00 to 2021-11-09 00:00-08:00" in " ".join(site.notes)


@pytest.mark.parametrize(
    ("rule", "values"), [("interpolate", [17.5, 17.75]), ("previous-day", [11.5, 11.75]), ("zero", [0, 0])]
)
def test_gaps_are_an_error_unless_filled(tmp_path, rule, values):
    load = series(("2021-07-01", "2021-07-03"))
    path = written(tmp_path, rows("Time,kW", load.drop(load.index[30:32]), ROW))
    with pytest.raises(InputError, match=r"at 2021-07-02 06:00-07:00, for 2 step.*--fill"):
        Site.from_file(path)
    assert len(Site.from_file(path, end="2021-07-02")) == 24
    site = Site.from_file(path, fill=rule)
    load.iloc[30:32] = values
    assert_holds(site, "load_kw", load)
    assert site.notes[-1] == f"Filled 2 step(s) of load_kw ({rule}): 2 from 2021-07-02 06:00-07:00."


@pytest.mark.parametrize(
    ("heading", "other", "options", "message"),
    [
        ("LMP", series(SPRING), {}, "share no span"),
        ("kW", series() + 1, {}, "a, b each give load_kw"),
        ("LMP", series(timezone="America/New_York"), {}, "different clocks"),
        ("LMP", series(), {"start": "2021-11-01"}, "not a span within the data"),
        ("LMP", series(), {"fil": "zero"}, "Did you mean 'fill'"),
        ("LMP", series(), {"unit": "therms"}, "'therms' is not known"),
        ("LMP", series(), {"step_minutes": 7}, "must be 5, 15, 30 or 60"),
    ],
)
def test_files_that_do_not_make_a_site(tmp_path, heading, other, options, message):
    load = written(tmp_path, rows("Time,kW", series(), ROW), "a")
    with pytest.raises(InputError, match=message):
        Site.from_file(load, written(tmp_path, rows(f"Time,{heading}", other, ROW), "b"), **options)


DAYS, HOURS = ("2021-07-09", "2021-07-28"), ("2021-07-28 16:00", "2021-07-28 17:00")


@pytest.mark.parametrize(
    ("text", "events"),
    [
        ("2021-07-28\n2021-07-09", DAYS),
        ("Event days\n\nJuly 9, 2021\nJuly 28, 2021", DAYS),
        ("Date;Reason\n09.07.2021;heat\n28.07.2021;heat", DAYS),
        ("day\n44386\n44405", DAYS),
        ("start\n2021-07-28T16:00\n2021-07-28T17:00", HOURS),
        ("Date,Start,End\n7/28/2021,4 PM,6 PM", HOURS),
        ("Start,End\n2021-07-28 16:00,2021-07-28 17:59", HOURS),
        ("Date,Hour ending\n2021-07-28,17\n2021-07-28,18", HOURS),
        ("2021-07-28T23:00Z\n2021-07-28T17:00-07:00", ("2021-07-28 17:00-07:00", "2021-07-28 23:00+00:00")),
    ],
)
def test_event_lists(tmp_path, text, events):
    assert pydr.read_events(written(tmp_path, text)) == events


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("7/8/2021\n7/9/2021", "date_order"),
        ("2021-07-28\n2021-07-28", "both line 1 and line 2"),
        ("2021-07-28\n2021-07-29\nJuly 30", "Line 3 is not a date"),
        ("Date,Start,End\n7/28/2021,16:00,17:30", "whole clock hours"),
    ],
)
def test_bad_event_lists(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        pydr.read_events(written(tmp_path, text))


@pytest.mark.parametrize("month", ["2021-0{}-01", "2021-0{}", "{}/1/2021", "01/0{}/2021"])
def test_thresholds(tmp_path, month):
    text = "Month,Off-peak,On-peak\n" + "".join(f"{month.format(n)},{n},{n}0\n" for n in (1, 2, 3))
    expected = {"2021-01": (10, 1), "2021-02": (20, 2), "2021-03": (30, 3)}
    assert pydr.read_thresholds(written(tmp_path, text)) == expected
    mistyped = text.replace(month.format(2), month.format(2).replace("2021", "2012"))
    with pytest.warns(UserWarning, match="Line 3 has 2012-02; .* read as 2021-02"):
        assert pydr.read_thresholds(written(tmp_path, mistyped)) == expected
