"""Checking an optimiser's claim by plain simulation, billing and settlement."""

from dataclasses import dataclass, replace

import numpy as np

from pydr.consumers import Dynamics
from pydr.consumers.linear_system import GRID
from pydr.errors import AuditError
from pydr.response import Events, Ledger, settle_events
from pydr.site import Array, Flags, stamp
from pydr.tariffs import Bill, Line, Tariff, bill

_SIGNAL_TOLERANCE = 1e-5
_MONEY_TOLERANCE_USD = 1e-3
_MONEY_TOLERANCE_SHARE = 1e-9
_SETTLED_KWH = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Claim:
    """`value_usd` may fall short of the truth by `understated_usd`, and by no more."""

    signals: dict[str, Array]
    value_usd: float
    understated_usd: float = 0.0
    taken: Flags | None = None
    given_baseline_kwh: Array | None = None
    in_equilibrium: bool = False


@dataclass(frozen=True, eq=False)
class Audited:
    signals: dict[str, Array]
    utility_usd: float
    bill: Bill
    settlement: Ledger | None


def audit(dynamics: Dynamics, tariff: Tariff, events: Events | None, claim: Claim) -> Audited:
    """Work every figure out again from the inputs that were chosen. Raises `AuditError` on disagreement."""
    signals = dynamics.simulate(claim.signals)
    _check_schedule(dynamics, signals, claim.signals)
    utility = dynamics.utility_usd(signals)
    billed = bill(tariff, dynamics.site, load_kw=signals[GRID])
    value, settlement = utility - billed.total, None
    if events is not None:
        taken = np.zeros(len(events), dtype=bool) if claim.taken is None else claim.taken
        settlement = settle_events(events, signals[GRID], taken)
        value += _believed_payment_usd(settlement, claim)
        billed = _with_payments(billed, tariff, dynamics, settlement)
    tolerance = _MONEY_TOLERANCE_USD + _MONEY_TOLERANCE_SHARE * (abs(utility) + abs(billed.total))
    if not -tolerance <= value - claim.value_usd <= claim.understated_usd + tolerance:
        raise AuditError(
            f"The optimiser claims a consumer surplus of {claim.value_usd:,.4f} $, "
            f"but its schedule is worth {value:,.4f} $ when it is billed."
        )
    return Audited(signals, utility, billed, settlement)


def _check_schedule(dynamics: Dynamics, signals: dict[str, Array], claimed: dict[str, Array]) -> None:
    for name, values in signals.items():
        tolerance = _SIGNAL_TOLERANCE * max(1.0, float(np.abs(claimed[name]).max()))
        excess = {"differs from its simulation": np.abs(values - claimed[name])}
        if name in dynamics.lower:
            excess["is outside its limits"] = np.maximum(
                dynamics.lower[name] - values, values - dynamics.upper[name]
            )
        for fault, amounts in excess.items():
            if not amounts.max() <= tolerance:
                step = int(amounts.argmax())
                time = stamp(dynamics.site.index[step])
                raise AuditError(
                    f"The optimiser's {name} {fault} by {amounts[step]:.3g} in the step at {time}."
                )
    for first, second in dynamics.exclusive:
        both = np.minimum(signals[first], signals[second])
        if not both.max() <= _SIGNAL_TOLERANCE * max(1.0, signals[first].max(), signals[second].max()):
            time = stamp(dynamics.site.index[int(both.argmax())])
            raise AuditError(
                f"The optimiser runs both {first} and {second}, by {both.max():.3g}, in the step at {time}."
            )
    for total in dynamics.totals:
        parts = (
            np.array([weight * signals[name] for name, weight in total.weights.items()])
            * dynamics.site.step_hours
        )
        tolerance = _SIGNAL_TOLERANCE * max(1.0, np.abs(parts).sum())
        if not total.lower - tolerance <= parts.sum() <= total.upper + tolerance:
            raise AuditError(f"The total {total.name!r} is {parts.sum():g}, which is outside its limits.")


def _believed_payment_usd(settlement: Ledger, claim: Claim) -> float:
    """The payment that the consumer was optimising: a baseline-taker's rests on the baseline it was given."""
    if (settlement.taken & ~settlement.events.rewarded).any():
        raise AuditError("The optimiser took an hour that has no positive reward.")
    if claim.given_baseline_kwh is None:
        return float(settlement.payment_usd.sum())
    apart_kwh = np.linalg.norm(settlement.baseline_kwh - claim.given_baseline_kwh)
    if claim.in_equilibrium and not apart_kwh < _SETTLED_KWH:
        raise AuditError(f"The equilibrium's baseline is {apart_kwh:.3g} kWh from the one it was given.")
    return float(replace(settlement, baseline_kwh=claim.given_baseline_kwh).payment_usd.sum())


def _with_payments(billed: Bill, tariff: Tariff, dynamics: Dynamics, settlement: Ledger) -> Bill:
    cycle = tariff.calendar(dynamics.site).cycle[settlement.events.hour]
    kwh, usd = (
        np.bincount(cycle, amounts, len(billed.periods)).astype(float)
        for amounts in (settlement.reduction_kwh, -settlement.payment_usd)
    )
    line = Line("demand response", "reduction from the baseline", "kWh", kwh, usd)
    return replace(billed, lines=(*billed.lines, line))
