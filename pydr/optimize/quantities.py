"""Reasoning about a tariff's quantities: their values, their ranges, and which way the bill leans on them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.problem import Answer, Problem
from pydr.site import Array, Clock, Indices
from pydr.tariffs import Terms
from pydr.tariffs.calendar import BillingCalendar
from pydr.tariffs.terms import Energy, Exported, Floors, Highest, Peak, Quantity, Sum

_NIL = 1e-12


def window_weights(windows: Indices) -> Array:
    """What each step counts for in its window's mean."""
    return (windows >= 0) / (windows >= 0).sum(axis=1, keepdims=True)


def window_means(windows: Indices, values: Array) -> Array:
    return np.where(windows >= 0, values[windows], 0).sum(axis=1) / (windows >= 0).sum(axis=1)


class Ranges:
    """The least and the most of each quantity, for a draw between two limits. Equal limits give its value."""

    def __init__(self, least_kw: Array, most_kw: Array) -> None:
        self.limits_kw = least_kw, most_kw
        self._known: dict[Quantity, Array] = {}

    def of(self, quantity: Quantity) -> Array:
        if quantity not in self._known:
            self._known[quantity] = np.array(self._work_out(quantity))
        return self._known[quantity]

    def of_sum(self, total: Sum) -> Array:
        parts = (np.sort(weight * self.of(quantity)) for weight, quantity in total.parts if weight)
        return sum(parts, np.full(2, total.constant))

    def _work_out(self, quantity: Quantity) -> list[Any]:
        if isinstance(quantity, Energy):
            return [limit[quantity.steps] @ quantity.hours for limit in self.limits_kw]
        if isinstance(quantity, Exported):
            return [
                np.maximum(-window_means(quantity.windows, limit), 0) @ quantity.hours
                for limit in self.limits_kw[::-1]
            ]
        if isinstance(quantity, Peak):
            return [window_means(quantity.windows, limit).max(initial=0) for limit in self.limits_kw]
        return list(np.max([self.of_sum(option) for option in quantity.options], axis=0, initial=0))


def cost_usd(terms: Terms, calendar: BillingCalendar, grid_kw: Array) -> float:
    """What the terms make of a known draw."""
    usd = cycle_costs_usd(terms, calendar, grid_kw)
    if terms.floors is None:
        return float(usd.sum())
    return float(usd.sum() + sum(max(least - usd[cycles].sum(), 0) for cycles, least in yearly_floors(terms)))


def cycle_costs_usd(terms: Terms, calendar: BillingCalendar, grid_kw: Array) -> Array:
    """The same for each billing period, before any yearly minimum."""
    values, hours = Ranges(grid_kw, grid_kw), calendar.clock.step_hours
    usd = calendar.cycle_sums(terms.price_usd_per_kwh(len(grid_kw)) * grid_kw * hours) + terms.fixed_by_cycle
    for cost in terms.costs:
        usd[cost.cycle] += cost.usd_per_unit * values.of(cost.quantity)[0]
    for each in terms.shared_tiers:
        uses, steps = (
            np.array([values.of_sum(part)[0] for part in parts]) for parts in (each.uses, each.steps)
        )
        usd[each.cycle] += uses @ steps / uses.sum() if uses.sum() else 0
    return usd if terms.floors is None else np.fmax(usd, terms.floors.each_cycle)


def truly_billed(problem: Problem, answer: Answer, price_usd_per_kwh: Array) -> Answer:
    """With binaries that are not the best for its draw, a model overstates the bill. This takes that back."""
    grid_kw, site = answer.signals[GRID], problem.site
    incentives = (price_usd_per_kwh - problem.price_usd_per_kwh) @ grid_kw * site.step_hours
    billed = cost_usd(problem.terms, problem.tariff.calendar(site), grid_kw) + float(incentives)
    return replace(
        answer,
        value_usd=max(answer.value_usd, problem.dynamics.utility_usd(answer.signals) - billed),
        understated_usd=0.0,
    )


@dataclass(frozen=True, eq=False)
class MidYearFloors(Floors):
    """The floors of a stretch that begins `cycles_before` billing periods into a year."""

    cycles_before: int


def yearly_floors(terms: Terms) -> Iterator[tuple[Indices, float]]:
    assert terms.floors is not None
    parts = terms.floors.each_year
    before = terms.floors.cycles_before if isinstance(terms.floors, MidYearFloors) else 0
    for cycles in np.split(np.arange(len(parts)), np.arange(12 - before, len(parts), 12)):
        if np.isfinite(parts[cycles]).any():
            yield cycles, float(np.nansum(parts[cycles]))


def leanings(terms: Terms) -> dict[Quantity, Array]:
    """For each quantity, the least and the most that one more unit can add to the bill. Parts come first."""
    ordered: dict[Quantity, None] = {}

    def visit(quantity: Quantity) -> None:
        if quantity not in ordered:
            for option in quantity.options if isinstance(quantity, Highest) else ():
                for _, part in option.parts:
                    visit(part)
            ordered[quantity] = None

    leaning: dict[Quantity, Array] = defaultdict(lambda: np.zeros(2))
    for cost in terms.costs:
        leaning[cost.quantity] += cost.usd_per_unit
    for quantity in [quantity for quantity, (usd, _) in leaning.items() if abs(usd) > _NIL]:
        visit(quantity)
    for quantity in reversed(ordered):
        for option in quantity.options if isinstance(quantity, Highest) else ():
            for weight, part in option.parts:
                # The option may or may not be the highest.
                ends = weight * leaning[quantity]
                leaning[part] += min(*ends, 0), max(*ends, 0)
    return {quantity: leaning[quantity] for quantity in ordered}


def needs_binaries(quantity: Quantity, leaning: Array) -> bool:
    """Rows can only hold a maximum up. If the bill may gain from overstating it, binaries must hold it down."""
    return not isinstance(quantity, Energy) and leaning[0] < -_NIL


def is_convex(terms: Terms) -> bool:
    return not any(needs_binaries(*each) for each in leanings(terms).items())


def ties_cycles(terms: Terms) -> bool:
    ratchets = any(
        isinstance(quantity, Highest) and quantity.kind == "ratchet" for quantity in leanings(terms)
    )
    return ratchets or (terms.floors is not None and any(yearly_floors(terms)))


def least_markup_usd_per_kwh(terms: Terms, clock: Clock) -> Array:
    """How far below its first-tier price a kWh can be at the margin, in each step."""
    markup = np.zeros(clock.steps)
    for quantity, (least, most) in leanings(terms).items():
        if isinstance(quantity, Energy):
            markup[quantity.steps] += min(least, 0) * quantity.hours
        elif isinstance(quantity, Exported):
            hours = window_weights(quantity.windows) * quantity.hours[:, None]
            markup[quantity.windows[quantity.windows >= 0]] -= max(most, 0) * hours[quantity.windows >= 0]
        elif isinstance(quantity, Peak):
            markup[np.unique(quantity.windows[quantity.windows >= 0])] += min(least, 0)
    return markup / clock.step_hours
