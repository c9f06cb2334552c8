import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pydr.errors import InfeasibleError, InputError
from pydr.markets.network import clearing, hourly
from pydr.markets.network.auction import DemandBid, SupplyOffer
from pydr.markets.network.cases import five_bus
from pydr.markets.network.clearing import build_clearing_model, clear, clear_hours, solve_clearing_model
from pydr.markets.network.description import Network
from pydr.markets.network.settlement import two_settlements
from tests.markets.network_cases import meshed, one_bus, orders

GRID = five_bus()
seeds, sizes = st.integers(0, 10_000), st.integers(2, 9)


def by_model(network, **given):
    return solve_clearing_model(build_clearing_model(network, **given))


def test_five_bus_at_midnight():
    hour = clear(GRID, load_mw={2: 350, 3: 300, 4: 250})
    assert isinstance(hour.lmp_usd_per_mwh[2], float)
    assert hour.lmp_usd_per_mwh.tolist() == approx([15.17, 35.50, 31.65, 21.05, 16.21], abs=0.005)
    assert hour.dispatch_mw.tolist() == approx([110, 13.87, 332.53, 0, 443.59], abs=0.005)
    assert hour.dispatch_mw[4] == 0
    assert hour.flow_mw["1-2"] == approx(250)


@pytest.mark.parametrize("route", [clear_hours, by_model])
def test_five_bus_day(route):
    day = route(GRID)
    assert day.lmp_usd_per_mwh.loc[17].tolist() == approx([14.02, 78.24, 66.07, 32.61, 17.32], abs=0.005)
    assert day.dispatch_mw.loc[17].tolist() == approx([2.07, 0, 520, 108.89, 522.63], abs=0.006)
    accounts = two_settlements(day, day)
    totals = [day.cost_usd.sum(), accounts.buyers.payment_usd.sum(), accounts.generators.revenue_usd.sum()]
    assert totals == approx([453_501, 754_899, 545_498], abs=0.5)


def test_buyers_lose_by_bidding_for_too_much():
    peak = GRID.load_mw.loc[17]
    accounts = two_settlements(clear(GRID, load_mw=peak), clear(GRID, load_mw=0.95 * peak))
    assert accounts.buyers.profit_usd.tolist() == approx([0, -860.4, -593.5, -164.7, 0], abs=0.05)


def test_only_the_deviation_is_settled_in_real_time():
    town = one_bus(a=[10], b=0.5, max_mw=100, no_load_usd_per_hour=7)
    accounts = two_settlements(clear(town, load_mw={"town": 20}), clear(town, load_mw={"town": 30}))
    assert accounts.generators.profit_usd[0] == approx(30 * 20 + 40 * 10 - (7 + 300 + 450))
    assert accounts.buyers.payment_usd["town"] == approx(1000)
    assert "town" in accounts._repr_html_()


@given(seeds, sizes)
def test_power_and_money_balance(seed, size):
    network = meshed(seed, size)
    ahead, lines = clear_hours(network, **orders(seed)), network.lines
    net_mw = -ahead.served_mw.to_numpy()
    np.add.at(net_mw.T, network.generators.bus, ahead.dispatch_mw.T.to_numpy())
    np.add.at(net_mw.T, lines.to_bus, ahead.flow_mw.T.to_numpy())
    np.add.at(net_mw.T, lines.from_bus, -ahead.flow_mw.T.to_numpy())
    net_mw[:, 1] += ahead.offers_mw[0]
    assert net_mw == approx(0, abs=1e-6)
    assert (ahead.flow_mw.abs() <= lines.limit_mw + 1e-6).all(axis=None)
    rent_usd = ahead.line_price_usd_per_mwh @ lines.limit_mw
    assert ahead.congestion_rent_usd.tolist() == approx(rent_usd.tolist(), abs=1e-5)
    accounts = two_settlements(ahead, clear_hours(network, load_mw=network.load_mw * 0.9))
    paid_usd = accounts.generators.revenue_usd.sum() + accounts.offers.revenue_usd.sum()
    assert accounts.buyers.payment_usd.sum() == approx(paid_usd + accounts.congestion_rent_usd)


@given(seeds, sizes)
def test_a_price_is_the_cost_of_a_little_more_load(seed, size):
    network = meshed(seed, size)
    load_mw = network.load_mw.iloc[0]
    hour = clear(network, load_mw=load_mw)
    more = clear_hours(network, load_mw=pd.DataFrame(load_mw.to_numpy() + 1e-4 * np.eye(size)))
    assert ((more.cost_usd - hour.cost_usd) / 1e-4).tolist() == approx(
        hour.lmp_usd_per_mwh.tolist(), abs=1e-3
    )


@settings(max_examples=20)
@given(seeds, sizes, st.booleans())
def test_the_fast_path_equals_the_pyomo_model(seed, size, rounded):
    network, given = meshed(seed, size), orders(seed)
    if rounded:  # Round numbers give ties, and prices that are not unique.
        units = network.generators.round({"a": -1, "max_mw": -2})
        network = Network(
            generators=units.assign(b=0.0, steps=[[(20, a + 10), (40, a + 20)] for a in units.a]),
            lines=network.lines.round({"limit_mw": -1}).assign(reactance_pu=0.1),
            load_mw=network.load_mw.round(-1),
        )
        given = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(clearing, "_by_the_model")
        fast = clear_hours(network, **given)
    model = by_model(network, **given)
    names = ["lmp_usd_per_mwh", "cost_usd"] + ["dispatch_mw", "flow_mw", "bids_mw", "offers_mw"] * (
        not rounded
    )
    for name in names:
        assert getattr(fast, name).to_numpy() == approx(getattr(model, name).to_numpy(), abs=1e-6)


def test_an_hour_that_the_fast_path_misses_goes_to_the_model(monkeypatch):
    expected, solve = clear_hours(GRID).lmp_usd_per_mwh, hourly._interior_points

    def spoiled(hours):
        x, push, failed = solve(hours)
        x[17], push[17] = 50, 0
        return x, push, failed

    monkeypatch.setattr(hourly, "_interior_points", spoiled)
    assert clear_hours(GRID).lmp_usd_per_mwh.to_numpy() == approx(expected.to_numpy())


@pytest.mark.parametrize("route", [clear_hours, by_model])
def test_a_price_at_a_step_is_that_of_the_next_mw_or_else_the_last(route):
    town = one_bus(a=[10, 30], max_mw=[50, 50])
    hours = route(town, load_mw={"town": [0, 49.99, 50, 100]})
    assert hours.lmp_usd_per_mwh["town"].tolist() == approx([10, 10, 30, 30])
    assert route(one_bus(a=[10], min_mw=5, max_mw=5), load_mw={"town": 5}).lmp_usd_per_mwh["town"][0] == 0


def test_bids_offers_and_shortage_against_closed_forms():
    town = one_bus(a=[10], b=0.5, max_mw=100)
    hour = clear(town, load_mw={"town": 10}, bids=[DemandBid(bus="town", max_mw=50, c=50, d=1)])
    assert (hour.bids_mw[0], hour.lmp_usd_per_mwh["town"]) == approx((10, 30))
    offer = SupplyOffer(bus="town", max_mw=[0, 2, 50], a=20, b=0.5)
    assert clear_hours(town, load_mw={"town": 30}, offers=offer).offers_mw[0].tolist() == approx([0, 2, 10])
    short = clear(town, load_mw={"town": 130}, shortage_usd_per_mwh=2000)
    assert (short.unserved_mw["town"], short.lmp_usd_per_mwh["town"]) == approx((30, 2000))


@pytest.mark.parametrize("route", [clear_hours, by_model])
def test_no_price_is_above_the_cost_of_shedding_more(route):
    lines = {"from_bus": ["town", "town", "B"], "to_bus": ["B", "C", "C"], "limit_mw": [20, None, None]}
    network = replace(one_bus(a=[10], max_mw=500), lines=pd.DataFrame(lines).assign(reactance_pu=0.1))
    hours = route(network, load_mw={"C": 100, "B": [0, 1, -2, -1]}, shortage_usd_per_mwh=1000)
    usd = hours.cost_usd + 1000 * hours.unserved_mw.sum(axis=1)
    assert (usd[1] - usd[0], usd[3] - usd[2]) == approx((1000, 1990))
    assert hours.lmp_usd_per_mwh["B"].tolist() == approx([1000, 1000, 1990, 1990])


@pytest.mark.parametrize("route", [clear_hours, by_model])
def test_the_shortage_price_spares_a_bus_that_is_just_served(route):
    lines = pd.DataFrame({"from_bus": "town", "to_bus": ["B", "C"], "reactance_pu": 0.1, "limit_mw": 20})
    network = replace(one_bus(a=[10, 30], max_mw=40), lines=lines)
    hours = route(network, load_mw={"B": 20, "C": [5, 25]}, shortage_usd_per_mwh=1000)
    assert hours.lmp_usd_per_mwh.loc[0].tolist() == approx([10, 10, 10])
    assert hours.lmp_usd_per_mwh.loc[1, ["B", "C"]].tolist() == approx([10, 1000])


def test_a_user_adds_a_store_to_the_model():
    import pyomo.environ as pyo

    model = build_clearing_model(one_bus(a=[10], b=0.5, max_mw=100), load_mw={"town": [20, 60]})
    model.moved_mw = pyo.Var(bounds=(0, 15))
    model.injection_mw[0, "town"] -= model.moved_mw
    model.injection_mw[1, "town"] += model.moved_mw
    hours = solve_clearing_model(model)
    assert hours.lmp_usd_per_mwh["town"].tolist() == approx([45, 55])
    assert model.moved_mw.value == approx(15)
    assert hours.congestion_rent_usd.tolist() == approx([0, 0])


def test_an_infeasible_case_says_when_where_and_how_much():
    lines = pd.DataFrame({"from_bus": ["town"], "to_bus": "farm", "reactance_pu": 0.1, "limit_mw": 40})
    network = replace(one_bus(a=[10], min_mw=20, max_mw=100), lines=lines)
    hours = pd.date_range("2030-07-01 15:00", periods=3, freq="h")
    with pytest.raises(InfeasibleError, match=r"16:00:00, 12.5 MW of load cannot be served.*'farm'.*17:00"):
        clear_hours(network, load_mw=pd.DataFrame({"farm": [30, 52.5, 41]}, index=hours))
    with pytest.raises(InfeasibleError, match=r"hour 1, 15 MW of output cannot be absorbed.*'town'"):
        clear_hours(network, load_mw={"farm": [30, 5]})
    with pytest.raises(InfeasibleError, match="10 MW of the reserve"):
        clear(network, load_mw={"farm": 30}, reserve_mw=80)


def test_a_network_cannot_be_changed_and_pickles():
    network = five_bus()
    table = network.generators
    table["a"] = 0.0
    copy = pickle.loads(pickle.dumps(network))
    assert copy.generators.a[1] == 14
    assert clear_hours(copy).cost_usd.sum() == approx(453_501, abs=0.5)
    assert "buses: 5" in copy._repr_html_()
    assert "22,911.15 MWh" in clear_hours(copy)._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: one_bus(a=[1], max_MW=1), "Did you mean 'max_mw'"),
        (lambda: one_bus(a=[1]), "no column 'max_mw'"),
        (lambda: one_bus(a=[np.nan], max_mw=1), "Generator 0: a is nan"),
        (lambda: one_bus(a=[1], b=-1, max_mw=1), "at least 0"),
        (lambda: one_bus(a=[1], min_mw=2, max_mw=1), "above max_mw"),
        (lambda: one_bus(a=[9], max_mw=9, steps=[[(5, 8)]]), "may not fall"),
        (lambda: replace(GRID, lines=GRID.lines.iloc[:3]), "2 islands.* to 3"),
        (lambda: replace(GRID, lines=GRID.lines.assign(reactance_pu=0)), "reactance_pu is 0"),
        (lambda: replace(GRID, lines=GRID.lines.assign(limit_mw=0)), "blank for no limit"),
        (lambda: clear(GRID), "Use clear_hours"),
        (lambda: clear(one_bus(a=[1], max_mw=1)), "no load of its own"),
        (lambda: clear(GRID, load_mw={"22": 1}), "bus 22, which is not in the network. Did you mean '2'"),
        (lambda: clear_hours(GRID, load_mw={2: [1, np.nan]}), "bus 2 in row 1 is nan"),
        (lambda: clear_hours(GRID, load_mw=GRID.load_mw.replace(300, np.nan)), "bus 3 in row 0 is nan"),
        (lambda: clear_hours(GRID, bids=[DemandBid(bus=2, max_mw=[1, 2], c=9)]), "numbers of hours differ"),
        (lambda: clear_hours(GRID, commitment={1: True}), "Give each of"),
        (lambda: DemandBid(bus=2, max_mw=-1, c=9), "max_mw is -1"),
        (lambda: two_settlements(clear_hours(GRID), clear(GRID, load_mw={2: 1})), "24 hours"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
