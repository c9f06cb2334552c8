import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from pydr import markets
from pydr.markets.bus_sites import site_at_bus
from pydr.markets.buses import network_market
from pydr.markets.network import DemandBid, Network, clear, clear_hours, five_bus
from pydr.markets.network.settlement import TwoSettlements
from pydr.tariffs import EnergyCharge, Tariff

GRID = five_bus()
DAY = clear_hours(GRID)
ZONE = "America/Los_Angeles"
HOMES = markets.Crowd(markets.air_conditioned_homes(houses=1).site, [(markets.AirConditionedHome(), 10_000)])


def site(start="2019-07-24", steps=24, freq="h"):
    index = pd.date_range(start, periods=steps, freq=freq, tz=ZONE)
    return pydr.Site(pd.DataFrame({"load_kw": 5.0}, index), name="shop", carbon_usd_per_mwh=3, synthetic=True)


def one_bus(max_mw=1e4):
    return Network(generators=pd.DataFrame({"bus": ["town"], "a": [14], "b": [0.3], "max_mw": [max_mw]}))


def test_a_consumer_is_solved_at_a_bus():
    at_bus = site_at_bus(DAY, 2, site=site())
    assert at_bus.series("lmp_usd_per_mwh")[[0, 17]] == pytest.approx([35.50, 78.24], abs=0.005)
    assert (at_bus.name, at_bus.carbon_usd_per_mwh, at_bus.synthetic) == ("shop at bus 2", 3, True)
    result = pydr.solve(pydr.FixedLoad(), pydr.tariff("smc-rtp"), at_bus)
    assert result.welfare.generation_cost == pytest.approx(0.005 * (DAY.lmp_usd_per_mwh[2] + 3).sum())


def test_prices_follow_elapsed_hours_over_a_clock_change_and_fill_short_steps():
    lmp = DAY.lmp_usd_per_mwh[3].to_numpy()
    alone = site_at_bus(DAY, 3, start="2019-11-03", timezone=ZONE)
    assert alone.index[-1].hour == 22
    assert alone.series("lmp_usd_per_mwh") == pytest.approx(lmp)
    quarters = site_at_bus(DAY, 3, site=site("2019-11-03", 96, "15min"))
    assert quarters.series("lmp_usd_per_mwh") == pytest.approx(np.repeat(lmp, 4))


def test_a_shorter_site_takes_its_own_hours():
    evening, times = site("2019-07-24 16:30", 3, "30min"), site().index
    timed = clear_hours(GRID, load_mw=GRID.load_mw.set_axis(times))
    for placed in (
        site_at_bus(timed, 2, site=evening),
        site_at_bus(DAY, 2, site=evening, start="2019-07-24"),
    ):
        assert placed.series("lmp_usd_per_mwh") == pytest.approx(
            DAY.lmp_usd_per_mwh[2][[16, 17, 17]].tolist()
        )
    with pytest.raises(pydr.InputError, match="Leave out start"):
        site_at_bus(timed, 2, start="2019-07-24")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "have no times"),
        ({"bus": 9}, "bus 9, which is not in the network"),
        ({"cleared": clear(GRID, load_mw={2: 1})}, "result of clear_hours"),
        ({"site": "shop"}, "Give a pydr.Site"),
        ({"start": "2019-07-24"}, "time zone"),
        ({"start": "2019-07-24 00:30", "timezone": ZONE}, "Start on the hour"),
        ({"site": site(), "timezone": ZONE}, "Leave out timezone"),
        ({"site": site(steps=48)}, "24 hours were cleared, and site 'shop' spans 48"),
        ({"site": site(steps=25), "start": "2019-07-24"}, "no cleared price for 2019-07-25 00:00"),
    ],
)
def test_a_site_that_does_not_fit_is_refused(options, words):
    with pytest.raises(pydr.InputError, match=words):
        site_at_bus(**{"cleared": DAY, "bus": 2, **options})


@pytest.mark.parametrize("settlement", ["ex-ante", "ex-post", "two-settlement", "adjusted"])
def test_one_bus_is_the_market_of_curves(settlement):
    demand = markets.Demand.quadratic(c=55.5, d=0.4)
    plain = markets.Market(supply=markets.Supply.quadratic(a=14, b=0.3), demand=demand, other_mw=[2, 5])
    nodal = network_market(one_bus(), {"town": demand}, load_mw={"town": [2, 5]})
    expected, found = (
        markets.simulate(replace(each, settlement=settlement), start_usd_per_mwh=35, rounds=8).table
        for each in (plain, nodal)
    )
    pd.testing.assert_frame_equal(found[expected.columns], expected, atol=1e-6)
    assert found["congestion_rent"].abs().max() < 1e-6


@settings(max_examples=5, deadline=None, derandomize=True)
@given(c=st.floats(50, 70), d=st.floats(0.1, 0.5))
def test_the_loop_rests_where_a_bid_for_the_same_demand_clears(c, d):
    load_mw = {2: 250, 3: 300, 4: 200}
    market = network_market(GRID, {3: markets.Demand.quadratic(c=c, d=d)}, load_mw=load_mw)
    history = markets.simulate(market, start_usd_per_mwh=45, tolerance_usd_per_mwh=1e-6)
    cleared = clear(GRID, load_mw=load_mw, bids=[DemandBid(bus=3, max_mw=1e3, c=c, d=d)])
    last = history.table.tail(5).set_index("bus")
    assert history.verdict == "converged"
    assert last["spot_usd_per_mwh"].to_dict() == pytest.approx(cleared.lmp_usd_per_mwh.to_dict(), abs=1e-5)


def test_homes_move_other_buses_prices_and_the_accounts_are_the_networks():
    market = replace(
        network_market(GRID, {3: HOMES}, load_mw=0.9 * GRID.load_mw), settlement="two-settlement"
    )
    history = pickle.loads(pickle.dumps(markets.simulate(market, start_usd_per_mwh=90, rounds=2)))
    last, totals = history.table.tail(120), history.by_round.loc[1]
    ahead, real = (
        clear_hours(GRID, load_mw=last.pivot_table(name, "hour", "bus"))
        for name in ("forecast_mw", "load_mw")
    )
    own = history.responses[1].by_bus[3]
    assert own.load_mw == pytest.approx(HOMES.respond(ahead.lmp_usd_per_mwh[3].to_numpy()).load_mw)
    assert real.served_mw[3].tolist() == pytest.approx((0.9 * GRID.load_mw[3] + own.load_mw).tolist())
    assert (real.lmp_usd_per_mwh[2] > clear_hours(GRID, load_mw=0.9 * GRID.load_mw).lmp_usd_per_mwh[2]).all()
    generators = TwoSettlements(ahead, real).generators.sum()
    assert totals["generator_revenue"] == pytest.approx(generators["revenue_usd"])
    assert totals["generation_cost"] == pytest.approx(generators["cost_usd"])
    parts = ["consumer_surplus", "retail_surplus", "generator_surplus", "congestion_rent"]
    assert totals[parts].sum() == pytest.approx(totals["social_surplus"])
    first = clear_hours(GRID, load_mw=history.table.head(120).pivot_table("load_mw", "hour", "bus"))
    assert history.by_round["congestion_rent"][0] == pytest.approx(first.congestion_rent_usd.sum())
    assert "bus" in repr(history)


def test_short_steps_count_as_their_hours_mean_and_a_tariff_gives_the_usual_load():
    quarters = site(steps=8, freq="15min")
    quarters = quarters.replace(quarters.to_frame().assign(load_kw=np.arange(8.0)))
    crowd = markets.Crowd(
        quarters, [(pydr.FixedLoad(), 1000)], tariff=Tariff("flat", [EnergyCharge(usd_per_kwh=1)])
    )
    market = replace(network_market(one_bus(), {"town": crowd}), share=0.25)
    table = markets.simulate(market, start_usd_per_mwh=30, rounds=2).table
    assert table["load_mw"].tolist() == pytest.approx([1.5, 5.5] * 2)


def test_a_round_that_cannot_clear_ends_the_run_and_keeps_the_rest():
    market = network_market(one_bus(max_mw=45), {"town": markets.Demand.quadratic(c=55.5, d=0.25)})
    history = markets.simulate(market, start_usd_per_mwh=36)
    # The load is 111 - 2 x price, and the price 14 + 0.6 x load.
    loads = [39.0]
    while loads[-1] <= 45:
        loads.append(83 - 1.2 * loads[-1])
    assert history.verdict == "diverged"
    assert history.table["load_mw"].tolist() == pytest.approx(loads[:-1])
    assert history.notes[0].startswith(
        f"In round {len(loads) - 1}, the network cannot clear: in hour 0, {loads[-1] - 45:.6g} MW of load"
    )
    with pytest.raises(pydr.InputError, match=r"cannot start: .* 46 MW of load cannot be served"):
        markets.simulate(market, start_usd_per_mwh=10)


@pytest.mark.parametrize("judge", [markets.equilibrium, markets.stability, markets.largest_pass_through])
def test_what_takes_intervals_apart_refuses_a_network(judge):
    with pytest.raises(pydr.InputError, match=r"On a network.*Use simulate"):
        judge(network_market(GRID, {3: HOMES}))


def shops(**options):
    return markets.Crowd(site(**options), [(pydr.FixedLoad(), 1)])


@pytest.mark.parametrize(
    ("crowds", "words"),
    [
        ({}, "Give them by bus"),
        ({7: HOMES}, "bus 7, which is not in the network"),
        ({2: pydr.HVAC()}, "At bus 2 is a HVAC"),
        ({2: shops(), 3: shops(steps=12)}, "24 for the crowd at bus 2, 12 for the crowd at bus 3"),
        ({2: shops(), 3: shops(start="2019-07-25")}, "The starts differ"),
        ({2: shops(steps=48)}, "fixed load is for 24 hours, and the crowds' span is 48"),
        ({2: shops(steps=3, freq="30min")}, "whole hours"),
    ],
)
def test_crowds_that_do_not_fit_are_refused(crowds, words):
    with pytest.raises(pydr.InputError, match=words):
        network_market(GRID, crowds)
