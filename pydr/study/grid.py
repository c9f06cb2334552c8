"""The `Study`: lists of sites, consumers, tariffs and programs, multiplied out into scenarios."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydr.consumers import Battery, Consumer
from pydr.errors import InputError, UndefinedPairError, as_tuple, check_choice
from pydr.readers.tariffs import tariff
from pydr.response import DemandResponse
from pydr.response.events import check_pair
from pydr.response.rules import Rule
from pydr.site import Site
from pydr.study.design_request import DesignRequest, check_members
from pydr.study.labels import FORESIGHT, check_names
from pydr.tariffs import Tariff
from pydr.tariffs.critical_peak import iso_dates

DEMAND_RESPONSE_PROGRAMS = {
    "dr": ("lmp", "strategic"),
    "dr-lmp-g": ("lmp-g", "strategic"),
    "dr-blt": ("lmp", "baseline-taking"),
    "dr-lmp-g-blt": ("lmp-g", "baseline-taking"),
}
PROGRAMS = ("none", "pdp", *DEMAND_RESPONSE_PROGRAMS)
BATTERY_PRESETS = {"none": Battery.none(), "medium": Battery.medium(), "large": Battery.large()}


@dataclass(frozen=True, eq=False)
class Variant:
    """One consumer of a study, with the labels that tell it from others of the same name."""

    make: Consumer | Callable[[Site], Consumer]
    elasticity: float | None = None
    battery: str | None = None
    horizon_hours: int | None = None
    forecast: str | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """`consumer` is an error instead if it could not be made on this site."""

    labels: dict[str, Any]
    site: Site
    consumer: Consumer | InputError
    tariff: Tariff
    program: DemandResponse | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """Every combination of some sites, consumers, tariffs and programs. `read_study` makes one from a file.

    Parameters
    ----------
    consumers : mapping from name to a consumer
        Or to a function that makes one for a site, or to a list of these that differ in elasticity, battery,
        horizon or forecast.
    tariffs : sequence of Tariff, or mapping from name to Tariff
    programs : sequence of str
        Any of ``none``, ``pdp``, ``dr``, ``dr-lmp-g``, ``dr-blt`` and ``dr-lmp-g-blt``.
    benchmark : str, optional
        The tariff that the others are compared with; by default the first.
    demand_response : DemandResponse
        Events and baseline for the ``dr`` programs, whose names set the reward and the behaviour.
    baselines : sequence of baseline rules or their names, optional
        Each ``dr`` program is run with each of these, in place of the rule of `demand_response`.
    designs : sequence of DesignRequest
        Tariffs to design for the study's consumers when it runs. Each joins `tariffs` under its name.
    peak_days : sequence of dates, optional
        For ``pdp``, instead of the days that each rider would choose.
    """

    sites: Sequence[Site]
    consumers: Mapping[str, Any]
    tariffs: Mapping[str, Tariff] | Sequence[Tariff | str]
    programs: Sequence[str] = ("none",)
    benchmark: str | None = None
    demand_response: DemandResponse = field(default_factory=DemandResponse)
    baselines: Sequence[Rule | str] | None = None
    designs: Sequence[DesignRequest] = ()
    peak_days: Sequence[datetime.date | str] | None = None
    name: str = "study"

    def __post_init__(self) -> None:
        if not isinstance(self.consumers, Mapping):
            raise InputError("The study's consumers need names. Give them like {'office': pydr.HVAC()}.")
        if not isinstance(self.demand_response, DemandResponse):
            raise InputError(
                f"The study's demand_response is {self.demand_response!r:.60}. Give a pydr.DemandResponse."
            )
        checked = {
            "sites": as_tuple("The study's list of sites", self.sites, Site, "pydr.Site objects"),
            "programs": as_tuple("The study's list of programs", self.programs, str, "names such as 'dr'"),
            "consumers": dict(self.consumers),
            "tariffs": _named_tariffs(self.tariffs),
            "baselines": _checked_baselines(self.baselines, self.demand_response),
            "designs": as_tuple(
                "The study's list of designs", self.designs, DesignRequest, "pydr.DesignRequest objects"
            ),
            "peak_days": None if self.peak_days is None else iso_dates("A peak day", self.peak_days),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        check_names("site", [site.name for site in self.sites])
        check_names("consumer", self.consumers)
        check_names("tariff", self.tariffs)
        check_names("program", self.programs)
        for program in self.programs:
            check_choice("A program", program, PROGRAMS)
        names = [*map(str, self.tariffs), *(design.name for design in self.designs)]
        check_names("tariff or design", names)
        for design in self.designs:
            check_members(design, self.consumers, [site.name for site in self.sites])
        object.__setattr__(self, "benchmark", names[0] if self.benchmark is None else self.benchmark)
        check_choice("The benchmark, which must be one of the study's tariffs,", self.benchmark, names)


def _named_tariffs(given: Any) -> dict[str, Tariff]:
    def load(each: Any) -> Tariff:
        return each if isinstance(each, Tariff) else tariff(each)

    if isinstance(given, Mapping):
        return {name: load(each) for name, each in given.items()}
    loaded = [load(each) for each in as_tuple("The study's list of tariffs", given, object, "tariffs")]
    check_names("tariff", [each.name for each in loaded])
    return {each.name: each for each in loaded}


def _checked_baselines(given: Any, program: DemandResponse) -> tuple[Rule, ...] | None:
    if given is None:
        return None
    listed = as_tuple("The study's list of baselines", given, object, "rules or their names")
    rules = tuple(replace(program, baseline=each).rule for each in listed)
    check_names("baseline", [rule.name for rule in rules])
    return rules


def responses(study: Study) -> list[DemandResponse]:
    """The study's demand response under each of its baselines."""
    program = study.demand_response
    return [replace(program, baseline=each) for each in study.baselines or [program.rule]]


def multiply_out(study: Study) -> tuple[list[Scenario], list[dict[str, str]]]:
    """The scenarios, and the tariff-program pairs that are skipped because they are not defined."""
    assert isinstance(study.tariffs, Mapping)
    pairs, skipped = [], []
    for name, plain in study.tariffs.items():
        for program in study.programs:
            try:
                pairs += [
                    ({"tariff": name, "program": program, "baseline": baseline}, paid, response)
                    for baseline, paid, response in _offers(study, plain, program)
                ]
            except UndefinedPairError as error:
                skipped.append({"tariff": name, "program": program, "reason": str(error)})
    if not pairs:
        raise InputError(f"None of the study's tariff-program pairs is defined. {skipped[0]['reason']}")
    scenarios = [
        Scenario({"site": site.name, **labels, **pair_labels}, site, consumer, paid, program)
        for site in study.sites
        for name, given in study.consumers.items()
        for labels, consumer in consumers_on(site, name, given)
        for pair_labels, paid, program in pairs
    ]
    return scenarios, skipped


def _offers(
    study: Study, plain: Tariff, program: str
) -> list[tuple[str | None, Tariff, DemandResponse | None]]:
    if program not in DEMAND_RESPONSE_PROGRAMS:
        return [(None, plain.with_critical_peak(days=study.peak_days) if program == "pdp" else plain, None)]
    reward, behaviour = DEMAND_RESPONSE_PROGRAMS[program]
    check_pair(plain, reward)
    return [
        (each.rule.name, plain, replace(each, reward=reward, behaviour=behaviour))
        for each in responses(study)
    ]


def consumers_on(site: Site, name: str, given: Any) -> list[tuple[dict[str, Any], Consumer | InputError]]:
    made: list[tuple[dict[str, Any], Consumer | InputError]] = []
    for each in given if isinstance(given, list | tuple) else [given]:
        make = each.make if isinstance(each, Variant) else each
        try:
            consumer = make(site) if callable(make) else make
        except InputError as error:
            consumer = error
        if not isinstance(consumer, Consumer | InputError):
            raise InputError(
                f"The study's consumer {name!r} is {consumer!r:.60}. Give one such as pydr.HVAC()."
            )
        if isinstance(each, Variant):
            elasticity, battery = each.elasticity, each.battery
        else:
            elasticity, battery = (
                getattr(consumer, "elasticity", None),
                _label(getattr(consumer, "battery", None)),
            )
        labels = {"consumer": name, "elasticity": elasticity, "battery": battery}
        source = each if isinstance(consumer, InputError) else consumer
        made.append((labels | {key: getattr(source, key, None) for key in FORESIGHT}, consumer))
    told_apart = [tuple(value for value in labels.values() if value is not None) for labels, _ in made]
    check_names("consumer, elasticity and battery", told_apart)
    return made


def _label(battery: object) -> str | None:
    return battery_label(battery) if isinstance(battery, Battery) else None


def battery_label(battery: Battery) -> str:
    presets = {preset: name for name, preset in BATTERY_PRESETS.items()}
    plain = replace(battery, wear_usd_per_kwh=0.0, simultaneous=True)
    label = presets.get(plain, f"{battery.discharge_kw:g} kW / {battery.capacity_kwh:g} kWh")
    label += f", wear {battery.wear_usd_per_kwh:g} $/kWh" if battery.wear_usd_per_kwh else ""
    return label + ("" if battery.simultaneous else ", one-way")
