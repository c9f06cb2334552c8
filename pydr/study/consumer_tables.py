"""The ``[[consumer]]`` tables of a study file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from pydr.consumers import (
    HVAC,
    Battery,
    BufferedProduction,
    Consumer,
    FixedLoad,
    Meter,
    PerfectSubstitution,
    QuadraticUtility,
    Solar,
    TwoStateOffice,
)
from pydr.consumers.calibration import CALIBRATION_METHODS, check_elasticity
from pydr.consumers.meter import check_device_name
from pydr.errors import InputError, check_choice, check_number
from pydr.site import Site
from pydr.study.grid import BATTERY_PRESETS, Variant, battery_label
from pydr.study.tariff_tables import named_tariff
from pydr.textfile import Table, check_table, within

_ONE_OR_MORE = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
_SIZES = ("capacity_kwh", "charge_kw", "discharge_kw")


class _BatteryTable(Table):
    name: str | None = None
    preset: str | None = None
    capacity_kwh: float | None = None
    charge_kw: float | None = None
    discharge_kw: float | None = None
    charge_efficiency: float | None = None
    discharge_efficiency: float | None = None
    leakage_hours: Any = None
    initial_kwh: float | None = None
    wear_usd_per_kwh: float | None = None
    simultaneous: bool | None = None


class _SolarTable(Table):
    capacity_kw: float | None = None
    performance_ratio: float | None = None
    output_kw: str | None = None
    curtailable: bool | None = None


class _ConsumerTable(Table):
    kind: str
    name: str | None = None

    def variants(self, folder: Path) -> list[Variant]:
        raise NotImplementedError

    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude={"kind"})


class _BatteryOwnerTable(_ConsumerTable):
    battery: Annotated[list[Any], _ONE_OR_MORE] = ["none"]


class _FixedLoadTable(_BatteryOwnerTable):
    load_kw: str | float = "load_kw"
    solar: _SolarTable | None = None

    def variants(self, folder: Path) -> list[Variant]:
        owner = partial(FixedLoad, load_kw=self.load_kw, solar=_solar(self.solar))
        return [
            Variant(owner(battery=battery), battery=name) for name, battery in map(_battery, self.battery)
        ]


class _CalibratedTable(_BatteryOwnerTable):
    calibration_tariff: str | dict[str, Any]
    elasticity: Annotated[list[float], _ONE_OR_MORE]

    def calibrated(self, calibrate: Callable[..., Consumer], folder: Path, **options: Any) -> list[Variant]:
        for elasticity in self.elasticity:
            check_elasticity(elasticity)
        tariff = named_tariff(self.calibration_tariff, folder, "calibration_tariff")[1]
        return [
            Variant(
                partial(calibrate, tariff=tariff, elasticity=elasticity, battery=battery, **options),
                elasticity,
                name,
            )
            for elasticity, (name, battery) in product(self.elasticity, map(_battery, self.battery))
        ]


class _QuadraticUtilityTable(_CalibratedTable):
    calibration_method: str = "saturated"
    solar: _SolarTable | None = None

    def variants(self, folder: Path) -> list[Variant]:
        method = self.calibration_method
        check_choice("calibration_method", method, CALIBRATION_METHODS)
        return self.calibrated(QuadraticUtility.calibrate, folder, method=method, solar=_solar(self.solar))


class _PerfectSubstitutionTable(_CalibratedTable):
    # Any, so that it may be inf.
    max_kw: Any = None

    def variants(self, folder: Path) -> list[Variant]:
        if self.max_kw not in (None, float("inf")):
            check_number("max_kw", self.max_kw, above=0)
        return self.calibrated(PerfectSubstitution.calibrate, folder, max_kw=self.max_kw)


class _BuildingTable(_ConsumerTable):
    heating_kw: float | None = None
    cooling_kw: float | None = None
    heating_cop: float | None = None
    cooling_cop: float | None = None
    occupied_c: list[float] | None = None
    unoccupied_c: list[float] | None = None
    discomfort_usd_per_degree_hour: float | None = None
    initial_c: float | None = None
    solar_kw_per_w_per_m2: float | None = None

    def variants(self, folder: Path) -> list[Variant]:
        return [Variant((HVAC if self.kind == "hvac" else TwoStateOffice)(**self.options()))]


class _BufferedProductionTable(_ConsumerTable):
    target_kwh: float
    production_kw: float
    capacity_kwh: float
    charge_kw: float
    charge_efficiency: float | None = None
    discharge_efficiency: float | None = None
    leakage_hours: Any = None
    initial_kwh: float | None = None

    def variants(self, folder: Path) -> list[Variant]:
        return [Variant(BufferedProduction(**self.options()))]


class _MeterTable(_BatteryOwnerTable):
    device: list[dict[str, Any]] = []
    solar: _SolarTable | None = None
    batteries_export: bool = False

    def variants(self, folder: Path) -> list[Variant]:
        solar, devices = _solar(self.solar), {}
        for number, content in enumerate(self.device, 1):
            with within(f"device {number}"):
                name, variants = _device(content, folder)
                if name in devices or name in ("battery", "roof"):
                    raise InputError(f"the name {name!r} is taken. Give the device another.")
            devices[name] = variants
        if not devices and not (solar or self.batteries_export):
            raise InputError("A meter has no devices. Add a [[consumer.device]] table for each.")
        meters, labelling = [], _labelling_device(devices)
        for chosen, (label, battery) in product(product(*devices.values()), map(_battery, self.battery)):
            parts: dict[str, Any] = {name: each.make for name, each in zip(devices, chosen, strict=True)}
            parts |= {"roof": solar} if solar else {}
            parts |= {"battery": battery} if battery != Battery.none() or not parts else {}
            make = partial(_meter, parts, batteries_export=self.batteries_export, name=self.name or "meter")
            elasticity = chosen[labelling].elasticity if chosen else None
            meters.append(Variant(make, elasticity, _all_batteries(label, list(devices), chosen)))
        return meters


_KINDS: dict[str, type[_ConsumerTable]] = {
    "quadratic-utility": _QuadraticUtilityTable,
    "fixed-load": _FixedLoadTable,
    "hvac": _BuildingTable,
    "two-state-office": _BuildingTable,
    "perfect-substitution": _PerfectSubstitutionTable,
    "buffered-production": _BufferedProductionTable,
    "meter": _MeterTable,
}


def consumer_variants(content: dict[str, Any], folder: Path) -> tuple[str, list[Variant]]:
    """A consumer's name, and one variant for each elasticity and battery."""
    check_choice("kind", content.get("kind"), _KINDS)
    table = check_table(_KINDS[content["kind"]], content, f"kind {content['kind']!r}")
    variants = table.variants(folder)
    if not variants:
        raise InputError("A list of elasticities or batteries is empty. Give at least one value.")
    return table.name or table.kind, variants


def _device(content: dict[str, Any], folder: Path) -> tuple[str, list[Variant]]:
    if {"horizon_hours", "forecast"} & content.keys():
        raise InputError(
            "a meter's devices plan together. Move horizon_hours and forecast to its [[consumer]]."
        )
    name, variants = consumer_variants(content, folder)
    name = name.replace("-", "_") if name == content["kind"] else name
    check_device_name(name)
    return name, variants


def _meter(parts: dict[str, Any], site: Site, **options: Any) -> Meter:
    return Meter({name: each(site) if callable(each) else each for name, each in parts.items()}, **options)


def _labelling_device(devices: dict[str, list[Variant]]) -> int:
    """The device whose elasticity labels the meter: the one that lists several, or the first that has any."""
    counts = [len({each.elasticity for each in variants} - {None}) for variants in devices.values()]
    listing = [name for name, count in zip(devices, counts, strict=True) if count > 1]
    if len(listing) > 1:
        raise InputError(
            f"The devices {listing[0]!r} and {listing[1]!r} both list several elasticities, and a result has "
            "one. List them for one device only."
        )
    return counts.index(max(counts)) if counts else 0


def _all_batteries(shared: str, names: list[str], devices: tuple[Variant, ...]) -> str:
    own = [
        f"{name}: {each.battery}"
        for name, each in zip(names, devices, strict=True)
        if each.battery not in (None, "none")
    ]
    return " + ".join(own if own and shared == "none" else [shared, *own])


def _solar(table: _SolarTable | None) -> Solar | None:
    return None if table is None else Solar(**table.model_dump(exclude_none=True))


def _battery(given: Any) -> tuple[str, Battery]:
    if not isinstance(given, dict):
        check_choice("battery", given, BATTERY_PRESETS)
        return given, BATTERY_PRESETS[given]
    table = check_table(_BatteryTable, given, "battery")
    options = table.model_dump(exclude_none=True, exclude={"name", "preset"})
    if table.preset is not None:
        check_choice("battery: preset", table.preset.lower(), BATTERY_PRESETS)
        battery = replace(BATTERY_PRESETS[table.preset.lower()], **options)
    elif missing := [key for key in _SIZES if key not in options]:
        raise InputError(f"battery: the key {missing[0]!r} is missing. Add it, or name a preset.")
    else:
        battery = Battery(**options)
    return table.name or battery_label(battery), battery
