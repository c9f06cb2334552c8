"""What a run of the loop returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pydr.markets.forecasts import Round
from pydr.markets.market import Market, bystanders
from pydr.markets.sides import Response
from pydr.notebook_view import card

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
        A row for each ``round`` and ``interval``: the forecast and actual load, the forward, retail and spot
        prices, and the accounts in dollars. A run that diverges keeps the rounds up to then.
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

    @property
    def by_round(self) -> pd.DataFrame:
        """Each round's mean loads and prices, and the sums of its accounts."""
        columns = self.table.columns.drop(["round", "interval"])
        return self.table.groupby("round").agg(
            {name: "sum" if name in ACCOUNTS else "mean" for name in columns}
        )

    def _overview(self) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
        shown = self.by_round[["load_mw", "retail_usd_per_mwh", "spot_usd_per_mwh", "social_surplus"]].tail(4)
        return f"{len(self.responses)} rounds: {self.verdict}", shown, self.notes

    def __repr__(self) -> str:
        title, table, notes = self._overview()
        return "\n".join(
            [title, *([table.to_string(float_format="{:,.6g}".format)] if len(table) else []), *notes]
        )

    def _repr_html_(self) -> str:
        return card(*self._overview())


def ledger(market: Market, rounds: Sequence[Round], first: int) -> pd.DataFrame:
    """The rounds from `first` on. Load off the dynamic price is billed as if at the wholesale price itself."""
    intervals, hours, numbers = (
        market.demand.intervals,
        market.demand.step_hours,
        np.arange(first, len(rounds)),
    )

    def stacked(rows: Sequence[np.ndarray]) -> np.ndarray:
        return np.reshape(rows, (len(rounds), intervals))

    forecast_mw, forward, retail, load_mw, spot = (
        stacked([getattr(each, name) for each in rounds])[first:]
        for name in ("forecast_mw", "forward", "retail", "load_mw", "spot")
    )
    own_mw = market.share * stacked([each.response.load_mw for each in rounds])[first:]
    utility = (
        market.share * stacked([each.response.utility for each in rounds])[first:] + bystanders(market)[1]
    )

    def by_row(function: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
        return np.reshape([function(row) + np.zeros(intervals) for row in values], values.shape)

    revenue, bill = spot * load_mw, retail * own_mw + forward * (load_mw - own_mw)
    if market.settlement == "ex-post":
        bill = by_row(market.pricing, spot) * own_mw + spot * (load_mw - own_mw)
    elif market.settlement == "two-settlement":
        revenue = forward * forecast_mw + spot * (load_mw - forecast_mw)
    elif market.settlement == "adjusted":
        last_mw, last_spot = (
            stacked([getattr(each, name) for each in rounds])[np.maximum(numbers - 1, 0)]
            for name in ("load_mw", "spot")
        )
        bill = revenue = last_spot * last_mw + spot * (load_mw - last_mw)
    cost, damage = by_row(market.supply._cost, load_mw), by_row(market.supply._damage, load_mw)
    usd_per_hour = (
        utility,
        bill,
        revenue,
        cost,
        utility - bill,
        bill - revenue,
        revenue - cost,
        utility - cost - damage,
    )
    columns = {
        "round": np.repeat(numbers, intervals),
        "interval": np.tile(np.arange(intervals), len(numbers)),
        "forecast_mw": forecast_mw,
        "forward_usd_per_mwh": forward,
        "retail_usd_per_mwh": retail,
        "load_mw": load_mw,
        "spot_usd_per_mwh": spot,
        **{name: each * hours for name, each in zip(ACCOUNTS, usd_per_hour, strict=True)},
    }
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
