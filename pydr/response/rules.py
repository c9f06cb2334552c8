"""Descriptions of baseline rules."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.site.holidays import NERC
from pydr.site.profiles import Profile, frozen_copy
from pydr.tariffs.critical_peak import iso_dates
from pydr.tariffs.holiday_names import checked_holidays

_SKIPS = ("events", "day-before", "clock-changes", "low-use")
_MOST_DAYS = 100


@dataclass(frozen=True, kw_only=True)
class LikeDays:
    """The earlier days that a `LikeDayBaseline` collects for an event, and those of them that it averages.

    Parameters
    ----------
    target, minimum : int
        Collect the latest `target` days. Fewer will do, down to `minimum`; by default none fewer.
    keep : int, optional
        Average only this many, by their load. By default all.
    middle : bool
        Drop as many of the highest as of the lowest, instead of keeping the highest.
    weights : sequence of float, optional
        One for each day kept, adding up to 1: the latest day's first or, with ``weights_by="load"``, the highest's.
    skip : sequence of str
        Pass over days with ``events``, the ``day-before`` the event, ``clock-changes`` and days of ``low-use``.
    """

    target: int
    minimum: int | None = None
    keep: int | None = None
    middle: bool = False
    weights: Sequence[float] | None = None
    weights_by: str = "recency"
    skip: Sequence[str] = ("events",)

    def __post_init__(self) -> None:
        check_number("LikeDays: target", self.target, least=1, most=_MOST_DAYS, whole=True)
        for name in ("minimum", "keep"):
            if getattr(self, name) is not None:
                check_number(f"LikeDays: {name}", getattr(self, name), least=1, most=self.target, whole=True)
        object.__setattr__(self, "skip", as_tuple("LikeDays: skip", self.skip, str, "words such as 'events'"))
        for word in self.skip:
            check_choice("LikeDays: a word in skip", word, _SKIPS)
        check_choice("LikeDays: weights_by", self.weights_by, ("recency", "load"))
        dropped = self.target - self.kept
        if self.middle and (dropped % 2 or dropped >= self.fewest):
            raise InputError(
                f"LikeDays: the middle {self.kept} of {self.target} drops {dropped} days. That must be an "
                f"even number, and below the minimum of {self.fewest}. Change keep or minimum."
            )
        if self.weights is not None:
            self._check_weights()

    def _check_weights(self) -> None:
        weights = as_tuple("LikeDays: weights", self.weights, object, "numbers")
        for weight in weights:
            check_number("LikeDays: a weight", weight, above=0)
        if len(weights) != self.kept or abs(sum(weights) - 1) > 1e-9:
            raise InputError(
                f"LikeDays: there are {len(weights)} weights, adding up to {sum(weights):g}. Give one for "
                f"each of the {self.kept} days kept, adding up to 1."
            )
        if self.fewest < (self.target if self.middle else self.kept):
            raise InputError(
                f"LikeDays: a minimum of {self.fewest} can leave fewer days than weights. Raise the minimum."
            )
        object.__setattr__(self, "weights", weights)

    @property
    def fewest(self) -> int:
        return self.minimum or self.target

    @property
    def kept(self) -> int:
        return self.keep or self.target


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """A correction for the event day itself, from its mean load against the baseline's in nearby hours.

    Parameters
    ----------
    kind : {"ratio", "additive"}
        Multiply the baseline by actual over baseline load, or add their difference.
    hours_before : pair of int
        ``(4, 1)`` is from 4 hours before the event's start until 1 hour before it.
    hours_after : pair of int, optional
        ``(2, 4)`` is from 2 hours after the event's end until 4 hours after it.
    limits : pair of float
        The least and the most that a ratio can be.
    """

    kind: str
    hours_before: Sequence[int] = (4, 1)
    hours_after: Sequence[int] | None = None
    limits: Sequence[float] | None = None

    def __post_init__(self) -> None:
        check_choice("Adjustment: kind", self.kind, ("ratio", "additive"))
        start, end = self._pair("hours_before", "(4, 1)")
        check_number("Adjustment: the start of hours_before", start, least=1, most=24, whole=True)
        check_number("Adjustment: the end of hours_before", end, least=0, most=start - 1, whole=True)
        if self.hours_after is not None:
            start, end = self._pair("hours_after", "(2, 4)")
            check_number("Adjustment: the start of hours_after", start, least=0, most=11, whole=True)
            check_number("Adjustment: the end of hours_after", end, above=start, most=12, whole=True)
        if self.kind == "additive" and self.limits is not None:
            raise InputError(
                "Adjustment: an additive adjustment takes no limits. Remove them, or use a ratio."
            )
        if self.kind == "ratio":
            # With no upper limit, drawing almost nothing in the window on like days would earn without end.
            least, most = self._pair("limits", "(0.8, 1.2)")
            check_number("Adjustment: the lower limit", least, least=0, most=1)
            check_number("Adjustment: the upper limit", most, least=1, most=100)

    def _pair(self, name: str, example: str) -> tuple[float, float]:
        given = getattr(self, name)
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise InputError(f"Adjustment: {name} is {given!r}. Give two numbers, as in {example}.")
        object.__setattr__(self, name, tuple(given))
        return given[0], given[1]


@dataclass(frozen=True, kw_only=True)
class _FromHistory:
    holidays: Sequence[datetime.date | str] = NERC
    outage_days: Sequence[datetime.date | str] = ()

    def __post_init__(self) -> None:
        what = type(self).__name__
        object.__setattr__(self, "holidays", checked_holidays(what, self.holidays))
        object.__setattr__(self, "outage_days", iso_dates(f"{what}: an outage day", self.outage_days))


@dataclass(frozen=True, kw_only=True)
class LikeDayBaseline(_FromHistory):
    """The mean load of some recent days like the event's, hour by hour, adjusted for the day itself.

    `pydr.baseline` gives the operators' rules in this form; ``dataclasses.replace`` changes one.

    Parameters
    ----------
    business, other : LikeDays
        For an event on a business day, and on any other.
    other_days : {"together", "saturday-sunday", "same-weekday"}
        All other days are alike; or Saturdays stand apart from Sundays and holidays; or a Saturday draws on
        Saturdays alone, and a Sunday or weekday holiday on Sundays alone.
    look_back_days : int, optional
        How many calendar days back a like day may lie.
    fall_back : {"minimum", "target"}, optional
        Fill up to this many with skipped days: event days first, the highest load first. Without it, an
        event that could run short of days is refused.
    rank_by : {"event-hours", "whole-day"}
        The load that `keep` goes by.
    low_use_share, low_use_of : float and {"mean", "peak"}
        A day is of low use if its event-hour mean is below this share of the mean of the days collected,
        or of the highest event-hour load in the look-back.
    adjustment : Adjustment, optional
    holidays : sequence of names or dates
        By default NERC's six. One on a Sunday is observed on the Monday.
    outage_days : sequence of dates
        Skipped, like event days; a fall-back may still use them.
    """

    business: LikeDays
    other: LikeDays
    other_days: str = "together"
    look_back_days: int | None = None
    fall_back: str | None = None
    rank_by: str = "event-hours"
    low_use_share: float = 0.25
    low_use_of: str = "mean"
    adjustment: Adjustment | None = None
    name: str = "like days"

    def __post_init__(self) -> None:
        super().__post_init__()
        what = f"Baseline {self.name!r}"
        for name, kind in {"business": LikeDays, "other": LikeDays, "adjustment": Adjustment}.items():
            given = getattr(self, name)
            if not isinstance(given, kind) and not (given is None and name == "adjustment"):
                raise InputError(f"{what}: {name} is {given!r:.60}. Give a pydr.{kind.__name__}.")
        check_choice(f"{what}: other_days", self.other_days, ("together", "saturday-sunday", "same-weekday"))
        check_choice(f"{what}: rank_by", self.rank_by, ("event-hours", "whole-day"))
        check_choice(f"{what}: low_use_of", self.low_use_of, ("mean", "peak"))
        check_number(f"{what}: low_use_share", self.low_use_share, least=0, most=1)
        if self.look_back_days is not None:
            check_number(f"{what}: look_back_days", self.look_back_days, least=1, whole=True)
        if self.fall_back is not None:
            check_choice(f"{what}: fall_back", self.fall_back, ("minimum", "target"))
        elif "low-use" in (*self.business.skip, *self.other.skip):
            raise InputError(
                f"{what} skips days of low use, which can leave too few. Set fall_back='minimum'."
            )


@dataclass(frozen=True, kw_only=True)
class ExponentialBaseline(_FromHistory):
    """For each day type and clock hour, ``BL <- weight * load + (1 - weight) * BL`` on days without an event.

    It starts at the load of the first such day. The default weights are pyDR's. `holidays` and
    `outage_days` are as for `LikeDayBaseline`.
    """

    business_weight: float = 0.175
    other_weight: float = 0.25
    name: str = "exponential"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("business_weight", "other_weight"):
            check_number(f"Baseline {self.name!r}: {name}", getattr(self, name), above=0, most=1)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FixedBaseline:
    """A baseline set by contract, which no behaviour can move.

    Parameters
    ----------
    load_kw : str, number, array or Series, optional
        The contracted load, or the site's column that holds it [kW]. By default it is what the consumer would
        draw without the program, which only a model can know.
    """

    load_kw: Profile | None = None
    name: str = "fixed"

    def __post_init__(self) -> None:
        if self.load_kw is not None:
            object.__setattr__(self, "load_kw", frozen_copy(self.load_kw))

    def __repr__(self) -> str:
        shown = repr(self.load_kw) if np.ndim(self.load_kw) == 0 else "..."  # type: ignore[arg-type]
        return f"FixedBaseline(load_kw={shown}, name={self.name!r})"


Rule = LikeDayBaseline | ExponentialBaseline | FixedBaseline


def is_plain_mean(rule: Rule) -> bool:
    """Whether the rule is an unadjusted mean of a set number of the latest days without an event."""
    return (
        isinstance(rule, LikeDayBaseline)
        and rule.adjustment is None
        and rule.fall_back is None
        and all(
            days.fewest == days.kept == days.target and days.weights is None and "events" in days.skip
            for days in (rule.business, rule.other)
        )
    )
