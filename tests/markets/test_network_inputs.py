"""Tables as they come from files, and the labels of their hours."""

import io
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import pydr
from pydr import markets
from pydr.errors import InputError
from pydr.markets.network import (
    DemandBid,
    Network,
    SupplyOffer,
    clear,
    clear_hours,
    five_bus,
    two_settlements,
)
from tests.markets.network_cases import one_bus

GRID, TOWN = five_bus(), one_bus(a=[10], b=0.5, max_mw=100)
ZONE = "America/Los_Angeles"
TIMES = pd.date_range("2019-11-03", periods=4, freq="h", tz=ZONE)


def read(text):
    return pd.read_csv(io.StringIO(text), index_col=0)


def load(hours):
    return pd.DataFrame({"town": 10.0}, index=hours)


@pytest.mark.parametrize("times", [TIMES, TIMES[:2], TIMES.tz_convert("UTC"), TIMES.tz_convert(None)])
def test_times_as_text_are_times(times):
    assert clear_hours(TOWN, load_mw=read(load(times).to_csv())).cost_usd.index.tolist() == times.tolist()


def test_times_as_text_keep_their_place_at_a_site():
    cleared = clear_hours(TOWN, load_mw=read(load(TIMES).to_csv()))
    prices = markets.site_at_bus(cleared, "town")
    assert prices.index.hour.tolist() == [0, 1, 1, 2]
    july = pydr.Site(pd.DataFrame({"load_kw": 1.0}, TIMES - pd.Timedelta(days=100)))
    with pytest.raises(InputError, match="no cleared price for 2019-07"):
        markets.site_at_bus(cleared, "town", site=july)


@pytest.mark.parametrize(
    ("hours", "words"),
    [
        (["2019-01-01 00:00", "2019-01-01 00:15"], "less than an hour apart"),
        (pd.period_range("2019-01-01", periods=2, freq="15min"), "less than an hour apart"),
        (["1/1/2019 00:00", "1/1/2019 00:15"], "needs times or whole numbers"),
        ([0, 0.25], "needs times or whole numbers"),
        (pd.to_datetime(["2019-01-01", None]), "no time in row 2"),
    ],
)
def test_rows_that_may_not_be_hours_are_refused(hours, words):
    for load_mw in (load(hours), dict(load(hours))):
        with pytest.raises(InputError, match=words):
            clear_hours(TOWN, load_mw=load_mw)


def test_hours_that_meet_must_agree():
    later = pd.Series(1.0, TIMES + pd.Timedelta(days=1))
    for given in (
        {"bids": replace(DemandBid(bus="town", max_mw=later, c=9), c=50)},
        {"offers": SupplyOffer(bus="town", max_mw=1, a=later)},
        {"reserve_mw": later},
        {"commitment": later.to_frame(0)},
        {"commitment": {0: later}},
    ):
        with pytest.raises(InputError, match="hours differ: row 1 is 2019-11-03"):
            clear_hours(TOWN, load_mw=load(TIMES), **given)
    with pytest.raises(InputError, match="row 1 is 0 in day_ahead, and 23 in real_time"):
        two_settlements(clear_hours(GRID), clear_hours(GRID, load_mw=GRID.load_mw[::-1]))
    for hours in (TIMES.tz_convert("UTC"), range(4)):
        bid = DemandBid(bus="town", max_mw=pd.Series([1, 2, 3, 4], hours), c=50)
        assert clear_hours(TOWN, load_mw=load(TIMES), bids=bid).bids_mw[0].tolist() == approx([1, 2, 3, 4])


@pytest.mark.parametrize("hours", [pd.to_datetime(["2019-01-01", "2019-07-01"]), [3, 17]])
def test_hours_may_be_skipped_unless_they_are_tied(hours):
    starting = one_bus(a=[10], max_mw=100, start_usd=5)
    assert clear_hours(starting, load_mw=load(hours)).cost_usd.tolist() == approx([100, 100])
    with pytest.raises(InputError, match="does not follow"):
        clear_hours(starting, load_mw=load(hours), commitment="cheapest")
    with pytest.raises(InputError, match="does not follow"):
        clear_hours(one_bus(a=[10], max_mw=100, ramp_up_mw_per_hour=20), load_mw=load(hours))


def test_skipped_hours_are_not_laid_on_a_clock():
    with pytest.raises(InputError, match="does not follow"):
        markets.site_at_bus(
            clear_hours(TOWN, load_mw=load([3, 17])), "town", start="2019-07-24", timezone=ZONE
        )
    crowd = markets.Crowd(pydr.Site(pd.DataFrame({"load_kw": 1.0}, TIMES[:2])), [(pydr.FixedLoad(), 1)])
    with pytest.raises(InputError, match="does not follow"):
        markets.network_market(TOWN, {"town": crowd}, load_mw=load(TIMES[::2]))


def test_a_network_and_a_commitment_come_back_from_csv():
    tables = {name: read(getattr(GRID, name).to_csv()) for name in ("generators", "lines", "load_mw")}
    day = clear_hours(Network(**tables), commitment=read(clear_hours(GRID).committed.to_csv()))
    assert day.cost_usd.sum() == approx(453_501, abs=0.5)


def test_numbers_names_and_steps_as_text():
    generators = read('name,bus,a,max_mw,steps\ng,1,10,100,"[(50, 22)]"\nh,1,90,100,')
    lines = read("name,from_bus,to_bus,reactance_pu\nl,1,hub ,.1\nk,hub,2,.1")
    network = Network(generators=generators, lines=lines)
    assert clear(network, load_mw={"2": 60}).lmp_usd_per_mwh.to_dict() == approx({1: 22, 2: 22, "hub": 22})
    with pytest.raises(InputError, match="Give pairs of MW"):
        Network(generators=generators.assign(steps="50 at 22"))
    with pytest.raises(InputError, match="names a bus twice"):
        markets.network_market(network, dict.fromkeys([2, "2"], markets.Demand.quadratic(c=50, d=1)))


def test_a_generator_that_can_never_start_is_refused():
    with pytest.raises(InputError, match=r"Generator 1 is off at first and can never start: min_mw is 60"):
        one_bus(a=10, max_mw=100, min_mw=[50, 60], ramp_up_mw_per_hour=50, initial_mw=0)
