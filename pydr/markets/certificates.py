"""Sufficient conditions for prices to converge from any start, and not only from near the equilibrium."""

from dataclasses import dataclass, replace

import numpy as np

from pydr.errors import InputError, check_choice
from pydr.markets import shapes
from pydr.markets.contraction import POINTS, Grid, Weight, closed_form
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Lagged
from pydr.markets.local_stability import MARGINAL
from pydr.markets.market import Market, check_market
from pydr.markets.members import Members
from pydr.markets.pricing import numbers

_WEIGHTS = ("slopes", "elasticities", "curvatures")


@dataclass(frozen=True, kw_only=True, repr=False)
class Certificate:
    """The outcome of `certify`.

    Attributes
    ----------
    verdict : str
        ``certified``, or ``inconclusive``, which does not mean unstable.
    theta : float
        The most that a round can stretch the distance between two paths, as `weight` measures it.
    exact : bool
        Whether theta is from a closed form. If not, it is the largest value on a grid: an estimate, and no proof.
    prices_usd_per_mwh : (float, float) or None
        The wholesale prices that it covers. None is all of them.
    """

    verdict: str
    theta: float
    exact: bool
    weight: str
    prices_usd_per_mwh: tuple[float, float] | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(
            [f"{self.verdict.capitalize()}: theta is {self.theta:.6g}, by {self.weight}.", *self.notes]
        )


def certify(
    market: Market, *, weight: Weight | None = None, prices_usd_per_mwh: tuple[float, float] | None = None
) -> Certificate:
    """Test whether a market of curves converges from every start, to one price or one periodic orbit.

    It does if theta is below 1. With supply s, the load d that a wholesale price W causes, and a weight rho::

        theta = the supremum, over W and the rounds of the load's pattern, of rho(d) |d'(W)| / (rho(s) s'(W))

    After Roozbehani, Dahleh and Mitter, "On the Stability of Wholesale Electricity Markets under Real-Time
    Pricing".

    Parameters
    ----------
    weight : {"slopes", "elasticities", "curvatures"} or function, optional
        rho is 1 for slopes, ``1 / load`` for elasticities, or your own positive function of one load. Curvatures
        is another test: the next retail price's slope against this one's, which under full pass-through is
        ``c''(x) / |v''(x)|``. By default, the best of the three.
    prices_usd_per_mwh : (float, float), optional
        The lowest and highest wholesale price to cover. The loop must keep to them, which is checked. They are
        needed unless theta has a closed form: for quadratic curves under a linear rule, by slopes; and for curves
        of constant elasticity under a geometric rule, by elasticities.
    """
    market, supply, demand = _of_curves(market)
    if weight is not None and not callable(weight):
        check_choice("certify: weight", weight, _WEIGHTS)
    weights: tuple[Weight, ...] = _WEIGHTS if weight is None else (weight,)
    closed = {each: closed_form(market, supply, demand, each) for each in weights}
    interval, escape, notes = None, None, []
    if prices_usd_per_mwh is None:
        thetas = {each: theta for each, theta in closed.items() if theta is not None}
        if not thetas:
            raise InputError(
                "certify: theta has no closed form for this market and weight, and a grid cannot cover every "
                "price. Give prices_usd_per_mwh=(low, high)."
            )
    else:
        with np.errstate(all="ignore"):
            interval = _interval(prices_usd_per_mwh, supply)
            grid = Grid(market, supply, demand, *interval)
            # Where there is a closed form, the ratio is greatest at the lowest price, which the grid has.
            thetas = {each: grid.theta(each, chords=closed[each] is None) for each in weights}
            escape = grid.escape()
    # A proof is worth more than a smaller estimate.
    best = min(
        thetas,
        key=lambda each: (not (closed[each] is not None and thetas[each] < 1 - MARGINAL), thetas[each]),
    )
    small, exact = thetas[best] < 1 - MARGINAL, closed[best] is not None
    if escape:
        notes.append(escape)
    elif small:
        within = "with a finite load" if interval is None else f"of {interval[0]:g} to {interval[1]:g} $/MWh"
        notes.append(f"The prices converge from any wholesale price {within}.")
    if escape or not small:
        notes.append("The test is only sufficient, so the market may still converge.")
    if not exact:
        notes.append(
            f"Theta is the largest value at {POINTS} prices: an estimate, which may miss a narrow peak."
        )
    return Certificate(
        verdict="certified" if small and not escape else "inconclusive",
        theta=thetas[best],
        exact=exact,
        weight=best if isinstance(best, str) else "your weight",
        prices_usd_per_mwh=interval,
        notes=tuple(notes),
    )


def _of_curves(market: Market) -> tuple[Market, shapes.Shape, shapes.Shape]:
    check_market(market)
    if not isinstance(market.forecast, Lagged):
        raise InputError(f"certify is for a Lagged forecast, not {market.forecast}. Use stability.")
    if isinstance(market.demand, Members) and not (market.demand.risk_aversion or market.demand.moved):
        market = replace(market, demand=market.demand.together)
    if not (isinstance(market.supply, Supply) and isinstance(market.demand, Demand)):
        raise InputError(
            "certify needs a Supply and a Demand curve that answers the price alone. Use stability or simulate."
        )
    return market, market.supply._shape, market.demand._shape


def _interval(given: tuple[float, float], supply: shapes.Shape) -> tuple[float, float]:
    ends, first = numbers("certify: prices_usd_per_mwh", given), float(supply.marginal(np.zeros(())))
    if ends.shape != (2,) or not ends[1] > ends[0] or ends[0] <= first:
        raise InputError(
            f"certify: prices_usd_per_mwh is {given!r:.60}. Give (low, high), with low above {first:g}, where "
            "supply starts."
        )
    return float(ends[0]), float(ends[1])
