"""Tiers that step up differently in each rate period, by successive linearisation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.problem import Answer, Deadline, OutOfTimeError, Problem
from pydr.optimize.quantities import Ranges, cost_usd
from pydr.site import Array
from pydr.tariffs import Terms
from pydr.tariffs.terms import Sum, costs_of

_MOST_ROUNDS = 12
_SETTLED_USD = 1e-4
_NOTE = "The tiers differ between rate periods, so the bill was linearised until it stopped improving."


def with_shared_tiers(problem: Problem, optimise: Callable[[Problem], Answer], deadline: Deadline) -> Answer:
    """`optimise`, repeated about its own last draw for as long as the true bill improves."""
    terms, calendar = problem.terms, problem.tariff.calendar(problem.site)
    if not terms.shared_tiers:
        return optimise(problem)
    best, around_kw = None, np.ones(len(problem.site))
    for _ in range(_MOST_ROUNDS):
        linear = _linearised(terms, calendar.cycles, around_kw)
        try:
            answer = optimise(replace(problem, terms=linear))
        except OutOfTimeError:
            if best is None:
                raise
            break
        around_kw = answer.signals[GRID]
        value = (
            answer.value_usd + cost_usd(linear, calendar, around_kw) - cost_usd(terms, calendar, around_kw)
        )
        if best is not None and value <= best.value_usd + _SETTLED_USD:
            break
        best = replace(answer, value_usd=value)
        if deadline.passed:
            break
    assert best is not None
    status = best.status
    if status in ("optimal", "local"):
        status = "time_limit" if deadline.passed else "local"
    return replace(best, status=status, gap_usd=np.nan, notes=(*best.notes, _NOTE))


def _linearised(terms: Terms, cycles: int, around_kw: Array) -> Terms:
    """Exact at `around_kw`, and to first order near it: each period's share of the use is held, then corrected."""
    values, costs = Ranges(around_kw, around_kw), list(terms.costs)
    fixed_usd = np.zeros(cycles) + terms.fixed_by_cycle
    for each in terms.shared_tiers:
        uses = np.array([values.of_sum(use)[0] for use in each.uses])
        shares = uses / uses.sum() if uses.sum() > 0 else np.full(len(uses), 1 / len(uses))
        total = sum(each.uses, Sum())
        for use, step, share in zip(each.uses, each.steps, shares, strict=True):
            usd_per_kwh = values.of_sum(step)[0] / uses.sum() if uses.sum() > 0 else 0.0
            usd = step * share + (use - total * share) * usd_per_kwh
            costs += costs_of(each.cycle, Sum(usd.parts))
            fixed_usd[each.cycle] += usd.constant
    return replace(terms, fixed_by_cycle=fixed_usd, costs=tuple(costs), shared_tiers=())
