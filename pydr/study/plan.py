"""From a study to keyed tasks, and the manifest that names them."""

from dataclasses import asdict, dataclass
from typing import Any

from pydr import __version__
from pydr.consumers import Consumer
from pydr.errors import InputError
from pydr.optimize.problem import Problem
from pydr.optimize.quantities import is_convex
from pydr.site import Site, stamp
from pydr.study.digest import consumer_digest, digest, site_digest, tariff_digest
from pydr.study.grid import Scenario, Study, multiply_out, responses
from pydr.study.record import FORMAT_VERSION
from pydr.study.task import Subject, Task, versions
from pydr.study.workers import Work


@dataclass(frozen=True, eq=False)
class Plan:
    """Scenarios with the same content share one entry of `work`."""

    manifest: dict[str, Any]
    work: dict[str, Work]
    sites: dict[str, Site]


def plan(study: Study, options: dict[str, Any]) -> Plan:
    scenarios, skipped = multiply_out(study)
    _check_that_some_can_run(scenarios)
    site_hashes = {site.name: site_digest(site) for site in study.sites}
    tariff_hashes = {each: tariff_digest(each) for each in {s.tariff for s in scenarios}}
    subjects: dict[tuple[int, int], tuple[Subject, str] | InputError] = {}
    rows, work = [], {}
    for scenario in scenarios:
        pair, site_hash = (id(scenario.site), id(scenario.consumer)), site_hashes[scenario.site.name]
        if pair not in subjects:
            subjects[pair] = _subject(scenario.site, site_hash, scenario.consumer)
        found = subjects[pair]
        if isinstance(found, InputError):
            rows.append({**scenario.labels, "key": "", "error": str(found)})
            continue
        subject, consumer_hash = found
        hashes = {
            "site": site_hash,
            "consumer": consumer_hash,
            "tariff": tariff_hashes[scenario.tariff],
            "program": digest(scenario.program),
        }
        key = digest(hashes, __version__, options["solver"], _gap_that_matters(scenario, options))
        rows.append({**scenario.labels, "key": key})
        work[key] = subject, Task(key, scenario.tariff, scenario.program, options, hashes)
    manifest = {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "benchmark": study.benchmark,
        "provenance": _provenance(study, scenarios, options, site_hashes),
        "skipped": skipped,
        "scenarios": rows,
    }
    return Plan(manifest, work, {site_hashes[site.name]: site for site in study.sites})


def _gap_that_matters(scenario: Scenario, options: dict[str, Any]) -> float | None:
    """The fast paths solve a convex scenario exactly, whatever gap is asked for."""
    prove_usd: float | None = options["prove_usd"]
    if prove_usd is None or options["solver"] != "auto" or scenario.program is not None:
        return prove_usd
    try:
        terms = scenario.tariff.terms(scenario.site)
        if isinstance(scenario.consumer, InputError) or scenario.consumer.system(scenario.site).exclusive:
            return prove_usd
    except InputError:
        return prove_usd  # Its task will report the error.
    return None if is_convex(terms) and not terms.shared_tiers else prove_usd


def _subject(site: Site, site_hash: str, consumer: Consumer | InputError) -> tuple[Subject, str] | InputError:
    if isinstance(consumer, InputError):
        return consumer
    try:
        consumer_hash = consumer_digest(consumer, site)
    except InputError as error:
        return error
    return Subject(digest(site_hash, site.name, consumer_hash), site, consumer), consumer_hash


def _check_that_some_can_run(scenarios: list[Scenario]) -> None:
    """A fault that every scenario has is bad input, to be told once."""
    errors = []
    for each in scenarios:
        try:
            if isinstance(each.consumer, InputError):
                raise each.consumer
            Problem.of(each.consumer, each.tariff, each.site, each.program)
            return
        except InputError as error:
            errors.append(str(error))
    raise InputError(errors[0])


def _provenance(
    study: Study, scenarios: list[Scenario], options: dict[str, Any], site_hashes: dict[str, str]
) -> dict[str, Any]:
    sites = [
        {
            "name": site.name,
            "hash": site_hashes[site.name],
            "start": stamp(site.index[0]),
            "end": stamp(site.clock.end),
            "step_minutes": site.clock.step_minutes,
            "timezone": site.timezone,
            "carbon_usd_per_mwh": site.carbon_usd_per_mwh,
            "capacity_usd_per_kw_month": site.capacity_usd_per_kw_month,
            "synthetic": site.synthetic,
            "notes": list(site.notes),
        }
        for site in study.sites
    ]
    assert isinstance(study.tariffs, dict)
    tariffs = [
        {"name": name, "hash": tariff_digest(each), "description": each.description}
        for name, each in study.tariffs.items()
    ]
    response = {
        name: value
        for name, value in asdict(study.demand_response).items()
        if name not in ("reward", "behaviour", "baseline")
    }
    response["baselines"] = [each.rule.name for each in responses(study)]
    return {
        "versions": versions(),
        "options": options,
        "sites": sites,
        "tariffs": tariffs,
        "demand_response": response if any(each.program for each in scenarios) else None,
    }
