"""Quadratic models of surplus and revenue around a trial, from a step each way in each value.

If the billed quantities change with the values by the matrix J, social surplus has the curvature J and
revenue 2 J. That is exact for linear demand. Long steps average over the jumps of a battery.
"""

from dataclasses import dataclass

import numpy as np

from pydr.design.trials import Choice, Trial
from pydr.site import Array


@dataclass(frozen=True, eq=False)
class Survey:
    choice: Choice
    centre: Trial
    probes: tuple[Trial, ...]
    surplus_slope: Array
    revenue_slope: Array
    response: Array

    def revenue_slope_at(self, values: Array) -> Array:
        return self.revenue_slope + 2 * self.response @ (values - self.centre.values)

    def best(self, reach: float) -> Array:
        """The values, within `reach` sizes, with the most modelled surplus at the required revenue."""
        return self._highest(self.surplus_slope, self.response, reach, at_requirement=True)

    def extreme(self, sign: float, reach: float) -> Array:
        """The same for the most revenue, or with a negative `sign` the least."""
        return self._highest(sign * self.revenue_slope, 2 * sign * self.response, reach, at_requirement=False)

    def _highest(self, slope: Array, curvature: Array, reach: float, *, at_requirement: bool) -> Array:
        from scipy.optimize import minimize

        choice, values = self.choice, self.centre.values
        # In these units every value moves revenue, or curves surplus, by about as much.
        usd = max(np.abs(self.revenue_slope * choice.size).max(), choice.noise_usd)
        weight = np.maximum(np.sqrt(np.abs(self.response.diagonal()) / usd), np.abs(self.revenue_slope) / usd)
        unit = np.divide(1, weight, out=np.zeros_like(weight), where=weight > 0)
        room = np.where(choice.lump_sum, np.inf, reach) * np.maximum(choice.size, 1e-300)
        lowest, highest = np.maximum(choice.lower - values, -room), np.minimum(choice.upper - values, room)
        worth = max(
            np.abs(slope * unit).max(), np.abs(curvature.diagonal() * unit**2).max(), choice.noise_usd
        )

        def loss(scaled: Array) -> tuple[float, Array]:
            move = scaled * unit
            gain = float((slope + curvature @ move / 2) @ move)
            return -gain / worth, -(slope + curvature @ move) * unit / worth

        def miss(scaled: Array) -> float:
            move = scaled * unit
            return float(self.centre.miss + (self.revenue_slope + self.response @ move) @ move) / usd

        def miss_slope(scaled: Array) -> Array:
            return self.revenue_slope_at(values + scaled * unit) * unit / usd

        found = minimize(
            loss,
            np.zeros(len(values)),
            jac=True,
            method="SLSQP",
            bounds=list(zip(lowest * weight, highest * weight, strict=True)),
            constraints=[{"type": "eq", "fun": miss, "jac": miss_slope}] if at_requirement else [],
            options={"ftol": 1e-15, "maxiter": 300},
        )
        best = values + np.nan_to_num(found.x) * unit
        for bound in (choice.lower, choice.upper):
            best = np.where(np.abs(best - bound) < 1e-9 * choice.size, bound, best)
        return np.clip(best, choice.lower, choice.upper)


def survey(choice: Choice, centre: Trial, step: float) -> Survey:
    """`step` is a share of each value's size."""
    count, quantities = len(centre.values), choice.quantities(centre)
    response, slopes, probes = np.zeros((count, count)), np.zeros((2, count)), []
    slopes[1, choice.lump_sum] = quantities[choice.lump_sum]
    for number in np.flatnonzero((choice.size > 0) & ~choice.lump_sum):
        move = np.eye(count)[number] * step * choice.size
        low, high = (
            choice.attempt(centre.values + sign * move) if centre.values[number] != bound[number] else centre
            for sign, bound in ((-1, choice.lower), (1, choice.upper))
        )
        probes += [each for each in (low, high) if each is not centre]
        width = high.values[number] - low.values[number]
        if width == 0:
            continue
        below, above = (quantities if each is centre else choice.quantities(each) for each in (low, high))
        response[:, number] = (above - below) / width
        # The secants hold at the middle of the two steps, which a bound moves off the centre.
        bend = response[number, number] * (low.values[number] + width / 2 - centre.values[number])
        slopes[0, number] = (high.outcome.surplus - low.outcome.surplus) / width - bend
        slopes[1, number] = (high.miss - low.miss) / width - 2 * bend
    return Survey(choice, centre, tuple(probes), slopes[0], slopes[1], _sloping_down(response, choice.size))


def _sloping_down(response: Array, size: Array) -> Array:
    """The nearest matrix that is symmetric and negative semidefinite, as a rational response is."""
    active = np.flatnonzero(response.diagonal() * size != 0)
    block, scale = np.ix_(active, active), np.outer(size[active], size[active])
    roots, vectors = np.linalg.eigh((response + response.T)[block] / 2 * scale)
    nearest = np.zeros_like(response)
    nearest[block] = (vectors * np.minimum(roots, 0)) @ vectors.T / scale
    return nearest
