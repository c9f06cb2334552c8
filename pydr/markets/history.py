"""What a run of the loop returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pydr.errors import InputError
from pydr.markets.balance import optimum
from pydr.markets.forecasts import Round
from pydr.markets.market import Market, bystanders
from pydr.markets.sides import MEMBER_LOADS, Response
from pydr.notebook_view import card
from pydr.site import Array

ACCOUNTS = (
    "utility",
    "bill",
    "generator_revenue",
    "generation_cost",
    "consumer_surplus",
    "retail_surplus",
    "generator_surplus",
    "social_surplus",
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class History:
    """A market's path, round by round.

    Attributes
    ----------
    verdict : str
        ``converged``, ``cycling`` or ``diverged``; or ``undecided``, if the run was too short to tell.
    period : int or None
        The rounds after which the prices repeat.
    swing_usd_per_mwh : float
        The largest move of a wholesale price in the last rounds.
    growth : float
        The largest move in the last quarter of the run, over that in the quarter before.
    table : DataFrame
        A row for each ``round_number`` and ``interval``: the forecast and actual load, the forward, retail and spot
        prices, and the accounts in dollars. ``forecast_error_cost`` is the load times the spot price less the
        forward one: the operator's shortfall ex ante, and the consumers' surprise ex post. A run that diverges
        keeps the rounds up to then. On a network an interval is an ``hour`` at a ``bus``, generators count at
        their own buses, and ``congestion_rent`` is what load pays beyond their revenue; only its sum over buses
        has meaning.
    responses : tuple of Response
        The demand side's own answer in each round of `table`.
    notes : tuple of str
        The reason for the verdict, and any warning.
    """

    market: Market
    verdict: str
    period: int | None
    swing_usd_per_mwh: float
    growth: float
    table: pd.DataFrame
    responses: tuple[Response, ...]
    notes: tuple[str, ...]
    # With those of a start from loads, which the table leaves out.
    _rounds: tuple[Round, ...] = ()

    @property
    def by_round(self) -> pd.DataFrame:
        """Each round's mean loads and prices over its intervals, and the sums of its accounts."""
        columns = self.table.columns.drop(["round_number", "interval", *self.market.supply._labels])
        return self.table.groupby("round_number").agg(
            {
                name: "sum" if name in (*ACCOUNTS, "forecast_error_cost", "congestion_rent") else "mean"
                for name in columns
            }
        )

    @property
    def by_consumer(self) -> pd.DataFrame:
        """For an `adjusted_tariff`: each consumer's load, its excess over the optimum, its utility and its bill."""
        market, rounds, members = self.market, self._rounds, self.market.demand._members
        if members is None:
            raise InputError(
                f"A {type(market.demand).__name__} has no table of consumers. Make the market with adjusted_tariff."
            )
        numbers, best = np.arange(len(rounds)), loads_mw(optimum(market))
        load_mw = loads_mw([each.response for each in rounds])
        utility = np.array([(each.response.detail or {})["utility"] for each in rounds])
        spot, retail = np.array([each.spot for each in rounds]), np.array([each.retail for each in rounds])
        columns = {
            "round_number": numbers[:, None],
            "consumer": np.arange(members),
            "load_mw": load_mw,
            "above_optimum_mw": load_mw - best[numbers % len(best)],
            "last_spot_usd_per_mwh": _before(spot),
            "spot_usd_per_mwh": spot,
            "utility": utility,
            "bill": _bill(market, load_mw, retail, _by_row(market.pricing, spot)),
        }
        first = len(rounds) - len(self.responses)
        return pd.DataFrame(
            {name: np.broadcast_to(values, load_mw.shape)[first:].ravel() for name, values in columns.items()}
        )

    def _overview(self) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
        shown = self.by_round[["load_mw", "retail_usd_per_mwh", "spot_usd_per_mwh", "social_surplus"]].tail(4)
        if "bus" in self.table:
            late = self.table[self.table["round_number"].isin(shown.index[-2:])]
            shown = late.groupby(["round_number", "bus"], sort=False)[shown.columns[:3]].mean()
        return f"{len(self.responses)} rounds: {self.verdict}", shown, self.notes

    def __repr__(self) -> str:
        title, table, notes = self._overview()
        return "\n".join(
            [title, *([table.to_string(float_format="{:,.6g}".format)] if len(table) else []), *notes]
        )

    def _repr_html_(self) -> str:
        return card(*self._overview())


def loads_mw(responses: Sequence[Response]) -> Array:
    """A row for each response: its members' loads if it has members, and otherwise its intervals'."""
    return np.array([(each.detail or {}).get(MEMBER_LOADS, each.load_mw) for each in responses])


def _before(rows: Array) -> Array:
    """Each round's last. The first round stands for its own."""
    return np.concatenate([rows[:1], rows[:-1]])


def _by_row(function: Callable[[Array], Array], rows: Array) -> Array:
    return np.reshape([function(row) + np.zeros_like(row) for row in rows], rows.shape)


def _bill(market: Market, load_mw: Array, announced: Array, realised: Array) -> Array:
    """In $ an hour, from the prices before and after the load is known."""
    if market.settlement == "adjusted":
        return _before(realised * load_mw) + realised * (load_mw - _before(load_mw))
    return (realised if market.settlement == "ex-post" else announced) * load_mw


def ledger(market: Market, rounds: Sequence[Round], first: int) -> pd.DataFrame:
    """The rounds from `first` on. Load off the dynamic price is billed as if at the wholesale price itself."""
    intervals, numbers = market.demand.intervals, np.arange(len(rounds))

    def stacked(rows: Sequence[Array]) -> Array:
        return np.reshape(rows, (len(rounds), intervals))

    forecast_mw, forward, retail, load_mw, spot = (
        stacked([getattr(each, name) for each in rounds])
        for name in ("forecast_mw", "forward", "retail", "load_mw", "spot")
    )
    own_mw = market.share * stacked([each.response.load_mw for each in rounds])
    utility = market.share * stacked([each.response.utility for each in rounds]) + bystanders(market)[1]
    realised = _by_row(market.pricing, spot) if market.settlement in ("ex-post", "adjusted") else retail
    bill = _bill(market, own_mw, retail, realised) + _bill(market, load_mw - own_mw, forward, spot)

    def settled(part: Callable[[Array], Array]) -> Array:
        actual_mw = _by_row(part, load_mw)
        if market.settlement != "two-settlement":
            return _bill(market, actual_mw, spot, spot)
        ahead_mw = _by_row(part, forecast_mw)
        return forward * ahead_mw + spot * (actual_mw - ahead_mw)

    paid, revenue, labels = settled(np.asarray), settled(market.supply._output), market.supply._labels
    cost, damage = _by_row(market.supply._cost, load_mw), _by_row(market.supply._damage, load_mw)
    surpluses = (utility - bill, bill - paid, revenue - cost, utility - cost - damage)
    usd_per_hour = dict(zip(ACCOUNTS, (utility, bill, revenue, cost, *surpluses), strict=True))
    usd_per_hour["forecast_error_cost"] = (spot - forward) * load_mw
    if labels:
        usd_per_hour["congestion_rent"] = paid - revenue
    columns = {
        "round_number": np.repeat(numbers, intervals),
        "interval": np.tile(np.arange(intervals), len(numbers)),
        **{name: np.tile(values, len(numbers)) for name, values in labels.items()},
        "forecast_mw": forecast_mw,
        "forward_usd_per_mwh": forward,
        "retail_usd_per_mwh": retail,
        "load_mw": load_mw,
        "spot_usd_per_mwh": spot,
        **{name: each * market.demand.step_hours for name, each in usd_per_hour.items()},
    }
    return pd.DataFrame({name: np.ravel(values)[first * intervals :] for name, values in columns.items()})
