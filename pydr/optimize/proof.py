"""Proving a searched answer: ever tighter bounds until the gap closes or time runs out."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pydr.errors import AuditError, SolverError
from pydr.optimize.blocks import draw_limits_kw, whole_model
from pydr.optimize.convex_responder import ConvexResponder
from pydr.optimize.incentives import Incentives
from pydr.optimize.labelling import Labeller, Valuer
from pydr.optimize.model_route import HighsSolver
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.quantities import is_convex
from pydr.optimize.responder import Responder
from pydr.optimize.search import best_from
from pydr.optimize.storage_responder import StorageResponder
from pydr.optimize.valuers import RelaxedValuer, StorageValuer
from pydr.response.rules import is_plain_mean
from pydr.site import Flags

_WIDTHS = (128, 1024, 8192, 32768, 131072)
_STAGE_DAYS = (3, 6, 12, 31)
# Rounding in the many small solves whose sum is a bound.
_NOISE_USD = 1e-3


def prove(
    problem: Problem,
    responder: Responder,
    incentives: Incentives,
    answer: Answer,
    gap_usd: float,
    deadline: Deadline,
) -> Answer:
    """`answer`, or a better one that the proof comes upon, with its status and true gap."""
    proof = _Proof(problem, responder, incentives, answer, gap_usd, deadline)
    # Labels count baseline days, and an exponential baseline has no end of them.
    countable = not incentives.strategic or is_plain_mean(incentives.events.history.rule)
    if countable and isinstance(responder, StorageResponder):
        proof.label(
            lambda: StorageValuer(responder.store, problem.site.clock, problem.terms.fixed_usd), deadline
        )
    elif countable and isinstance(responder, ConvexResponder) and is_convex(problem.terms):
        proof.label_relaxed(responder)
    proof.branch()
    gap = max(proof.gap_usd, 0.0) if math.isfinite(proof.gap_usd) else math.nan
    return replace(proof.best, status="optimal" if gap <= gap_usd else "time_limit", gap_usd=gap)


class _Proof:
    def __init__(
        self,
        problem: Problem,
        responder: Responder,
        incentives: Incentives,
        answer: Answer,
        wanted_usd: float,
        deadline: Deadline,
    ) -> None:
        self.problem, self.responder, self.incentives = problem, responder, incentives
        self.best, self.wanted_usd, self.deadline = answer, wanted_usd, deadline
        self.bound_usd = math.inf
        self.limits_kw = draw_limits_kw(problem)
        self.labeller = Labeller(incentives, self.limits_kw)

    @property
    def gap_usd(self) -> float:
        return self.bound_usd - self.best.value_usd

    @property
    def over(self) -> bool:
        return self.gap_usd <= self.wanted_usd or self.deadline.passed

    def learn(self, bound_usd: float, taken: Flags) -> None:
        assert self.best.taken is not None
        if bound_usd - self.best.value_usd > 1e-6 and not np.array_equal(taken, self.best.taken):
            found = best_from(self.problem, self.responder, self.incentives, self.deadline, taken)
            self.best = found if found.value_usd > self.best.value_usd else self.best
        self.bound_usd = min(self.bound_usd, bound_usd)
        if self.gap_usd < -_NOISE_USD - 1e-9 * abs(self.best.value_usd):
            raise AuditError(f"A bound lies {-self.gap_usd:.4f} $ below a schedule that it should cover.")

    def label(self, valuer: Callable[[], Valuer], deadline: Deadline) -> None:
        for width in _WIDTHS:
            bound = (
                None
                if self.over or not self.labeller.applies
                else self.labeller.bound(valuer(), width, deadline)
            )
            if bound is None:
                return
            self.learn(bound.usd, bound.taken)
            if not bound.crowded:
                return

    def label_relaxed(self, responder: ConvexResponder) -> None:
        """Longer stages leave fewer ties to relax, but have more choices of hours in each."""
        problem, clock = self.problem, self.problem.site.clock
        cycle = problem.tariff.calendar(problem.site).cycle[clock.day_starts]
        day_of_cycle = np.arange(len(cycle)) - np.searchsorted(cycle, cycle)
        # Branching gets the last part of the time.
        deadline = Deadline(0.7 * self.deadline.left_s)

        def valuer(stage_days: int) -> Valuer:
            assert self.best.taken is not None
            responder.respond(self.incentives.price(self.best.taken))
            first_days = np.flatnonzero(day_of_cycle % stage_days == 0)
            row_value = responder.point.row_value.copy()
            return RelaxedValuer(responder.timeline, row_value, clock, first_days, problem.terms.fixed_usd)

        for stage_days in _STAGE_DAYS:
            self.label(partial(valuer, stage_days), deadline)

    def branch(self) -> None:
        """The whole mixed-integer model, started from the best answer."""
        if self.over or not np.isfinite(self.limits_kw).all():
            return
        assert self.best.taken is not None
        solver = HighsSolver(
            self.problem, whole_model(self.problem, self.limits_kw), self.wanted_usd, self.deadline
        )
        if is_convex(self.problem.terms):
            solver.start_from(self.best.taken)
        try:
            found = solver.answer(self.incentives.given_baseline_kwh)
        except SolverError:
            return  # It ran out of time before it had a bound; the one from labelling stands.
        assert found.taken is not None
        self.best = found if found.value_usd > self.best.value_usd + _NOISE_USD else self.best
        self.learn(found.value_usd + found.gap_usd, found.taken)
