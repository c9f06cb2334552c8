"""Choosing the candidate hours, pricing them, and listing the days their baselines can draw on."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pydr.errors import InputError, UndefinedPairError
from pydr.response.history import History
from pydr.response.program import DemandResponse
from pydr.response.rules import FixedBaseline, LikeDayBaseline
from pydr.site import Array, Clock, Flags, Indices, Site, stamp
from pydr.site.holidays import NERC, holiday_flags
from pydr.site.profiles import per_step
from pydr.site.table import time_index
from pydr.tariffs import CriticalPeakCharge, Tariff, WholesaleCharge
from pydr.tariffs.versions import every_charge


@dataclass(frozen=True, eq=False)
class Events:
    """Candidate hours in time order. An hour is named by its first step.

    `like_days` and `like_hours` list, latest first, the earlier days that an event's baseline can draw on and
    the same clock hour on each. `days_needed` is how many of them it sets out to collect.
    """

    history: History
    hour: Indices
    day: Indices
    lmp_usd_per_kwh: Array
    reward_usd_per_kwh: Array
    days_needed: Indices
    like_days: tuple[Indices, ...]
    like_hours: tuple[Indices, ...]
    contract_kwh: Array | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.hour)

    @property
    def rewarded(self) -> Flags:
        """The candidates that can be taken."""
        return self.reward_usd_per_kwh > 0

    @property
    def clock(self) -> Clock:
        return self.history.clock

    @cached_property
    def clock_hour(self) -> Indices:
        return self.clock.minute_of_day[self.hour] // 60

    @cached_property
    def on_day(self) -> dict[int, tuple[int, ...]]:
        """The candidates of each day that has any."""
        found: dict[int, tuple[int, ...]] = {}
        for event, day in enumerate(self.day.tolist()):
            found[day] = (*found.get(day, ()), event)
        return found

    def event_days(self, taken: Flags) -> Flags:
        flags = np.zeros(len(self.clock.dates), dtype=bool)
        flags[self.day[taken]] = True
        return flags


def candidate_events(program: DemandResponse, tariff: Tariff, site: Site, *, priced: bool = True) -> Events:
    """Unless `priced`, a site without an LMP will do, and the rewards are NaN."""
    check_pair(tariff, program.reward)
    if priced:
        site.series("lmp_usd_per_mwh", needed_by="demand response")
    generation = tariff.generation_usd_per_kwh(site) if program.reward == "lmp-g" else np.zeros(len(site))
    hours_only = replace(program, reward="lmp", behaviour="strategic", start="no-dr")
    events = site.remember(("events", hours_only), lambda: events_at_lmp(program, site))
    reward = events.lmp_usd_per_kwh - site.clock.hour_means(generation, events.hour)
    return replace(events, reward_usd_per_kwh=reward)


def check_pair(tariff: Tariff, reward: str) -> None:
    for charge in every_charge(tariff.charges):
        real_time = isinstance(charge, WholesaleCharge) and not charge.averaged
        if real_time or isinstance(charge, CriticalPeakCharge):
            raise UndefinedPairError(
                f"Demand response does not combine with the {'real-time' if real_time else 'critical-peak'} "
                f"prices of tariff {tariff.name!r}. Use a flat or time-of-use tariff, or no program."
            )
        if reward == "lmp-g" and not charge.states_generation:
            raise UndefinedPairError(
                f"An LMP-G reward needs the generation part of the price, and tariff {tariff.name!r} does "
                "not state it. Add non_generation_usd_per_kwh to its energy charges, or reward the LMP."
            )


def events_at_lmp(program: DemandResponse, site: Site) -> Events:
    clock, lmp = site.clock, np.full(len(site), np.nan)
    by_price = isinstance(program.events, int) or program.threshold_usd_per_mwh is not None
    if by_price or "lmp_usd_per_mwh" in site.columns:
        lmp = site.series("lmp_usd_per_mwh", needed_by="choosing events by their price")
    notes = []
    if isinstance(program.events, int):
        hours = _dearest_hours(program, program.events, clock, lmp)
        if len(hours) < program.events:
            notes.append(f"The span has room for {len(hours)} of the {program.events} events asked for.")
    else:
        hours = _listed_hours(program, clock, notes)
    holiday = holiday_flags(clock, NERC, saturday_to_friday=False)
    below = clock.hour_means(lmp, hours) < _thresholds(program, clock, hours, holiday)
    if below.any():
        notes.append(f"{below.sum()} candidate hour(s) are below the net-benefits threshold, and dropped.")
    hours = hours[~below]

    days, rule = clock.day[hours], program.rule
    history, price = History(rule, clock), clock.hour_means(lmp, hours) / 1000
    is_candidate_day = np.isin(np.arange(len(clock.dates)), days)
    drawn_on = [_like_days(history, hour, is_candidate_day) for hour in hours]
    like_days = tuple(each for each, _ in drawn_on)
    like_hours = tuple(
        history.first_step[24 * each + clock.minute_of_day[hour] // 60]
        for each, hour in zip(like_days, hours, strict=True)
    )
    needed = np.array([count for _, count in drawn_on], dtype=np.intp)
    contract_kwh = _contract_kwh(rule, site, hours) if isinstance(rule, FixedBaseline) else None
    return Events(
        history, hours, days, price, price, needed, like_days, like_hours, contract_kwh, tuple(notes)
    )


def _contract_kwh(rule: FixedBaseline, site: Site, hours: Indices) -> Array:
    if rule.load_kw is None:
        return np.full(len(hours), np.nan)  # Until `solve` has the draw without the program.
    return site.clock.hour_means(per_step(rule.load_kw, site, "the fixed baseline"), hours)


def _like_days(history: History, hour: int, is_candidate_day: Flags) -> tuple[Indices, int]:
    """The days that an hour's baseline can draw on, and its target. They must do if every candidate is taken."""
    clock, rule = history.clock, history.rule
    if isinstance(rule, FixedBaseline):
        return np.empty(0, dtype=np.intp), 1
    day, clock_hour = int(clock.day[hour]), clock.minute_of_day[hour : hour + 1] // 60
    alike = history.alike(day, int(np.append(history.window(day, clock_hour), clock_hour).min()))
    fewest = target = 1
    if isinstance(rule, LikeDayBaseline):
        fewest, target = history.like_days(day).fewest, history.like_days(day).target
    falls_back = getattr(rule, "fall_back", None) is not None
    if not falls_back:
        alike = alike[~history.skipped(day, alike, np.zeros_like(is_candidate_day))]
    sure = np.flatnonzero(falls_back | ~history.skipped(day, alike, is_candidate_day))
    if len(sure) < fewest:
        look_back = getattr(rule, "look_back_days", None)
        where, way_out = (
            "the span has",
            "Start the site earlier, or call events later (lead_days, or the list).",
        )
        if look_back is not None and look_back <= day:
            where, way_out = f"the {look_back} days before it have", "Raise look_back_days, or set fall_back."
        raise InputError(
            f"The event at {stamp(clock.index[hour])} has too little history: its baseline needs {fewest} "
            f"earlier {'' if history.is_business(day) else 'non-'}business days "
            f"{'of its type' if falls_back else 'without an event'}, and {where} {len(sure)}. {way_out}"
        )
    bounded = isinstance(rule, LikeDayBaseline) and not falls_back and len(sure) >= target
    return (alike[: sure[target - 1] + 1] if bounded else alike), target


def _dearest_hours(program: DemandResponse, count: int, clock: Clock, lmp: Array) -> Indices:
    hours = clock.hour_starts[clock.day[clock.hour_starts] >= program.lead_days]
    if count and not len(hours):
        raise InputError(
            f"The span has {len(clock.dates)} days, and the first {program.lead_days} (lead_days) are kept "
            "free of events as history for the baseline. Use a longer span."
        )
    chosen: list[int] = []
    per_day = np.zeros(len(clock.dates), dtype=int)
    # Rounding keeps the noise of sub-hourly means from breaking ties, which go to the earlier hour.
    for hour in hours[np.argsort(-clock.hour_means(lmp, hours).round(9), kind="stable")]:
        if len(chosen) == count:
            break
        if per_day[clock.day[hour]] < program.max_per_day:
            per_day[clock.day[hour]] += 1
            chosen.append(hour)
    return np.array(sorted(chosen), dtype=np.intp)


def _listed_hours(program: DemandResponse, clock: Clock, notes: list[str]) -> Indices:
    assert not isinstance(program.events, int)
    hours: list[int] = []
    for text in map(str, program.events):
        try:
            time = time_index([text], clock.index.tz)
        except InputError:
            raise InputError(
                f"The event {text!r} is not a local time. Write it like 2019-07-24 17:00."
            ) from None
        step, ending = clock.index.get_indexer(time)[0], re.search(r" \d\d?:\d\d ?(-\d\d?:\d\d)$", text)
        if ending and not stamp(time[0]).endswith(ending[1]):
            raise InputError(
                f"The event {text!r} reads as a range of hours, or as another zone's time. List the start of "
                "each hour on the local clock, as in ['2019-07-24 14:00', '2019-07-24 15:00']."
            )
        if re.fullmatch(r"[-\d]+[ T][:\d]+", text) and (time[0] + pd.Timedelta(hours=1)).hour == time[0].hour:
            notes.append(f"The hour {text} comes twice. The event is the first, {stamp(time[0])}.")
        if step not in clock.hour_starts:
            raise InputError(
                f"The event {text!r} is not the start of a whole hour between {stamp(clock.index[0])} and "
                f"{stamp(clock.end)}. Correct it or remove it."
            )
        if step in hours:
            raise InputError(f"The event {text!r} is listed twice. Keep one.")
        hours.append(step)
    return np.array(sorted(hours), dtype=np.intp)


def _thresholds(program: DemandResponse, clock: Clock, hours: Indices, holiday: Flags) -> Array:
    threshold = program.threshold_usd_per_mwh
    if not isinstance(threshold, tuple):
        return np.full(len(hours), -np.inf if threshold is None else threshold)
    by_month = dict(threshold)
    values = []
    for hour in hours:
        month, day = str(clock.months[clock.month[hour]]), clock.day[hour]
        if month not in by_month:
            raise InputError(
                f"threshold_usd_per_mwh has no values for {month}, which has an event. Add them."
            )
        on_peak = (
            clock.weekday_of_day[day] < 6 and not holiday[day] and 6 <= clock.minute_of_day[hour] / 60 < 22
        )
        values.append(by_month[month][0 if on_peak else 1])
    return np.array(values, dtype=float)
