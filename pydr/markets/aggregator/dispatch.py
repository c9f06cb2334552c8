"""Curtailing in real time: up to the cost that a surplus or a shortfall is worth."""

import numpy as np

from pydr.markets.aggregator.firm import Aggregator, pools_of
from pydr.markets.aggregator.scenarios import Scenarios
from pydr.site import Array


class Dispatcher:
    def __init__(self, aggregator: Aggregator, rows: Scenarios) -> None:
        self.rows = rows
        self._curves = [
            (
                np.flatnonzero(rows.pool == number),
                pool._table.curtailed_mw,
                pool._table.rising_cost(aggregator.firms),
            )
            for number, pool in enumerate(pools_of(aggregator))
        ]
        # What is worth curtailing at the surplus price, and at the shortfall price.
        self.least_mw, self.most_mw = np.zeros((2, len(rows.price)))
        for own, mw, cost in self._curves:
            self.least_mw[own] = np.interp(rows.surplus[own], cost, mw)
            self.most_mw[own] = np.interp(rows.shortfall[own], cost, mw)

    def curtailed_mw(self, offer_mw: Array) -> Array:
        return np.clip(offer_mw - self.rows.output_mw, self.least_mw, self.most_mw)

    def marginal_cost(self, offer_mw: Array) -> Array:
        """What the last MW of each scenario's offer costs."""
        rows, missing_mw = self.rows, offer_mw - self.rows.output_mw
        cost = np.array(rows.shortfall)
        for own, mw, curve in self._curves:
            cost[own] = np.interp(missing_mw[own], mw, curve)
        cost = np.where(
            missing_mw > self.most_mw, rows.shortfall, np.clip(cost, rows.surplus, rows.shortfall)
        )
        return np.where(missing_mw <= self.least_mw, rows.surplus, cost)
