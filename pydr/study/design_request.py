"""A tariff that a study is to design when it runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydr.consumers import Consumer
from pydr.design import Design, design_tariff, scale_tariff
from pydr.design.designing import FACTOR_BOUNDS, check_requirement
from pydr.design.rates import all_named, bounded_rates, checked_bounds, movable_rates
from pydr.engine.solving import DEFAULT_TIME_LIMIT_S
from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.site import Site
from pydr.tariffs import Tariff
from pydr.textfile import within


@dataclass(frozen=True, kw_only=True)
class DesignRequest:
    """A tariff for a `Study` to design for its own consumers. The fields are the keys of ``[[design]]``.

    Parameters
    ----------
    name : str
        The new tariff's name in the study.
    tariff : Tariff
        The one to start from.
    free : mapping from a rate's name to its bounds, optional
        As for `design_tariff`.
    scale : bool or sequence of str
        Instead of `free`: scale every rate, or those named, within `factor_bounds`, as `scale_tariff` does.
    revenue_usd, same_revenue_as, net_of
        The requirement, as for `design_tariff`.
    consumers, sites : sequence of names, or mapping from name to weight, optional
        Which of the study's count. By default all, each with weight 1.
    """

    name: str
    tariff: Tariff
    free: Mapping[str, tuple[float, float]] | None = None
    scale: bool | Sequence[str] = False
    factor_bounds: tuple[float, float] | None = None
    revenue_usd: float | None = None
    same_revenue_as: Tariff | None = None
    net_of: str = "nothing"
    consumers: Sequence[str] | Mapping[str, float] | None = None
    sites: Sequence[str] | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        with within(f"design {self.name!r}"):
            if not (isinstance(self.name, str) and self.name.strip()):
                raise InputError("The name is empty. Give the name that the new tariff is to have.")
            if not isinstance(self.tariff, Tariff):
                raise InputError(f"tariff is {self.tariff!r:.60}. Give one such as pydr.tariff('pge/A-1').")
            check_requirement(self.revenue_usd, self.same_revenue_as, self.net_of)
            members = {key: _weights(key, getattr(self, key)) for key in ("consumers", "sites")}
            for key, value in (self._checked_rates() | members).items():
                object.__setattr__(self, key, value)

    def _checked_rates(self) -> dict[str, Any]:
        if (self.free is None) == (self.scale is False):
            raise InputError("Give either free, a table of rates and their bounds, or scale = true.")
        movable_rates(self.tariff)
        if self.free is not None:
            if self.factor_bounds is not None:
                raise InputError("factor_bounds goes with scale. Leave it out; free has its own bounds.")
            bounded_rates(self.tariff, self.free)
            return {"free": {name: checked_bounds(name, bounds) for name, bounds in self.free.items()}}
        checked: dict[str, Any] = {}
        if self.factor_bounds is not None:
            checked["factor_bounds"] = checked_bounds("the factor", self.factor_bounds)
        if self.scale is not True:
            checked["scale"] = as_tuple("scale", self.scale, str, "true, or the names of rates")
            all_named(self.tariff, checked["scale"])
        return checked


def _weights(key: str, given: Any) -> dict[str, float] | None:
    if given is None:
        return None
    weights = (
        dict(given) if isinstance(given, Mapping) else dict.fromkeys(as_tuple(key, given, str, "names"), 1.0)
    )
    if not weights:
        raise InputError(f"{key} is empty. Name some, or leave it out to mean all of the study's.")
    for name, weight in weights.items():
        check_number(f"The weight of {name!r} in {key}", weight, above=0)
    return weights


def check_members(request: DesignRequest, consumers: Iterable[str], sites: Iterable[str]) -> None:
    """Raise if it names a consumer or a site that the study does not have."""
    for what, chosen, known in (("consumer", request.consumers, consumers), ("site", request.sites, sites)):
        names = list(dict.fromkeys(known))
        for name in chosen or ():
            check_choice(f"A {what} of design {request.name!r}", name, names)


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
    check_members(request, (name for name, _, _ in members), (site.name for _, site, _ in members))
    with within(f"design {request.name!r}"):
        consumers = []
        for name, site, consumer in members:
            if weight := member_weight(request, name, site):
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
            return design_tariff(consumers, request.tariff, free=request.free, **options)
        return scale_tariff(
            consumers,
            request.tariff,
            rates=None if isinstance(request.scale, bool) else request.scale,
            factor_bounds=request.factor_bounds or FACTOR_BOUNDS,
            **options,
        )


def member_weight(request: DesignRequest, name: str, site: Site) -> float:
    """0 for a consumer or a site that the design leaves out."""
    return _weight(request.consumers, name) * _weight(request.sites, site.name)


def _weight(weights: Any, name: str) -> float:
    return 1.0 if weights is None else weights.get(name, 0.0)
