"""What a clearing returns. Tables are made when they are asked for, so that long runs pay only for those."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pydr.markets.network.auction import Outcome
from pydr.notebook_view import card
from pydr.site import Array

CUT_SHORT = (
    "The search stopped early: the commitment is not proven cheapest, and it and the prices can differ on "
    "another machine. Raise time_limit_s, or prove_usd"
)


@dataclass(frozen=True, eq=False, repr=False)
class _Result:
    _outcome: Outcome

    def _table(self, values: Any, columns: pd.Index) -> Any:
        raise NotImplementedError

    def _figure(self, values: Array) -> Any:
        raise NotImplementedError

    @property
    def lmp_usd_per_mwh(self) -> Any:
        """By bus: the cost of a little more load there."""
        return self._table(self._outcome.lmp, self._outcome.auction.grid.buses)

    @property
    def served_mw(self) -> Any:
        """By bus: the fixed load and the cleared bids, less any that is unserved."""
        return self._table(self._outcome.served_mw, self._outcome.auction.grid.buses)

    @property
    def unserved_mw(self) -> Any:
        """By bus: the load that was shed at the shortage price."""
        return self._table(self._outcome.unserved_mw, self._outcome.auction.grid.buses)

    @property
    def dispatch_mw(self) -> Any:
        """By generator."""
        return self._table(self._outcome.dispatch_mw, self._outcome.auction.grid.generators)

    @property
    def committed(self) -> Any:
        """By generator: whether it is on. It can be passed to another clearing as the `commitment`."""
        return self._table(self._outcome.on, self._outcome.auction.grid.generators)

    @property
    def flow_mw(self) -> Any:
        """By line, positive from its ``from_bus``."""
        return self._table(self._outcome.flow_mw, self._outcome.auction.grid.lines)

    @property
    def line_price_usd_per_mwh(self) -> Any:
        """By line: the shadow price of its limit, which is never negative."""
        return self._table(self._outcome.line_price, self._outcome.auction.grid.lines)

    @property
    def bids_mw(self) -> Any:
        """What cleared of each bid, numbered from 0 as given."""
        return self._table(self._outcome.bids_mw, pd.RangeIndex(self._outcome.bids_mw.shape[1], name="bid"))

    @property
    def offers_mw(self) -> Any:
        """What cleared of each offer, numbered from 0 as given."""
        return self._table(
            self._outcome.offers_mw, pd.RangeIndex(self._outcome.offers_mw.shape[1], name="offer")
        )

    @property
    def reserve_price_usd_per_mwh(self) -> Any:
        """The shadow price of the reserve."""
        return self._figure(self._outcome.reserve_price)

    @property
    def cost_usd(self) -> Any:
        """The generators' cost, with no-load, start and stop costs. Offers and shortage are not in it."""
        outcome = self._outcome
        return self._figure(outcome.auction.grid.costs(outcome.dispatch_mw, outcome.on).sum(axis=1))

    @property
    def congestion_rent_usd(self) -> Any:
        """What load pays at its prices, less what generators and offers are paid at theirs."""
        return self._figure((self._outcome.lmp * self._outcome.withdrawn_mw).sum(axis=1))

    @property
    def gap_usd(self) -> float:
        """The most that another commitment could save in all, as proven. It is 0 if none was chosen."""
        return self._outcome.gap_usd

    def __repr__(self) -> str:
        outcome = self._outcome
        served, unserved, low, high = (
            f"{round(float(each), 2) + 0.0:,.2f}"
            for each in (
                outcome.served_mw.sum(),
                outcome.unserved_mw.sum(),
                outcome.lmp.min(),
                outcome.lmp.max(),
            )
        )
        return (
            f"{type(self).__name__}(hours: {len(outcome.lmp)}, served: {served} MWh, unserved: {unserved} MWh, "
            f"prices: {low} to {high} $/MWh, gap: ${outcome.gap_usd:,.2f}{f'. {CUT_SHORT}' * outcome.cut_short})"
        )

    def _repr_html_(self) -> str:
        outcome = self._outcome
        means = {"mean price, $/MWh": outcome.lmp.mean(axis=0), "served, MWh": outcome.served_mw.sum(axis=0)}
        return card(repr(self), pd.DataFrame(means, index=outcome.auction.grid.buses))


class Clearing(_Result):
    """One cleared hour. What is by bus, generator, line, bid or offer is a Series; the rest are floats."""

    def _table(self, values: Any, columns: pd.Index) -> pd.Series:
        return pd.Series(values[0], index=columns.view(), copy=True)

    def _figure(self, values: Array) -> float:
        return float(values[0])


class ClearedHours(_Result):
    """The fields of a `Clearing` with a row for each hour: DataFrames and Series. `gap_usd` is one float."""

    def _table(self, values: Any, columns: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(
            values, index=self._outcome.auction.hours.view(), columns=columns.view(), copy=True
        )

    def _figure(self, values: Array) -> pd.Series:
        return pd.Series(values, index=self._outcome.auction.hours.view(), copy=True)
