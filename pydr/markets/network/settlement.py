"""Two settlements: the day-ahead quantity at its price, and the deviation at the real-time price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_choice
from pydr.markets.network.auction import DemandBid
from pydr.markets.network.clearing import GAP_USD, TIME_LIMIT_S, clear_hours
from pydr.markets.network.description import Network
from pydr.markets.network.hour_labels import shared_hours
from pydr.markets.network.results import CUT_SHORT, ClearedHours, Clearing
from pydr.notebook_view import card
from pydr.site import Array
from pydr.textfile import within

RULES = ("none", "bid-based", "reliability")


@dataclass(frozen=True, eq=False)
class TwoSettlements:
    """The accounts of a `day_ahead` and a `real_time` clearing, summed over the hours, at own-bus prices.

    Buyers' payments equal generators' revenue, the offers' revenue and the congestion rent. Nobody is paid
    for reserve, or made whole for a loss.
    """

    day_ahead: Clearing | ClearedHours
    real_time: Clearing | ClearedHours

    @property
    def generators(self) -> pd.DataFrame:
        """By generator: MWh and dollars in each market, ``revenue_usd``, ``cost_usd`` and ``profit_usd``.

        ``real_time_mwh`` is all that was produced, and ``real_time_usd`` is for the deviation alone.
        """
        ahead, real = self.day_ahead._outcome, self.real_time._outcome
        grid = real.auction.grid
        columns = _account(ahead.lmp[:, grid.bus], real.lmp[:, grid.bus], ahead.dispatch_mw, real.dispatch_mw)
        revenue = columns["day_ahead_usd"] + columns["real_time_usd"]
        cost = grid.costs(real.dispatch_mw, real.on).sum(axis=0)
        columns |= {"revenue_usd": revenue, "cost_usd": cost, "profit_usd": revenue - cost}
        return _frame(columns, grid.generators)

    @property
    def buyers(self) -> pd.DataFrame:
        """By bus: MWh and dollars in each market, ``payment_usd`` and ``profit_usd``.

        The profit is that of a retailer whose customers pay the day-ahead price for all that they use.
        """
        ahead, real = self.day_ahead._outcome, self.real_time._outcome
        served_mw = real.served_mw
        columns = _account(ahead.lmp, real.lmp, ahead.served_mw, served_mw)
        payment = columns["day_ahead_usd"] + columns["real_time_usd"]
        columns |= {"payment_usd": payment, "profit_usd": (ahead.lmp * served_mw).sum(axis=0) - payment}
        return _frame(columns, real.auction.grid.buses)

    @property
    def offers(self) -> pd.DataFrame:
        """By bus, for all the offers there: MWh and dollars in each market, and ``revenue_usd``."""
        ahead, real = self.day_ahead._outcome, self.real_time._outcome
        grid = real.auction.grid
        sold_mw = (grid.total(each.offers_mw, each.auction.offers.bus) for each in (ahead, real))
        columns = _account(ahead.lmp, real.lmp, *sold_mw)
        return _frame(
            columns | {"revenue_usd": columns["day_ahead_usd"] + columns["real_time_usd"]}, grid.buses
        )

    @property
    def congestion_rent_usd(self) -> float:
        """What the operator keeps from both markets."""
        ahead, real = self.day_ahead._outcome, self.real_time._outcome
        columns = _account(ahead.lmp, real.lmp, ahead.withdrawn_mw, real.withdrawn_mw)
        return float(columns["day_ahead_usd"].sum() + columns["real_time_usd"].sum())

    def _repr_html_(self) -> str:
        rent = f"Congestion rent: ${self.congestion_rent_usd:,.2f}"
        early = [f"{CUT_SHORT}."] * (self.day_ahead._outcome.cut_short or self.real_time._outcome.cut_short)
        return card("Generators", self.generators) + card("Buyers", self.buyers, [rent, *early])


def two_settlements(day_ahead: Clearing | ClearedHours, real_time: Clearing | ClearedHours) -> TwoSettlements:
    """Each party's two-settlement account, in dollars, from two clearings of the same hours and parties."""
    for what, given in (("day_ahead", day_ahead), ("real_time", real_time)):
        if not isinstance(given, Clearing | ClearedHours):
            raise InputError(f"{what} is {given!r:.60}. Give the result of clear or clear_hours.")
    ahead, real = day_ahead._outcome.auction, real_time._outcome.auction
    shared_hours([("day_ahead", ahead.hours), ("real_time", real.hours)])
    one, other = ahead.grid, real.grid
    if not (
        one.buses.equals(other.buses)
        and one.generators.equals(other.generators)
        and (one.bus == other.bus).all()
    ):
        raise InputError(
            "day_ahead and real_time have different buses or generators. For an outage, use commitment."
        )
    return TwoSettlements(day_ahead, real_time)


def clear_day(
    network: Network,
    *,
    day_ahead_mw: Any,
    real_time_mw: Any,
    bids: Sequence[DemandBid] = (),
    rule: str = "none",
    forecast_mw: Any = None,
    reserve_mw: ArrayLike = 0.0,
    shortage_usd_per_mwh: float | None = None,
    prove_usd: float = GAP_USD,
    time_limit_s: float = TIME_LIMIT_S,
) -> TwoSettlements:
    """Clear the day-ahead market on the bids and real time on the actual load, and settle them.

    Parameters
    ----------
    day_ahead_mw, real_time_mw : DataFrame or mapping
        The fixed load that is bid, and the actual load, as hours by bus. The `bids` are day-ahead only.
    rule : {"none", "bid-based", "reliability"}
        Under ``none`` every generator is on. Otherwise the day-ahead market commits the cheapest set. Real
        time keeps that set under ``bid-based``, and has the cheapest for `forecast_mw` under ``reliability``.
    forecast_mw : DataFrame or mapping, optional
        The operator's forecast; by default, the actual load.
    reserve_mw : float or sequence
        Held a day ahead and against the forecast, and released in real time.

    The rest is as in `clear_hours`. The real-time ``gap_usd`` is that of the commitment on the forecast.
    """
    check_choice("rule", rule, RULES)
    if forecast_mw is not None and rule != "reliability":
        raise InputError(f"The rule {rule!r} uses no forecast_mw. Leave it out, or use rule='reliability'.")

    def cleared(market: str, load_mw: Any, commitment: Any, **more: Any) -> ClearedHours:
        with within(market):
            return clear_hours(
                network,
                load_mw=load_mw,
                commitment=commitment,
                shortage_usd_per_mwh=shortage_usd_per_mwh,
                prove_usd=prove_usd,
                time_limit_s=time_limit_s,
                **more,
            )

    commitment = "all" if rule == "none" else "cheapest"
    plan = ahead = cleared("Day ahead", day_ahead_mw, commitment, bids=bids, reserve_mw=reserve_mw)
    if rule == "reliability":
        forecast_mw = real_time_mw if forecast_mw is None else forecast_mw
        plan = cleared("Forecast", forecast_mw, commitment, reserve_mw=reserve_mw)
    real = cleared("Real time", real_time_mw, "all" if rule == "none" else plan.committed)
    if rule == "reliability":
        real = ClearedHours(replace(real._outcome, gap_usd=plan.gap_usd, cut_short=plan._outcome.cut_short))
    return two_settlements(ahead, real)


def _account(ahead_price: Array, real_price: Array, ahead_mw: Array, real_mw: Array) -> dict[str, Array]:
    return {
        "day_ahead_mwh": ahead_mw.sum(axis=0),
        "real_time_mwh": real_mw.sum(axis=0),
        "day_ahead_usd": (ahead_price * ahead_mw).sum(axis=0),
        "real_time_usd": (real_price * (real_mw - ahead_mw)).sum(axis=0),
    }


def _frame(columns: dict[str, Array], index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(np.column_stack(list(columns.values())), index=index.view(), columns=list(columns))
