"""Whether a consumer can still keep all of its limits, from the state that a plan would leave it in."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pydr.consumers import Dynamics
from pydr.consumers.storage import is_plain_storage
from pydr.optimize.consumer_block import add_consumer
from pydr.optimize.foresight.stretches import Signals, Stretches
from pydr.optimize.formulation import Formulation
from pydr.optimize.infeasibility import explain
from pydr.optimize.interior_point import InteriorPoint
from pydr.optimize.problem import Problem

_FIRST_REACH_HOURS = 72


class Viability:
    """Solving the whole rest of the span each day would be slow, so one feasible schedule is kept.

    A state from which that schedule can be rejoined is safe. Prices play no part.
    """

    def __init__(self, problem: Problem, stretches: Stretches) -> None:
        self._dynamics, self._stretches = problem.dynamics, stretches
        # A battery can always stand idle.
        self._always = is_plain_storage(problem.consumer) or not problem.dynamics.states
        self._steps = len(problem.site)

    def further(self, step: int, reach: int) -> int:
        """Where a stretch can end that goes at least `reach` steps past `step`."""
        return self._stretches.with_totals_finished(min(step + reach, self._steps))

    def reaches(self) -> list[int]:
        """Ever more steps, up to the whole span."""
        reaches = [_FIRST_REACH_HOURS * self._dynamics.site.clock.steps_per_hour]
        while reaches[-1] < self._steps:
            reaches.append(4 * reaches[-1])
        return reaches

    def can_go_on(self, history: Signals, first: int) -> bool:
        """From the state before the step `first`, at which no total may be unfinished. In doubt, no."""
        if self._always:
            return True
        if first > self._steps - 2:
            return first == self._steps
        for reach in self.reaches():
            last = self.further(first, reach)
            ahead = self._stretches.dynamics(history, first, last)
            if last == self._steps:
                break
            if self._kept is not None and _any_schedule(_ending_as(ahead, self._kept, last)) is not None:
                return True
            if _any_schedule(ahead) is None:
                return False
        return _any_schedule(ahead) is not None

    @cached_property
    def _kept(self) -> Signals | None:
        schedule = _any_schedule(self._dynamics)
        if schedule is None and (infeasible := explain(self._dynamics)):
            raise infeasible
        return schedule


def _ending_as(dynamics: Dynamics, schedule: Signals, last: int) -> Dynamics:
    def pinned(limits: Signals) -> Signals:
        return limits | {
            name: np.append(limits[name][:-1], schedule[name][last - 1]) for name in dynamics.states
        }

    return replace(dynamics, lower=pinned(dynamics.lower), upper=pinned(dynamics.upper))


def _any_schedule(dynamics: Dynamics) -> Signals | None:
    """With nothing to gain, an interior-point method keeps clear of the limits, where rejoining is easy."""
    model = Formulation()
    add_consumer(model, replace(dynamics, marginal={}))
    matrices = model.matrices()
    point = InteriorPoint(matrices).solve(matrices.value)
    return None if point is None else model.signals(point.x)
