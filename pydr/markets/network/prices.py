"""One rule for prices where several sets of them support the same dispatch.

Take the set with the highest sum: the cost of a little more load at every bus. In an hour that can serve no
more, take the lowest, which is the saving from a little less. Where load can move neither way, the sum is 0.
"""

import highspy
import numpy as np
from scipy import sparse

from pydr.site import Array, Flags

_OPTIMAL = highspy.HighsModelStatus.kOptimal
# A dispatch that is only nearly exact has only nearly supporting prices, in $/MWh.
_ALLOWANCES = (0.0, 1e-6, 1e-4)


def bus_weights(count: int) -> Array:
    """Each bus's weight in the sum. Where sums tie, the first buses get the higher prices."""
    return 1 + 1e-4 / np.sqrt(1 + np.arange(count))


def chosen_duals(
    rows: sparse.csr_array,
    marginal_cost: Array,
    at_limits: tuple[Flags, Flags],
    rows_at_limits: tuple[Flags, Flags],
    price_sums: sparse.csr_array,
) -> Array | None:
    """What a unit more of each row costs. `price_sums` turns those into each hour's sum of prices.

    The limits are flagged as (lower, upper). Returns None if no prices fit the flags.
    """
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    least, most = np.where(rows_at_limits[1], -np.inf, 0), np.where(rows_at_limits[0], np.inf, 0)
    columns, paid = np.arange(len(least), dtype=np.int32), sparse.csr_array(rows.T)

    def solve(weights: Array, box: float = np.inf) -> Array | None:
        highs.clearSolver()
        highs.changeColsBounds(len(columns), columns, np.maximum(least, -box), np.minimum(most, box))
        highs.changeColsCost(len(columns), columns, -(weights @ price_sums))
        highs.run()
        return np.array(highs.getSolution().col_value) if highs.getModelStatus() == _OPTIMAL else None

    scale = 1 + np.abs(marginal_cost).max()
    for allowance in _ALLOWANCES:
        highs.clearModel()
        highs.addVars(len(columns), least, most)
        lower = np.where(at_limits[0], -np.inf, marginal_cost - allowance)
        upper = np.where(at_limits[1], np.inf, marginal_cost + allowance)
        highs.addRows(len(lower), lower, upper, paid.nnz, paid.indptr[:-1], paid.indices, paid.data)
        weights = np.ones(price_sums.shape[0])
        for instead in (-1, 0, 0):
            if (duals := solve(weights)) is not None:
                return duals
            # The hours whose prices have no bound are those that follow a far wall when it moves.
            near, far = solve(weights, 1e5 * scale), solve(weights, 2e5 * scale)
            if near is None or far is None:
                break
            weights[weights * (price_sums @ (far - near)) > 1e-3 * scale] = instead
            stuck = price_sums[np.flatnonzero(weights == 0)]
            zeros = np.zeros(stuck.shape[0])
            highs.addRows(len(zeros), zeros, zeros, stuck.nnz, stuck.indptr[:-1], stuck.indices, stuck.data)
    return None
