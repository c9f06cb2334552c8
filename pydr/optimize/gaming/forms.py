"""An event day's payment as a linear function of the draw, which is a change of prices.

With the kept days chosen, let R be the unadjusted baseline times the rewards, A the day's load in the
adjustment window, and U the baseline's. The baseline is then worth ``factor * R + pull * (A - factor * U)``:
exactly for an additive adjustment, whose pull is the sum of the rewards, and to first order for a ratio.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pydr.response import Events
from pydr.response.baselines import DayBaseline, day_baseline
from pydr.site import Array, Flags, Indices


@dataclass(frozen=True, eq=False)
class Linear:
    """A weighted sum of the energy in some hours, each named by its first step. An hour may recur."""

    hours: Indices
    weights: Array

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(np.append(self.hours, other.hours), np.append(self.weights, other.weights))

    def __mul__(self, factor: float) -> "Linear":
        return Linear(self.hours, self.weights * factor)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + other * -1


NOTHING = Linear(np.empty(0, dtype=np.intp), np.empty(0))


@dataclass(frozen=True, eq=False)
class Form:
    """`members` are the day's taken hours. `credit_usd` is what a baseline that cannot move is worth."""

    events: Events
    members: tuple[int, ...]
    baseline: DayBaseline
    factor: float = 1.0
    pull: float = 0.0
    credit_usd: float = 0.0

    @property
    def day(self) -> int:
        return int(self.events.day[self.members[0]])

    @property
    def rewards(self) -> Array:
        return self.events.reward_usd_per_kwh[list(self.members)]

    def _over(self, days: Indices, day_weights: Array, hours: Indices, hour_weights: Array) -> Linear:
        steps = self.events.history.first_step[24 * days[:, None] + hours]
        return Linear(steps.ravel(), (day_weights[:, None] * hour_weights).ravel())

    def _in_window(self, days: Indices, day_weights: Array) -> Linear:
        window = self.baseline.window
        return self._over(days, day_weights, window, np.ones(len(window)) / max(len(window), 1))

    @cached_property
    def unadjusted(self) -> Linear:
        hours = self.events.clock_hour[list(self.members)]
        return self._over(self.baseline.days, self.baseline.weights, hours, self.rewards)

    @property
    def metered(self) -> Linear:
        return Linear(self.events.hour[list(self.members)], self.rewards)

    def adjusted(self, factor: float, pull: float) -> Linear:
        if not pull:
            return self.unadjusted * factor
        actual = self._in_window(np.array([self.day]), np.ones(1))
        usual = self._in_window(self.baseline.days, self.baseline.weights)
        return self.unadjusted * factor + actual * pull - usual * (pull * factor)

    @cached_property
    def payment(self) -> Linear:
        return self.adjusted(self.factor, self.pull) - self.metered

    def rank(self, day: int) -> Linear:
        """The load by which the rule ranks a like day."""
        clock = self.events.clock
        if getattr(self.events.history.rule, "rank_by", None) == "whole-day":
            hours = clock.hour_starts[clock.day[clock.hour_starts] == day]
            return Linear(hours, np.ones(len(hours)))
        hours = self.events.clock_hour[list(self.members)]
        return self._over(np.array([day]), np.ones(1), hours, np.ones(len(hours)) / len(hours))

    def keeps_as(self, other: "Form") -> bool:
        """Whether the same days count, each for as much."""
        mine, theirs = self.baseline, other.baseline
        return np.array_equal(mine.days, theirs.days) and np.array_equal(mine.weights, theirs.weights)


def ratio_limits(events: Events) -> tuple[float, float] | None:
    adjustment = getattr(events.history.rule, "adjustment", None)
    return None if adjustment is None else adjustment.limits


def exact_form(events: Events, members: tuple[int, ...], baseline: DayBaseline) -> Form:
    """The form that is right at the load that `baseline` came from."""
    rewards = events.reward_usd_per_kwh[list(members)]
    if events.contract_kwh is not None:
        return Form(events, members, baseline, credit_usd=float(rewards @ baseline.unadjusted_kwh))
    additive = len(baseline.window) and ratio_limits(events) is None
    return Form(events, members, baseline, baseline.factor, float(rewards.sum()) if additive else 0.0)


def given_form(events: Events, members: tuple[int, ...], baseline_kwh: Array) -> Form:
    own_kwh, none = baseline_kwh[list(members)], NOTHING.hours
    baseline = DayBaseline(
        collected=none, days=none, weights=NOTHING.weights, window=none, unadjusted_kwh=own_kwh
    )
    return Form(
        events, members, baseline, credit_usd=float(events.reward_usd_per_kwh[list(members)] @ own_kwh)
    )


def worth_usd(form: Form, grid_kw: Array) -> float:
    return form.credit_usd + float(
        form.events.clock.hour_means(grid_kw, form.payment.hours) @ form.payment.weights
    )


def payment_usd(events: Events, grid_kw: Array, taken: Flags) -> float:
    """What the optimiser's own forms make of a known draw."""
    metered, is_event_day, total = events.history.metered(grid_kw), events.event_days(taken), 0.0
    for candidates in events.on_day.values():
        if members := tuple(each for each in candidates if taken[each]):
            baseline = day_baseline(events, metered, np.array(members), is_event_day)
            total += worth_usd(exact_form(events, members, baseline), grid_kw)
    return total
