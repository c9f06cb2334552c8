"""What is brought to one clearing: load, bids, offers and the generators that are on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.markets.network.description import Network
from pydr.markets.network.grid import Grid
from pydr.markets.network.hour_labels import check_consecutive, shared_hours
from pydr.markets.network.tables import Label, by_bus, count_hours, figures, label, labelled
from pydr.site import Array, Flags, Indices


@dataclass(frozen=True, eq=False, kw_only=True)
class DemandBid:
    """Demand of up to `max_mw` at `bus`, on top of the fixed load. s MW are worth ``c s - d s**2`` an hour.

    `c` is in $/MWh and `d` in $/MWh per MW. Each figure is one number, or one for each hour in order.
    A Series must have the hours of the load.
    """

    bus: Label
    max_mw: ArrayLike
    c: ArrayLike
    d: ArrayLike = 0.0

    def __post_init__(self) -> None:
        _check(self, "c", "d")


@dataclass(frozen=True, eq=False, kw_only=True)
class SupplyOffer:
    """Supply of up to `max_mw` at `bus`, for one clearing. q MW cost ``a q + b q**2`` an hour.

    `a` is in $/MWh and `b` in $/MWh per MW. Each figure is one number, or one for each hour in order.
    A Series must have the hours of the load.
    """

    bus: Label
    max_mw: ArrayLike
    a: ArrayLike
    b: ArrayLike = 0.0

    def __post_init__(self) -> None:
        _check(self, "a", "b")


def _check(order: DemandBid | SupplyOffer, price: str, slope: str) -> None:
    kind, fields = type(order).__name__, vars(order)
    fields["bus"] = label(f"{kind}: bus", order.bus)
    for name, least in (("max_mw", 0), (price, -math.inf), (slope, 0)):
        values = figures(f"{kind} at bus {order.bus!r}: {name}", fields[name], least=least)
        values.flags.writeable = False
        if isinstance(fields[name], pd.Series):
            fields[name] = pd.Series(values, index=fields[name].index, copy=False)
        else:
            fields[name] = values if values.ndim else float(values)


@dataclass(frozen=True, eq=False)
class Orders:
    """Bids or offers, as hours by order."""

    bus: Indices
    max_mw: Array
    price: Array
    slope: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Auction:
    """`on` is None where the commitment is to be chosen. `shortage` offers each bus's load back, if any."""

    grid: Grid
    hours: pd.Index
    load_mw: Array
    bids: Orders
    offers: Orders
    shortage: Orders
    on: Flags | None
    reserve_mw: Array
    shortage_usd_per_mwh: float

    def prices(self, duals: Array) -> Array:
        """From the balances' duals. More load can itself be shed, unless the bus's load is below 0."""
        return np.minimum(duals, np.where(self.load_mw < 0, np.inf, self.shortage_usd_per_mwh)) + 0.0

    def __deepcopy__(self, memo: dict[int, object]) -> "Auction":
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A solved auction. Every array has a row for each hour."""

    auction: Auction
    on: Flags
    dispatch_mw: Array
    bids_mw: Array
    offers_mw: Array
    unserved_mw: Array
    flow_mw: Array
    lmp: Array
    line_price: Array
    reserve_price: Array
    gap_usd: float = 0.0
    cut_short: bool = False

    @property
    def served_mw(self) -> Array:
        auction = self.auction
        return auction.load_mw + auction.grid.total(self.bids_mw, auction.bids.bus) - self.unserved_mw

    @property
    def withdrawn_mw(self) -> Array:
        """What the lines bring to each bus."""
        grid = self.auction.grid
        return grid.total(self.flow_mw, grid.to_bus) - grid.total(self.flow_mw, grid.from_bus)


def gather(
    network: Network,
    load_mw: Any,
    bids: Sequence[DemandBid],
    offers: Sequence[SupplyOffer],
    commitment: Any,
    reserve_mw: ArrayLike,
    shortage_usd_per_mwh: float | None,
) -> Auction:
    if not isinstance(network, Network):
        raise InputError(f"network is {network!r:.60}. Give a Network, such as five_bus().")
    grid = network._grid
    load_mw = network.load_mw if load_mw is None else load_mw
    if load_mw is None:
        raise InputError("The network has no load of its own. Give load_mw, in MW by bus.")
    buses, loads, hours = by_bus("load_mw", load_mw)
    bids = as_tuple("bids", bids, DemandBid, "a list of DemandBid")
    offers = as_tuple("offers", offers, SupplyOffer, "a list of SupplyOffer")
    reserve = figures("reserve_mw", reserve_mw, least=0)
    parts = [(f"load_mw at bus {bus!r}", each) for bus, each in zip(buses, loads, strict=True)]
    beside = [
        (f"{name} of the {type(order).__name__} at bus {order.bus!r}", each)
        for order in (*bids, *offers)
        for name, each in vars(order).items()
        if isinstance(each, np.ndarray | pd.Series)
    ]
    count = count_hours([*parts, *beside, ("reserve_mw", reserve)], hours)
    on = _commitment(grid, count, commitment)
    states = commitment.values() if isinstance(commitment, dict) else [commitment]
    # A Series of states is by generator, not by hour.
    beside += [("commitment", each) for each in states if not isinstance(commitment, pd.Series)]
    named = [] if hours is None else [("load_mw", hours)]
    hours = shared_hours(named + labelled([*beside, ("reserve_mw", reserve_mw)]))
    if hours is not None and _linked(grid, on):
        check_consecutive(hours, "ramps, starts or stops tie each hour to the one before")
    load = np.zeros((count, len(grid.buses)))
    for bus, each in zip(buses, loads, strict=True):
        load[:, grid.place("load_mw", bus)] = each
    short = np.zeros(0, dtype=np.intp)
    if shortage_usd_per_mwh is not None:
        check_number("shortage_usd_per_mwh", shortage_usd_per_mwh, above=0)
        short = np.flatnonzero((load > 0).any(axis=0))
    max_mw = np.maximum(load[:, short], 0)
    return Auction(
        grid=grid,
        hours=pd.RangeIndex(count, name="hour") if hours is None else hours,
        load_mw=load,
        bids=_stacked(grid, count, bids, "c", "d"),
        offers=_stacked(grid, count, offers, "a", "b"),
        shortage=Orders(short, max_mw, np.full_like(max_mw, shortage_usd_per_mwh or 0), 0 * max_mw),
        on=on,
        reserve_mw=reserve + np.zeros(count),
        shortage_usd_per_mwh=shortage_usd_per_mwh or math.inf,
    )


def _linked(grid: Grid, on: Flags | None) -> bool:
    switching = True if on is None else (on != on[0]).any(axis=0)
    return bool((grid.ramped | (switching & (grid.units["start_usd"] + grid.units["stop_usd"] > 0))).any())


def _stacked(
    grid: Grid, count: int, orders: Sequence[DemandBid | SupplyOffer], price: str, slope: str
) -> Orders:
    tables = np.empty((3, count, len(orders)))
    for column, order in enumerate(orders):
        for table, name in zip(tables, ("max_mw", price, slope), strict=True):
            table[:, column] = getattr(order, name)
    buses = [grid.place(f"One {type(order).__name__}", order.bus) for order in orders]
    return Orders(np.array(buses, dtype=np.intp), *tables)


def _commitment(grid: Grid, count: int, given: Any) -> Flags | None:
    shape = count, len(grid.generators)
    if not isinstance(given, pd.DataFrame | pd.Series | dict):
        check_choice("commitment", given, ["all", "cheapest"])
        return np.ones(shape, dtype=bool) if given == "all" else None
    names = grid.generators.tolist()
    keys = {label("A generator of commitment", key): key for key in given.keys()}  # noqa: SIM118
    if len(given.keys()) != len(names) or set(keys) != set(names):
        raise InputError(
            f"commitment is for the generators {list(given.keys())!r:.80}. Give each of {names!r:.80} once."
        )
    on = np.empty(shape, dtype=bool)
    for column, name in enumerate(names):
        states = figures(f"commitment of generator {name!r}", given[keys[name]])
        if states.shape not in ((), (count,)) or not np.isin(states, (0, 1)).all():
            raise InputError(
                f"commitment of generator {name!r} must be True or False, once or for each of {count} hours."
            )
        on[:, column] = states
    return on
