"""Unit commitment on HiGHS, which has no mixed-integer quadratic solver.

Each square in the cost is replaced by tangents, which understate it, so HiGHS's bound holds for the true cost.
Each commitment that it proposes is dispatched exactly, and tangents are added there, until the gap closes.
"""

from dataclasses import replace

import highspy
import numpy as np

from pydr.errors import SolverError
from pydr.optimize.formulation import Matrices
from pydr.optimize.highs import load, run
from pydr.optimize.interior_point import InteriorPoint
from pydr.optimize.problem import Deadline, OutOfTimeError, UnexplainedInfeasibleError
from pydr.site import Array

_Status = highspy.HighsModelStatus
_FIRST_TANGENTS = 12
_MOST_ROUNDS = 100


def commit(matrices: Matrices, units: int, gap_usd: float, deadline: Deadline) -> tuple[Array, float]:
    """The best point found, and a proven upper bound on the objective.

    The first `units` columns are outputs, and the next `units` say whether each is on.
    """
    highs, width = load(matrices), len(matrices.value)
    integers, squared = np.flatnonzero(matrices.integer), np.flatnonzero(matrices.curvature)
    count, curvature = len(squared), matrices.curvature[squared]
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
    highs.addVars(count, np.zeros(count), np.full(count, np.inf))
    highs.changeColsCost(count, width + np.arange(count), np.ones(count))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", gap_usd / 2)
    # It takes longer than all the rest on a small model.
    highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)

    # A generator's tangent is scaled by its being on, which makes the relaxation much tighter.
    switched = squared < units
    present = np.column_stack([np.ones((count, 2), dtype=bool), switched])
    columns = np.column_stack([width + np.arange(count), squared, units + squared])[present]
    starts = np.cumsum(2 + switched) - (2 + switched)

    def touch(at: Array) -> None:
        height = curvature * at**2 / 2
        entries = np.column_stack([np.ones(count), -curvature * at, height])[present]
        highs.addRows(
            count, -height * ~switched, np.full(count, np.inf), len(entries), starts, columns, entries
        )

    ends = np.nan_to_num([matrices.lower[squared], matrices.upper[squared]], posinf=1e4, neginf=-1e4)
    for at in np.linspace(ends[0], ends[1], _FIRST_TANGENTS):
        touch(at)
    best, bound_usd = None, np.inf
    for _ in range(_MOST_ROUNDS):
        highs.setOptionValue("time_limit", deadline.left_s)
        status, info = run(highs), highs.getInfo()
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            raise UnexplainedInfeasibleError
        if status not in (_Status.kOptimal, _Status.kTimeLimit):
            raise SolverError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}.")
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            break
        if info.mip_node_count >= 0:
            bound_usd = min(bound_usd, matrices.constant - info.mip_dual_bound)
        proposed = np.array(highs.getSolution().col_value)[:width]
        point = InteriorPoint(with_integers(matrices, proposed)).solve(matrices.value)
        x = proposed if point is None else point.x
        if best is None or matrices.objective(x) > matrices.objective(best):
            best = x
        if bound_usd - matrices.objective(best) <= gap_usd or deadline.passed or not count:
            break
        touch(x[squared])
        touch(proposed[squared])
        start = highspy.HighsSolution()
        start.col_value = np.append(best, curvature * best[squared] ** 2 / 2)
        highs.setSolution(start)
    if best is None:
        raise OutOfTimeError
    return best, bound_usd


def with_integers(matrices: Matrices, x: Array) -> Matrices:
    """The convex model that is left when the integers are as in `x`."""
    lower, upper = (np.where(matrices.integer, x.round(), each) for each in (matrices.lower, matrices.upper))
    return replace(matrices, lower=lower, upper=upper, integer=np.zeros_like(matrices.integer))
