import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pydr.errors import InfeasibleError, InputError
from pydr.markets.network import commitment
from pydr.markets.network.auction import DemandBid
from pydr.markets.network.cases import five_bus
from pydr.markets.network.clearing import clear, clear_hours
from pydr.markets.network.settlement import clear_day
from tests.markets.network_cases import one_bus


def states(count):
    return [np.array(each) for each in itertools.product([False, True], repeat=count)]


def least_cost(units, load_mw, reserve_mw, on):
    """One hour's cost at one bus, by bisection on the price."""
    least, most = units["min_mw"] * on, units["max_mw"] * on
    if not least.sum() <= load_mw <= most.sum() - reserve_mw:
        return np.inf
    low, high = 0, 1000
    for _ in range(60):
        mw = np.clip(((low + high) / 2 - units["a"]) / (2 * units["b"]), least, most)
        low, high = ((low + high) / 2, high) if mw.sum() < load_mw else (low, (low + high) / 2)
    return (units["a"] * mw + units["b"] * mw**2 + units["no_load_usd_per_hour"] * on).sum()


@pytest.mark.parametrize("seed", range(5))
def test_starts_stops_and_reserve_against_enumeration(seed):
    draw = np.random.default_rng(seed).uniform
    ranges = {"a": (10, 40), "b": (0.02, 0.3), "min_mw": (5, 25), "max_mw": (60, 90)}
    ranges |= {"no_load_usd_per_hour": (50, 400), "start_usd": (0, 400), "stop_usd": (0, 200)}
    units = {name: draw(*ends, 3) for name, ends in ranges.items()}
    load_mw, first = draw(30, 150, 3), np.array([True, False, False])
    hourly = [[least_cost(units, mw, 25, on) for on in states(3)] for mw in load_mw]
    totals = []
    for plan in itertools.product(range(8), repeat=3):
        change = np.diff(np.array([first, *(states(3)[each] for each in plan)], dtype=int), axis=0)
        switching = (units["start_usd"] * (change > 0) + units["stop_usd"] * (change < 0)).sum()
        totals.append(switching + sum(hourly[hour][each] for hour, each in enumerate(plan)))
    network = one_bus(**units, initial_mw=30.0 * first)
    found = clear_hours(network, load_mw={"town": load_mw}, commitment="cheapest", reserve_mw=25)
    assert found.cost_usd.sum() == approx(min(totals), abs=0.01)
    assert found.gap_usd <= 0.01


def test_line_limits_against_enumeration():
    grid, load_mw = five_bus(), {2: 350, 3: 300, 4: 250}
    grid = replace(grid, generators=grid.generators.assign(min_mw=30, no_load_usd_per_hour=400))
    plans = [dict(zip(range(1, 6), on, strict=True)) for on in states(5)]
    every = pd.DataFrame(plans)
    hours = clear_hours(
        grid,
        load_mw={bus: [mw] * 32 for bus, mw in load_mw.items()},
        commitment=every,
        shortage_usd_per_mwh=1e4,
    )
    best = hours.cost_usd[hours.unserved_mw.sum(axis=1) == 0].idxmin()
    found = clear(grid, load_mw=load_mw, commitment="cheapest")
    assert found.committed.to_dict() == plans[best]
    assert found.line_price_usd_per_mwh["1-2"] > 0
    assert found.lmp_usd_per_mwh.tolist() == approx(hours.lmp_usd_per_mwh.loc[best].tolist())


def test_a_ramp_starts_a_peaker_and_shows_in_the_prices():
    network = one_bus(a=[10, 50], max_mw=100, no_load_usd_per_hour=[0, 5], ramp_up_mw_per_hour=[20, None])
    for rule, peaker in (("cheapest", [False, True]), ("all", [True, True])):
        hours = clear_hours(network, load_mw={"town": [40, 90]}, commitment=rule)
        assert hours.committed[1].tolist() == peaker
        assert hours.dispatch_mw.to_numpy() == approx(np.array([[40, 0], [60, 30]]))
        # A MW more in the first hour costs 10, and saves 40 in the second.
        assert hours.lmp_usd_per_mwh["town"].tolist() == approx([-30, 50])


def test_a_ramp_down_from_the_initial_output():
    network = one_bus(a=[50, 10], max_mw=100, ramp_down_mw_per_hour=[30, None], initial_mw=[100, 0])
    hours = clear_hours(network, load_mw={"town": [80] * 4}, commitment="cheapest")
    assert hours.dispatch_mw[0].tolist() == approx([70, 40, 10, 0])
    with pytest.raises(InfeasibleError, match="hour 0, 20 MW of output cannot be absorbed"):
        clear(network, load_mw={"town": 50}, commitment="cheapest")


def test_reserve_crowds_out_a_bid():
    bid = DemandBid(bus="town", max_mw=100, c=25)
    hour = clear(one_bus(a=[10], max_mw=100), load_mw={"town": 50}, bids=[bid], reserve_mw=20)
    assert (hour.bids_mw[0], hour.lmp_usd_per_mwh["town"], hour.reserve_price_usd_per_mwh) == approx(
        (30, 25, 15)
    )


def test_a_search_cut_short_owns_up_to_its_gap(monkeypatch):
    network = one_bus(a=[10, 0], b=[0, 1], max_mw=100, min_mw=[10, 0], no_load_usd_per_hour=[100, 0])
    given = {"load_mw": {"town": 40}, "commitment": "cheapest"}
    assert clear(network, **given).cost_usd == approx(475)
    monkeypatch.setattr(commitment, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(commitment, "_FIRST_TANGENTS", 2)
    rough = clear(network, **given)
    assert rough.cost_usd == approx(1600)
    assert rough.cost_usd - rough.gap_usd <= 475
    assert "not proven cheapest" in repr(rough)
    day = clear_day(network, day_ahead_mw={"town": 0}, real_time_mw={"town": 40}, rule="reliability")
    assert "not proven cheapest" in repr(day.real_time)
    assert "not proven cheapest" in day._repr_html_()


def test_load_at_the_committed_capacity_is_not_a_shortage():
    network = one_bus(a=[20, 60], max_mw=100, no_load_usd_per_hour=10)
    given = {"commitment": "cheapest", "shortage_usd_per_mwh": 1000}
    hours = clear_hours(network, load_mw={"town": [99, 100, 101, 200, 201]}, **given)
    assert hours.lmp_usd_per_mwh["town"].tolist() == approx([20, 20, 60, 60, 1000])
    assert repr(clear(network, load_mw={"town": 0}, **given)).endswith("0.00 to 0.00 $/MWh, gap: $0.00)")


def test_a_commitment_on_low_bids_or_a_low_forecast_falls_short():
    network = one_bus(a=[10, 50], max_mw=100, no_load_usd_per_hour=5)
    given = {"day_ahead_mw": {"town": 80}, "real_time_mw": {"town": 130}}
    assert clear_day(network, rule="reliability", **given).real_time.dispatch_mw[1][0] == approx(30)
    for rule in ({"rule": "bid-based"}, {"rule": "reliability", "forecast_mw": {"town": 90}}):
        with pytest.raises(InfeasibleError, match="Real time: In hour 0, 30 MW of load cannot be served"):
            clear_day(network, **rule, **given)
    with pytest.raises(InputError, match="uses no forecast_mw"):
        clear_day(network, forecast_mw={"town": 90}, **given)
