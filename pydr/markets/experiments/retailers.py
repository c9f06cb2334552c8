"""Retailers who buy a day ahead for consumers who then answer the day-ahead price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pydr.errors import InfeasibleError, InputError, check_choice, check_number
from pydr.markets.buses import AtBuses, NodalSupply, network_market
from pydr.markets.crowd import Crowd
from pydr.markets.experiments.tables import tidy
from pydr.markets.forecasts import Forecast, Round
from pydr.markets.history import History
from pydr.markets.home import AirConditionedHome
from pydr.markets.homes import air_conditioned_homes
from pydr.markets.learning import QLearner
from pydr.markets.loop import simulate
from pydr.markets.market import Market
from pydr.markets.network import DemandBid, Network, five_bus
from pydr.markets.network.tables import Label
from pydr.markets.pricing import numbers
from pydr.markets.sides import DemandSide, Response
from pydr.site import Array, Indices
from pydr.tariffs import EnergyCharge, Tariff

HOUSE = AirConditionedHome(utils_per_usd=1000, squared_utils=0, absolute_utils=4, limits_f=(66, 76))
_HOUSES = {2: 14_000, 3: 12_000, 4: 10_000}
_WEATHER = np.array(["hot", "cool"])
# How far a bid's price falls from its first MW to its last.
_FALL_USD_PER_MWH = 10.0
# An interior-point solver leaves a trace of load where there is none.
_LEAST_BID_MW = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RetailerTables:
    """What `learning_retailers` returns. A retailer is named by its ``bus``.

    Attributes
    ----------
    days : DataFrame
        By ``day`` and ``bus``: the ``weather``, the ``bid_usd_per_mwh`` chosen, ``profit_usd``, and the hours' mean
        prices and mean sizes of ``deviation_mw`` and ``spread_usd_per_mwh``.
    hours : DataFrame
        By ``day``, ``hour`` and ``bus``: both markets' loads and prices, and the profit. The deviation and the
        spread are real time less day ahead.
    probabilities : DataFrame
        Of each bid in each weather, at the start of each day. Fixed bidders have no rows.
    notes : tuple of str
        Why the run ended early, if it did.
    """

    days: pd.DataFrame
    hours: pd.DataFrame
    probabilities: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        last = self.days["day"].max()
        first = last - (last - 1) // 5
        late = self.days[self.days["day"] >= first].groupby("bus")
        means = late[["profit_usd", "deviation_mw", "spread_usd_per_mwh"]].mean()
        shown = means.to_string(float_format="{:,.2f}".format)
        return "\n".join([f"Retailers' daily means, days {first} to {last}", shown, *self.notes])


@dataclass(eq=False)
class _Weathered(DemandSide):
    """The consumers in each weather. The bidders say which is today's."""

    sides: Sequence[AtBuses]
    today: int = 0

    @property
    def intervals(self) -> int:
        return self.sides[0].intervals

    def respond(self, price_usd_per_mwh: Array, last: Response | None = None) -> Response:
        return self.sides[self.today].respond(price_usd_per_mwh, last)


class _Bidders(Forecast):
    """The day-ahead market takes the place of the loop's forecast. Without a learner, all load is bid as fixed."""

    def __init__(
        self, demand: _Weathered, usual_mw: Array, weather: Indices, tops: Array, learner: QLearner | None
    ) -> None:
        self.demand, self.usual_mw, self.weather = demand, usual_mw, weather
        self.tops, self.learner = tops, learner
        self.buses = list(demand.sides[0].crowds)
        self.places = demand.sides[0].buses.get_indexer(self.buses)
        self.chosen: list[Array] = []
        self.probabilities: list[Array] = []

    def _next(self, market: Market, past: Sequence[Round]) -> tuple[Array, Array]:
        supply, state = market.supply, int(self.weather[len(past) - 1])
        assert isinstance(supply, NodalSupply)
        self.demand.today = state
        load_mw = np.ravel(market.other_mw) + self.usual_mw[state]
        if self.learner is None:
            self.chosen.append(np.full(len(self.buses), np.nan))
            return load_mw, supply._price(load_mw)
        if self.chosen:
            last = past[-1]
            profit = (last.forward - last.spot) * (last.load_mw - last.forecast_mw)
            self.learner.learn(profit.reshape(supply.hours, -1).sum(axis=0)[self.places])
        self.probabilities.append(self.learner.probabilities)
        self.chosen.append(self.tops[self.learner.choose(state)])
        max_mw = np.where(self.usual_mw[state] > _LEAST_BID_MW, self.usual_mw[state], 0)
        sizes = max_mw.reshape(supply.hours, -1).T[self.places]
        bids = [
            DemandBid(bus=bus, max_mw=mw, c=top, d=_FALL_USD_PER_MWH / 2 / np.where(mw > 0, mw, 1))
            for bus, mw, top in zip(self.buses, sizes, self.chosen[-1], strict=True)
        ]
        outcome = supply.clear(load_mw - max_mw, bids)
        return outcome.served_mw.ravel(), outcome.lmp.ravel()

    def _weights(self, gain: complex) -> tuple[list[complex], float]:
        raise InputError("Bidders have no multiplier.")


def learning_retailers(
    *,
    bidder: str = "learning",
    network: Network | None = None,
    crowds: Mapping[Label, Crowd] | None = None,
    bids_usd_per_mwh: Sequence[float] = (30, 40, 50, 60, 80, 200),
    hot_chance: float = 0.5,
    cooler_by_f: float = 8.0,
    greed: float = 0.01,
    days: int = 100,
    seed: int = 0,
) -> RetailerTables:
    """Retailers bid a day ahead, their consumers answer the price that clears, and real time settles the rest.

    A retailer passes its bus's day-ahead price on, so its profit is minus the spread times the deviation. Its
    crowd's *usual* load is that under the crowd's own tariff, in the day's weather.

    Parameters
    ----------
    bidder : {"learning", "fixed"}
        A fixed bidder buys the usual load at any price. A learner sees the weather, and picks a bid for that load
        by a `QLearner`, with the day's profit as its reward.
    network : Network, optional
        By default `five_bus`. Its load is that of a hot day, and includes the crowds' usual load.
    crowds : mapping, optional
        A `Crowd` with a tariff at each retailer's bus, on a hot day. By default 14,000, 12,000 and 10,000
        air-conditioned homes at buses 2, 3 and 4, on a synthetic day, who leave a flat 30 $/MWh.
    bids_usd_per_mwh : sequence of float
        A learner's choices of price for its first MW. The last MW is bid 10 $/MWh lower.
    hot_chance, cooler_by_f : float
        Each day is hot with this chance. Otherwise each crowd's ``temp_c``, if it has one, is lower [F].
    greed : float
        The learner's [1/$].
    """
    check_choice("bidder", bidder, ("learning", "fixed"))
    check_number("hot_chance", hot_chance, least=0, most=1)
    check_number("cooler_by_f", cooler_by_f, least=0)
    check_number("days", days, least=1, most=100_000, whole=True)
    check_number("seed", seed, least=0, whole=True)
    tops = numbers("bids_usd_per_mwh", bids_usd_per_mwh).ravel()
    if len(set(tops)) < len(tops):
        raise InputError(f"bids_usd_per_mwh is {tops.tolist()}. Give each price once.")
    market = network_market(
        five_bus() if network is None else network, _houses() if crowds is None else crowds
    )
    hot = market.demand
    assert isinstance(hot, AtBuses)
    sides = [hot, _cooled(hot, cooler_by_f)]
    usual_mw = np.array([usual.load_mw for side in sides if (usual := side._usual())])
    other_mw = _other_mw(market, usual_mw[0])

    random, demand = np.random.default_rng(seed), _Weathered(sides)
    weather = (random.spawn(1)[0].random(days) >= hot_chance).astype(np.intp)
    learner = QLearner(actions=len(tops), states=2, agents=len(hot.crowds), seed=random, greed=greed)
    bidders = _Bidders(demand, usual_mw, weather, tops, learner if bidder == "learning" else None)
    market = replace(market, demand=demand, forecast=bidders, settlement="two-settlement", other_mw=other_mw)
    # Round 0 is the usual load, which the table leaves out.
    return _tables(simulate(market, start_mw=usual_mw[0], rounds=days + 1), bidders)


def _houses() -> dict[Label, Crowd]:
    site, flat = air_conditioned_homes(houses=1).site, Tariff("flat", [EnergyCharge(usd_per_kwh=0.03)])
    return {bus: Crowd(site, [(HOUSE, count)], tariff=flat) for bus, count in _HOUSES.items()}


def _cooled(hot: AtBuses, by_f: float) -> AtBuses:
    crowds = {}
    for bus, crowd in hot.crowds.items():
        if not isinstance(crowd, Crowd) or crowd.tariff is None:
            raise InputError(
                f"The retailer at bus {bus!r} needs its consumers' usual load. Give a Crowd with the tariff that "
                "they leave, as in markets.Crowd(site, members, tariff=...)."
            )
        frame = crowd.site.to_frame()
        if "temp_c" in frame:
            frame["temp_c"] -= by_f / 1.8
        crowd._usual()  # A limit that fails on the hot day too is no fault of the cooling.
        crowds[bus] = replace(crowd, site=crowd.site.replace(frame))
        try:
            crowds[bus]._usual()
        except InfeasibleError as error:
            raise InfeasibleError(f"With cooler_by_f={by_f:g}: {error}") from None
    return replace(hot, crowds=crowds)


def _other_mw(market: Market, usual_mw: Array) -> Array:
    """The network's load without the crowds', after checking that it holds theirs and clears."""
    rounds_mw, labels = np.asarray(market.other_mw), market.supply._labels
    if len(rounds_mw) > 1:
        raise InputError(
            f"The network's load is {len(rounds_mw)} times the crowds' span. Give it the same hours."
        )
    load_mw = rounds_mw[0]
    worst = int((usual_mw - np.maximum(load_mw, 0)).argmax())
    if usual_mw[worst] > max(load_mw[worst], 0) + _LEAST_BID_MW:
        raise InputError(
            f"In hour {labels['hour'][worst]} the crowd at bus {labels['bus'].tolist()[worst]!r} usually draws "
            f"{usual_mw[worst]:,.6g} MW, above the network's load of {load_mw[worst]:,.6g} MW there. Lower its "
            "counts, or raise that load."
        )
    try:
        market.supply._price(load_mw)
    except InfeasibleError as error:
        raise InfeasibleError(f"With its own load, {error}. Lower that load.") from None
    return np.asarray(load_mw - usual_mw)


def _tables(history: History, bidders: _Bidders) -> RetailerTables:
    count, buses = len(history.responses), bidders.buses
    notes = (history.notes[0].replace("In round", "On day", 1),) * (count < len(bidders.weather))
    if not count:
        raise InfeasibleError(f"{notes[0]} Lower the crowds' counts.")
    names = {
        "round_number": "day",
        "hour": "hour",
        "bus": "bus",
        "forecast_mw": "day_ahead_mw",
        "load_mw": "real_time_mw",
        "forward_usd_per_mwh": "day_ahead_usd_per_mwh",
        "spot_usd_per_mwh": "real_time_usd_per_mwh",
        "retail_surplus": "profit_usd",
    }
    hours = history.table.loc[history.table["bus"].isin(buses), list(names)].rename(columns=names)
    hours["deviation_mw"] = hours["real_time_mw"] - hours["day_ahead_mw"]
    hours["spread_usd_per_mwh"] = hours["real_time_usd_per_mwh"] - hours["day_ahead_usd_per_mwh"]
    sizes = hours.assign(**{name: hours[name].abs() for name in ("deviation_mw", "spread_usd_per_mwh")})
    totals = dict.fromkeys(hours.columns[5:], "mean") | {"profit_usd": "sum"}
    numbered = range(1, count + 1)
    choices = pd.DataFrame(
        {
            "weather": np.repeat(_WEATHER[bidders.weather[:count]], len(buses)),
            "bid_usd_per_mwh": np.ravel(bidders.chosen[:count]),
        },
        pd.MultiIndex.from_product([numbered, buses], names=["day", "bus"]),
    )
    chances = bidders.probabilities[:count]
    levels = {
        "day": numbered[: len(chances)],
        "bus": buses,
        "weather": _WEATHER,
        "bid_usd_per_mwh": bidders.tops,
    }
    return RetailerTables(
        days=choices.join(sizes.groupby(["day", "bus"], sort=False).agg(totals)).reset_index(),
        hours=hours.reset_index(drop=True),
        probabilities=tidy({"probability": chances}, **levels),
        notes=notes,
    )
