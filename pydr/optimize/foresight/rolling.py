"""Plan over the horizon, carry the plan out until the next one, and repeat."""

import math
from itertools import pairwise

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.concave_tariffs import solve_concave
from pydr.optimize.foresight.carried_terms import carried_terms
from pydr.optimize.foresight.forecasts import Forecast, continued
from pydr.optimize.foresight.stretches import Signals, Stretches
from pydr.optimize.foresight.viability import Viability
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.quantities import cost_usd, is_convex
from pydr.optimize.shared_tiers import with_shared_tiers
from pydr.optimize.tuned import responder_for
from pydr.tariffs import Terms


def solve_rolling(problem: Problem, deadline: Deadline) -> Answer:
    """What a consumer with ``horizon_hours`` does, and the surplus that it realises at the actual prices."""
    return _Rolling(problem, deadline).run()


class _Rolling:
    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        assert problem.consumer.horizon_hours is not None
        self.problem, self.deadline, clock = problem, deadline, problem.site.clock
        self.steps, self.day = clock.steps, 24 * clock.steps_per_hour
        self.horizon = int(problem.consumer.horizon_hours) * clock.steps_per_hour
        self.calendar = problem.tariff.calendar(problem.site)
        self.forecast, self.stretches = Forecast(problem), Stretches(problem)
        self.viability = Viability(problem, self.stretches)
        # What was done, then the latest plan as far as `planned`.
        self.schedule: Signals = {name: np.zeros(self.steps) for name in problem.dynamics.signals}
        self.planned = 0
        self.plans = self.lengthened = 0

    def run(self) -> Answer:
        problem = self.problem
        # A clock needs two steps, so no plan starts in the last.
        starts = [int(step) for step in problem.site.clock.day_starts if step < self.steps - 1]
        for now, until in pairwise([*starts, self.steps]):
            self._replan(now, until)
        value = problem.dynamics.utility_usd(self.schedule)
        value -= cost_usd(problem.terms, self.calendar, self.schedule[GRID])
        return Answer(
            signals=self.schedule,
            value_usd=value,
            status="time_limit" if self.deadline.passed else "local",
            gap_usd=math.nan,
            notes=(f"The consumer planned anew each day, {problem.consumer.horizon_hours} hours ahead.",),
        )

    def _replan(self, now: int, until: int) -> None:
        """Make the plan that is followed from the step `now` up to `until`."""
        horizon = min(max(now + self.horizon, until), self.steps)
        price = self.forecast.price_usd_per_kwh(now, horizon)
        handover = self.stretches.with_totals_finished(until)
        for reach in (0, *self.viability.reaches()):
            last = self.viability.further(horizon, reach)
            if not self.planned and self.problem.terms.coupled:
                bare = self.stretches.problem(self.schedule, 0, last, Terms(energy_usd_per_kwh=price[:last]))
                self._adopt(self._solve(bare), 0, last)
            grid_kw = continued(self.schedule[GRID], max(self.planned, 1), 7 * self.day)
            terms = carried_terms(self.problem.terms, self.calendar, price, grid_kw, now, last)
            self._adopt(self._solve(self.stretches.problem(self.schedule, now, last, terms)), now, last)
            if last == self.steps or self.viability.can_go_on(self.schedule, handover):
                break
        self.lengthened += reach > 0

    def _adopt(self, plan: Answer, now: int, last: int) -> None:
        for name, values in self.schedule.items():
            values[now:last] = plan.signals[name]
        self.planned = last

    def _solve(self, window: Problem) -> Answer:
        def optimise(window: Problem) -> Answer:
            if is_convex(window.terms):
                return responder_for(window).respond(window.price_usd_per_kwh)
            return solve_concave(window, None, self.deadline)[0]

        return with_shared_tiers(window, optimise, self.deadline)
