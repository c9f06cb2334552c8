"""The fast path: hours that do not depend on each other, with flows as shift factors.

Each hour is a small dense programme in the injections alone. PIQP finds which limits bind, and one linear
solve then puts the answer exactly on them.
"""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from pydr.markets.network.auction import Auction, Outcome
from pydr.markets.network.prices import chosen_duals
from pydr.site import Array, Flags

TOUCHING_MW = 1e-7
_BATCH_HOURS = 48
# Keeps the linear solve regular where costs tie or limits repeat each other.
_REGULAR = 1e-9


@dataclass(frozen=True, eq=False)
class _Hours:
    """Minimise ``cost x + curvature x**2 / 2``. The limits are on x and then on ``rows @ x``, balance first."""

    cost: Array
    curvature: Array
    rows: Array
    lower: Array
    upper: Array

    def levels(self, x: Array) -> Array:
        return np.concatenate([x, x @ self.rows.T], axis=1)


def clear_apart(auction: Auction, on: Flags) -> tuple[Outcome, Flags]:
    """Clear without ramps or reserve. Also flags the hours that were not solved, whose rows mean nothing."""
    grid, bids, offers, shortage = auction.grid, auction.bids, auction.offers, auction.shortage
    owner, price, least_mw, max_mw = grid.segments
    running = on[:, owner]
    # A bid is a negative injection.
    bus = np.concatenate([grid.bus[owner], offers.bus, shortage.bus, bids.bus])
    cost = np.hstack([price * running, offers.price, shortage.price, bids.price])
    curvature = 2 * np.hstack([grid.units["b"][owner] * running, offers.slope, shortage.slope, bids.slope])
    lower = np.hstack([least_mw * running, 0 * offers.max_mw, 0 * shortage.max_mw, -bids.max_mw])
    upper = np.hstack([max_mw * running, offers.max_mw, shortage.max_mw, 0 * bids.max_mw])

    ends = np.cumsum([len(owner), len(offers.bus), len(shortage.bus)])
    x, lmp = np.zeros_like(cost), np.zeros_like(auction.load_mw)
    flow_mw, line_price = np.zeros((2, len(on), len(grid.lines)))
    failed = np.zeros(len(on), dtype=bool)
    watched, factors = grid.first_watched
    for start in range(0, len(on), _BATCH_HOURS):
        span = slice(start, start + _BATCH_HOURS)
        load_mw = auction.load_mw[span]
        total_mw, drawn_mw = load_mw.sum(axis=1, keepdims=True), grid.flows(-load_mw)
        while True:
            by_bus, limit_mw = np.vstack([np.ones(len(grid.buses)), factors]), grid.limit_mw[watched]
            hours = _Hours(
                cost[span],
                curvature[span],
                by_bus[:, bus],
                np.hstack([lower[span], total_mw, -limit_mw - drawn_mw[:, watched]]),
                np.hstack([upper[span], total_mw, limit_mw - drawn_mw[:, watched]]),
            )
            x[span], duals, failed[span] = _solve(hours, by_bus, auction, slice(*ends[1:]))
            flow_mw[span] = grid.flows(grid.total(x[span], bus) - load_mw)
            reached = (np.abs(flow_mw[span][~failed[span]]) > grid.limit_mw - TOUCHING_MW).any(axis=0)
            reached[watched] = False
            if not reached.any():
                break
            watched = np.append(watched, np.flatnonzero(reached))
            factors = grid.shift_factors(watched)
        lmp[span], line_price[span, watched] = duals @ by_bus, np.abs(duals[:, 1:])

    segments_mw, offers_mw, short_mw, bids_mw = np.split(x, ends, axis=1)
    outcome = Outcome(
        auction=auction,
        on=on,
        dispatch_mw=np.add.reduceat(segments_mw, np.searchsorted(owner, np.arange(on.shape[1])), axis=1),
        bids_mw=0.0 - bids_mw,
        offers_mw=offers_mw,
        unserved_mw=grid.total(short_mw, shortage.bus),
        flow_mw=flow_mw,
        lmp=auction.prices(lmp),
        line_price=line_price,
        reserve_price=np.zeros(len(on)),
    )
    return outcome, failed


def _solve(hours: _Hours, by_bus: Array, auction: Auction, shedding: slice) -> tuple[Array, Array, Flags]:
    """`by_bus` turns duals into prices, and `shedding` is the columns of the load that is shed."""
    width = hours.cost.shape[1]
    x, push, failed = _interior_points(hours)
    levels, fixed = hours.levels(x), hours.lower == hours.upper
    low, high = fixed | (push > levels - hours.lower), fixed | (-push > hours.upper - levels)
    x, duals, exact = _polished(hours, x, push[:, width:], low, high)
    levels = hours.levels(x)
    low, high = levels < hours.lower + TOUCHING_MW, levels > hours.upper - TOUCHING_MW
    failed |= ~exact

    # Prices are unique if the injections that can move span the limits that bind.
    free, binding = ~(low | high)[:, :width], (low | high)[:, width:]
    spanned = hours.rows * binding[:, :, None] * free[:, None, :]
    gram = spanned @ spanned.transpose(0, 2, 1) + np.eye(len(hours.rows)) * ~binding[:, None, :]
    for hour in np.flatnonzero((np.linalg.eigvalsh(gram)[:, 0] < 1e-12) & ~failed):
        chosen = chosen_duals(
            sparse.csr_array(hours.rows),
            hours.cost[hour] + hours.curvature[hour] * x[hour],
            (low[hour, :width], high[hour, :width]),
            (low[hour, width:], high[hour, width:]),
            sparse.csr_array(by_bus.T),
            auction.grid.total(x[[hour], shedding], auction.shortage.bus),
            auction.shortage_usd_per_mwh,
        )
        duals[hour] = duals[hour] if chosen is None else chosen
    return x, duals, failed


def _interior_points(hours: _Hours) -> tuple[Array, Array, Flags]:
    """Each hour's injections, what a unit more of each limit costs, and whether PIQP gave up."""
    count, width = hours.cost.shape
    solver = piqp.DenseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_duality_gap_abs, settings.max_iter = 1e-9, 1e-9, 100
    settings.eps_rel = settings.eps_duality_gap_rel = 1e-13
    balance, lines = np.asfortranarray(hours.rows[:1]), np.asfortranarray(hours.rows[1:])
    x, failed = np.zeros((count, width)), np.zeros(count, dtype=bool)
    up, down = np.zeros((2, *hours.lower.shape))
    bent = np.count_nonzero(np.diff(hours.curvature, axis=0), axis=1).tolist()
    for hour, (cost, lower, upper) in enumerate(zip(hours.cost, hours.lower, hours.upper, strict=True)):
        total, limits = (
            lower[width : width + 1],
            (lower[width + 1 :], upper[width + 1 :], lower[:width], upper[:width]),
        )
        squares = np.diag(hours.curvature[hour]).T if hour == 0 or bent[hour - 1] else None
        if hour == 0:
            solver.setup(squares, cost, balance, total, lines, *limits)
        else:
            solver.update(squares, cost, None, total, None, *limits)
        if solver.solve() != piqp.PIQP_SOLVED:
            failed[hour] = True
            continue
        result = solver.result
        x[hour] = result.x
        np.concatenate([result.z_bl, -result.y, result.z_l], out=up[hour])
        down[hour, :width], down[hour, width + 1 :] = result.z_bu, result.z_u
    return x, up - down, failed


def _polished(hours: _Hours, x: Array, duals: Array, low: Flags, high: Flags) -> tuple[Array, Array, Flags]:
    """The point with the flagged limits met exactly, and whether it meets the conditions for an optimum."""
    width, held = x.shape[1], low | high
    target = np.where(low, hours.lower, hours.upper)
    free, binding = ~held[:, :width], held[:, width:]
    x, duals = np.where(free, x, target[:, :width]), duals * binding
    moving, active = np.flatnonzero(free.any(axis=0)), np.flatnonzero(binding.any(axis=0))
    size = len(moving)
    system = np.zeros((len(x), size + len(active), size + len(active)))
    links = hours.rows[active][:, moving] * binding[:, active, None] * free[:, None, moving]
    system[:, size:, :size], system[:, :size, size:] = links, -links.transpose(0, 2, 1)
    diagonal = np.arange(system.shape[1])
    system[:, diagonal, diagonal] = _REGULAR
    system[:, diagonal[:size], diagonal[:size]] += hours.curvature[:, moving]
    unpaid = (duals @ hours.rows - hours.cost - hours.curvature * x) * free
    unmet = (target[:, width:] - x @ hours.rows.T) * binding
    step = np.linalg.solve(system, np.hstack([unpaid[:, moving], unmet[:, active]])[..., None])[..., 0]
    x[:, moving] += step[:, :size]
    duals[:, active] += step[:, size:]

    x = np.clip(x, hours.lower[:, :width], hours.upper[:, :width])
    levels = hours.levels(x)
    push = np.hstack([hours.cost + hours.curvature * x - duals @ hours.rows, duals])
    above, below = levels - hours.lower, hours.upper - levels
    wrong = (np.minimum(above, below) < -TOUCHING_MW) | (
        (np.abs(push) > 1e-6) & (np.where(push > 0, above, below) > TOUCHING_MW)
    )
    return x, duals, ~wrong.any(axis=1)
