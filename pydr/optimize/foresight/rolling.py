"""Plan over the horizon, carry the plan out until the next one, and repeat."""

import math
from itertools import pairwise

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.foresight.carried_terms import carried_terms
from pydr.optimize.foresight.forecasts import Forecast, continued
from pydr.optimize.foresight.participation import Participation
from pydr.optimize.foresight.stretches import Signals, Stretches
from pydr.optimize.foresight.viability import Viability
from pydr.optimize.gaming import Outlook, payment_usd
from pydr.optimize.one_way import with_one_way_flows
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.quantities import cost_usd
from pydr.optimize.shared_tiers import with_shared_tiers
from pydr.optimize.tuned import solve_by_responder
from pydr.site import Array
from pydr.tariffs import Terms


def solve_rolling(problem: Problem, deadline: Deadline) -> Answer:
    """What a consumer with ``horizon_hours`` does, and the surplus that it realises at the actual prices."""
    return _Rolling(problem, deadline).run()


class _Rolling:
    """A plan is made at the step `now`, sees prices and events up to `horizon`, and is followed `until`."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        assert problem.consumer.horizon_hours is not None
        self.problem, self.deadline, clock = problem, deadline, problem.site.clock
        self.steps, self.day_steps = clock.steps, 24 * clock.steps_per_hour
        self.horizon_steps = min(int(problem.consumer.horizon_hours) * clock.steps_per_hour, clock.steps)
        self.calendar = problem.tariff.calendar(problem.site)
        self.forecast, self.stretches = Forecast(problem), Stretches(problem)
        self.viability = Viability(problem, self.stretches)
        self.participation = None
        if problem.program and problem.events:
            self.participation = Participation(problem.program, problem.events, self.forecast)
        # What was done, then the latest plan as far as the step `planned`.
        self.schedule: Signals = {name: np.zeros(self.steps) for name in problem.dynamics.signals}
        self.planned = self.lengthened = 0

    def run(self) -> Answer:
        problem, participation = self.problem, self.participation
        starts = problem.site.clock.day_starts
        if participation:
            starts = np.union1d(starts, participation.announcements(self.horizon_steps))
        # A clock needs two steps, so no plan starts in the last.
        for now, until in pairwise([*starts[starts < self.steps - 1].tolist(), self.steps]):
            until = self.steps if self._has_nothing_to_learn(now) else until
            plan = self._replan(now, until)
            if participation:
                participation.carry_out(plan, until)
            if until == self.steps:
                break
        grid_kw = self.schedule[GRID]
        value = problem.dynamics.utility_usd(self.schedule) - cost_usd(problem.terms, self.calendar, grid_kw)
        if participation:
            value += payment_usd(participation.events, grid_kw, participation.taken)
        return Answer(
            signals=self.schedule,
            value_usd=value,
            status="time_limit" if self.deadline.passed else "local",
            gap_usd=math.nan,
            taken=participation.taken if participation else None,
            notes=self._notes(),
        )

    def _has_nothing_to_learn(self, now: int) -> bool:
        """A baseline-taker always has: its baselines may turn out otherwise."""
        participation = self.participation
        if participation and not (participation.program.strategic and participation.all_announced(now)):
            return False
        return now + self.horizon_steps >= self.steps and self.forecast.name is None

    def _replan(self, now: int, until: int) -> Answer:
        horizon = min(max(now + self.horizon_steps, until), self.steps)
        price = self.forecast.price_usd_per_kwh(now, horizon)
        handover = self.stretches.with_totals_finished(until)
        for reach in (0, *self.viability.reaches()):
            last = self.viability.further(horizon, reach)
            if not self.planned and self.problem.terms.coupled:
                # With no history to guess its draw from, it first plans on energy prices alone.
                self._plan(now, last, Terms(energy_usd_per_kwh=price[:last]), None)
            grid_kw = self._expected_kw()
            terms = carried_terms(self.problem.terms, self.calendar, price, grid_kw, now, last)
            outlook = self.participation.outlook(now, horizon, grid_kw) if self.participation else None
            plan = self._plan(now, last, terms, outlook)
            if last == self.steps or self.viability.can_go_on(self.schedule, handover):
                break
        self.lengthened += last > horizon
        return plan

    def _expected_kw(self) -> Array:
        """The draw so far, then the latest plan, then their last week over and over."""
        days = min(max(self.planned // self.day_steps, 1), 7)
        return continued(self.schedule[GRID], max(self.planned, 1), days * self.day_steps)

    def _plan(self, now: int, last: int, terms: Terms, outlook: Outlook | None) -> Answer:
        deadline, participation = self.deadline, self.participation

        def optimise(window: Problem) -> Answer:
            if participation is None or outlook is None:
                return solve_by_responder(window, None, None, deadline)
            return solve_by_responder(
                window,
                lambda responder: participation.choose(window, responder, outlook, deadline),
                None,
                deadline,
            )

        window = self.stretches.problem(self.schedule, now, last, terms)
        plan = with_shared_tiers(window, lambda each: with_one_way_flows(each, optimise, deadline), deadline)
        for name, values in self.schedule.items():
            values[now:last] = plan.signals[name]
        self.planned = last
        return plan

    def _notes(self) -> tuple[str, ...]:
        forecast, participation = self.forecast, self.participation
        prices = {None: "the actual prices", "persistence": "the LMP of the day before"}.get(
            forecast.name, f"the column {forecast.name!r} in place of the LMP"
        )
        notice = participation.program.notice_hours if participation else None
        told = "" if notice is None else f", and learnt of each event {notice} hours before it"
        hours = self.problem.consumer.horizon_hours
        notes = [f"The consumer planned each day {hours} hours ahead on {prices}{told}."]
        if forecast.name is not None and not forecast.moves_prices and not participation:
            notes.append("The forecast changed nothing: no price here follows the LMP.")
        if self.lengthened:
            notes.append(
                f"{self.lengthened} plan(s) went on past the horizon, to finish a total or keep a later limit."
            )
        return tuple(notes)
