"""How far one round of a market of curves can stretch the distance between two paths: theta."""

import math
from collections.abc import Callable

import numpy as np

from pydr.errors import InputError
from pydr.markets import shapes
from pydr.markets.market import Market, bystanders
from pydr.markets.pricing import FlatRate, PassThrough, pricing_slopes, retail_prices
from pydr.site import Array

Weight = str | Callable[[float], float]
POINTS = 501


def _elasticity(shape: shapes.Shape) -> float | None:
    """Its size, if it is the same at every price."""
    if isinstance(shape, shapes.Copies):
        return _elasticity(shape.one)
    if isinstance(shape, shapes.Power):
        return 1 / abs(shape.exponent - 1)
    if isinstance(shape, shapes.Log):
        return None if shape.shift_mw else 1.0
    return 1.0 if isinstance(shape, shapes.Quadratic) and shape.rises and not shape.linear else None


def _slope(shape: shapes.Shape) -> float | None:
    """The size of the price's slope, if it is the same at every load."""
    if isinstance(shape, shapes.Copies):
        slope = _slope(shape.one)
        return slope and slope / shape.count
    straight = isinstance(shape, shapes.Quadratic) or (
        isinstance(shape, shapes.Power) and shape.exponent == 2
    )
    return abs(float(shape.slope(np.ones(())))) if straight else None


def closed_form(market: Market, supply: shapes.Shape, demand: shapes.Shape, weight: Weight) -> float | None:
    """Theta over all prices, if every load that can arise has a price."""
    rule = market.pricing
    lowest_mw = bystanders(market)[0].min() + (shapes.least_mw(demand) if market.share else 0)
    with np.errstate(all="ignore"):
        if np.isnan(supply.marginal(np.array(lowest_mw))):
            return None
    if isinstance(rule, FlatRate) or (isinstance(rule, PassThrough) and not rule.fraction):
        with np.errstate(all="ignore"):
            return 0.0 if np.isfinite(demand.quantity(rule(np.ones(1)))).all() else None
    if not isinstance(rule, PassThrough) or (bystanders(market)[0] < 0).any():
        return None
    if weight in ("slopes", "curvatures") and (rule.fraction == 1 or not rule.geometric):
        rise, fall = _slope(supply), _slope(demand)
        if rise and fall:
            return market.share * (1 + rule.markup) * rule.fraction * rise / fall
    if (
        weight == "elasticities"
        and (rule.fraction == 1 or rule.geometric)
        and not np.any(rule.adder_usd_per_mwh)
    ):
        of_supply, of_demand = _elasticity(supply), _elasticity(demand)
        if of_supply and of_demand:
            # As the price falls to 0, even a small share of the consumers has nearly all the load.
            return rule.fraction * of_demand / of_supply if market.share else 0.0
    return None


class Grid:
    """One round of the loop from each of many wholesale prices, with a row for each round of the pattern."""

    def __init__(
        self, market: Market, supply: shapes.Shape, demand: shapes.Shape, low: float, high: float
    ) -> None:
        self.pricing, self.supply = market.pricing, supply
        self.wholesale = (np.geomspace if low > 0 else np.linspace)(low, high, POINTS)
        self.retail = retail_prices(market.pricing, self.wholesale)
        self.load_mw = market.share * demand.quantity(self.retail) + np.unique(bystanders(market)[0])[:, None]
        self.response = market.share * shapes.response(demand, self.retail)
        self.next = supply.marginal(self.load_mw)
        if not (finite := np.isfinite(self.next).all(axis=0)).all():
            raise InputError(
                f"certify: a wholesale price of {self.wholesale[~finite][0]:g} $/MWh leads to no finite load and "
                "price. Narrow prices_usd_per_mwh."
            )

    def escape(self) -> str | None:
        low, high = self.wholesale[[0, -1]]
        rounding = 1e-12 * max(abs(low), abs(high))
        if low - rounding <= self.next.min() and self.next.max() <= high + rounding:
            return None
        return (
            f"Prices from {low:g} to {high:g} $/MWh lead to {self.next.min():.6g} to {self.next.max():.6g}, so the "
            "loop leaves them. Try other prices."
        )

    def theta(self, weight: Weight, *, chords: bool) -> float:
        """Chords between the points show a jump in a rule, which the slopes at the points would miss."""
        if weight == "curvatures":
            later = np.array([retail_prices(self.pricing, row) for row in self.next])
            passed = np.array([pricing_slopes(self.pricing, row) for row in self.next])
            at_points = _ratio(passed * self.response * self.supply.slope(self.load_mw), np.ones(1))
            between = _ratio(np.diff(later), np.diff(self.retail))
        else:
            supplied_mw = self.supply.quantity(self.wholesale)
            above, below = _weighed(weight, self.load_mw), _weighed(weight, supplied_mw)
            moved = self.response * pricing_slopes(self.pricing, self.wholesale)
            at_points = _ratio(above * moved, below * shapes.response(self.supply, self.wholesale))
            between = _ratio(
                (above[:, 1:] + above[:, :-1]) * np.diff(self.load_mw),
                (below[1:] + below[:-1]) * np.diff(supplied_mw),
            )
        return max(at_points, between) if chords else at_points


def _ratio(above: Array, below: Array) -> float:
    """The greatest. What is not defined counts as infinite."""
    ratios = np.where(above == 0, 0.0, np.abs(above / below))
    return math.inf if np.isnan(ratios).any() else float(ratios.max())


def _weighed(weight: Weight, load_mw: Array) -> Array:
    if isinstance(weight, str):
        return np.ones_like(load_mw) if weight == "slopes" else 1 / load_mw
    found = shapes.each_of(weight, load_mw)
    if not (good := np.isfinite(found) & (found > 0)).all():
        raise InputError(
            f"certify: the weight is not a positive number at {load_mw[~good][0]:g} MW. Give one that is."
        )
    return found
