"""How much of a dynamic price a market can take."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pydr.errors import InputError, check_choice
from pydr.markets.balance import equilibrium
from pydr.markets.local_stability import checked_resolution, linearised, perturbed_run
from pydr.markets.market import Market, bystanders
from pydr.markets.pricing import PassThrough

_SCANNED = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
# As a share of the threshold, by whether the demand side has exact slopes.
_PRECISION = {True: 1e-10, False: 0.005}
_NIL = 1e-6


def critical_share(
    market: Market, *, method: str | None = None, resolution_usd_per_mwh: float | None = None
) -> float | None:
    """The share of consumers on the dynamic price at which the market turns unstable. None if it never does.

    Shares are scanned upward, and the first crossing is narrowed to 0.5% of itself, or for curves to ten digits.

    Parameters
    ----------
    method : {"jacobian", "run"}, optional
        Unstable means a multiplier beyond 1, or a perturbed run whose swings do not die down. By default the
        first for a curve, whose slopes are exact, and otherwise the second.
    resolution_usd_per_mwh : float, optional
        As for `stability`.
    """
    resolution = checked_resolution(market, resolution_usd_per_mwh)
    return _first_unstable(lambda share: replace(market, share=share), method, resolution)


def largest_pass_through(
    market: Market, *, method: str | None = None, resolution_usd_per_mwh: float | None = None
) -> float:
    """The `fraction` of a `PassThrough` up to which the market is stable: 1 if it is at every one.

    The reference price is the rule's own. If it has none, it is the equilibrium's under full pass-through, which
    costs no efficiency. Those are the very prices at which batteries are torn between schedules, so for them
    give the market's own rule a reference, such as the mean price, with ``dataclasses.replace``. The options
    are those of `critical_share`.
    """
    resolution, pricing = checked_resolution(market, resolution_usd_per_mwh), market.pricing
    if not isinstance(pricing, PassThrough):
        raise InputError(
            f"The market's pricing is a {type(pricing).__name__}, which has no fraction. Use a PassThrough."
        )
    if pricing.reference_usd_per_mwh is None:
        if len(bystanders(market)[0]) > 1:
            raise InputError(
                "The load repeats over several rounds, so no one price is the equilibrium's. Give "
                "the PassThrough a reference_usd_per_mwh."
            )
        pricing = replace(pricing, reference_usd_per_mwh=equilibrium(market).wholesale_usd_per_mwh)
    found = _first_unstable(
        lambda fraction: replace(market, pricing=replace(pricing, fraction=fraction)), method, resolution
    )
    return 1.0 if found is None else found


def _first_unstable(
    market_at: Callable[[float], Market], method: str | None, resolution: float
) -> float | None:
    demand = market_at(1.0).demand
    with np.errstate(all="ignore"):
        has_slopes = demand._exact_slopes(np.ones(demand.intervals)) is not None
    method = method or ("jacobian" if has_slopes else "run")
    exact = has_slopes and method == "jacobian"
    check_choice("method", method, ("jacobian", "run"))

    def is_stable(level: float) -> bool:
        market = market_at(level)
        rest = equilibrium(market)
        if method == "jacobian":
            return abs(linearised(market, rest, resolution)[0]) <= 1 + 1e-12
        history = perturbed_run(market, rest, resolution)
        return history.verdict == "converged" or (history.verdict == "undecided" and history.growth < 1)

    stable = 0.0
    for unstable in _SCANNED:
        if not is_stable(unstable):
            break
        stable = unstable
    else:
        return None
    while unstable - stable > _PRECISION[exact] * unstable:
        if unstable < _NIL:
            return 0.0
        middle = (stable + unstable) / 2
        stable, unstable = (middle, unstable) if is_stable(middle) else (stable, middle)
    return (stable + unstable) / 2
