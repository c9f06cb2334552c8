from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from pydr import markets
from pydr.errors import InfeasibleError
from pydr.markets.experiments.retailers import HOUSE, learning_retailers
from pydr.markets.network import DemandBid, Network, clear_hours, five_bus
from pydr.tariffs import EnergyCharge, Tariff

GRID = five_bus()
SITE = markets.air_conditioned_homes(houses=1).site
OUTDOOR_F = 85 + 10 * np.cos(2 * np.pi * (np.arange(24) - 15) / 24)


def flat(usd_per_mwh):
    return Tariff("flat", [EnergyCharge(usd_per_kwh=usd_per_mwh / 1000)])


@pytest.fixture(scope="module")
def learned():
    return learning_retailers(days=60)


@pytest.mark.parametrize(("usd_per_mwh", "kwh"), [(30, 36.0), (50, 21.713)])
def test_the_house_on_a_flat_rate(usd_per_mwh, kwh):
    used_kwh = pydr.solve(HOUSE, flat(usd_per_mwh), SITE).schedule["grid_kw"].sum()
    assert used_kwh == pytest.approx(kwh, abs=5e-4)


def test_profits_when_the_peak_load_falls_by_five_percent():
    peak = GRID.load_mw.loc[17]
    hours = SITE.between("2025-07-01 00:00", "2025-07-01 02:00")

    class Falling(markets.Crowd):
        def respond(self, price_usd_per_mwh, last=None):
            return markets.Response(0.95 * self._usual().load_mw, np.zeros(2))

    hours = hours.replace(hours.to_frame().assign(load_kw=1000.0))
    crowds = {bus: Falling(hours, [(pydr.FixedLoad(), mw)], tariff=flat(30)) for bus, mw in peak.items()}
    run = learning_retailers(bidder="fixed", network=replace(GRID, load_mw=peak), crowds=crowds, days=1)
    assert run.hours.query("hour == 0")["profit_usd"].tolist() == pytest.approx(
        [-860.4, -593.5, -164.7], abs=0.05
    )


def test_naive_retailers_all_lose_and_the_peak_price_vanishes():
    run = learning_retailers(bidder="fixed", hot_chance=1, days=2)
    assert run.days["profit_usd"].tolist() == pytest.approx([-1231, -1433, -222] * 2, abs=0.5)
    peak = run.hours.query("hour == 17 and bus == 2").iloc[0]
    assert peak["day_ahead_usd_per_mwh"] == pytest.approx(78.24, abs=0.005)
    assert peak["real_time_usd_per_mwh"] < 40
    assert run.probabilities.empty


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    counts=st.lists(st.integers(1, 12_000), min_size=3, max_size=3),
    utils_per_usd=st.floats(200, 5000),
    bidder=st.sampled_from(["fixed", "learning"]),
)
def test_retailers_never_profit_in_sum_in_any_hour(counts, utils_per_usd, bidder):
    home = markets.AirConditionedHome(utils_per_usd=utils_per_usd)
    crowds = {
        bus: markets.Crowd(SITE, [(home, n)], tariff=flat(30))
        for bus, n in zip((4, 2, 3), counts, strict=True)
    }
    hours = learning_retailers(bidder=bidder, crowds=crowds, days=3).hours
    assert hours.groupby(["day", "hour"])["profit_usd"].sum().max() <= 1e-6


def test_a_learners_day_is_the_two_clearings_done_by_hand(learned):
    day = learned.days.query("weather == 'hot'")["day"].iloc[1]
    tops = learned.days[learned.days["day"] == day].set_index("bus")["bid_usd_per_mwh"]
    houses = {2: 14_000, 3: 12_000, 4: 10_000}
    usual = pd.DataFrame({bus: count * (OUTDOOR_F - 70) / 10_000 for bus, count in houses.items()})
    bids = [DemandBid(bus=bus, max_mw=mw, c=tops[bus], d=5 / mw) for bus, mw in usual.items()]
    ahead = clear_hours(GRID, load_mw=GRID.load_mw - usual, bids=bids)
    price, bought_mw = ahead.lmp_usd_per_mwh[[2, 3, 4]], ahead.served_mw[[2, 3, 4]]
    used = {
        bus: markets.Crowd(SITE, [(HOUSE, n)]).respond(price[bus].to_numpy()).load_mw
        for bus, n in houses.items()
    }
    load_mw = GRID.load_mw - usual + pd.DataFrame(used)
    spot = clear_hours(GRID, load_mw=load_mw).lmp_usd_per_mwh[[2, 3, 4]]
    profits = ((price - spot) * (load_mw - bought_mw)).sum()
    assert learned.days[learned.days["day"] == day]["profit_usd"].tolist() == pytest.approx(
        profits.tolist(), abs=0.01
    )


def test_the_first_days_profit_moves_only_that_bid_in_that_weather(learned):
    chances = (
        learned.probabilities.query("day == 2").set_index(["bus", "weather", "bid_usd_per_mwh"]).sort_index()
    )
    for first in learned.days.query("day == 1").itertuples():
        weight, own = np.exp(0.01 * 2 * first.profit_usd), chances.loc[first.bus, "probability"]
        assert own[first.weather, first.bid_usd_per_mwh] == pytest.approx(
            weight / (weight + 5), rel=1e-6, abs=0
        )
        assert own.drop(first.weather).tolist() == pytest.approx([1 / 6] * 6)


def test_learners_lose_less_than_fixed_bidders_in_the_same_weather(learned):
    fixed = learning_retailers(bidder="fixed", days=60).days
    assert fixed["weather"].equals(learned.days["weather"])
    late = fixed["day"] > 40
    assert 0.3 * fixed["profit_usd"][late].sum() < learned.days["profit_usd"][late].sum() < 0
    assert "days 49 to 60" in repr(learned)


def test_a_seed_repeats_and_a_cool_day_buys_less(learned):
    pd.testing.assert_frame_equal(learning_retailers(days=3).days, learned.days.head(9))
    assert not learning_retailers(days=3, seed=1).days.equals(learned.days.head(9))
    cool = learning_retailers(bidder="fixed", hot_chance=0, days=1).hours.query("bus == 2 and hour == 15")
    assert cool["day_ahead_mw"].item() == pytest.approx(390.37 - 14 * 0.8, abs=1e-3)


def test_a_day_that_cannot_clear_keeps_the_days_before():
    # At 10 $/MWh the homes hold 70 F, where at their own rate they let it drift up.
    network = Network(
        generators=pd.DataFrame({"bus": [1], "a": [10], "max_mw": [105]}), load_mw={1: np.full(24, 100.0)}
    )
    crowds = {1: markets.Crowd(SITE, [(replace(HOUSE, limits_f=None), 10_000)], tariff=flat(50))}
    options = {"bidder": "fixed", "network": network, "crowds": crowds, "cooler_by_f": 20, "days": 30}
    run = learning_retailers(hot_chance=0.2, seed=1, **options)
    assert set(run.days["weather"]) == {"cool"}
    assert run.notes[0].startswith(f"On day {len(run.days) + 1}, the network cannot clear: in hour")
    with pytest.raises(InfeasibleError, match="On day 1, the network cannot clear"):
        learning_retailers(hot_chance=1, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bidder": "naive"}, "Choose from: learning, fixed"),
        ({"cooler_by_f": 20}, "With cooler_by_f=20: .* cannot keep its limits"),
        ({"hot_chance": 2}, "at most 1"),
        ({"bids_usd_per_mwh": [30, 30]}, "each price once"),
        ({"crowds": {2: markets.Crowd(SITE, [(HOUSE, 1)])}}, "the tariff that they leave"),
        (
            {"crowds": {5: markets.Crowd(SITE, [(HOUSE, 1000)], tariff=flat(30))}},
            "bus 5 usually draws 2.5 MW",
        ),
        ({"network": replace(GRID, load_mw=2 * GRID.load_mw)}, "With its own load, the network cannot clear"),
        ({"network": replace(GRID, load_mw={2: np.full(48, 300)})}, "2 times the crowds' span"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(pydr.InputError, match=words):
        learning_retailers(**options)
