"""The convex model that is left once the commitment is fixed, solved onto its limits exactly."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pydr.optimize.formulation import Matrices
from pydr.optimize.highs import Highs
from pydr.optimize.interior_point import InteriorPoint
from pydr.optimize.problem import Deadline
from pydr.site import Array, Flags

_TOUCHING = 1e-7
# Keeps the linear solve regular where costs tie or limits repeat each other.
_REGULAR = 1e-8
_MOST_CORRECTIONS = 8


@dataclass(frozen=True, eq=False)
class Dispatch:
    """`duals` is what a unit more of each row costs. The flags are for the columns and then the rows."""

    x: Array
    duals: Array
    at_lower: Flags
    at_upper: Flags


def dispatch(matrices: Matrices) -> Dispatch:
    point = InteriorPoint(matrices).solve(matrices.value)
    if point is not None:
        return _polished(matrices, point.x, -point.row_value)
    highs = Highs(matrices)
    return _polished(matrices, highs.solve(0.0, Deadline(np.inf)).x, -highs.row_value())


def _polished(matrices: Matrices, x: Array, duals: Array) -> Dispatch:
    """Hold the limits that seem to bind, and solve for the rest. If that is no optimum, keep what was given."""
    lower, upper = (
        np.append(matrices.lower, matrices.row_lower),
        np.append(matrices.upper, matrices.row_upper),
    )

    def state(x: Array, duals: Array) -> tuple[Array, Array, Array]:
        levels = np.append(x, matrices.rows @ x)
        push = np.append(matrices.curvature * x - matrices.value - duals @ matrices.rows, duals)
        return levels - lower, upper - levels, push

    above, below, push = state(x, duals)
    given = Dispatch(x, duals, above < np.maximum(push, _TOUCHING), below < np.maximum(-push, _TOUCHING))
    low, high = given.at_lower, given.at_upper
    for _ in range(_MOST_CORRECTIONS):
        x, duals = _held(matrices, given, low | high, np.where(low, lower, upper))
        above, below, push = state(x, duals)
        broken = np.minimum(above, below) < -_TOUCHING
        unpaid = (np.abs(push) > _TOUCHING) & (np.where(push > 0, above, below) > _TOUCHING)
        if not (broken | unpaid).any():
            return Dispatch(
                np.clip(x, matrices.lower, matrices.upper), duals, above < _TOUCHING, below < _TOUCHING
            )
        low, high = (low & ~unpaid) | (above < -_TOUCHING), (high & ~unpaid) | (below < -_TOUCHING)
    return given


def _held(matrices: Matrices, start: Dispatch, held: Flags, target: Array) -> tuple[Array, Array]:
    width = len(start.x)
    free, binding = ~held[:width], held[width:]
    x, duals = np.where(free, start.x, target[:width]), start.duals * binding
    links = matrices.rows[binding][:, free]
    diagonal = np.append(matrices.curvature[free], np.zeros(binding.sum())) + _REGULAR
    factors = splu(
        sparse.csc_array(sparse.block_array([[None, -links.T], [links, None]]) + sparse.diags_array(diagonal))
    )
    for _ in range(3):
        unpaid = duals @ matrices.rows + matrices.value - matrices.curvature * x
        step = factors.solve(np.append(unpaid[free], (target[width:] - matrices.rows @ x)[binding]))
        x[free] += step[: free.sum()]
        duals[binding] += step[free.sum() :]
    return x, duals
