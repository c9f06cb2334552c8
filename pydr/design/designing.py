"""The public ways to set rates: the best ones, or all by one factor."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from pydr.consumers import Consumer
from pydr.design import certificate
from pydr.design.rates import NamedRate, all_named, bounded_rates, checked_bounds, movable_rates, with_rates
from pydr.design.remarks import remarks
from pydr.design.requirement import MET_USD, first_met
from pydr.design.restarts import restarted
from pydr.design.result import Design, revenue_in_words
from pydr.design.search import improved
from pydr.design.trials import NET_OF, Choice, Member, Outcome, Trial, members_of, outcome
from pydr.engine.solving import DEFAULT_TIME_LIMIT_S, check_options
from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.optimize.problem import DEFAULT_GAP_USD, Deadline
from pydr.site import Array, Site
from pydr.tariffs import MinimumCharge, Tariff

Consumers = Iterable[tuple[Consumer, Site] | tuple[Consumer, Site, float]]

FACTOR_BOUNDS = (0.0, 10.0)
# Large moves for rates that start near 0, so that wide bounds do not make every step too long.
_LARGE = {"$/kWh": 1.0, "$/kW": 40.0}
# The share of the bills that is within the solvers' tolerances.
_NOISE = 1e-7


def design_tariff(
    consumers: Consumers,
    tariff: Tariff,
    *,
    free: Mapping[str, Sequence[float]],
    revenue_usd: float | None = None,
    same_revenue_as: Tariff | None = None,
    net_of: str = "nothing",
    name: str | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> Design:
    """Find the rates with the most social surplus that raise a required revenue, as the consumers respond.

    Parameters
    ----------
    consumers : list of (consumer, site) or (consumer, site, weight)
        The weight, by default 1, is how many such consumers there are.
    free : mapping from name to (lowest, highest)
        A rate as the bill names it (``"energy, summer-peak"``); or a charge's name or a kind (``"energy"``,
        ``"demand"``, ``"fixed"``, ``"critical peak"``) for each of its rates. The narrower name wins.
        Bounds are in the rate's own unit.
    revenue_usd : float, optional
        The requirement over the span. By default, what `same_revenue_as`, or else `tariff`, raises [$].
    net_of : {"nothing", "energy", "energy-and-capacity"}
        The costs that come off the bills to give revenue. Ramsey prices need revenue net of costs.
    name : str, optional
        Of the new tariff.
    time_limit_s : float
        When to stop improving, and return the best rates so far [s].

    Raises
    ------
    InputError
        For bad input, and with the reachable range if the requirement is outside it.
    """
    members = _checked(consumers, tariff, revenue_usd, same_revenue_as, net_of, name, time_limit_s)
    deadline, bounds = Deadline(time_limit_s), bounded_rates(tariff, free)
    for member in members:
        member.site.series("lmp_usd_per_mwh", needed_by="the social surplus of a design")
    before, terms = _terms(members, tariff, revenue_usd, same_revenue_as, net_of, time_limit_s)
    rates, (lower, upper) = list(bounds), np.array(list(bounds.values())).T
    start = np.clip([rate.value for rate in rates], lower, upper)
    large = np.maximum([_LARGE.get(rate.unit, np.inf) for rate in rates], 2 * np.abs(start))
    has_minimum = any(isinstance(charge, MinimumCharge) for charge in tariff.charges)
    renamed = _renamed(tariff, name, "designed")
    choice = Choice(
        build=lambda values: with_rates(renamed, rates, values),
        start=start,
        lower=lower,
        upper=upper,
        size=np.minimum(upper - lower, large),
        lump_sum=np.array([rate.kind == "fixed" and not has_minimum for rate in rates]),
        **terms,
    )
    obstacle = certificate.why_unproven(choice)
    allowed_usd = max(DEFAULT_GAP_USD * sum(member.weight for member in members), 10 * choice.noise_usd)

    @lru_cache(maxsize=2)
    def gap_usd(trial: Trial) -> float:
        return math.nan if obstacle else certificate.gap_usd(choice, trial)

    def proven(trial: Trial) -> bool:
        return gap_usd(trial) <= 10 * choice.noise_usd

    def doubtful(trial: Trial) -> bool:
        return bool(trial.outcome.unused) if obstacle else not gap_usd(trial) <= allowed_usd

    first = first_met(choice, revenue_in_words(net_of), "within the bounds")
    best, finished = improved(choice, first, None if obstacle else proven, deadline)
    if finished:
        best, finished = restarted(choice, best, doubtful, None if obstacle else proven, deadline)
    gap, notes = gap_usd(best), []
    status = "optimal" if gap <= allowed_usd else "local" if finished else "time_limit"
    if status == "local":
        notes.append(f"A local optimum, not proven the best: {obstacle or 'the bound leaves a gap'}.")
    if idle := [rate.name for rate, paid in zip(rates, choice.quantities(best), strict=True) if not paid]:
        notes.append(f"No one pays these rates, so other values may do as well: {'; '.join(idle)}.")
    table = _table(rates, best.values, lower, upper)
    return _design(choice, before, best, rates, status, notes, rates_table=table, gap_usd=gap)


def scale_tariff(
    consumers: Consumers,
    tariff: Tariff,
    *,
    rates: str | Sequence[str] | None = None,
    revenue_usd: float | None = None,
    same_revenue_as: Tariff | None = None,
    net_of: str = "nothing",
    factor_bounds: Sequence[float] = FACTOR_BOUNDS,
    name: str | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> Design:
    """Multiply rates by the one factor at which they raise a required revenue, after the consumers respond.

    The other parameters are those of `design_tariff`, but `time_limit_s` is for each solve.

    Parameters
    ----------
    rates : str or sequence of str, optional
        Names, as in ``free``. By default every energy, demand, fixed and critical-peak rate in force.
    factor_bounds : (lowest, highest)
    """
    members = _checked(consumers, tariff, revenue_usd, same_revenue_as, net_of, name, time_limit_s)
    scaled = (
        movable_rates(tariff) if rates is None else all_named(tariff, as_tuple("rates", rates, str, "names"))
    )
    lower, upper = np.array(checked_bounds("the factor", factor_bounds))[:, None]
    before, terms = _terms(members, tariff, revenue_usd, same_revenue_as, net_of, time_limit_s)
    values, renamed = np.array([rate.value for rate in scaled]), _renamed(tariff, name, "scaled")
    choice = Choice(
        build=lambda factor: with_rates(renamed, scaled, values * factor),
        start=np.clip(1.0, lower, upper),
        lower=lower,
        upper=upper,
        size=np.minimum(upper - lower, 4),
        lump_sum=np.array([False]),
        **terms,
    )
    found = first_met(choice, revenue_in_words(net_of), f"with a factor from {lower[0]:g} to {upper[0]:g}")
    table = _table(scaled, values * found.values, *np.sort([values * lower, values * upper], axis=0))
    return _design(
        choice, before, found, scaled, "scaled", [], rates_table=table, factor=float(found.values[0])
    )


def check_requirement(revenue_usd: float | None, same_revenue_as: Tariff | None, net_of: str) -> None:
    check_choice("net_of", net_of, NET_OF)
    if revenue_usd is not None:
        check_number("revenue_usd", revenue_usd)
        if same_revenue_as is not None:
            raise InputError("revenue_usd and same_revenue_as both set the requirement. Keep one.")


def _checked(
    consumers: Consumers,
    tariff: Tariff,
    revenue_usd: float | None,
    same_revenue_as: Tariff | None,
    net_of: str,
    name: str | None,
    time_limit_s: float,
) -> tuple[Member, ...]:
    members = members_of(consumers)
    for what, given in {"tariff": tariff, "same_revenue_as": same_revenue_as or tariff}.items():
        if not isinstance(given, Tariff):
            raise InputError(f"{what} is {given!r:.60}. Give a Tariff, such as pydr.tariff('pge/A-1').")
    if name is not None and not (isinstance(name, str) and name):
        raise InputError(f"name is {name!r:.60}. Give the new tariff's name as text.")
    check_requirement(revenue_usd, same_revenue_as, net_of)
    check_options("auto", None, time_limit_s)
    if net_of != "nothing":
        for member in members:
            member.site.series("lmp_usd_per_mwh", needed_by="revenue net of the cost of energy")
    return members


def _terms(
    members: tuple[Member, ...],
    tariff: Tariff,
    revenue_usd: float | None,
    same_revenue_as: Tariff | None,
    net_of: str,
    time_limit_s: float,
) -> tuple[Outcome, dict[str, Any]]:
    """The outcome of the tariff as given, and what a `Choice` needs to know of the requirement."""
    before = outcome(tariff, members, net_of, time_limit_s)
    if revenue_usd is None:
        other = before if same_revenue_as is None else outcome(same_revenue_as, members, net_of, time_limit_s)
        revenue_usd = other.revenue
    return before, {
        "members": members,
        "net_of": net_of,
        "required_usd": float(revenue_usd),
        "noise_usd": _NOISE * max(abs(before.bills), abs(before.revenue), 1),
        "time_limit_s": time_limit_s,
    }


def _renamed(tariff: Tariff, name: str | None, how: str) -> Tariff:
    return replace(
        tariff, name=name or f"{tariff.name} ({how})", description=f"Hypothetical: {how} from {tariff.name}"
    )


def _table(rates: Sequence[NamedRate], after: Array, lower: Array, upper: Array) -> pd.DataFrame:
    given = {"unit": [rate.unit for rate in rates], "before": [float(rate.value) for rate in rates]}
    index = pd.Index([rate.name for rate in rates], name="rate")
    return pd.DataFrame({**given, "after": after, "lower": lower, "upper": upper}, index)


def _design(
    choice: Choice,
    before: Outcome,
    trial: Trial,
    rates: Sequence[NamedRate],
    status: str,
    notes: list[str],
    *,
    rates_table: pd.DataFrame,
    gap_usd: float = math.nan,
    factor: float | None = None,
) -> Design:
    after = trial.outcome
    return Design(
        tariff=after.tariff,
        status=status if abs(trial.miss) <= MET_USD else "missed",
        gap_usd=gap_usd,
        rates=rates_table,
        factor=factor,
        net_of=choice.net_of,
        required_usd=choice.required_usd,
        revenue_usd=after.revenue,
        revenue_before_usd=before.revenue,
        social_surplus=after.surplus,
        social_surplus_before=before.surplus,
        results=after.results,
        results_before=before.results,
        weights=tuple(float(member.weight) for member in choice.members),
        notes=(*notes, *remarks(choice, trial, rates)),
    )
