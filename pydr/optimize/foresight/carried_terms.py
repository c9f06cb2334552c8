"""The bill as a function of the draw in one stretch, with the rest of the span's draw given.

Energy and exports outside the stretch count as given. Of peaks, only those already reached count.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pydr.optimize.quantities import (
    MidYearFloors,
    Ranges,
    cycle_costs_usd,
    window_means,
    yearly_floors,
)
from pydr.site import Array, Indices
from pydr.tariffs import Terms
from pydr.tariffs.calendar import BillingCalendar
from pydr.tariffs.terms import (
    Cost,
    Energy,
    Exported,
    Floors,
    Highest,
    Peak,
    Quantity,
    SharedTiers,
    Sum,
    costs_of,
)


def carried_terms(
    terms: Terms, calendar: BillingCalendar, price_usd_per_kwh: Array, grid_kw: Array, first: int, last: int
) -> Terms:
    """For the steps from `first` up to `last`. The price and the draw are on the whole clock."""
    if not terms.coupled:
        return Terms(energy_usd_per_kwh=price_usd_per_kwh[first:last])
    begun, ended = int(calendar.cycle[first]), int(calendar.cycle[last - 1]) + 1
    outside_kw = grid_kw.copy()
    outside_kw[first:last] = 0
    fixed_usd = calendar.cycle_sums(price_usd_per_kwh * outside_kw) * calendar.clock.step_hours
    fixed_usd += terms.fixed_by_cycle

    cut, costs = _Cut(outside_kw, first, last), list[Cost]()
    past_kw = np.where(np.arange(len(grid_kw)) < first, grid_kw, 0)
    so_far = Ranges(past_kw, past_kw)
    for cost in terms.costs:
        if begun <= cost.cycle < ended:
            share = _share_in_sight(cost, calendar, first, last)
            usd = cut.of(cost.quantity) * (cost.usd_per_unit * share)
            costs += costs_of(cost.cycle - begun, Sum(usd.parts))
            fixed_usd[cost.cycle] += usd.constant
            if share < 1:
                fixed_usd[cost.cycle] += (1 - share) * cost.usd_per_unit * so_far.of(cost.quantity)[0]
    shared = tuple(
        SharedTiers(each.cycle - begun, tuple(map(cut.of_sum, each.uses)), tuple(map(cut.of_sum, each.steps)))
        for each in terms.shared_tiers
        if begun <= each.cycle < ended
    )
    expected = replace(terms, energy_usd_per_kwh=price_usd_per_kwh, critical_usd_per_kwh=0.0)
    return Terms(
        fixed_by_cycle=fixed_usd[begun:ended],
        energy_usd_per_kwh=price_usd_per_kwh[first:last],
        costs=tuple(costs),
        shared_tiers=shared,
        floors=_floors(expected, calendar, grid_kw, begun, ended),
    )


def _floors(terms: Terms, calendar: BillingCalendar, grid_kw: Array, begun: int, ended: int) -> Floors | None:
    """A yearly minimum leaves these billing periods whatever the year's others do not pay."""
    if terms.floors is None:
        return None
    left_usd = np.full(calendar.cycles, np.nan)
    for cycles, least_usd in yearly_floors(terms):
        inside = (begun <= cycles) & (cycles < ended)
        if inside.any():
            others_usd = cycle_costs_usd(terms, calendar, grid_kw)[cycles[~inside]].sum()
            left_usd[cycles[inside][0]] = least_usd - others_usd
    return MidYearFloors(terms.floors.each_cycle[begun:ended], left_usd[begun:ended], begun % 12)


def _measured(quantity: Quantity) -> Iterator[Energy | Exported | Peak]:
    if isinstance(quantity, Highest):
        for option in quantity.options:
            for _, part in option.parts:
                yield from _measured(part)
    else:
        yield quantity


def _share_in_sight(cost: Cost, calendar: BillingCalendar, first: int, last: int) -> float:
    """How much of a demand charge a plan weighs: its part of the times at which the peak may still be set.

    A higher peak serves the rest of the billing period too. Setting a month's charge against a day's gain
    would make every month begin with needless austerity.
    """
    starts = [np.empty(0, dtype=np.intp)]
    for part in _measured(cost.quantity):
        if not isinstance(part, Peak):
            return 1.0
        if calendar.cycle[part.windows[0, 0]] == cost.cycle:
            starts.append(part.windows[part.windows.max(axis=1) >= first, 0])
    to_come = np.concatenate(starts)
    return float((to_come < last).mean()) if len(to_come) else 1.0


class _Cut:
    """Each quantity as a constant and quantities of the stretch. What was one object stays one, and nets."""

    def __init__(self, outside_kw: Array, first: int, last: int) -> None:
        self._outside_kw, self._first, self._last = outside_kw, first, last
        self._known: dict[Quantity, Sum] = {}

    def of(self, quantity: Quantity) -> Sum:
        if quantity not in self._known:
            if isinstance(quantity, Energy):
                total = self._energy(quantity.label, quantity.steps, quantity.hours)
            elif isinstance(quantity, Exported):
                total = self._exported(quantity)
            elif isinstance(quantity, Peak):
                total = self._peak(quantity)
            else:
                options = list(map(self.of_sum, quantity.options))
                total = self._highest(quantity.label, quantity.kind, options, quantity.first_step)
            self._known[quantity] = total
        return self._known[quantity]

    def of_sum(self, total: Sum) -> Sum:
        return sum((self.of(part) * weight for weight, part in total.parts), Sum(constant=total.constant))

    def _energy(self, label: str, steps: Indices, hours: Array) -> Sum:
        inside = (self._first <= steps) & (steps < self._last)
        parts = ((1.0, Energy(label, steps[inside] - self._first, hours[inside])),) if inside.any() else ()
        return Sum(parts, float(self._outside_kw[steps] @ hours))

    def _mean(self, label: str, window: Indices) -> Sum:
        steps = window[window >= 0]
        return self._energy(label, steps, np.full(len(steps), 1 / len(steps)))

    def _highest(self, label: str, kind: str, options: list[Sum], first_step: int) -> Sum:
        known = max([0.0, *(option.constant for option in options if not option.parts)])
        # Counted from what is known already, the highest needs no option for that.
        rises = tuple(option - Sum(constant=known) for option in options if option.parts)
        parts = ((1.0, Highest(label, kind, rises, max(first_step - self._first, 0))),) if rises else ()
        return Sum(parts, known)

    def _sort(self, windows: Indices) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which windows lie wholly inside the stretch, wholly outside it, and across an edge."""
        starts, ends = windows[:, 0], windows.max(axis=1) + 1
        inside = (self._first <= starts) & (ends <= self._last)
        outside = (ends <= self._first) | (self._last <= starts)
        return inside, outside, ~inside & ~outside

    def _shifted(self, windows: Indices) -> Indices:
        return np.where(windows < 0, -1, windows - self._first)

    def _exported(self, exported: Exported) -> Sum:
        label, windows, hours = exported.label, exported.windows, exported.hours
        inside, outside, across = self._sort(windows)
        given_kw = np.maximum(-window_means(windows[outside], self._outside_kw), 0)
        total = Sum(constant=float(given_kw @ hours[outside]))
        if inside.any():
            total += Sum.of(Exported(label, self._shifted(windows[inside]), hours[inside]))
        for window, length in zip(windows[across], hours[across], strict=True):
            total += self._highest(label, "surplus", [self._mean(label, window) * -1], window[0]) * length
        return total

    def _peak(self, peak: Peak) -> Sum:
        windows = peak.windows[peak.windows[:, 0] < self._last]
        windows = np.where(windows < self._last, windows, -1)
        inside, past, across = self._sort(windows)
        reached_kw = float(window_means(windows[past], self._outside_kw).max(initial=0))
        ahead = [Sum.of(Peak(peak.label, self._shifted(windows[inside])))] if inside.any() else []
        if ahead and not reached_kw and not across.any():
            return ahead[0]
        options = [
            Sum(constant=reached_kw),
            *ahead,
            *(self._mean(peak.label, each) for each in windows[across]),
        ]
        return self._highest(peak.label, "ratchet", options, self._first)
