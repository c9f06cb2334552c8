"""Flat and marked-up retail contracts, side by side."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from pydr.errors import InputError, check_number
from pydr.markets.history import ACCOUNTS, History
from pydr.markets.homes import home_accounts, homes_of
from pydr.markets.loop import simulate
from pydr.markets.market import Market, bystanders, check_market
from pydr.markets.pricing import FlatRate, PassThrough, numbers

# The rates that are tried, above the wholesale price without these consumers [$/MWh].
_SCANNED = (1e-6, *np.geomspace(0.1, 1e5, 28).tolist())
_PRECISION_USD_PER_MWH = 1e-9
# Stands for the loss at a rate at which the load has no limit.
_RUIN = -1e100
# The retailer's surplus at a rate, or None if it sells nothing.
Earnings = Callable[[float], float | None]


def break_even_rate(market: Market) -> float:
    """The lowest flat rate at which the retailer covers its costs, once the market has settled [$/MWh].

    It takes the place of the market's pricing. Rates are scanned upward from the wholesale price without these
    consumers, and the first change from loss to profit is narrowed. A rate at which nothing is sold does not count.
    """
    check_market(market)
    if market.settlement == "adjusted":
        raise InputError(
            "Under the 'adjusted' settlement the retailer breaks even at every rate. Choose another settlement."
        )
    earnings = cache(partial(_earnings, market))
    with np.errstate(all="ignore"):
        floor = min(float(market.supply._price(row).min()) for row in bystanders(market)[0])
    if not math.isfinite(floor):
        raise InputError("Supply has no price for the load that does not respond. Lower that load.")
    low, high = _bracket(earnings, floor)
    rate = float(
        brentq(lambda each: earnings(each) or 0.0, low, high, xtol=_PRECISION_USD_PER_MWH, maxiter=500)
    )
    step = _PRECISION_USD_PER_MWH
    while (earnings(rate) or 0.0) < 0:
        rate, step = min(rate + step, high), 4 * step
    return rate


def _earnings(market: Market, rate: float) -> float | None:
    with np.errstate(all="ignore"):
        own_mw = market.share * market.demand.respond(np.full(market.demand.intervals, rate)).load_mw
        spot = np.array([market.supply._price(own_mw + row) for row in bystanders(market)[0]])
        # An interior-point solver leaves a trace of load where there is none.
        if own_mw.mean() <= 1e-9:
            return None
        if not np.abs(spot * own_mw).max() < -_RUIN:
            return _RUIN
    history = simulate(
        replace(market, pricing=FlatRate(rate)),
        start_usd_per_mwh=rate,
        tolerance_usd_per_mwh=max(market.demand._resolution_usd_per_mwh, 1e-12 * np.abs(spot).max()),
    )
    if history.period is None:
        raise InputError(
            f"At a flat {rate:g} $/MWh the market does not settle, so the retailer has no steady surplus. "
            f"{history.notes[0]}"
        )
    return float(history.table["retail_surplus"].tail(history.period * market.demand.intervals).sum())


def _bracket(earnings: Earnings, floor: float) -> tuple[float, float]:
    """A rate with a loss, and a higher one without."""
    losses: list[float] = []
    for rate in (floor + above for above in _SCANNED):
        surplus = earnings(rate)
        if surplus is None:
            break
        if surplus >= 0:
            # Consumers who export can push the price below the floor.
            for low in losses[-1:] or [floor - below for below in _SCANNED]:
                if (earnings(low) or 0.0) < 0:
                    return low, rate
            raise InputError("The retailer loses money at no flat rate, so there is no lowest one to find.")
        losses.append(rate)
    if not losses:
        raise InputError(
            f"No flat rate breaks even: nothing is sold even at {floor:g} $/MWh, the least that supply costs. "
            "Check the demand side and its share."
        )
    # A narrow band of profit may lie between two rates: just below where sales end, or round the least loss.
    scanned, unsold = len(losses), rate
    while surplus is None and unsold - losses[-1] > 1e-7 * max(abs(unsold), 1):
        middle = (losses[-1] + unsold) / 2
        if (found := earnings(middle)) is None:
            unsold = middle
        elif found >= 0:
            return losses[-1], middle
        else:
            losses.append(middle)
    best = max(range(len(losses)), key=lambda each: earnings(losses[each]) or 0.0)
    low, high = losses[max(min(best, scanned) - 1, 0)], losses[min(best + 1, len(losses) - 1)]
    peak = minimize_scalar(lambda each: -(earnings(each) or 0.0), bounds=(low, high), method="bounded")
    if peak.fun < 0:
        return low, float(peak.x)
    raise InputError(
        f"No flat rate breaks even: the retailer loses money at every rate tried, from {losses[0]:.6g} to "
        f"{losses[-1]:.6g} $/MWh. Its cost of supply, or of wrong forecasts, is more than these consumers will pay."
    )


def sweep_contracts(
    cases: Market | Mapping[Hashable, Market],
    *,
    start_usd_per_mwh: ArrayLike,
    markups: Sequence[float] = (0.0, 0.2, 0.4, 0.6),
    flat: bool = True,
    rounds: int = 20,
    warm_up: int = 10,
    tolerance_usd_per_mwh: float | None = None,
) -> pd.DataFrame:
    """Run each market at its break-even flat rate and under full pass-through at each mark-up. A row is a run.

    ``case``, ``contract`` and ``markup`` name it, and ``converged``, ``verdict`` and ``note`` say how it ended.
    The rest are means for a round after the warm-up: the retail price, the energy, the accounts in dollars and, for
    homes, one house's ``net_benefit_utils``. A run that breaks off is averaged over its last rounds.

    Parameters
    ----------
    cases : Market, or a dict of them by label
        A market's own `PassThrough`, with its adder, is kept but for the mark-up. Other pricing is replaced.
    start_usd_per_mwh, rounds, tolerance_usd_per_mwh
        As for `simulate`. A smooth start can hide an unstable mode, which `stability` finds.
    flat : bool
        Whether to run the flat contract.
    """
    labelled: dict[Hashable, Market] = dict(cases) if isinstance(cases, Mapping) else {"market": cases}
    check_number("rounds", rounds, least=2, whole=True)
    check_number("warm_up", warm_up, least=0, most=rounds - 1, whole=True)
    levels = numbers("markups", markups).ravel().tolist() if np.size(markups) else []
    if not labelled or not (flat or levels):
        raise InputError("There is nothing to run. Give at least one market and one contract.")
    treatments: list[tuple[Hashable, FlatRate | PassThrough]] = []
    for label, market in labelled.items():
        check_market(market)
        own = market.pricing if isinstance(market.pricing, PassThrough) else PassThrough()
        dynamic = [replace(own, markup=level) for level in levels]
        try:
            treatments += [(label, FlatRate(break_even_rate(market)))] if flat else []
        except InputError as error:
            raise InputError(f"Case {label!r}: {error} flat=False leaves the flat contract out.") from None
        treatments += [(label, pricing) for pricing in dynamic]
    rows = []
    for label, pricing in treatments:
        history = simulate(
            replace(labelled[label], pricing=pricing),
            start_usd_per_mwh=start_usd_per_mwh,
            rounds=rounds,
            tolerance_usd_per_mwh=tolerance_usd_per_mwh,
        )
        rows.append(
            {
                "case": label,
                "contract": "flat" if isinstance(pricing, FlatRate) else "dynamic",
                "markup": getattr(pricing, "markup", 0.0),
                "converged": history.verdict == "converged",
                "verdict": history.verdict,
                **_means(history, rounds - warm_up, all(homes_of(each.demand) for each in labelled.values())),
                "note": " ".join(history.notes),
            }
        )
    return pd.DataFrame(rows)


def _means(history: History, window: int, in_utils: bool) -> dict[str, float]:
    last, demand = history.by_round.tail(window), history.market.demand
    means = {
        "retail_usd_per_mwh": last["retail_usd_per_mwh"].mean(),
        "energy_mwh": last["load_mw"].mean() * demand.intervals * demand.step_hours,
        **{name: last[name].mean() for name in ACCOUNTS},
    }
    if in_utils:
        homes = home_accounts(history)
        homes = homes[homes["round_number"].isin(last.index)]
        means["net_benefit_utils"] = np.average(homes["net_benefit_utils"], weights=homes["houses"])
    return means
