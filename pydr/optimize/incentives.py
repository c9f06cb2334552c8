"""A choice of taken hours as a change of prices.

A taken hour costs its reward more. For a strategic consumer, each of its n baseline hours costs
reward / n less. A baseline-taker is credited reward times the given baseline instead.
"""

import numba
import numpy as np

from pydr.optimize.formulation import padded
from pydr.response import Events, baselines_kwh
from pydr.response.rules import is_plain_mean
from pydr.site import Array, Flags, Indices


class Incentives:
    def __init__(
        self, events: Events, price_usd_per_kwh: Array, given_baseline_kwh: Array | None = None
    ) -> None:
        self.events = events
        self.retail_price = price_usd_per_kwh
        self.strategic = given_baseline_kwh is None
        self.given_baseline_kwh = given_baseline_kwh
        self.credit_usd = events.reward_usd_per_kwh * (
            0 if given_baseline_kwh is None else given_baseline_kwh
        )
        self._like_days, self._like_hours = padded(events.like_days), padded(events.like_hours)
        self._days_counted = events.days_needed * self.strategic
        # The first day whose prices each event can change.
        self.first_day = (
            np.array([days.min(initial=day) for days, day in zip(events.like_days, events.day, strict=True)])
            if self.strategic
            else events.day
        )

    def _entries(self, taken: Flags, other: Flags, first: int) -> tuple[Indices, Array]:
        events = self.events
        return _difference(
            taken,
            other,
            first,
            events.hour,
            events.day,
            events.reward_usd_per_kwh,
            self._days_counted,
            self._like_days,
            self._like_hours,
            events.clock.steps_per_hour,
        )

    def price(self, taken: Flags) -> Array:
        steps, change = self._entries(np.zeros_like(taken), taken, 0)
        price = self.retail_price.copy()
        price[steps] += change
        return price

    def change(self, taken: Flags, other: Flags) -> tuple[Indices, Array]:
        """The steps whose price differs if `other` is taken instead, and by how much."""
        return self._entries(taken, other, int((taken != other).argmax()))

    def baseline_kwh(self, grid_kw: Array, taken: Flags) -> Array:
        """Every candidate's baseline under a load."""
        events = self.events
        if not is_plain_mean(events.history.rule):
            return baselines_kwh(events, grid_kw, taken, np.arange(len(events)))
        counts = (self._like_days >= 0) & ~np.isin(self._like_days, events.day[taken])
        counts &= counts.cumsum(axis=1) <= events.days_needed[:, None]
        hourly = events.clock.hour_means(grid_kw, np.maximum(self._like_hours, 0))
        return (hourly * counts).sum(axis=1) / events.days_needed


@numba.njit(cache=True)
def _difference(
    before: Flags,
    after: Flags,
    first: int,
    hour: Indices,
    day: Indices,
    reward: Array,
    days_counted: Indices,
    like_days: Indices,
    like_hours: Indices,
    steps_per_hour: int,
) -> tuple[Indices, Array]:
    is_event_day = np.zeros((2, day[-1] + 1), dtype=np.bool_)
    last_changed_day = -1
    for event in range(len(hour)):
        is_event_day[0, day[event]] |= before[event]
        is_event_day[1, day[event]] |= after[event]
        if before[event] != after[event]:
            last_changed_day = day[event]
    hours = np.empty((len(hour) - first) * (like_days.shape[1] + 1), dtype=np.intp)
    amounts = np.empty(len(hours))
    count = 0
    for event in range(first, len(hour)):
        if before[event] != after[event]:
            hours[count], amounts[count] = hour[event], reward[event] if after[event] else -reward[event]
            count += 1
        left_before, left_after = days_counted[event] * before[event], days_counted[event] * after[event]
        age = 0
        while left_before or left_after:
            like_day = like_days[event, age]
            if left_before == left_after and like_day < day[first] <= last_changed_day:
                break
            was = left_before > 0 and not is_event_day[0, like_day]
            now = left_after > 0 and not is_event_day[1, like_day]
            if was != now:
                hours[count] = like_hours[event, age]
                amounts[count] = (1 if was else -1) * reward[event] / days_counted[event]
                count += 1
            left_before, left_after, age = left_before - was, left_after - now, age + 1

    steps, change = np.empty(count * steps_per_hour, dtype=np.intp), np.zeros(count * steps_per_hour)
    end = 0
    for entry in np.argsort(hours[:count]):
        if end == 0 or steps[end - steps_per_hour] != hours[entry]:
            end += steps_per_hour
        for offset in range(steps_per_hour):
            steps[end - steps_per_hour + offset] = hours[entry] + offset
            change[end - steps_per_hour + offset] += amounts[entry]
    return steps[:end], change[:end]
