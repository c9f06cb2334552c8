"""The default route: the fastest responder that fits, and the event search on top."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pydr.optimize.concave_tariffs import solve_concave
from pydr.optimize.convex_responder import ConvexResponder
from pydr.optimize.equilibrium import equilibrium
from pydr.optimize.incentives import Incentives
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.proof import prove
from pydr.optimize.quantities import is_convex
from pydr.optimize.responder import Responder
from pydr.optimize.response_block import has_model
from pydr.optimize.search import best_from
from pydr.optimize.storage_responder import StorageResponder, store_of
from pydr.site import Array, Flags


def responder_for(problem: Problem) -> Responder:
    store = store_of(problem)
    return ConvexResponder(problem) if store is None else StorageResponder(store, problem.terms.fixed_usd)


def solve_by_responder(
    problem: Problem,
    search: Callable[[Responder], Answer] | None,
    prove_usd: float | None,
    deadline: Deadline,
) -> Answer:
    """Run a `search` over events with the responder that fits; given none, respond to the tariff alone."""
    if is_convex(problem.terms):
        responder = responder_for(problem)
        return responder.respond(problem.price_usd_per_kwh) if search is None else search(responder)
    # Branching settles the tiers without demand response, and the search holds them there.
    answer, binaries = solve_concave(problem, prove_usd if search is None else None, deadline)
    return answer if search is None else search(ConvexResponder(problem, binaries))


def solve_tuned(problem: Problem, prove_usd: float | None, deadline: Deadline) -> Answer:
    # With no hour that can be taken, there is nothing to search.
    rewarded = problem.events and problem.events.rewarded.any()
    search = partial(_with_events, problem, prove_usd, deadline) if rewarded else None
    return solve_by_responder(problem, search, prove_usd, deadline)


def _with_events(
    problem: Problem, prove_usd: float | None, deadline: Deadline, responder: Responder
) -> Answer:
    price, program, events = problem.price_usd_per_kwh, problem.program, problem.events
    assert program is not None
    assert events is not None

    def without_events() -> Answer:
        return responder.respond(price)

    latest: Flags | None = None

    def best_response(baseline_kwh: Array | None, gap_usd: float | None = None) -> Answer:
        """To a given baseline, starting from the last such answer; or, given none, the strategic one."""
        nonlocal latest
        incentives = Incentives(events, price, baseline_kwh)
        answer = best_from(problem, responder, incentives, deadline, None if baseline_kwh is None else latest)
        if gap_usd is not None:
            answer = prove(problem, responder, incentives, answer, gap_usd, deadline)
        latest = answer.taken
        return answer

    if program.strategic and prove_usd is not None and not has_model(program.rule):
        note = (
            f"There is no proof for gaming the baseline {program.rule.name!r}, which ranks days or adjusts."
        )
        return replace(best_response(None), notes=(note,))
    if program.strategic:
        return best_response(None, prove_usd)
    if events.contract_kwh is not None:
        return best_response(events.contract_kwh, prove_usd)

    starts: list[Callable[[], Answer]] = [without_events, partial(best_response, None)]
    answer = equilibrium(
        problem, best_response, starts if program.start == "no-dr" else starts[::-1], deadline
    )
    if prove_usd is None or answer.status != "local":
        return answer
    # Usually the first proven response to the settled baseline is the same schedule, and settles at once.
    proven = equilibrium(problem, partial(best_response, gap_usd=prove_usd), [lambda: answer], deadline)
    return (
        proven if proven.status != "time_limit" or not proven.notes else replace(answer, status="time_limit")
    )
