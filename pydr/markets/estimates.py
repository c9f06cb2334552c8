"""The loop's gain as an observer would estimate it, from prices and loads alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pydr.errors import InputError, check_number
from pydr.markets.forecasts import Lagged
from pydr.markets.history import History
from pydr.markets.loop import simulate
from pydr.markets.market import Market, bystanders, check_market
from pydr.markets.pricing import numbers, pricing_slopes

_NEAR_ZERO = 0.05


def gain_from_path(history: History) -> float:
    """Minus the ratio of one move of the load to the move before it, a forecast's lag apart.

    It needs no equilibrium. The last move that stands clear of rounding is used, by least squares over the
    intervals. So it shows only the modes that the start excited, and is 1 on a path that has reached a cycle.
    """
    if not isinstance(history, History):
        raise InputError(f"gain_from_path takes the History from simulate, not a {type(history).__name__}.")
    market = history.market
    if not isinstance(market.forecast, Lagged) or len(bystanders(market)[0]) > 1:
        raise InputError(
            "A path shows the gain only under a Lagged forecast, with other load the same in every round. "
            "Use stability."
        )
    lag = market.forecast.rounds
    load_mw, spot = (
        history.table[name].to_numpy().reshape(-1, market.demand.intervals)
        for name in ("load_mw", "spot_usd_per_mwh")
    )
    moves, swings = load_mw[lag:] - load_mw[:-lag], np.abs(spot[lag:] - spot[:-lag]).max(axis=1)
    noise = np.maximum(market.demand._resolution_usd_per_mwh, 1e-6 * np.abs(spot[lag:]).max(axis=1))
    clear = np.flatnonzero((swings > noise)[:-lag])
    if not len(clear):
        raise InputError(
            f"The path has no two moves to compare. Run at least {2 * lag + 1} rounds, from a start away from "
            "the equilibrium."
        )
    before, after = moves[[clear[-1], clear[-1] + lag]] / np.abs(moves[clear[-1]]).max()
    return -float(before @ after / (before @ before)) + 0.0


@dataclass(frozen=True, kw_only=True)
class DemandFit:
    """The line ``retail = c - 2 d load`` [$/MWh, MW], the loop's gain if it were the demand, and how well it fits.

    `points` were used, and `dropped` ones had too little load.
    """

    c: float
    d: float
    gain: float
    r_squared: float
    points: int
    dropped: int


def fit_demand(
    market: Market,
    *,
    starts_usd_per_mwh: Sequence[float],
    interval: int = 0,
    rounds: int = 20,
    min_mw: float | None = None,
) -> DemandFit:
    """Run a market from several starts, and fit a straight demand curve to all the rounds of one interval.

    Where consumers shift load between intervals, this can understate the gain many times over. Use `stability`.

    Parameters
    ----------
    starts_usd_per_mwh : sequence of float
        A run starts from each.
    min_mw : float, optional
        Leave out loads up to this, where the curve bends. By default 5% of the largest.
    """
    check_market(market)
    check_number("interval", interval, least=0, most=market.demand.intervals - 1, whole=True)
    if min_mw is not None:
        check_number("min_mw", min_mw)
    runs = [
        simulate(market, start_usd_per_mwh=start, rounds=rounds)
        for start in np.atleast_1d(numbers("starts_usd_per_mwh", starts_usd_per_mwh))
    ]
    load_mw = np.array([response.load_mw[interval] for run in runs for response in run.responses])
    retail = np.concatenate(
        [run.table["retail_usd_per_mwh"][run.table["interval"] == interval] for run in runs]
    )
    kept = load_mw > (_NEAR_ZERO * load_mw.max() if min_mw is None else min_mw)
    load_mw, retail = load_mw[kept], retail[kept]
    varies = kept.any() and np.ptp(load_mw) > 1e-6 * np.abs(load_mw).max() and np.ptp(retail) > 0
    correlation = float(np.corrcoef(load_mw, retail)[0, 1]) if varies else 0.0
    if not correlation < 0:
        raise InputError(
            f"In interval {interval} the load does not fall as the price rises, so no demand curve fits. Give "
            "starts further apart, a lower min_mw, or consumers who mind the price."
        )
    slope = correlation * float(retail.std() / load_mw.std())
    typical_mw = market.share * load_mw.mean() + bystanders(market)[0].mean(axis=0)
    feedback = pricing_slopes(market.pricing, market.supply._price(typical_mw)) * market.supply._slopes(
        typical_mw
    )
    return DemandFit(
        c=float(retail.mean() - slope * load_mw.mean()),
        d=-slope / 2,
        gain=-market.share * float(feedback[interval]) / slope,
        r_squared=correlation**2,
        points=len(load_mw),
        dropped=int((~kept).sum()),
    )
