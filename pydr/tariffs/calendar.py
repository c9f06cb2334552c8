"""A site's steps as one tariff sees them: day types, billing periods and rate periods."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pydr.errors import InputError
from pydr.site import Array, Clock, Indices, Site
from pydr.site.clock import MINUTES_PER_DAY
from pydr.site.holidays import holiday_flags
from pydr.tariffs.periods import DAY_TYPES, HOLIDAY, Period, minute_table
from pydr.tariffs.terms import Peak, Quantity

BillingDates = int | tuple[str, ...] | None
_Quantity = TypeVar("_Quantity", bound=Quantity)
_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
_MEAN_MONTH = 30 * _DAY
_LONGEST_CYCLE_DAYS = 45


class BillingCalendar:
    """Shared by every charge of a tariff. A *cycle* is one billing period."""

    def __init__(
        self, site: Site, holidays: tuple[str, ...], billing_dates: BillingDates, charges: Sequence[object]
    ) -> None:
        clock = site.clock
        self.charges = charges
        self.site = site
        self.clock = clock
        self.day_type_of_day = clock.weekday_of_day
        if holidays:
            is_holiday = holiday_flags(clock, holidays, saturday_to_friday=True)
            self.day_type_of_day = np.where(is_holiday, HOLIDAY, clock.weekday_of_day)
        self.month_of_day = clock.month_of_year[clock.day_starts]

        edges = _cycle_edges(clock, billing_dates)
        self.cycle_of_day = np.searchsorted(edges, clock.dates, side="right") - 1
        self.cycle = self.cycle_of_day[clock.day]
        self.cycle_labels = [str(date)[: 7 if billing_dates is None else 10] for date in edges[:-1]]
        self.cycle_starts = np.searchsorted(self.cycle, np.arange(len(self.cycle_labels)))
        self.cycle_days = np.bincount(self.cycle_of_day, clock.day_share).astype(float)
        self.cycle_share = self.cycle_days / np.diff(edges).astype(float)
        # A cycle is known by the month of its middle day.
        self.cycle_month = (edges[:-1] + np.diff(edges) // 2).astype("datetime64[M]").astype(np.intp) % 12 + 1

        day_kind = (self.month_of_day - 1) * len(DAY_TYPES) + self.day_type_of_day
        slots_a_day = MINUTES_PER_DAY // clock.step_minutes
        self._slot = (day_kind * slots_a_day)[clock.day] + clock.minute_of_day // clock.step_minutes
        self._shares: dict[Period, Array] = {}
        self._quantities: dict[Hashable, Quantity] = {}

    @property
    def cycles(self) -> int:
        return len(self.cycle_labels)

    def share(self, period: Period) -> Array:
        """The part of each step that lies in `period`."""
        if period not in self._shares:
            self._shares[period] = _slot_shares(period, self.clock.step_minutes).take(self._slot)
        return self._shares[period]

    def cycle_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.cycle_starts)

    def cycle_share_of(self, days: NDArray[np.bool_]) -> Array:
        """How much of each cycle, as far as the span covers it, lies on `days`."""
        return np.bincount(self.cycle_of_day, self.clock.day_share * days) / self.cycle_days

    def spans(self, minutes: int | None, *, rolling: bool = False) -> tuple[Indices, Indices]:
        """The first step and the length of each stretch that a draw is averaged over.

        They are blocks of the clock or, if `rolling`, start at every step. None crosses into another cycle.
        """
        clock = self.clock
        steps = np.arange(clock.steps)
        if minutes is None or minutes <= clock.step_minutes:
            return steps, np.ones_like(steps)
        if minutes % clock.step_minutes:
            raise InputError(
                f"The tariff averages over {minutes} minutes, which is no multiple of the site's step of "
                f"{clock.step_minutes}. Use data with a step that divides it."
            )
        if rolling:
            left = np.append(self.cycle_starts[1:], clock.steps)[self.cycle] - steps
            length = minutes // clock.step_minutes
            starts = np.union1d(steps[left >= length], self.cycle_starts)
            return starts, np.minimum(left[starts], length)
        starts = np.union1d(steps[clock.minute_of_day % minutes == 0], self.cycle_starts)
        return starts, np.diff(starts, append=clock.steps)

    def peak(self, label: str, windows: Indices) -> Peak:
        return self.shared(Peak(label, windows), windows)

    def shared(self, quantity: _Quantity, *defining: NDArray[np.generic]) -> _Quantity:
        """One object for quantities of one kind and definition, so that a credit nets against its charge."""
        key = type(quantity), *((each.shape, each.tobytes()) for each in defining)
        return cast(_Quantity, self._quantities.setdefault(key, quantity))


def window_table(starts: Indices, lengths: Indices) -> Indices:
    """The steps of each span, padded with -1."""
    offsets = np.arange(lengths.max(initial=1))
    return np.where(offsets < lengths[:, None], starts[:, None] + offsets, -1)


def span_means(values: Array, starts: Indices, lengths: Indices) -> Array:
    if len(starts) == len(values) and lengths.max() == 1:
        return values
    return np.append(values, 0)[window_table(starts, lengths)].sum(axis=1) / lengths


@lru_cache(maxsize=512)
def _slot_shares(period: Period, step_minutes: int) -> Array:
    return minute_table(period).reshape(-1, step_minutes).mean(axis=1)


def _cycle_edges(clock: Clock, billing_dates: BillingDates) -> NDArray[np.datetime64]:
    """The first day of each cycle that the span touches, and of the next."""
    first, last = clock.dates[0], clock.dates[-1]
    if isinstance(billing_dates, tuple):
        edges = np.array(billing_dates, dtype="datetime64[D]")
        # Before the first date and after the last, there is one more cycle of about a month.
        edges = np.concatenate(
            [[min(edges[0] - _MEAN_MONTH, first)], edges, [max(edges[-1] + _MEAN_MONTH, last + _DAY)]]
        )
    else:
        months = np.arange(clock.months[0] - _MONTH, clock.months[-1] + 3 * _MONTH, _MONTH).astype(
            "datetime64[D]"
        )
        edges = np.minimum(months[:-1] + ((billing_dates or 1) - 1) * _DAY, months[1:] - _DAY)
    edges = edges[
        np.searchsorted(edges, first, side="right") - 1 : np.searchsorted(edges, last, side="right") + 1
    ]
    lengths = np.diff(edges).astype(int)
    if isinstance(billing_dates, tuple):
        for start, end, days in zip(edges, edges[1:], lengths, strict=False):
            if days > _LONGEST_CYCLE_DAYS and not {str(start), str(end)} <= set(billing_dates):
                raise InputError(
                    f"The billing dates run from {billing_dates[0]} to {billing_dates[-1]}, and the span from "
                    f"{first} to {last}. Add dates until they cover it."
                )
    return edges
