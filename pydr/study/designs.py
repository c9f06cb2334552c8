"""Working out a study's designs before its scenarios, and keeping them in its folder."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydr import __version__
from pydr.consumers import Consumer
from pydr.design import Design
from pydr.design.result import revenue_in_words
from pydr.errors import AuditError, InputError, SolverError
from pydr.readers.tariffs import tariff
from pydr.site import Site
from pydr.study.design_request import DesignRequest, member_weight, run_design
from pydr.study.digest import consumer_digest, digest, site_digest
from pydr.study.grid import Study, consumers_on
from pydr.study.record import to_json
from pydr.study.store import Store

Member = tuple[str, Site, Consumer | InputError]

_DEVICE_NAMES = r"con|prn|aux|nul|com\d|lpt\d"  # Windows cannot give them to a file.


def with_designs(study: Study, store: Store, time_limit_s: float) -> tuple[Study, list[dict[str, Any]]]:
    """The study with each design among its tariffs, and what there is to tell of each."""
    if not study.designs:
        return study, []
    members = [
        (name, site, consumer)
        for site in study.sites
        for name, given in study.consumers.items()
        for _, consumer in consumers_on(site, name, given)
    ]
    tariffs, summaries = dict(study.tariffs), []  # type: ignore[arg-type]
    for request in study.designs:
        own = [each for each in members if member_weight(request, *each[:2])]
        path = store.design_path(digest(request, list(map(_member_digest, own)), __version__))
        stored = _reusable(path, time_limit_s)
        if stored is None:
            stored = _worked_out(request, members, time_limit_s)
            store.write(path, to_json(stored).encode())
        file = f"designs/{file_name(request.name)}"
        store.write(store.folder / file, stored["toml"].encode())
        # Always as read back, so that a first run and a resumed one solve the very same tariff.
        tariffs[request.name] = tariff(store.folder / file)
        summaries.append({"name": request.name, "file": file, **stored["summary"]})
    return replace(study, tariffs=tariffs, designs=()), summaries


def file_name(name: str) -> str:
    """Safe on any system. A name that had to change gets a hash, so that no two share a file."""
    stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[:60].strip("-")
    if stem != name or re.fullmatch(_DEVICE_NAMES, stem):
        stem = f"{stem or 'design'}_{digest(name)[:8]}"
    return f"{stem}.toml"


def _member_digest(member: Member) -> str:
    name, site, consumer = member
    try:
        content = str(consumer) if isinstance(consumer, InputError) else consumer_digest(consumer, site)
    except InputError as error:
        content = str(error)  # The design will report it.
    return digest(name, site.name, site_digest(site), content)


def _reusable(path: Path, time_limit_s: float) -> dict[str, Any] | None:
    """A stored design, unless it is damaged or more time might improve it."""
    try:
        stored = dict(json.loads(path.read_bytes()))
        whole = stored["check"] == digest(stored["toml"])
        hurried = (
            stored["summary"]["status"] == "time_limit"
            and (stored["time_limit_s"] or math.inf) < time_limit_s
        )
    except (OSError, ValueError, TypeError, KeyError):
        return None
    return stored if whole and not hurried else None


def _worked_out(request: DesignRequest, members: list[Member], time_limit_s: float) -> dict[str, Any]:
    try:
        design = run_design(request, members, time_limit_s=time_limit_s)
    except (SolverError, AuditError) as error:
        raise InputError(
            f"The design {request.name!r} could not be worked out: {error} Narrow its bounds, or leave it out."
        ) from None
    with TemporaryDirectory() as folder:
        design.tariff.save(path := Path(folder) / "tariff.toml")
        text = path.read_text(encoding="utf-8")
    stored = {
        "toml": text,
        "check": digest(text),
        "time_limit_s": time_limit_s,
        "summary": _summary(request, design),
    }
    return dict(json.loads(to_json(stored)))


def _summary(request: DesignRequest, design: Design) -> dict[str, Any]:
    return {
        "status": design.status,
        "gap_usd": design.gap_usd,
        "factor": design.factor,
        "revenue_is": revenue_in_words(design.net_of),
        "required_usd": design.required_usd,
        "same_revenue_as": request.same_revenue_as.name if request.same_revenue_as else None,
        "revenue_usd": design.revenue_usd,
        "social_surplus_change": design.social_surplus - design.social_surplus_before,
        "start": design.results_before[0].bill.tariff,
        "consumers": len(design.weights),
        "weight": sum(design.weights),
        "rates": design.rates.rename_axis("rate").reset_index().to_dict("records"),
        "notes": list(design.notes),
    }
