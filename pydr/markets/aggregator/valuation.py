"""The accounts of some offers over some scenarios."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pydr.markets.aggregator.dispatch import Dispatcher
from pydr.markets.aggregator.firm import Aggregator, pools_of
from pydr.markets.aggregator.scenarios import Scenarios
from pydr.notebook_view import card
from pydr.site import Array, Indices

_BALANCED_SHARE = 1e-9
_MONEY = ("gross_payment", "penalties", "lost_retail_revenue", "information_rent")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class AggregatorResult:
    """An aggregator's day-ahead offers, and what they earn over some scenarios. Money is in $ an hour.

    Attributes
    ----------
    offers : DataFrame
        By group: its ``scenarios``, their ``mean_day_ahead_usd_per_mwh``, and ``offer_mw``. From `best_offers`,
        also the best offers of the plant alone (``alone_mw``) and under perfect competition
        (``competitive_mw``).
    dispatch : DataFrame
        By scenario: its ``weight``, offer, ``cutoff_usd_per_mwh`` type, ``curtailed_mw``, ``spilt_mw``,
        ``imbalance_mw`` (positive in surplus), ``regime``, the offer's ``marginal_cost_usd_per_mwh``, and the
        money.
    accounts : DataFrame
        The ``mean`` and ``standard_error`` of the money, the MW curtailed and the chance of each regime.
        With one scenario or cluster the error is NaN. Total
        surplus is profit plus information rent. With the other two sets of offers there are also
        ``gain_over_plant_alone``, which is what the contracts add to profit, and
        ``surplus_lost_to_market_power``.
    """

    aggregator: Aggregator
    offers: pd.DataFrame
    dispatch: pd.DataFrame
    accounts: pd.DataFrame
    notes: tuple[str, ...] = ()
    _pool: Indices = field(repr=False)
    _rising: str | None = None

    @property
    def profit(self) -> float:
        """The mean, in $ an hour."""
        return float(self.accounts.loc["profit", "mean"])

    def _overview(self) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
        low, high = (f"{each:,.2f}" for each in self.offers["offer_mw"].agg(["min", "max"]))
        offered = f"{len(self.offers)} offer(s) of {low if low == high else f'{low} to {high}'} MW"
        return (
            f"{offered}, over {len(self.dispatch):,} scenarios; $ an hour",
            self.accounts.dropna(axis=1),
            self.notes,
        )

    def __repr__(self) -> str:
        title, table, notes = self._overview()
        return "\n".join([title, table.to_string(float_format="{:,.3f}".format), *notes])

    def _repr_html_(self) -> str:
        return card(*self._overview())


def dispatched(
    aggregator: Aggregator, rows: Scenarios, offer_mw: Array, curtailed_mw: Array | None = None
) -> pd.DataFrame:
    """`offer_mw` is by group. By default the curtailment is the best for it."""
    dispatcher, offer_mw = Dispatcher(aggregator, rows), offer_mw[rows.group]
    curtailed_mw = dispatcher.curtailed_mw(offer_mw) if curtailed_mw is None else curtailed_mw
    cutoff, money = np.zeros(len(offer_mw)), {name: np.zeros(len(offer_mw)) for name in _MONEY}
    for number, pool in enumerate(pools_of(aggregator)):
        own = rows.pool == number
        cutoff[own] = pool._table.cutoff(curtailed_mw[own])
        for name, usd in pool._table.money(curtailed_mw[own]).items():
            money[name][own] = usd
    imbalance_mw = rows.output_mw + curtailed_mw - offer_mw
    spilt_mw = np.where(rows.spills, np.maximum(imbalance_mw, 0), 0)
    imbalance_mw -= spilt_mw
    imbalance_mw[np.abs(imbalance_mw) <= _BALANCED_SHARE * np.maximum(offer_mw, 1e-3)] = 0
    revenue, settled = (
        rows.price * offer_mw,
        imbalance_mw * np.where(imbalance_mw > 0, rows.surplus, rows.shortfall),
    )
    profit = revenue + settled - money["gross_payment"] + money["penalties"] - money["lost_retail_revenue"]
    columns = {
        "weight": rows.weight,
        "offer_mw": offer_mw,
        "cutoff_usd_per_mwh": cutoff,
        "curtailed_mw": curtailed_mw,
        "spilt_mw": spilt_mw + rows.dumped_mw,
        "imbalance_mw": imbalance_mw,
        "regime": pd.Categorical.from_codes(
            np.sign(imbalance_mw).astype(int) + 1, ["shortfall", "balance", "surplus"]
        ),
        "marginal_cost_usd_per_mwh": dispatcher.marginal_cost(offer_mw),
        "day_ahead_revenue": revenue,
        "imbalance_settlement": settled,
        **money,
        "profit": profit,
        "total_surplus": profit + money["information_rent"],
    }
    return pd.DataFrame(columns, rows.index)


def offering(
    aggregator: Aggregator,
    rows: Scenarios,
    offers: dict[str, Array],
    *,
    curtailed_mw: Array | None = None,
    cluster: Indices | None = None,
    notes: tuple[str, ...] = (),
    rising: str | None = None,
) -> AggregatorResult:
    dispatch = dispatched(aggregator, rows, offers["offer_mw"], curtailed_mw)
    figures = {name: column.to_numpy() for name, column in dispatch.loc[:, "day_ahead_revenue":].items()}
    if "alone_mw" in offers:
        alone = dispatched(replace(aggregator, pool=None), rows, offers["alone_mw"])
        figures["gain_over_plant_alone"] = figures["profit"] - alone["profit"].to_numpy()
    if "competitive_mw" in offers:
        competitive = dispatched(replace(aggregator, firms=np.inf), rows, offers["competitive_mw"])
        figures["surplus_lost_to_market_power"] = (
            competitive["total_surplus"].to_numpy() - figures["total_surplus"]
        )
    figures["curtailed_mw"] = dispatch["curtailed_mw"].to_numpy()
    for regime in dispatch["regime"].cat.categories:
        figures[f"{regime}_probability"] = (dispatch["regime"] == regime).to_numpy(float)
    cluster = np.arange(len(dispatch)) if cluster is None else cluster
    accounts = {name: _mean_and_error(values, rows.weight, cluster) for name, values in figures.items()}
    described = {
        "scenarios": np.bincount(rows.group),
        "mean_day_ahead_usd_per_mwh": rows.means(rows.price, rows.group),
    }
    return AggregatorResult(
        aggregator=aggregator,
        offers=pd.DataFrame(described | offers, rows.groups),
        dispatch=dispatch,
        accounts=pd.DataFrame(accounts, ["mean", "standard_error"]).T,
        notes=(*notes, *_cournot_note(aggregator)),
        _pool=rows.pool,
        _rising=rising,
    )


def _mean_and_error(values: Array, weight: Array, cluster: Indices) -> tuple[float, float]:
    """Clusters are taken as independent draws. With only one there is no error to tell."""
    mean, count = float(weight @ values), np.count_nonzero(np.bincount(cluster, weight))
    spread = float((np.bincount(cluster, weight * (values - mean)) ** 2).sum())
    return mean, float(np.sqrt(spread * count / (count - 1))) if count > 1 else np.nan


def _cournot_note(aggregator: Aggregator) -> list[str]:
    exact = aggregator.firms in (1, np.inf) or all(pool.noise is None for pool in pools_of(aggregator))
    return (
        [] if exact else ["With noisy consumers, the competition between several firms is an approximation."]
    )
