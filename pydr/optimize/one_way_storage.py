"""The exact dynamic programme for a battery that may not charge and discharge in one step.

The value of stored energy is then not concave, but it is the highest of several concave curves: one for each
way to settle the later steps in which doing both would pay. Going backward, each such step doubles the
curves, and those that are nowhere the highest are dropped. The battery forgets, so few are left.
"""

from dataclasses import dataclass

import numba
import numpy as np

from pydr.optimize.problem import Deadline
from pydr.optimize.storage_kernel import MOST_CHARGE, MOST_DISCHARGE, NO_ROOM, Store, area_to
from pydr.optimize.valuers import sweep_each
from pydr.site import Array, Flags, Indices

_MOST_CURVES = 512
_STRIDE = 24
_TIE_USD = 1e-10

# A chain of (step, the limit that is closed in it, the rest of the chain).
_Choices = tuple[int, int, "_Choices"] | None


@dataclass(frozen=True, eq=False)
class Closures:
    """The steps without charge and those without discharge, and the surplus before fixed charges."""

    no_charge: Flags
    no_discharge: Flags
    value_usd: float


def best_closures(store: Store, price: Array, deadline: Deadline) -> Closures | None:
    """The optimum, or None if time or room runs out."""
    contested = (
        price / store.charge_efficiency < (price - store.wear_usd_per_kwh) * store.discharge_efficiency
    ) & (np.minimum(store.demand[MOST_CHARGE], store.demand[MOST_DISCHARGE]) > 0)
    closed = {row: store._replace(demand=store.demand.copy()) for row in (MOST_CHARGE, MOST_DISCHARGE)}
    for row, each in closed.items():
        each.demand[row] = 0
    curves, knots, empty_usd, common_usd = np.zeros((1, 2, 32)), np.array([2]), np.zeros(1), 0.0
    curves[0, 0, 1] = store.capacity_kwh
    choices: list[_Choices] = [None]
    steps = np.flatnonzero(contested)
    edges = np.unique(np.concatenate([steps, steps + 1, np.arange(0, len(price), _STRIDE), [len(price)]]))
    for first, last in zip(edges[-2::-1].tolist(), edges[:0:-1].tolist(), strict=True):
        stores = [store]
        if contested[first]:
            stores = list(closed.values())
            choices = [(first, row, later) for row in closed for later in choices]
        curves, knots, growth = _carried(stores, price[first:last], first, curves, knots)
        empty_usd = np.tile(empty_usd, len(stores)) + growth
        # Ties are judged on small numbers.
        common_usd, empty_usd = common_usd + empty_usd[0], empty_usd - empty_usd[0]
        if len(knots) > 1:
            kept = _somewhere_highest(curves, knots, empty_usd, np.unique(curves[:, 0]))
            curves, knots, empty_usd = curves[kept], knots[kept], empty_usd[kept]
            choices = [choices[number] for number in np.flatnonzero(kept)]
        if len(knots) > _MOST_CURVES or deadline.passed:
            return None
    values = empty_usd + [area_to(*each, store.initial_kwh) for each in zip(curves, knots, strict=True)]
    flags, chain = {row: np.zeros(len(price), dtype=bool) for row in closed}, choices[values.argmax()]
    while chain is not None:
        step, row, chain = chain
        flags[row][step] = True
    return Closures(flags[MOST_CHARGE], flags[MOST_DISCHARGE], float(common_usd + values.max()))


def _carried(
    stores: list[Store], price: Array, first: int, curves: Array, knots: Indices
) -> tuple[Array, Indices, Array]:
    """Every curve carried back over some steps by each store in turn, with its knots and its growth."""
    prices = np.tile(price, (len(knots), 1))
    while True:
        carried, sizes = np.array([curves] * len(stores)), np.array([knots] * len(stores))
        growth = [sweep_each(store, prices, first, carried[n], sizes[n]) for n, store in enumerate(stores)]
        if (sizes != NO_ROOM).all():
            return np.concatenate(carried), sizes.ravel(), np.concatenate(growth)
        curves = np.concatenate([curves, np.zeros_like(curves)], axis=2)


@numba.njit(cache=True)
def _somewhere_highest(curves: Array, knots: Indices, empty_usd: Array, edges: Array) -> Flags:
    """Between two `edges` every value is a parabola, which lies below another if its Bezier points do."""
    count, cells = len(knots), max(len(edges) - 1, 1)
    points = np.empty((count, cells, 3))
    for one in range(count):
        for cell in range(cells):
            left, right = edges[cell], edges[min(cell + 1, len(edges) - 1)]
            start = points[one, cell - 1, 2] if cell else empty_usd[one]
            middle = empty_usd[one] + area_to(curves[one], knots[one], (left + right) / 2)
            end = empty_usd[one] + area_to(curves[one], knots[one], right)
            points[one, cell, 0], points[one, cell, 2] = start, end
            points[one, cell, 1] = 2 * middle - (start + end) / 2
    kept = np.ones(count, dtype=np.bool_)
    for one in range(count):
        kept[one], other = False, 0
        for cell in range(cells):
            # The curve that covered the cell before is tried first.
            for _ in range(count):
                covered = kept[other]
                for point in range(3):
                    covered &= points[one, cell, point] <= points[other, cell, point] + _TIE_USD
                if covered:
                    break
                other = (other + 1) % count
            else:
                kept[one] = True
                break
    return kept
