"""A tariff's rates under the names that its bill gives them, and the tariff with other values for them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydr.errors import InputError, check_number, suggestion
from pydr.tariffs import Charge, CriticalPeakCharge, DemandCharge, EnergyCharge, FixedCharge, Tariff, Tiers
from pydr.tariffs.charge import rate_pairs
from pydr.tariffs.versions import Versions, every_charge

_FIELDS = {"fixed": "usd", "energy": "usd_per_kwh", "demand": "usd_per_kw", "critical peak": "usd_per_kwh"}


@dataclass(frozen=True, kw_only=True)
class NamedRate:
    """One number of a tariff. `groups` are the wider names that include it, the narrowest first."""

    name: str
    groups: tuple[str, ...] = ()
    kind: str
    unit: str
    value: float
    charge: int
    period: int | None = None
    tier: int = 0


def rates_of(charges: Sequence[Charge]) -> list[NamedRate]:
    rates = [rate for number, charge in enumerate(charges) for rate in _rates_in(charge, number)]
    counts = Counter(_words(rate.name) for rate in rates)
    return [
        replace(rate, name=f"{rate.name} (charge {rate.charge + 1})", groups=(rate.name, *rate.groups))
        if counts[_words(rate.name)] > 1
        else rate
        for rate in rates
    ]


def _rates_in(charge: Charge, number: int) -> Iterator[NamedRate]:
    if isinstance(charge, FixedCharge):
        unit = f"$/{charge.per}"
        yield NamedRate(name=charge.name, kind="fixed", unit=unit, value=charge.usd, charge=number)
    elif isinstance(charge, CriticalPeakCharge):
        value = charge.usd_per_kwh
        yield NamedRate(name=charge.name, kind="critical peak", unit="$/kWh", value=value, charge=number)
    elif isinstance(charge, EnergyCharge | DemandCharge):
        kind, unit = ("energy", "$/kWh") if isinstance(charge, EnergyCharge) else ("demand", "$/kW")
        for place, (period, rate) in enumerate(rate_pairs(getattr(charge, _FIELDS[kind]))):
            tiers, name = Tiers.of(rate), f"{charge.name}, {period.name}"
            for tier, value in enumerate(tiers.rates):
                yield NamedRate(
                    name=tiers.item(name, tier),
                    groups=(name, charge.name),
                    kind=kind,
                    unit=unit,
                    value=value,
                    charge=number,
                    period=place,
                    tier=tier,
                )


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _matches(rates: Sequence[NamedRate], name: str) -> list[NamedRate]:
    """A kind counts only where no charge has the name, so that 'energy' leaves out a rider's energy credit."""
    words = _words(name)
    named = [rate for rate in rates if words in map(_words, (rate.name, *rate.groups))]
    return named or [rate for rate in rates if words == rate.kind]


def movable_rates(tariff: Tariff) -> list[NamedRate]:
    if any(isinstance(charge, Versions) for charge in tariff.charges):
        raise InputError(
            f"Tariff {tariff.name!r} has several versions, so its rates have no one value. "
            "Choose a version with rates_on."
        )
    if not (rates := rates_of(tariff.charges)):
        raise InputError(
            f"Tariff {tariff.name!r} has no rate to move. Add an energy, demand, fixed or critical-peak charge; "
            "its rate may start at 0."
        )
    return rates


def named(tariff: Tariff, name: object) -> list[NamedRate]:
    """The rates that a name stands for."""
    rates = movable_rates(tariff)
    if found := _matches(rates, str(name)):
        return found
    if _matches(rates_of(list(every_charge(tariff.rider))), str(name)):
        raise InputError(
            f"{name!r} is in the rider of tariff {tariff.name!r}, which is not in force. "
            "Use tariff.with_critical_peak(), or critical_peak = true in a study file."
        )
    offer = suggestion(name, [rate.name for rate in rates]).partition("Choose from")[0]
    raise InputError(
        f"Tariff {tariff.name!r} has no rate {name!r}. {offer}Its rates are "
        f"{', '.join(repr(rate.name) for rate in rates)}. For several at once, give a charge's name or a kind: "
        f"{', '.join(map(repr, dict.fromkeys(rate.kind for rate in rates)))}."
    )


def all_named(tariff: Tariff, names: Iterable[object]) -> list[NamedRate]:
    chosen = {rate for name in names for rate in named(tariff, name)}
    if not chosen:
        raise InputError("The list of rates to scale is empty. Name some, or leave it out to scale all.")
    return [rate for rate in movable_rates(tariff) if rate in chosen]


def checked_bounds(what: str, given: Any) -> tuple[float, float]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            f"The bounds of {what} are {given!r:.60}. Give two numbers: the lowest and the highest."
        )
    check_number(f"The lower bound of {what}", given[0])
    check_number(f"The upper bound of {what}", given[1], least=given[0])
    return float(given[0]), float(given[1])


def bounded_rates(
    tariff: Tariff, free: Mapping[str, Sequence[float]]
) -> dict[NamedRate, tuple[float, float]]:
    """Each free rate's bounds, in the tariff's order. The narrower of two names wins."""
    if not isinstance(free, Mapping) or not free:
        names = [rate.name for rate in movable_rates(tariff)]
        raise InputError(
            f"free is {free!r:.60}. Give bounds for at least one rate, as in {{{names[-1]!r}: (0, 1)}}. "
            f"The rates are {', '.join(map(repr, names))}."
        )
    groups = {name: set(named(tariff, name)) for name in free}
    bounds = {name: checked_bounds(repr(name), given) for name, given in free.items()}
    chosen = {}
    for rate in movable_rates(tariff):
        if names := sorted((name for name in free if rate in groups[name]), key=lambda n: len(groups[n])):
            first = names[0]
            for other in names[1:]:
                if len(groups[other]) == len(groups[first]) and bounds[other] != bounds[first]:
                    raise InputError(
                        f"{first!r} and {other!r} give {rate.name!r} different bounds. Keep one."
                    )
            chosen[rate] = bounds[first]
    return chosen


def with_rates(tariff: Tariff, rates: Sequence[NamedRate], values: Iterable[float]) -> Tariff:
    charges: list[Any] = list(tariff.charges)
    changes: dict[int, dict[str, Any]] = {}
    for rate, value in zip(rates, map(float, values), strict=True):
        field, change = _FIELDS[rate.kind], changes.setdefault(rate.charge, {})
        if rate.period is None:
            change[field] = value
            continue
        pairs = change.setdefault(field, list(getattr(charges[rate.charge], field)))
        period, old = pairs[rate.period]
        if isinstance(old, Tiers):
            tiers = (*old.rates[: rate.tier], value, *old.rates[rate.tier + 1 :])
            pairs[rate.period] = period, replace(old, rates=tiers)
        else:
            pairs[rate.period] = period, value
    for number, change in changes.items():
        charge = charges[number]
        # A charge that is wholly for wires, as in a real-time tariff, stays so.
        if isinstance(charge, EnergyCharge) and charge.non_generation_usd_per_kwh == charge.usd_per_kwh:
            change["non_generation_usd_per_kwh"] = change["usd_per_kwh"]
        charges[number] = replace(charge, **change)
    return replace(tariff, charges=charges)
