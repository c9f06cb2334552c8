"""Tariffs in TOML: the format of the catalogue and of users' own files."""

import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydr.errors import InputError, check_choice, suggestion
from pydr.tariffs.charge import Charge
from pydr.tariffs.critical_peak import CriticalPeakCharge, iso_dates
from pydr.tariffs.definition import Tariff
from pydr.tariffs.demand import DemandCharge, Ratchet
from pydr.tariffs.energy import EnergyCharge
from pydr.tariffs.fixed import FixedCharge, MinimumCharge
from pydr.tariffs.periods import ALWAYS, Period, Window
from pydr.tariffs.tiers import Tiers
from pydr.tariffs.versions import Version, Versions
from pydr.tariffs.wholesale import WholesaleCharge
from pydr.textfile import FilePath, Table, check_table, read_toml


class _TiersTable(Table):
    rates: list[float]
    up_to: list[float]
    per: str | None = None


class _RatchetTable(Table):
    share: float | list[float]
    look_back: int | None = None
    months: list[int] | None = None
    earlier_kw: list[float] | None = None


_Rates = float | dict[str, float]
_TieredRates = float | dict[str, float | _TiersTable]


class _WindowTable(Table):
    months: list[int] | None = None
    days: str | list[str] | None = None
    hours: str | list[str] | None = None


class _PeriodTable(_WindowTable):
    name: str | None = None
    windows: list[_WindowTable] = []
    excluding: list[str] = []


class _ChargeTable(Table):
    kind: str
    name: str | None = None


class _FixedTable(_ChargeTable):
    usd: float
    per: str


class _EnergyTable(_ChargeTable):
    usd_per_kwh: _TieredRates
    export_usd_per_kwh: _Rates | None = None
    metering: str | None = None
    non_generation_usd_per_kwh: _Rates | None = None
    partial: bool | None = None


class _WholesaleTable(_ChargeTable):
    carbon: bool | None = None
    averaged: bool | None = None


class _DemandTable(_ChargeTable):
    usd_per_kw: _TieredRates
    basis: str | None = None
    window_minutes: int | None = None
    rolling: bool | None = None
    ratchets: list[_RatchetTable] | None = None


class _CriticalPeakTable(_ChargeTable):
    usd_per_kwh: float | None = None
    lmp_multiple: float | None = None
    replaces: bool | None = None
    hours: str | list[str]
    days: list[str | datetime.date] | None = None
    days_per_year: int | None = None
    months: list[int] | None = None


class _VersionTable(Table):
    start: str | datetime.date
    end: str | datetime.date = datetime.date.max
    charge: list[dict[str, Any]]


class _VersionsTable(_ChargeTable):
    versions: list[_VersionTable]


class _TariffTable(Table):
    name: str | None = None
    description: str = ""
    notes: list[str] = []
    holidays: list[str | datetime.date] = []
    billing_dates: int | list[str | datetime.date] | None = None
    periods: dict[str, _PeriodTable] = {}
    charge: list[dict[str, Any]]
    rider: list[dict[str, Any]] = []


KINDS: dict[str, tuple[type[_ChargeTable], type[Charge]]] = {
    "fixed": (_FixedTable, FixedCharge),
    "minimum": (_FixedTable, MinimumCharge),
    "energy": (_EnergyTable, EnergyCharge),
    "wholesale": (_WholesaleTable, WholesaleCharge),
    "demand": (_DemandTable, DemandCharge),
    "critical-peak": (_CriticalPeakTable, CriticalPeakCharge),
}


def read_tariff_file(path: FilePath) -> Tariff:
    table = check_table(_TariffTable, read_toml(path), str(path))
    try:
        periods = {"all": ALWAYS}
        for name in table.periods:
            _add_period(name, table.periods, periods, ())
        return Tariff(
            table.name or Path(path).stem,
            [_charge(each, periods, f"charge {number}") for number, each in enumerate(table.charge, 1)],
            rider=[_charge(each, periods, f"rider {number}") for number, each in enumerate(table.rider, 1)],
            holidays=table.holidays,
            billing_dates=table.billing_dates,
            description=table.description,
            notes=table.notes,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _add_period(
    name: str, tables: dict[str, _PeriodTable], periods: dict[str, Period], trail: tuple[str, ...]
) -> Period:
    if name in trail:
        raise InputError(f"The periods {' -> '.join([*trail, name])} exclude each other. Break the loop.")
    if name not in tables:
        raise InputError(
            f"Period {trail[-1]!r} excludes {name!r}, which is unknown. {suggestion(name, tables)}"
        )
    if periods.get(name, ALWAYS) is ALWAYS:
        table = tables[name]
        own = table.model_dump(exclude_none=True, exclude={"name", "windows", "excluding"})
        try:
            windows = [Window(**own | each.model_dump(exclude_none=True)) for each in table.windows]
            windows = windows or [Window(**own)]
        except InputError as error:
            raise InputError(f"Period {name!r}: {error}") from None
        excluded = [_add_period(other, tables, periods, (*trail, name)) for other in table.excluding]
        periods[name] = Period(name if table.name is None else table.name, windows, excluding=excluded)
    return periods[name]


def _charge(content: dict[str, Any], periods: dict[str, Period], place: str) -> Charge:
    check_choice(f"The kind of {place}", content.get("kind"), [*KINDS, "versions"])
    if content["kind"] == "versions":
        return _versions(check_table(_VersionsTable, content, place), periods, place)
    schema, kind = KINDS[content["kind"]]
    options = check_table(schema, content, place).model_dump(exclude_none=True, exclude={"kind"})
    for key, rates in options.items():
        if isinstance(rates, dict):
            for name in rates:
                check_choice(f"A period in {key} of {place}", name, periods)
            options[key] = [
                (periods[name], Tiers(**rate) if isinstance(rate, dict) else rate)
                for name, rate in rates.items()
            ]
    if "ratchets" in options:
        options["ratchets"] = [Ratchet(**each) for each in options["ratchets"]]
    return kind(**options)


def _versions(table: _VersionsTable, periods: dict[str, Period], place: str) -> Versions:
    versions = []
    for number, each in enumerate(table.versions, 1):
        what = f"version {number} of {place}"
        (start,), (end,) = (iso_dates(f"A date of {what}", [day]) for day in (each.start, each.end))
        if end < start:
            raise InputError(f"The end of {what}, {end}, is before its start, {start}. Correct the dates.")
        charges = [
            _charge(charge, periods, f"charge {n} in {what}") for n, charge in enumerate(each.charge, 1)
        ]
        if any(isinstance(charge, Versions) for charge in charges):
            raise InputError(f"There are versions within {what}. List them all at one level.")
        versions.append(Version(start, end, tuple(charges)))
    if not versions:
        raise InputError(f"The versions of {place} are empty. List at least one.")
    for earlier, later in pairwise(versions):
        if later.start < earlier.end:
            raise InputError(
                f"In {place}, the version from {later.start} starts before the one from {earlier.start} ends. "
                "List them in order, each with an end no later than the next start."
            )
    return Versions(tuple(versions), table.name or Versions.name)
