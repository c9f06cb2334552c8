"""Inputs that may not run in the same step, such as a battery's charge and discharge. That is not convex."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pydr.consumers import Dynamics
from pydr.errors import InfeasibleError, SolverError
from pydr.optimize.blocks import draw_limits_kw, whole_model
from pydr.optimize.model_route import HighsSolver
from pydr.optimize.one_way_storage import best_closures
from pydr.optimize.problem import DEFAULT_GAP_USD, Answer, Deadline, Problem, UnexplainedInfeasibleError
from pydr.optimize.storage_responder import store_of
from pydr.site import Array, Flags

Optimise = Callable[[Problem], Answer]
# From how hard each input of a pair runs, as a share of its limit: the steps that go to the first.
Rounding = Callable[[Array, Array], Flags]

# A flow up to this is a solver's noise, both in keeping flows apart and in counting a result's overlaps.
RUNNING_KW = 1e-6
_MOST_ROUNDS = 4
_SAME_USD = 1e-5
_NOTE = "Flows that may not share a step were kept apart by rounding, so a better schedule may exist."


def with_one_way_flows(
    problem: Problem, optimise: Optimise, deadline: Deadline, prove_usd: float | None = None
) -> Answer:
    """`optimise` without the exclusions, and then with one input of a pair closed wherever both ran.

    `optimise` must take its limits from ``problem.dynamics``. Its first answer bounds the gap. With
    `prove_usd`, HiGHS branches on the whole model if that gap is wider.
    """
    if not problem.dynamics.exclusive:
        return optimise(problem)
    relaxed = optimise(replace(problem, dynamics=problem.dynamics.relaxed))
    if not any(_overlap(pair, relaxed).any() for pair in problem.dynamics.exclusive):
        return relaxed
    if exact := _by_dynamic_programme(problem, optimise, deadline):
        return exact

    gap_usd = prove_usd or DEFAULT_GAP_USD
    # A baseline-taker's values rest on different baselines, so one is no bound on another.
    comparable = relaxed.given_baseline_kwh is None
    bound = relaxed.value_usd + relaxed.gap_usd if comparable and relaxed.gap_usd >= 0 else math.inf
    best = None
    for rounding in (_to_the_harder, _in_turn):
        found = _rounded(problem, optimise, relaxed, rounding)
        if found and (best is None or found.value_usd > best.value_usd):
            best = found
        if best and (not comparable or deadline.passed or relaxed.value_usd - best.value_usd <= gap_usd):
            break
    if best is None or (prove_usd and bound - best.value_usd > gap_usd and not deadline.passed):
        found = _by_branching(problem, gap_usd, deadline, needed=best is None)
        if found and not comparable and (best is None or found.status == "optimal"):
            return found
        if found and comparable:
            bound = min(bound, found.value_usd + found.gap_usd)
            best = found if best is None or found.value_usd > best.value_usd else best
    assert best is not None
    gap = max(bound - best.value_usd, 0.0)
    if gap <= gap_usd:
        return replace(best, status="optimal", gap_usd=gap)
    status = best.status
    if status in ("optimal", "local"):
        status = "time_limit" if prove_usd or deadline.passed else "local"
    return replace(
        best, status=status, gap_usd=gap if gap < math.inf else math.nan, notes=(*best.notes, _NOTE)
    )


def _overlap(pair: tuple[str, str], answer: Answer) -> Flags:
    return np.minimum(answer.signals[pair[0]], answer.signals[pair[1]]) > RUNNING_KW


def _closing(dynamics: Dynamics, closed: dict[str, Flags]) -> Dynamics:
    upper = {name: np.where(steps, 0.0, dynamics.upper[name]) for name, steps in closed.items()}
    return replace(dynamics, upper=dynamics.upper | upper, exclusive=())


def _by_dynamic_programme(problem: Problem, optimise: Optimise, deadline: Deadline) -> Answer | None:
    """The proven optimum of one battery at given prices."""
    store = None if problem.events and problem.events.rewarded.any() else store_of(problem)
    found = None if store is None else best_closures(store, problem.price_usd_per_kwh, deadline)
    if found is None:
        return None
    closed = {"charge_kw": found.no_charge, "discharge_kw": found.no_discharge}
    answer = optimise(replace(problem, dynamics=_closing(problem.dynamics, closed)))
    # The proof holds only if `optimise` pursues the same objective.
    same = abs(answer.value_usd + problem.terms.fixed_usd - found.value_usd) <= _SAME_USD + 1e-11 * abs(
        found.value_usd
    )
    return answer if same and not _overlap(("charge_kw", "discharge_kw"), answer).any() else None


def _to_the_harder(first: Array, second: Array) -> Flags:
    return first >= second


def _in_turn(first: Array, second: Array) -> Flags:
    """Over a run of steps that overlap, each input gets about the share of the time that it had."""
    chosen, owed = first >= second, 0.0
    steps = np.flatnonzero(np.minimum(first, second) > RUNNING_KW)
    # Backward, so that a run ends as the harder input would end it.
    for step, later in zip(steps[::-1], np.append(steps, -1)[:0:-1], strict=True):
        owed = owed * (later == step + 1) + first[step] / (first[step] + second[step])
        chosen[step] = owed >= 0.5
        owed -= float(chosen[step])
    return chosen


def _rounded(problem: Problem, optimise: Optimise, answer: Answer, rounding: Rounding) -> Answer | None:
    """Closing some steps can make others overlap, so the last round settles every step."""
    dynamics, pairs = problem.dynamics, problem.dynamics.exclusive
    for rounds_left in range(_MOST_ROUNDS, 0, -1):
        for pair in pairs:
            upper = [dynamics.upper[name] for name in pair]
            shares = (
                answer.signals[name] / np.where(most > 0, most, 1)
                for name, most in zip(pair, upper, strict=True)
            )
            first = rounding(*shares)
            steps = _overlap(pair, answer) if rounds_left > 1 else np.minimum(*upper) > 0
            dynamics = _closing(dynamics, {pair[0]: steps & ~first, pair[1]: steps & first})
        try:
            answer = optimise(replace(problem, dynamics=dynamics))
        except (InfeasibleError, SolverError):
            return None
        if not any(_overlap(pair, answer).any() for pair in pairs):
            return answer
    return None


def _by_branching(problem: Problem, gap_usd: float, deadline: Deadline, *, needed: bool) -> Answer | None:
    if not needed and (problem.terms.shared_tiers or not np.isfinite(draw_limits_kw(problem)).all()):
        return None
    try:
        return HighsSolver(problem, whole_model(problem), gap_usd, deadline).solve()
    except UnexplainedInfeasibleError:
        pairs = ", or ".join(" and ".join(pair) for pair in problem.dynamics.exclusive)
        raise InfeasibleError(
            f"Consumer {problem.dynamics.name!r} can keep its limits only by running {pairs} in the same "
            "step. Allow that, or widen the limits."
        ) from None
    except SolverError:
        if needed:
            raise
        return None
