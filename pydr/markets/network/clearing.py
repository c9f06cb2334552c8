"""Clear a market on a network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_number
from pydr.markets.network.auction import Auction, DemandBid, Orders, Outcome, SupplyOffer, gather
from pydr.markets.network.description import Network
from pydr.markets.network.hourly import TOUCHING_MW, clear_apart
from pydr.markets.network.results import ClearedHours, Clearing
from pydr.site import Indices

GAP_USD = 0.01
TIME_LIMIT_S = 60.0
# With more stretches of supply than this, the sparse model is the faster.
_MOST_DENSE = 500


def clear(
    network: Network,
    *,
    load_mw: Any = None,
    bids: Sequence[DemandBid] = (),
    offers: Sequence[SupplyOffer] = (),
    commitment: Any = "all",
    reserve_mw: float = 0.0,
    shortage_usd_per_mwh: float | None = None,
    prove_usd: float = GAP_USD,
    time_limit_s: float = TIME_LIMIT_S,
) -> Clearing:
    """Clear one hour, with `load_mw` as ``{bus: MW}``. The rest is as in `clear_hours`."""
    auction = gather(network, load_mw, bids, offers, commitment, reserve_mw, shortage_usd_per_mwh)
    if len(auction.hours) != 1:
        raise InputError(
            f"clear takes one hour, and was given {len(auction.hours)}. Use clear_hours, or pick one, "
            "as in load_mw=network.load_mw.iloc[0]."
        )
    return Clearing(_solve(auction, prove_usd, time_limit_s))


def clear_hours(
    network: Network,
    *,
    load_mw: Any = None,
    bids: Sequence[DemandBid] = (),
    offers: Sequence[SupplyOffer] = (),
    commitment: Any = "all",
    reserve_mw: ArrayLike = 0.0,
    shortage_usd_per_mwh: float | None = None,
    prove_usd: float = GAP_USD,
    time_limit_s: float = TIME_LIMIT_S,
) -> ClearedHours:
    """Clear consecutive hours by a lossless DC optimal power flow.

    Where several sets of prices support the dispatch, the one with the highest sum is reported: the cost of
    a little more load at every bus. If no more can be served without shedding, it is the lowest.

    Parameters
    ----------
    load_mw : DataFrame or mapping, optional
        Fixed load, as hours by bus or ``{bus: MW for each hour}``. It replaces all of the network's own.
        Rows are labelled by whole numbers or times, which may be ISO text. Other inputs' labels must agree.
    bids, offers : sequences of DemandBid and SupplyOffer
        Demand that minds the price, and supply beside the network's generators.
    commitment : {"all", "cheapest"} or table
        Which generators are on: all, the cheapest set, or those True in a table of hours by generator.
        Prices are those with the commitment fixed.
    reserve_mw : float or sequence
        The spare capacity that the generators that are on must hold in all.
    shortage_usd_per_mwh : float, optional
        The price at which fixed load is shed. By default none is. It caps the price wherever load is not below 0.
    prove_usd, time_limit_s : float
        When the search for the cheapest commitment stops. The result has the gap that was proven, and its
        repr says if time ran out first. The commitment and the prices then depend on the machine's speed.

    Raises
    ------
    InfeasibleError
        Naming the hour, and the MW that cannot be served or absorbed.
    """
    auction = gather(network, load_mw, bids, offers, commitment, reserve_mw, shortage_usd_per_mwh)
    return ClearedHours(_solve(auction, prove_usd, time_limit_s))


def build_clearing_model(
    network: Network,
    *,
    load_mw: Any = None,
    bids: Sequence[DemandBid] = (),
    offers: Sequence[SupplyOffer] = (),
    commitment: Any = "all",
    reserve_mw: ArrayLike = 0.0,
    shortage_usd_per_mwh: float | None = None,
) -> Any:
    """The Pyomo model that defines `clear_hours`, to extend and pass to `solve_clearing_model`.

    Its variables are indexed by the hour, from 0, and a name: ``dispatch_mw``, ``on``, ``flow_mw``,
    ``angle_radians``, ``bids_mw`` and ``offers_mw``. The objective is ``net_cost_usd``, and prices are the
    duals of ``balance``. Add a device of your own to the expression ``injection_mw[hour, bus]``.
    """
    from pydr.markets.network.definition import build

    return build(gather(network, load_mw, bids, offers, commitment, reserve_mw, shortage_usd_per_mwh))


def solve_clearing_model(
    model: Any, *, prove_usd: float = GAP_USD, time_limit_s: float = TIME_LIMIT_S
) -> ClearedHours:
    """Solve a `build_clearing_model` as it now stands, and leave the solution in its variables.

    Constraints must be linear, and the objective may add convex squares of one variable.
    """
    from pydr.markets.network.model_route import solve

    if not isinstance(getattr(model, "pydr_auction", None), Auction):
        raise InputError(f"model is {model!r:.60}. Give one from build_clearing_model.")
    _check_search(prove_usd, time_limit_s)
    return ClearedHours(solve(model, prove_usd, time_limit_s))


def _check_search(prove_usd: float, time_limit_s: float) -> None:
    check_number("prove_usd", prove_usd, above=0)
    check_number("time_limit_s", time_limit_s, above=0)


def _solve(auction: Auction, prove_usd: float, time_limit_s: float) -> Outcome:
    _check_search(prove_usd, time_limit_s)
    if auction.on is None or len(auction.grid.segments[0]) > _MOST_DENSE:
        return _by_the_model(auction, prove_usd, time_limit_s)
    outcome, failed = clear_apart(auction, auction.on)
    units, dispatch_mw = auction.grid.units, outcome.dispatch_mw
    spare_mw = (units["max_mw"] * outcome.on - dispatch_mw).sum(axis=1)
    failed |= (auction.reserve_mw > 0) & (spare_mw < auction.reserve_mw + TOUCHING_MW)
    up, down = units["ramp_up_mw_per_hour"], units["ramp_down_mw_per_hour"]
    if auction.grid.ramped.any():
        change_mw = np.diff(dispatch_mw, axis=0, prepend=units["initial_mw"][None])
        if failed.any() or (change_mw > up - TOUCHING_MW).any() or (-change_mw > down - TOUCHING_MW).any():
            return _by_the_model(auction, prove_usd, time_limit_s)
    elif failed.any():
        redone = _by_the_model(_part(auction, np.flatnonzero(failed)), prove_usd, time_limit_s)
        for name, values in vars(redone).items():
            if isinstance(values, np.ndarray):
                getattr(outcome, name)[failed] = values
    return outcome


def _by_the_model(auction: Auction, prove_usd: float, time_limit_s: float) -> Outcome:
    from pydr.markets.network.definition import build, tighten
    from pydr.markets.network.model_route import solve

    model = build(auction)
    if auction.on is None:
        tighten(model, auction)
    return solve(model, prove_usd, time_limit_s)


def _part(auction: Auction, hours: Indices) -> Auction:
    def of(orders: Orders) -> Orders:
        return Orders(orders.bus, orders.max_mw[hours], orders.price[hours], orders.slope[hours])

    return replace(
        auction,
        hours=auction.hours[hours],
        load_mw=auction.load_mw[hours],
        bids=of(auction.bids),
        offers=of(auction.offers),
        shortage=of(auction.shortage),
        on=None if auction.on is None else auction.on[hours],
        reserve_mw=auction.reserve_mw[hours],
    )
