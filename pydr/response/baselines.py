"""The exact baseline of one event day, from a known load."""

from dataclasses import dataclass

import numpy as np

from pydr.response.events import Events
from pydr.response.history import History, Metered
from pydr.response.rules import ExponentialBaseline, LikeDayBaseline, LikeDays
from pydr.site import Array, Flags, Indices

# Loads that agree to this many decimals of a kWh tie, and a load that rounds to 0 is none.
_DECIMALS = 6
NO_LOAD_KWH = 10.0**-_DECIMALS


@dataclass(frozen=True, eq=False, kw_only=True)
class DayBaseline:
    """`collected` is in order of rank, the highest first. `days` are those kept, the latest first.

    `actual_kwh` and `usual_kwh` are the event day's and the baseline's hourly mean in the `window`.
    """

    collected: Indices
    days: Indices
    weights: Array
    window: Indices
    unadjusted_kwh: Array
    actual_kwh: float = 0.0
    usual_kwh: float = 0.0
    factor: float = 1.0
    shift_kwh: float = 0.0

    @property
    def baseline_kwh(self) -> Array:
        return self.unadjusted_kwh * self.factor + self.shift_kwh


def day_baseline(events: Events, metered: Metered, members: Indices, is_event_day: Flags) -> DayBaseline:
    """For an event made of the candidates `members`, which lie in one day."""
    history, day, hours = events.history, int(events.day[members[0]]), events.clock_hour[members]
    rule, window = history.rule, history.window(day, hours)
    if events.contract_kwh is not None:
        return DayBaseline(
            collected=window, days=window, weights=np.empty(0), window=window,
            unadjusted_kwh=events.contract_kwh[members],
        )  # fmt: skip
    alike = history.alike(day, int(window[0] if len(window) else hours[0]))
    skipped = history.skipped(day, alike, is_event_day)
    if isinstance(rule, ExponentialBaseline):
        collected = days = alike[~skipped]
        weights: Array = np.power(1 - history.smoothing(day), np.arange(len(days)))
        weights[:-1] *= history.smoothing(day)
    else:
        collected = _collect(history, metered, day, hours, alike, skipped, is_event_day)
        days, weights = keep(history.like_days(day), collected)
    unadjusted_kwh = weights @ metered.slot_kwh[24 * days[:, None] + hours]
    adjusted = {}
    if isinstance(rule, LikeDayBaseline) and rule.adjustment is not None:
        actual = float(metered.slot_kwh[24 * day + window].mean())
        usual = float(weights @ metered.slot_kwh[24 * days[:, None] + window].mean(axis=1))
        adjusted = {"actual_kwh": actual, "usual_kwh": usual}
        if rule.adjustment.limits is None:
            adjusted["shift_kwh"] = actual - usual
        else:
            adjusted["factor"] = _ratio(actual, usual, *rule.adjustment.limits)
    return DayBaseline(
        collected=collected,
        days=days,
        weights=weights,
        window=window,
        unadjusted_kwh=unadjusted_kwh,
        **adjusted,
    )


def keep(wanted: LikeDays, ranked: Indices) -> tuple[Indices, Array]:
    """The days that count, the latest first, and their weights."""
    trimmed = (wanted.target - wanted.kept) // 2
    days = ranked[trimmed : len(ranked) - trimmed] if wanted.middle else ranked[: wanted.kept]
    order = np.argsort(-days)
    if wanted.weights is None:
        return days[order], np.full(len(days), 1 / len(days))
    weights = np.array(wanted.weights, dtype=float)
    return days[order], weights[order] if wanted.weights_by == "load" else weights


def _collect(
    history: History,
    metered: Metered,
    day: int,
    hours: Indices,
    alike: Indices,
    skipped: Flags,
    is_event_day: Flags,
) -> Indices:
    rule, wanted = history.rule, history.like_days(day)
    assert isinstance(rule, LikeDayBaseline)
    load_kwh = (metered.slot_kwh[24 * alike[:, None] + hours].sum(axis=1) / len(hours)).round(_DECIMALS)
    if "low-use" in wanted.skip:
        skipped = skipped | _low_use(history, metered, day, hours, load_kwh, skipped)
    chosen = np.flatnonzero(~skipped)[: wanted.target]
    missing = (wanted.target if rule.fall_back == "target" else wanted.fewest) - len(chosen)
    if missing > 0:
        spare = np.flatnonzero(skipped)
        spare = spare[np.lexsort((-load_kwh[spare], ~is_event_day[alike[spare]]))]
        chosen = np.sort(np.append(chosen, spare[:missing]))
    rank_kwh = metered.day_kwh[alike].round(_DECIMALS) if rule.rank_by == "whole-day" else load_kwh
    return alike[chosen[np.argsort(-rank_kwh[chosen], kind="stable")]]


def _low_use(
    history: History, metered: Metered, day: int, hours: Indices, load_kwh: Array, skipped: Flags
) -> Flags:
    """Where the level to compare with is not above 0, as for a site that exports, no day is of low use."""
    rule, low = history.rule, np.zeros(len(load_kwh), dtype=bool)
    assert isinstance(rule, LikeDayBaseline)
    if rule.low_use_of == "peak":
        peak_kwh = np.nanmax(metered.slot_kwh[24 * history.look_back(day)[:, None] + hours]).round(_DECIMALS)
        return load_kwh < rule.low_use_share * peak_kwh if peak_kwh > 0 else low
    while True:
        # Each day that drops out lets an older one in, and that changes the mean.
        latest = np.flatnonzero(~skipped & ~low)[: history.like_days(day).target]
        mean_kwh = load_kwh[latest].mean() if len(latest) else 0.0
        below = latest[load_kwh[latest] < rule.low_use_share * mean_kwh]
        if mean_kwh <= 0 or not len(below):
            return low
        low[below] = True


def _ratio(actual_kwh: float, usual_kwh: float, least: float, most: float) -> float:
    if usual_kwh > NO_LOAD_KWH:
        return min(max(actual_kwh / usual_kwh, least), most)
    return most if usual_kwh >= -NO_LOAD_KWH and actual_kwh > NO_LOAD_KWH else 1.0
