"""The baseline rules once more, in plain Python on a dict of hours. It shares no code with pydr's."""

from datetime import datetime, time, timedelta
from statistics import fmean

import pydr

# The tests that use this keep to spans with no other holiday, and with no change of the clock.
HOLIDAY = datetime(2019, 7, 4).date()


def hourly_kwh(site, load_kw):
    times = site.index.tz_localize(None).floor("h").to_pydatetime()
    energy = dict.fromkeys(times, 0.0)
    for hour, kw in zip(times, load_kw, strict=True):
        energy[hour] += kw * site.step_hours
    return energy


def day_type(day, rule):
    other_days = getattr(rule, "other_days", "together")
    if day.weekday() < 5 and day != HOLIDAY:
        return "business"
    if other_days == "together":
        return "other"
    if day.weekday() == 5:
        return "saturday"
    return "holiday" if other_days == "same-weekday" and day == HOLIDAY else "sunday"


def baselines(rule, energy, events):
    """The baseline of each event hour."""
    event_days, first_day, found = {hour.date() for hour in events}, min(energy).date(), {}

    def load(day, hours):
        return fmean(energy[datetime.combine(day, time()) + timedelta(hours=hour)] for hour in hours)

    for day in event_days:
        hours = sorted(hour.hour for hour in events if hour.date() == day)
        back = min((day - first_day).days, getattr(rule, "look_back_days", None) or 999)
        earlier = [day - timedelta(age) for age in range(1, back + 1)]
        own = day_type(day, rule)
        alike = [each for each in earlier if day_type(each, rule) == own.replace("holiday", "sunday")]
        if isinstance(rule, pydr.ExponentialBaseline):
            weight = rule.business_weight if own == "business" else rule.other_weight
            for hour in hours:
                level = None
                for each in reversed([each for each in alike if each not in event_days]):
                    level = (
                        load(each, [hour]) if level is None else level + weight * (load(each, [hour]) - level)
                    )
                found[datetime.combine(day, time(hour))] = level
            continue

        wanted = rule.business if own == "business" else rule.other
        usable = [each for each in alike if not (each in event_days and "events" in wanted.skip)]
        usable = [each for each in usable if not (each == earlier[0] and "day-before" in wanted.skip)]
        if "low-use" in wanted.skip and rule.low_use_of == "peak":
            peak = max(load(each, [hour]) for each in earlier for hour in hours)
            usable = [each for each in usable if load(each, hours) >= peak / 4]
        while "low-use" in wanted.skip and rule.low_use_of == "mean" and usable:
            latest = usable[: wanted.target]
            low = [each for each in latest if load(each, hours) < fmean(load(d, hours) for d in latest) / 4]
            if not low:
                break
            usable = [each for each in usable if each not in low]
        days = usable[: wanted.target]
        spare = sorted(
            (d for d in alike if d not in usable), key=lambda d: (d not in event_days, -load(d, hours))
        )
        days += spare[: max((wanted.minimum or wanted.target) - len(days), 0)]
        ranked_on = range(24) if rule.rank_by == "whole-day" else hours
        days = sorted(sorted(days, reverse=True), key=lambda d: -round(load(d, ranked_on), 7))
        days = sorted(days[1:-1] if wanted.middle else days[: wanted.keep], reverse=True)
        weights = wanted.weights or [1 / len(days)] * len(days)

        factor, shift = 1, 0
        if adjustment := rule.adjustment:
            window = [hours[0] - back for back in range(*adjustment.hours_before, -1)]
            window += [hours[-1] + 1 + later for later in range(*(adjustment.hours_after or (0, 0)))]
            actual, usual = (
                load(day, window),
                sum(w * load(d, window) for w, d in zip(weights, days, strict=True)),
            )
            if adjustment.kind == "additive":
                shift = actual - usual
            elif usual > 1e-6:
                factor = sorted([*adjustment.limits, actual / usual])[1]
            elif actual > 1e-6:
                factor = adjustment.limits[1]
        for hour in hours:
            mean = sum(weight * load(each, [hour]) for weight, each in zip(weights, days, strict=True))
            found[datetime.combine(day, time(hour))] = mean * factor + shift
    return found
