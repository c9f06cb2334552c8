"""Runs of one market from many random starts."""

import numpy as np
import pandas as pd

from pydr.errors import check_number
from pydr.markets.balance import optimum
from pydr.markets.history import loads_mw
from pydr.markets.loop import simulate
from pydr.markets.market import Market, check_market


def monte_carlo(
    market: Market,
    *,
    low_mw: float,
    high_mw: float,
    runs: int = 50,
    rounds: int = 100,
    tolerance_mw: float = 0.01,
    seed: int | np.random.Generator = 0,
) -> pd.DataFrame:
    """Run a market from random loads, and measure how near it comes to the optimum, and how soon.

    Parameters
    ----------
    low_mw, high_mw : float
        The start is uniform between these: for each consumer of an `adjusted_tariff`, and otherwise for the whole
        demand side in each interval.
    rounds : int
        The length of a run, its start included.
    tolerance_mw : float
        How far from the optimum each of those loads may be.

    Returns
    -------
    DataFrame
        A row for each ``run``: the loop's ``verdict``; ``distance_mw``, the mean of the loads' distances from the
        optimum in the last round that was finite; ``arrived``, whether all ended within the tolerance; and
        ``rounds_away``, the round from which they stayed there, or else the length of the run. The verdict
        is for prices to nine decimals, so a short run may have arrived and still be ``undecided``.
    """
    check_market(market)
    check_number("monte_carlo: low_mw", low_mw)
    check_number("monte_carlo: high_mw", high_mw, least=low_mw)
    check_number("monte_carlo: runs", runs, least=1, whole=True)
    check_number("monte_carlo: tolerance_mw", tolerance_mw, above=0)
    if not isinstance(seed, np.random.Generator):
        check_number("monte_carlo: seed", seed, least=0, whole=True)
    best_mw, rows = loads_mw(optimum(market)), []
    for run, start_mw in enumerate(
        np.random.default_rng(seed).uniform(low_mw, high_mw, (runs, best_mw.shape[1]))
    ):
        history = simulate(market, start_mw=start_mw, rounds=rounds)
        load_mw = loads_mw([each.response for each in history._rounds])
        distance_mw = np.abs(load_mw - best_mw[np.arange(len(load_mw)) % len(best_mw)])
        away = distance_mw.max(axis=1) > tolerance_mw
        arrived = history.verdict != "diverged" and not away[-1]
        rounds_away = np.flatnonzero(away).max(initial=-1) + 1 if arrived else len(away)
        rows.append((run, history.verdict, distance_mw[-1].mean(), arrived, rounds_away))
    return pd.DataFrame(rows, columns=["run", "verdict", "distance_mw", "arrived", "rounds_away"])
