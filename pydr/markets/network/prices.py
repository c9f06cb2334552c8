"""One rule for prices where several sets of them support the same dispatch.

Take the set with the highest sum: the cost of a little more load at every bus. In an hour that can serve no
more, take the lowest, which is the saving from a little less. Where load can move neither way, the sum is 0.
Shedding is not serving: a bus that sheds nothing has the shortage price only if it can have no lower one.
"""

import highspy
import numpy as np
from scipy import sparse

from pydr.site import Array, Flags

_OPTIMAL = highspy.HighsModelStatus.kOptimal
# A dispatch that is only nearly exact has only nearly supporting prices, in $/MWh.
_ALLOWANCES = (0.0, 1e-6, 1e-4)
_SHED_MW = 1e-7
# Lowering a price from the shortage price comes before raising any other.
_FIRST = 1e3


def _bus_weights(count: int) -> Array:
    """Each bus's weight in the sum. Where sums tie, the first buses get the higher prices."""
    return 1 + 1e-4 / np.sqrt(1 + np.arange(count))


def chosen_duals(
    rows: sparse.csr_array,
    marginal_cost: Array,
    at_limits: tuple[Flags, Flags],
    rows_at_limits: tuple[Flags, Flags],
    prices: sparse.csr_array,
    unserved_mw: Array,
    shortage_usd_per_mwh: float,
) -> Array | None:
    """What a unit more of each row costs. `prices` turns those into prices, in the order of `unserved_mw`.

    That is hours by bus. The limits are flagged as (lower, upper). Returns None if no prices fit the flags.
    """
    count, buses = unserved_mw.shape
    places = np.arange(unserved_mw.size)

    def best(by_bus: Array, by_hour: Array) -> Array | None:
        sums = sparse.csr_array(((by_bus * _bus_weights(buses)).ravel(), (places // buses, places))) @ prices
        return _extreme(rows, marginal_cost, at_limits, rows_at_limits, sums, by_hour)

    highest = best(np.ones((count, buses)), np.ones(count))
    if highest is None:
        return None
    shed = unserved_mw > _SHED_MW
    dear = ~shed & ((prices @ highest).reshape(count, buses) > shortage_usd_per_mwh - 2 * _ALLOWANCES[-1])
    if not dear.any():
        return highest
    short = np.asarray(shed.any(axis=1))
    lowered = best(np.where(dear & short[:, None], -_FIRST, 1), np.where(dear.any(axis=1) & ~short, -1.0, 1))
    return highest if lowered is None else lowered


def _extreme(
    rows: sparse.csr_array,
    marginal_cost: Array,
    at_limits: tuple[Flags, Flags],
    rows_at_limits: tuple[Flags, Flags],
    price_sums: sparse.csr_array,
    signs: Array,
) -> Array | None:
    """The duals with each hour's highest sum of prices, or its lowest where its sign is -1."""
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
        weights = signs.copy()
        for _ in range(3):
            if (duals := solve(weights)) is not None:
                return duals
            # The hours whose prices have no bound are those that follow a far wall when it moves.
            near, far = solve(weights, 1e5 * scale), solve(weights, 2e5 * scale)
            if near is None or far is None:
                break
            unbounded = weights * (price_sums @ (far - near)) > 1e-3 * scale
            weights[unbounded] = np.where(weights[unbounded] > 0, -1, 0)
            stuck = price_sums[np.flatnonzero(weights == 0)]
            zeros = np.zeros(stuck.shape[0])
            highs.addRows(len(zeros), zeros, zeros, stuck.nnz, stuck.indptr[:-1], stuck.indices, stuck.data)
    return None
