"""The ``[[design]]`` tables of a study file."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydr.consumers import Consumer
from pydr.design import Design, design_tariff, scale_tariff
from pydr.design.designing import FACTOR_BOUNDS, check_requirement
from pydr.design.rates import all_named, bounded_rates, checked_bounds, movable_rates
from pydr.engine.solving import DEFAULT_TIME_LIMIT_S
from pydr.errors import InputError, check_choice, check_number
from pydr.site import Site
from pydr.study.tariff_tables import named_tariff
from pydr.tariffs import Tariff
from pydr.textfile import Table, within


class DesignTable(Table):
    name: str
    tariff: str | dict[str, Any]
    critical_peak: bool = False
    free: dict[str, Any] | None = None
    scale: bool | str | list[str] = False
    factor_bounds: list[float] | None = None
    revenue_usd: float | None = None
    same_revenue_as: str | dict[str, Any] | None = None
    net_of: str = "nothing"
    consumers: list[str] | dict[str, float] | None = None
    sites: list[str] | dict[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class DesignRequest:
    """A design that is checked but not yet worked out. Without `free` rates it scales `scaled`, or all.

    `consumers` and `sites` pair names with weights; None stands for all of the study's, each with weight 1.
    """

    name: str
    tariff: Tariff
    free: tuple[tuple[str, tuple[float, float]], ...] = ()
    scaled: tuple[str, ...] | None = None
    factor_bounds: tuple[float, float] = FACTOR_BOUNDS
    revenue_usd: float | None = None
    same_revenue_as: Tariff | None = None
    net_of: str = "nothing"
    consumers: tuple[tuple[str, float], ...] | None = None
    sites: tuple[tuple[str, float], ...] | None = None

    def check_members(self, consumers: Iterable[str], sites: Iterable[str]) -> None:
        """Raise if it names a consumer or a site that the study does not have."""
        for what, chosen, known in (("consumer", self.consumers, consumers), ("site", self.sites, sites)):
            names = list(dict.fromkeys(known))
            for name, _ in chosen or ():
                check_choice(f"A {what} of design {self.name!r}", name, names)


def design_request(
    table: DesignTable, folder: Path, *, peak_days: Sequence[datetime.date | str] | None = None
) -> DesignRequest:
    """Check a table and load its tariffs, solving nothing. `peak_days` are the study's."""
    with within(f"design {table.name!r}"):
        if not table.name.strip():
            raise InputError("The name is empty. Give the name that the new tariff is to have.")
        if (table.free is None) == (table.scale is False):
            raise InputError("Give either free, a table of rates and their bounds, or scale = true.")
        if table.free is not None and table.factor_bounds is not None:
            raise InputError("factor_bounds goes with scale. Leave it out; free has its own bounds.")
        tariff = named_tariff(table.tariff, folder, "tariff")[1]
        if table.critical_peak:
            tariff = tariff.with_critical_peak(days=peak_days)
        movable_rates(tariff)
        free, scaled, other = dict(_flattened(table.free or {})), None, None
        if table.free is not None:
            bounded_rates(tariff, free)
        elif not isinstance(table.scale, bool):
            scaled = (table.scale,) if isinstance(table.scale, str) else tuple(table.scale)
            all_named(tariff, scaled)
        if table.same_revenue_as is not None:
            other = named_tariff(table.same_revenue_as, folder, "same_revenue_as")[1]
        net_of = table.net_of.strip().lower()
        check_requirement(table.revenue_usd, other, net_of)
        factors = FACTOR_BOUNDS if table.factor_bounds is None else table.factor_bounds
        return DesignRequest(
            name=table.name,
            tariff=tariff,
            free=tuple((name, checked_bounds(name, bounds)) for name, bounds in free.items()),
            scaled=scaled,
            factor_bounds=checked_bounds("the factor", factors),
            revenue_usd=table.revenue_usd,
            same_revenue_as=other,
            net_of=net_of,
            consumers=_weights("consumers", table.consumers),
            sites=_weights("sites", table.sites),
        )


def _flattened(free: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads ``energy.summer-peak = ...`` as a table within a table."""
    for name, bounds in free.items():
        if isinstance(bounds, dict) and bounds:
            yield from _flattened(bounds, f"{prefix}{name}, ")
        else:
            yield prefix + name, bounds


def _weights(key: str, given: list[str] | dict[str, float] | None) -> tuple[tuple[str, float], ...] | None:
    if given is None:
        return None
    weights = given if isinstance(given, dict) else dict.fromkeys(given, 1.0)
    if not weights:
        raise InputError(f"{key} is empty. Name some, or leave it out to mean all of the study's.")
    for name, weight in weights.items():
        check_number(f"The weight of {name!r} in {key}", weight, above=0)
    return tuple(weights.items())


def run_design(
    request: DesignRequest,
    members: Iterable[tuple[str, Site, Consumer | InputError]],
    *,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> Design:
    """Work a design out. `members` has a consumer's name, a site and the consumer, for each variant on each site.

    A consumer that could not be made is given as its error, which is raised if the design needs it.
    """
    members = list(members)
    request.check_members((name for name, _, _ in members), (site.name for _, site, _ in members))
    with within(f"design {request.name!r}"):
        consumers = []
        for name, site, consumer in members:
            if weight := _weight(request.consumers, name) * _weight(request.sites, site.name):
                if isinstance(consumer, InputError):
                    raise InputError(f"consumer {name!r} on site {site.name!r}: {consumer}")
                consumers.append((consumer, site, weight))
        options: dict[str, Any] = {
            "revenue_usd": request.revenue_usd,
            "same_revenue_as": request.same_revenue_as,
            "net_of": request.net_of,
            "name": request.name,
            "time_limit_s": time_limit_s,
        }
        if request.free:
            return design_tariff(consumers, request.tariff, free=dict(request.free), **options)
        return scale_tariff(
            consumers, request.tariff, rates=request.scaled, factor_bounds=request.factor_bounds, **options
        )


def _weight(weights: tuple[tuple[str, float], ...] | None, name: str) -> float:
    return 1.0 if weights is None else dict(weights).get(name, 0.0)
