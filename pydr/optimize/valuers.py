"""The two ways in which labels are valued: exactly for a battery, and from above for anything else."""

import numba
import numpy as np

from pydr.optimize.labelling import distinct_rows
from pydr.optimize.problem import Deadline
from pydr.optimize.relaxation import Relaxation
from pydr.optimize.storage_kernel import NO_ROOM, Store, area_to, sweep
from pydr.optimize.timeline import Timeline
from pydr.site import Array, Clock, Indices


class StorageValuer:
    """Each label carries the battery's exact value curve, so nothing is relaxed."""

    def __init__(self, store: Store, clock: Clock, fixed_usd: float) -> None:
        self._store, self._starts, self._fixed_usd = store, clock.day_starts, fixed_usd
        self.first_days = np.arange(len(clock.dates))
        self.curves, self.knots = np.zeros((1, 2, 32)), np.array([2])
        self.curves[0, 0, 1] = store.capacity_kwh

    def advance(
        self, stage: int, shapes: Indices, prices: Array, deadline: Deadline
    ) -> tuple[Array, Indices]:
        while True:
            curves, knots = self.curves[shapes], self.knots[shapes]
            growth = sweep_each(self._store, prices, self._starts[stage], curves, knots)
            if (knots != NO_ROOM).all():
                break
            self.curves = np.concatenate([self.curves, np.zeros_like(self.curves)], axis=2)
        first, shape = distinct_rows(curves[:, :, : knots.max()].reshape(len(curves), -1).round(10))
        self.curves, self.knots = curves[first], knots[first]
        return growth, shape

    def opening_usd(self, shapes: Indices) -> Array:
        stored = [area_to(self.curves[shape], self.knots[shape], self._store.initial_kwh) for shape in shapes]
        return np.array(stored) - self._fixed_usd


@numba.njit(cache=True)
def sweep_each(store: Store, prices: Array, first: int, curves: Array, knots: Indices) -> Array:
    """`sweep` in place, for each curve at its own row of `prices`. Returns their growth."""
    policy, sizes = np.empty((prices.shape[1], 3, curves.shape[2])), np.empty(prices.shape[1], dtype=np.intp)
    growth = np.empty(len(prices))
    for case in range(len(prices)):
        knots[case], growth[case] = sweep(
            store, prices[case], first, curves[case], knots[case], policy, sizes
        )
        for unused in range(max(knots[case], 0), curves.shape[2]):
            curves[case, 0, unused] = curves[case, 1, unused] = 0.0
    return growth


class RelaxedValuer:
    """The state between stages has one price for all labels, so they all have one shape."""

    def __init__(
        self, timeline: Timeline, row_value: Array, clock: Clock, first_days: Indices, fixed_usd: float
    ) -> None:
        self.first_days = first_days
        self.curves, self.knots = np.zeros((1, 2, 1)), np.array([1])
        self._relaxation = Relaxation(timeline, np.append(clock.day_starts[first_days], clock.steps))
        self._row_value, self._fixed_usd = row_value, fixed_usd

    def advance(
        self, stage: int, shapes: Indices, prices: Array, deadline: Deadline
    ) -> tuple[Array, Indices]:
        model = self._relaxation.stage(stage)
        return np.array(
            [np.inf if deadline.passed else model.best_usd(row, self._row_value) for row in prices]
        ), shapes

    def opening_usd(self, shapes: Indices) -> Array:
        return np.full(len(shapes), self._relaxation.constant_usd(self._row_value) - self._fixed_usd)
