"""Baselines and payments for a known load: plain arithmetic, no solver."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.response.baselines import DayBaseline, day_baseline
from pydr.response.events import Events
from pydr.site import Array, Flags, Indices

# A baseline-taker's hour counts as taken when its reduction exceeds this.
REDUCTION_KWH = 1e-6
# An exponential baseline counts every earlier day, so the faintest are not listed.
_LEAST_LISTED_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Ledger:
    """Each candidate hour's baseline, metered energy and payment."""

    events: Events
    taken: Flags
    baseline_hours: tuple[Indices, ...]
    weights: tuple[Array, ...]
    unadjusted_kwh: Array
    baseline_kwh: Array
    metered_kwh: Array

    @property
    def reduction_kwh(self) -> Array:
        return np.where(self.taken, self.baseline_kwh - self.metered_kwh, 0.0)

    @property
    def payment_usd(self) -> Array:
        """A taken hour is settled whatever its sign."""
        return self.events.reward_usd_per_kwh * self.reduction_kwh + 0.0

    def counted_hours(self) -> pd.DataFrame:
        """Each taken hour, once for every hour in its baseline."""
        taken = np.flatnonzero(self.taken)
        event = np.repeat(self.events.hour[taken], [len(self.weights[each]) for each in taken])
        hour, weight = (
            np.concatenate([[], *(lists[each] for each in taken)])
            for lists in (self.baseline_hours, self.weights)
        )
        listed = weight >= _LEAST_LISTED_WEIGHT
        return hour_pairs(self.events.clock.index, event[listed], hour[listed], weight[listed])

    def to_frame(self) -> pd.DataFrame:
        columns = {
            "lmp_usd_per_mwh": self.events.lmp_usd_per_kwh * 1000,
            "reward_usd_per_kwh": self.events.reward_usd_per_kwh,
            "taken": self.taken,
            "unadjusted_kwh": self.unadjusted_kwh,
            "adjustment_kwh": self.baseline_kwh - self.unadjusted_kwh,
            "baseline_kwh": self.baseline_kwh,
            "metered_kwh": self.metered_kwh,
            "payment_usd": self.payment_usd,
        }
        return pd.DataFrame(columns, index=self.events.clock.index[self.events.hour])


def hour_pairs(
    index: pd.DatetimeIndex, event_steps: ArrayLike = (), hour_steps: ArrayLike = (), weights: ArrayLike = ()
) -> pd.DataFrame:
    steps = {"event": event_steps, "hour": hour_steps}
    times = {name: index.take(np.asarray(each, dtype=np.intp)) for name, each in steps.items()}
    return pd.DataFrame({**times, "weight": np.asarray(weights, dtype=float)})


def settle_events(events: Events, grid_kw: Array, taken: Flags) -> Ledger:
    """Settle a load. A day's taken hours make one event, and the day an event day."""
    hours, weights = [], []
    unadjusted_kwh, baseline_kwh = np.zeros((2, len(events)))
    for event, (found, place) in enumerate(_baselines(events, grid_kw, taken, np.arange(len(events)))):
        hours.append(events.history.first_step[24 * found.days + events.clock_hour[event]])
        weights.append(found.weights)
        unadjusted_kwh[event], baseline_kwh[event] = found.unadjusted_kwh[place], found.baseline_kwh[place]
    metered_kwh = events.clock.hour_means(grid_kw, events.hour)
    return Ledger(
        events, taken.copy(), tuple(hours), tuple(weights), unadjusted_kwh, baseline_kwh, metered_kwh
    )


def baselines_kwh(events: Events, grid_kw: Array, taken: Flags, which: ArrayLike) -> Array:
    """The baselines of the candidates `which`: their numbers, or a flag for each."""
    numbers = np.arange(len(events))[np.asarray(which)] if np.size(which) else np.empty(0, dtype=np.intp)
    return np.array(
        [found.baseline_kwh[place] for found, place in _baselines(events, grid_kw, taken, numbers)]
    )


def _baselines(
    events: Events, grid_kw: Array, taken: Flags, numbers: Indices
) -> Iterator[tuple[DayBaseline, int]]:
    """An hour that is not taken gets the baseline that it would have if it joined its day's event."""
    metered, is_event_day = events.history.metered(grid_kw), events.event_days(taken)
    known: dict[tuple[int, ...], DayBaseline] = {}
    for event in numbers.tolist():
        members = tuple(each for each in events.on_day[events.day[event]] if taken[each] or each == event)
        if members not in known:
            known[members] = day_baseline(events, metered, np.array(members), is_event_day)
        yield known[members], members.index(event)
