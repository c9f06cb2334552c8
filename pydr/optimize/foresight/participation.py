"""A consumer's part in a program: the events that it knows of, and those that it has taken."""

from dataclasses import replace

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.equilibrium import SETTLED_KWH
from pydr.optimize.foresight.forecasts import Forecast
from pydr.optimize.gaming import Outlook, choose_events
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.responder import Responder
from pydr.response import REDUCTION_KWH, DemandResponse, Events, baselines_kwh
from pydr.site import Array, Flags, Indices

_MOST_ROUNDS = 6


class Participation:
    def __init__(self, program: DemandResponse, events: Events, forecast: Forecast) -> None:
        self.program, self.events, self._forecast = program, events, forecast
        self._hour_steps = events.clock.steps_per_hour
        self._announced = np.zeros(len(events), dtype=np.intp)
        if program.notice_hours is not None:
            notice = min(int(program.notice_hours) * self._hour_steps, events.clock.steps)
            self._announced = events.hour - notice
        self.taken = np.zeros(len(events), dtype=bool)

    def announcements(self, horizon_steps: int) -> Indices:
        """The steps at which an event is announced that lies within the horizon."""
        in_sight = self.events.hour + self._hour_steps <= self._announced + horizon_steps
        return self._announced[in_sight & (self._announced > 0)]

    def all_announced(self, now: int) -> bool:
        return bool((self._announced <= now).all())

    def outlook(self, now: int, horizon: int, grid_kw: Array) -> Outlook | None:
        """What a plan made at the step `now` knows, or None if no event bears on it."""
        events = self.events
        past = events.hour < now
        known = ~past & (self._announced <= now) & (events.hour + self._hour_steps <= horizon)
        # An adjustment may look at the hours after an event.
        recent = self.taken & (events.hour >= now - 24 * self._hour_steps)
        if not known.any() and not (self.program.strategic and recent.any()):
            return None
        lmp = events.lmp_usd_per_kwh
        if self._forecast.name is not None:
            lmp = events.clock.hour_means(self._forecast.lmp_usd_per_mwh(now), events.hour) / 1000
        generation = (events.lmp_usd_per_kwh - events.reward_usd_per_kwh).round(12)
        believed = replace(
            events,
            lmp_usd_per_kwh=np.where(past | known, lmp, 0),
            reward_usd_per_kwh=np.where(past | known, lmp - generation, 0),
        )
        return Outlook(believed, now, grid_kw, known & believed.rewarded, self.taken.copy())

    def choose(self, window: Problem, responder: Responder, outlook: Outlook, deadline: Deadline) -> Answer:
        if self.program.strategic:
            return choose_events(window, responder, outlook, deadline)
        if self.program.start == "strategic":
            plan = choose_events(window, responder, outlook, deadline)
        else:
            plan = replace(responder.respond(window.price_usd_per_kwh), taken=outlook.taken_before)
        given_kwh = _own_baselines_kwh(outlook, plan)
        for _ in range(_MOST_ROUNDS):
            plan = choose_events(window, responder, replace(outlook, given_baseline_kwh=given_kwh), deadline)
            plan = replace(plan, taken=_reducing(outlook, plan, given_kwh))
            before_kwh, given_kwh = given_kwh, _own_baselines_kwh(outlook, plan)
            if np.linalg.norm(given_kwh - before_kwh) < SETTLED_KWH or deadline.passed:
                break
        return replace(plan, taken=_reducing(outlook, plan, given_kwh))

    def carry_out(self, plan: Answer, until: int) -> None:
        """An hour whose true reward turns out not to be positive is no event."""
        if plan.taken is not None:
            self.taken |= plan.taken & (self.events.hour < until) & self.events.rewarded


def _draw_kw(outlook: Outlook, plan: Answer) -> Array:
    grid_kw = outlook.around_kw.copy()
    grid_kw[outlook.first : outlook.first + len(plan.signals[GRID])] = plan.signals[GRID]
    return grid_kw


def _own_baselines_kwh(outlook: Outlook, plan: Answer) -> Array:
    """Of the open hours, by the exact rule on the history and the plan."""
    assert plan.taken is not None
    found = np.zeros(len(outlook.events))
    found[outlook.open] = baselines_kwh(outlook.events, _draw_kw(outlook, plan), plan.taken, outlook.open)
    return found


def _reducing(outlook: Outlook, plan: Answer, baseline_kwh: Array) -> Flags:
    """A baseline-taker takes the hours in which it draws less than the baseline."""
    metered_kwh = outlook.events.clock.hour_means(_draw_kw(outlook, plan), outlook.events.hour)
    return outlook.taken_before | (outlook.open & (baseline_kwh - metered_kwh > REDUCTION_KWH))
