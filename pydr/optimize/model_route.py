"""Solving the whole mixed-integer model: the part that HiGHS and Pyomo's other solvers share."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.blocks import whole_model
from pydr.optimize.equilibrium import equilibrium
from pydr.optimize.formulation import Formulation, Matrices
from pydr.optimize.highs import Bounded, Highs
from pydr.optimize.problem import Answer, Deadline, OutOfTimeError, Problem
from pydr.optimize.response_block import BLOCK, set_decisions
from pydr.site import Array, Flags


class ModelSolver(ABC):
    def __init__(
        self, problem: Problem, formulation: Formulation, gap_usd: float, deadline: Deadline
    ) -> None:
        self.problem, self.formulation, self.gap_usd, self.deadline = problem, formulation, gap_usd, deadline
        self.x = np.empty(0)
        self._points: list[tuple[Answer, Array]] = []

    @abstractmethod
    def optimise(self, baseline_kwh: Array | None) -> Bounded:
        """Solve once, with a baseline-taker's baseline if there is one."""

    def answer(self, baseline_kwh: Array | None = None) -> Answer:
        found, formulation = self.optimise(baseline_kwh), self.formulation
        x = found.x[: formulation.width]
        # The solver's own objective may hold terms of the user's, which are no part of consumer surplus.
        surplus = formulation.matrices().objective(x) + float((self.credit(baseline_kwh, len(x)) * x).sum())
        gap = max(found.bound_usd - found.value_usd, 0.0)
        answer = Answer(
            signals=formulation.signals(x),
            value_usd=surplus,
            status="optimal" if gap <= self.gap_usd else "time_limit",
            gap_usd=gap,
            understated_usd=gap,
            taken=x[formulation.columns(BLOCK, "taken")] > 0.5 if BLOCK in formulation.blocks else None,
            given_baseline_kwh=baseline_kwh,
        )
        self._points.append((answer, found.x))
        return answer

    def credit(self, baseline_kwh: Array | None, width: int) -> Array:
        """What a given baseline adds to the objective, by column."""
        credit = np.zeros(width)
        if baseline_kwh is not None and self.problem.events:
            credit[self.formulation.columns(BLOCK, "taken")] = (
                self.problem.events.reward_usd_per_kwh * baseline_kwh
            )
        return credit

    def solve(self) -> Answer:
        """The answer. `x` is left holding its solution."""
        problem, program, events = self.problem, self.problem.program, self.problem.events
        if not (program and events) or program.strategic:
            answer = self.answer()
        elif events.contract_kwh is not None:
            answer = self.answer(events.contract_kwh)
        else:

            def without_events() -> Answer:
                # Against the lowest baseline there can be, no hour is worth taking.
                least_kwh = events.clock.hour_means(problem.dynamics.grid_limits_kw()[0], events.hour)
                return self.answer(np.maximum(least_kwh, -1e6) - 1)

            def strategic() -> Answer:
                gaming = replace(problem, program=replace(program, behaviour="strategic"))
                return HighsSolver(gaming, whole_model(gaming), self.gap_usd, self.deadline).answer()

            starts = [without_events] if program.start == "no-dr" else [strategic, without_events]
            answer = equilibrium(problem, self.answer, starts, self.deadline)
        self.x = next(x for each, x in self._points if each.signals is answer.signals)
        return answer


class HighsSolver(ModelSolver):
    """`matrices` may extend the formulation's with a user's rows and columns."""

    def __init__(
        self,
        problem: Problem,
        formulation: Formulation,
        gap_usd: float,
        deadline: Deadline,
        matrices: Matrices | None = None,
    ) -> None:
        super().__init__(problem, formulation, gap_usd, deadline)
        self.matrices = matrices or formulation.matrices()
        marginal_cost = np.zeros(len(self.matrices.value))
        for name in problem.dynamics.marginal.keys() - {GRID}:
            marginal_cost[formulation.columns("consumer", name)] = (
                problem.price_usd_per_kwh * problem.site.step_hours
            )
        self.highs = Highs(self.matrices, marginal_cost)
        self._latest: Array | None = None

    def start_with(self, binaries: Array) -> None:
        self._latest = np.zeros(len(self.matrices.value))
        self._latest[self.matrices.integer] = binaries

    def start_from(self, taken: Flags) -> None:
        assert self.problem.events is not None
        self._latest = np.zeros(len(self.matrices.value))
        set_decisions(self.formulation, self.problem.events, taken, self._latest)

    def optimise(self, baseline_kwh: Array | None) -> Bounded:
        value = self.matrices.value + self.credit(baseline_kwh, len(self.matrices.value))
        try:
            found = self.highs.solve(self.gap_usd, self.deadline, value=value, start=self._latest)
        except OutOfTimeError:
            if not self._points:
                raise
            # Only the baseline differs from the solve before, so its schedule still holds.
            x = self._points[-1][1]
            found = Bounded(x, replace(self.matrices, value=value).objective(x), math.inf)
        self._latest = found.x
        return found
