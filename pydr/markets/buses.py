"""Consumers at the buses of a network, as a market. A round's intervals are hours by bus, flattened."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pydr.errors import InfeasibleError, InputError
from pydr.markets.crowd import Crowd
from pydr.markets.market import Market
from pydr.markets.network import DemandBid, Network, clear_hours
from pydr.markets.network.auction import Outcome
from pydr.markets.network.hour_labels import check_consecutive
from pydr.markets.network.tables import Label, label
from pydr.markets.sides import DemandSide, OutOfRangeError, PriceOfLoad, Response, SupplySide
from pydr.site import Array, stamp

_MOST_REMEMBERED = 4096


class _UnclearedError(InfeasibleError, OutOfRangeError):
    """It ends a run with a verdict, and is bad input anywhere else."""


def _refuse() -> NoReturn:
    raise InputError(
        "On a network, load at one bus moves the price at others, and prices jump where a limit starts to bind. "
        "So its equilibrium, stability and slopes are not worked out. Use simulate, from several starts."
    )


@dataclass(frozen=True, eq=False, repr=False)
class NodalSupply(SupplySide):
    """Costs and output count at the generators' own buses."""

    network: Network
    hours: int
    # The accounts ask again for every round, and learners and cycles repeat their loads.
    _known: dict[bytes, Array] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return repr(self.network)

    @property
    def _intervals(self) -> int:
        return self.hours * len(self.network.buses)

    @property
    def _labels(self) -> dict[str, np.ndarray]:
        buses = self.network.buses.to_numpy()
        return {"hour": np.repeat(np.arange(self.hours), len(buses)), "bus": np.tile(buses, self.hours)}

    def clear(self, load_mw: Array, bids: Sequence[DemandBid] = ()) -> Outcome:
        by_bus = pd.DataFrame(load_mw.reshape(self.hours, -1), columns=self.network.buses)
        try:
            return clear_hours(self.network, load_mw=by_bus, bids=bids)._outcome
        except InfeasibleError as error:
            # The remedies that follow are options of clear_hours.
            fault = re.split(r"(?<=\))\. ", str(error))[0].rstrip(".")
            raise _UnclearedError(f"the network cannot clear: {fault[0].lower()}{fault[1:]}") from None

    def _cleared(self, load_mw: Array) -> Array:
        """Prices, output and costs."""
        if not np.isfinite(load_mw).all():
            return np.full((3, len(load_mw)), np.nan)
        key = load_mw.tobytes()
        if key not in self._known:
            outcome = self.clear(load_mw)
            grid, dispatch_mw = outcome.auction.grid, outcome.dispatch_mw
            totals = (
                grid.total(each, grid.bus) for each in (dispatch_mw, grid.costs(dispatch_mw, outcome.on))
            )
            if len(self._known) >= _MOST_REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[key] = np.reshape([outcome.lmp, *totals], (3, -1))
        return self._known[key].copy()

    def _price(self, load_mw: Array) -> Array:
        return np.asarray(self._cleared(load_mw)[0])

    def _output(self, load_mw: Array) -> Array:
        try:
            return np.asarray(self._cleared(load_mw)[1])
        except InfeasibleError:
            # A forecast of the price need not come with a load that clears.
            return np.full(len(load_mw), np.nan)

    def _cost(self, load_mw: Array) -> Array:
        return np.asarray(self._cleared(load_mw)[2])

    def _slopes(self, load_mw: Array) -> Array:
        _refuse()


@dataclass(frozen=True, eq=False, kw_only=True)
class BusResponses(Response):
    """With each crowd's own response, in its own steps."""

    by_bus: dict[Label, Response]


@dataclass(frozen=True, eq=False, repr=False)
class AtBuses(DemandSide):
    """A crowd with shorter steps pays its hour's price in each, and the network clears the hour's mean load."""

    buses: pd.Index
    crowds: Mapping[Label, DemandSide]
    hours: int

    def __repr__(self) -> str:
        return f"consumers at bus {', '.join(map(repr, self.crowds))}"

    @property
    def intervals(self) -> int:
        return self.hours * len(self.buses)

    def respond(self, price_usd_per_mwh: Array, last: Response | None = None) -> Response:
        price = (np.zeros(self.intervals) + price_usd_per_mwh).reshape(self.hours, -1)
        before = last.by_bus if isinstance(last, BusResponses) else {}
        responses = {}
        for bus, crowd in self.crowds.items():
            own = np.repeat(price[:, self.buses.get_loc(bus)], crowd.intervals // self.hours)
            responses[bus] = crowd.respond(own, before.get(bus))
        return self._joined(responses)

    def _joined(self, responses: dict[Label, Response]) -> Response:
        load_mw, utility = np.zeros((2, self.hours, len(self.buses)))
        for bus, response in responses.items():
            wanted = (self.crowds[bus].intervals,)
            if np.shape(response.load_mw) != wanted:
                raise InputError(
                    f"At bus {bus!r}, respond gave a load of the shape {np.shape(response.load_mw)}; it must be "
                    f"{wanted}, one value for each interval."
                )
            for table, steps in ((load_mw, response.load_mw), (utility, response.utility + np.zeros(wanted))):
                table[:, self.buses.get_loc(bus)] = np.reshape(steps, (self.hours, -1)).mean(axis=1)
        return BusResponses(load_mw.ravel(), utility.ravel(), by_bus=responses)

    def _usual(self) -> Response | None:
        known = {bus: usual for bus, crowd in self.crowds.items() if (usual := crowd._usual()) is not None}
        return self._joined(known) if len(known) == len(self.crowds) else None

    def _balance(self, price_of: PriceOfLoad, guess_usd_per_mwh: Array) -> Response:
        _refuse()


def network_market(network: Network, crowds: Mapping[Label, DemandSide], *, load_mw: Any = None) -> Market:
    """The `Market` in which consumers answer the prices at their buses, and so move all of the network's.

    A round is the crowds' span, cleared hour by hour with every generator on. `simulate` runs it, and its table
    gains an ``hour``, a ``bus`` and the ``congestion_rent``. A round that cannot clear ends the run as
    ``diverged``, with the hour and the MW in the notes. `equilibrium` and `stability` refuse it. To change the
    pricing, forecast, settlement or share, use `dataclasses.replace`.

    A start for `simulate` is one number, or one for each hour and bus: all of ``network.buses`` in the first hour,
    then all in the second, as in ``cleared.lmp_usd_per_mwh.to_numpy().ravel()``.

    Parameters
    ----------
    crowds : mapping
        A `Crowd`, a `Demand` or your own `DemandSide` for each bus that has one, all of the same span.
    load_mw : DataFrame or mapping, optional
        The fixed load beside the crowds', as for `clear_hours`; by default the network's own. It is for one
        hour, or for one round or several, and repeats.
    """
    if not isinstance(network, Network):
        raise InputError(f"network is {network!r:.60}. Give a Network, such as markets.five_bus().")
    if not isinstance(crowds, Mapping) or not crowds:
        raise InputError(f"crowds is {crowds!r:.60}. Give them by bus, as in {{2: markets.Crowd(...)}}.")
    placed = {label("A bus of crowds", bus): crowd for bus, crowd in crowds.items()}
    if len(placed) < len(crowds):
        raise InputError(f"crowds names a bus twice, in {list(crowds)!r:.80}. Give each bus one crowd.")
    for bus in placed:
        network._grid.place("crowds", bus)
    fixed = (network if load_mw is None else replace(network, load_mw=load_mw)).load_mw
    fixed = (pd.DataFrame(index=[0]) if fixed is None else fixed).reindex(
        columns=network.buses, fill_value=0.0
    )
    hours = _hours(placed, fixed.index)
    if len(fixed) > 1 and len(fixed) % hours:
        raise InputError(
            f"The fixed load is for {len(fixed)} hours, and the crowds' span is {hours}. Give load_mw for as "
            "many hours, or for a multiple of them."
        )
    for start in range(0, len(fixed), hours) if hours > 1 else ():
        check_consecutive(fixed.index[start : start + hours], "the fixed load must match the crowds' hours")
    return Market(
        supply=NodalSupply(network, hours),
        demand=AtBuses(network.buses, placed, hours),
        other_mw=np.resize(fixed.to_numpy(float), fixed.shape[1] * max(len(fixed), hours)),
    )


def _hours(crowds: Mapping[Label, DemandSide], fixed_hours: pd.Index) -> int:
    """Of the span that they must share."""
    spans, starts = {}, {}
    if isinstance(fixed_hours, pd.DatetimeIndex):
        starts["the fixed load"] = fixed_hours[0]
    for bus, crowd in crowds.items():
        if not isinstance(crowd, DemandSide):
            raise InputError(
                f"At bus {bus!r} is a {type(crowd).__name__}. Give markets.Crowd(site, [(consumer, count)])."
            )
        what, steps = f"the crowd at bus {bus!r}", round(1 / crowd.step_hours)
        if not np.isclose(steps * crowd.step_hours, 1) or crowd.intervals % steps:
            raise InputError(
                f"The network clears whole hours, and {what} has {crowd.intervals} step(s) of "
                f"{crowd.step_hours:g} h. Give it steps that make up whole hours."
            )
        spans[what] = crowd.intervals // steps
        if isinstance(crowd, Crowd):
            starts[what] = crowd.site.index[0]
    if len(set(spans.values())) > 1:
        listed = ", ".join(f"{hours} for {what}" for what, hours in spans.items())
        raise InputError(f"The spans differ, in hours: {listed}. Give them all the same.")
    # Times without a zone are compared as the clock reads.
    zoned = all(start.tz is not None for start in starts.values())
    if len({start if zoned else start.tz_localize(None) for start in starts.values()}) > 1:
        listed = ", ".join(f"{stamp(start)} for {what}" for what, start in starts.items())
        raise InputError(f"The starts differ: {listed}. Give them all the same.")
    return next(iter(spans.values()))
