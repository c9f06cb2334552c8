"""A site's days and clock hours as a baseline rule sees them."""

from dataclasses import dataclass

import numpy as np

from pydr.response.rules import ExponentialBaseline, FixedBaseline, LikeDayBaseline, LikeDays, Rule
from pydr.site import Array, Clock, Flags, Indices
from pydr.site.holidays import NERC, holiday_flags

_BUSINESS, _SATURDAY, _SUNDAY, _HOLIDAY = range(4)


@dataclass(frozen=True, eq=False)
class Metered:
    """A load's energy by slot and by day. It is NaN where the span does not cover all of one."""

    slot_kwh: Array
    day_kwh: Array


class History:
    """A *slot* is a clock hour of a day, numbered ``24 * day + hour``.

    Of a repeated hour the first counts, and for a skipped one the hour before.
    """

    def __init__(self, rule: Rule, clock: Clock) -> None:
        self.rule, self.clock = rule, clock
        self.first_step = _first_steps(clock)
        fixed = isinstance(rule, FixedBaseline)
        holidays = NERC if fixed else tuple(map(str, rule.holidays))  # type: ignore[union-attr]
        self._outage = np.isin(clock.dates, np.array(getattr(rule, "outage_days", ()), dtype="datetime64[D]"))
        self._kind = _kinds(rule, clock, holiday_flags(clock, holidays, saturday_to_friday=False))
        self._clock_changes = np.zeros(len(clock.dates), dtype=bool)
        self._clock_changes[clock.day[1:][np.diff(clock.minute_of_day) % 1440 != clock.step_minutes]] = True

    def is_business(self, day: int) -> bool:
        return bool(self._kind[day] == _BUSINESS)

    def like_days(self, day: int) -> LikeDays:
        """What the rule asks for on this type of day."""
        assert isinstance(self.rule, LikeDayBaseline)
        return self.rule.business if self.is_business(day) else self.rule.other

    def smoothing(self, day: int) -> float:
        assert isinstance(self.rule, ExponentialBaseline)
        return self.rule.business_weight if self.is_business(day) else self.rule.other_weight

    def look_back(self, day: int) -> Indices:
        """The earlier days that the rule may look at, the latest first."""
        return np.arange(day - 1, max(day - (getattr(self.rule, "look_back_days", None) or day), 0) - 1, -1)

    def alike(self, day: int, earliest_hour: int) -> Indices:
        """Those of its type that the span covers from `earliest_hour` on, which may be before midnight."""
        days = self.look_back(day)
        slots = 24 * days + (min(earliest_hour, 0) if self._whole_days_only else earliest_hour)
        covered = (slots >= 0) & (self.first_step[np.maximum(slots, 0)] >= 0)
        return days[covered & (self._kind[days] == min(self._kind[day], _SUNDAY))]

    @property
    def _whole_days_only(self) -> bool:
        return (
            isinstance(self.rule, ExponentialBaseline) or getattr(self.rule, "rank_by", None) == "whole-day"
        )

    def skipped(self, day: int, days: Indices, is_event_day: Flags) -> Flags:
        """Which of `days` are passed over, whatever their load."""
        skip = self.like_days(day).skip if isinstance(self.rule, LikeDayBaseline) else ("events",)
        skipped = self._outage[days]
        if "events" in skip:
            skipped |= is_event_day[days]
        if "day-before" in skip:
            skipped |= days == day - 1
        if "clock-changes" in skip:
            skipped |= self._clock_changes[days]
        return skipped

    def window(self, day: int, clock_hours: Indices) -> Indices:
        """The hours of the adjustment, counted from the day's midnight. None lies past the end of the span."""
        adjustment = getattr(self.rule, "adjustment", None)
        if adjustment is None:
            return np.empty(0, dtype=np.intp)
        before = clock_hours.min() - np.arange(adjustment.hours_before[0], adjustment.hours_before[1], -1)
        after = clock_hours.max() + 1 + np.arange(*(adjustment.hours_after or (0, 0)))
        slots = 24 * day + after
        covered = np.append(self.first_step, -1)[np.minimum(slots, len(self.first_step))] >= 0
        return np.append(before, after[covered])

    def metered(self, grid_kw: Array) -> Metered:
        clock = self.clock
        slot_kwh = np.where(self.first_step >= 0, clock.hour_means(grid_kw, self.first_step.clip(0)), np.nan)
        day_kwh = np.add.reduceat(grid_kw, clock.day_starts) * clock.step_hours
        return Metered(slot_kwh, np.where(clock.day_share > 1 - 1e-9, day_kwh, np.nan))


def _kinds(rule: Rule, clock: Clock, holiday: Flags) -> Indices:
    """Each day's type. An event on a `_HOLIDAY` draws on Sundays, and no event draws on it."""
    weekday, other_days = clock.weekday_of_day, getattr(rule, "other_days", "together")
    if other_days == "together":
        return np.where((weekday >= 5) | holiday, _SUNDAY, _BUSINESS)
    if other_days == "saturday-sunday":
        return np.select([holiday | (weekday == 6), weekday == 5], [_SUNDAY, _SATURDAY], _BUSINESS)
    return np.select([weekday == 6, weekday == 5, holiday], [_SUNDAY, _SATURDAY, _HOLIDAY], _BUSINESS)


def _first_steps(clock: Clock) -> Indices:
    """By slot; -1 off the span."""
    starts = clock.hour_starts
    slots, first = np.unique(clock.day[starts] * 24 + clock.minute_of_day[starts] // 60, return_index=True)
    table = np.full(len(clock.dates) * 24, -1, dtype=np.intp)
    if len(slots):
        covered = np.arange(slots[0], slots[-1] + 1)
        table[covered] = starts[first[np.searchsorted(slots, covered, side="right") - 1]]
    return table
