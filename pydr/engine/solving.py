"""The public ways to solve: in one call, or by way of a Pyomo model."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from pydr.consumers import Consumer
from pydr.consumers.linear_system import GRID
from pydr.engine.outcome import audited_result
from pydr.engine.result import Result
from pydr.errors import InputError, check_number
from pydr.optimize.blocks import whole_model
from pydr.optimize.foresight import solve_rolling
from pydr.optimize.model_route import HighsSolver
from pydr.optimize.one_way import with_one_way_flows
from pydr.optimize.problem import DEFAULT_GAP_USD, Answer, Deadline, Problem
from pydr.optimize.shared_tiers import with_shared_tiers
from pydr.optimize.tuned import solve_tuned
from pydr.response import DemandResponse, FixedBaseline
from pydr.response.events import check_pair
from pydr.site import Site
from pydr.tariffs import Tariff

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

DEFAULT_TIME_LIMIT_S = 600.0
_HURRIED_BASELINE = "Time ran out in the solve that sets the fixed baseline, so more time may give another."


def solve(
    consumer: Consumer,
    tariff: Tariff,
    site: Site,
    program: DemandResponse | None = None,
    *,
    solver: str = "auto",
    prove_usd: float | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> Result:
    """Find what a rational consumer does, and audit it.

    Parameters
    ----------
    solver : str
        ``"auto"`` takes the fast paths. ``"highs"`` solves the whole model with HiGHS alone. Any other name
        is given to Pyomo's ``SolverFactory``.
    prove_usd : float, optional
        Return ``optimal`` only with a bound within this many dollars, and otherwise ``time_limit`` with the
        true gap. Solvers other than ``"auto"`` always prove, by default to 0.01 $. There is no proof for a
        consumer with a horizon, or for gaming a rule that ranks days or adjusts; those stay ``local``.
    time_limit_s : float
        When to stop searching and proving, and return the best schedule so far [s].

    Raises
    ------
    InputError
        For bad input. An `InfeasibleError` names the first time at which the limits cannot be kept.
    AuditError
        If the schedule, re-simulated and re-billed, is not worth what the optimiser claims.
    """
    check_options(solver, prove_usd, time_limit_s)
    deadline, gap_usd = Deadline(time_limit_s), prove_usd or DEFAULT_GAP_USD
    # A baseline that needs a solve of its own must leave time for the response.
    problem, hurried = _problem(consumer, tariff, site, program, time_limit_s / 2)
    if consumer.horizon_hours is not None and solver != "auto":
        raise _no_one_model(consumer)

    def tuned(part: Problem) -> Answer:
        # Keeping flows apart takes several searches, so the first must not use up the time.
        return solve_tuned(
            part, prove_usd, Deadline(deadline.left_s / 2) if problem.dynamics.exclusive else deadline
        )

    def optimise(problem: Problem) -> Answer:
        if solver == "auto":
            return with_one_way_flows(problem, tuned, deadline, prove_usd)
        if solver == "highs":
            return HighsSolver(problem, whole_model(problem), gap_usd, deadline).solve()
        from pydr.optimize.pyomo_route import build, solve_pyomo

        return solve_pyomo(build(problem), solver, gap_usd, deadline)

    if consumer.horizon_hours is None:
        result = audited_result(problem, lambda: with_shared_tiers(problem, optimise, deadline), deadline)
    else:
        result = audited_result(problem, lambda: solve_rolling(problem, deadline), deadline)
    return (
        replace(result, status="time_limit", notes=(*result.notes, _HURRIED_BASELINE)) if hurried else result
    )


def _no_one_model(consumer: Consumer) -> InputError:
    return InputError(
        f"A consumer with horizon_hours={consumer.horizon_hours} plans many times, so it has no one model. "
        "Use pydr.solve with the solver 'auto', or leave the horizon out."
    )


def build_model(
    consumer: Consumer,
    tariff: Tariff,
    site: Site,
    program: DemandResponse | None = None,
    *,
    max_grid_kw: float | None = None,
) -> "ConcreteModel":
    """The problem as a Pyomo model, to add constraints to and pass to `solve_model`.

    Each of the consumer's signals is a variable over ``model.steps``, as in ``model.consumer.grid_kw[t]``.

    Parameters
    ----------
    max_grid_kw : float, optional
        The M of the rows for demand response and for a tariff that is not convex. By default it is just
        above what the consumer would ever choose to draw; raise it if your constraints force more [kW].
    """
    from pydr.optimize.pyomo_route import build

    if max_grid_kw is not None:
        check_number("max_grid_kw", max_grid_kw, above=0)
    problem, _ = _problem(consumer, tariff, site, program, DEFAULT_TIME_LIMIT_S)
    if consumer.horizon_hours is not None:
        raise _no_one_model(consumer)
    return build(problem, max_grid_kw)


def solve_model(
    model: "ConcreteModel",
    *,
    solver: str = "highs",
    prove_usd: float | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> Result:
    """Solve a model from `build_model`, with whatever was added to it. The options are those of `solve`.

    As Pyomo's own solvers do, it leaves the solution in the model's variables.
    """
    from pydr.optimize.pyomo_route import origin_of, solve_pyomo

    check_options(solver, prove_usd, time_limit_s)
    deadline, gap_usd = Deadline(time_limit_s), prove_usd or DEFAULT_GAP_USD
    name = "highs" if solver == "auto" else solver
    return audited_result(
        origin_of(model).problem, lambda: solve_pyomo(model, name, gap_usd, deadline), deadline
    )


def check_options(solver: str, prove_usd: float | None, time_limit_s: float) -> None:
    if prove_usd is not None:
        check_number("The gap to prove, in dollars,", prove_usd, least=1e-4)
    if time_limit_s != math.inf:
        check_number("The time limit, in seconds,", time_limit_s, above=0)
    if solver not in ("auto", "highs"):
        from pydr.optimize.pyomo_route import check_solver

        check_solver(solver)


def _problem(
    consumer: Consumer, tariff: Tariff, site: Site, program: DemandResponse | None, time_limit_s: float
) -> tuple[Problem, bool]:
    """The problem, and whether time ran out in the solve for a default fixed baseline."""
    expected = {
        "consumer": (consumer, Consumer, "pydr.HVAC()"),
        "tariff": (tariff, Tariff, "pydr.tariff('pge/A-1')"),
        "site": (site, Site, "pydr.sample_site()"),
        "program": (program or DemandResponse(), DemandResponse, "pydr.DemandResponse()"),
    }
    for name, (given, kind, example) in expected.items():
        if not isinstance(given, kind):
            raise InputError(
                f"The {name} is a {type(given).__name__}; it must be a {kind.__name__}, such as {example}."
            )
    if program is None or not isinstance(program.rule, FixedBaseline) or program.rule.load_kw is not None:
        return Problem.of(consumer, tariff, site, program), False
    check_pair(tariff, program.reward)
    usual = solve(consumer, tariff, site, time_limit_s=time_limit_s)
    program = replace(program, baseline=replace(program.rule, load_kw=usual.schedule[GRID].to_numpy()))
    return Problem.of(consumer, tariff, site, program), usual.status == "time_limit"
