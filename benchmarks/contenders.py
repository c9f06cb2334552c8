"""pydr's routes, and the general-purpose ones that they are compared with."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

import pydr
from benchmarks.measuring import Run
from pydr.engine.outcome import audited_result
from pydr.optimize.blocks import draw_limits_kw, retail_model, whole_model
from pydr.optimize.formulation import Formulation, padded
from pydr.optimize.highs import run as run_highs
from pydr.optimize.model_route import HighsSolver
from pydr.optimize.problem import Deadline, Problem
from pydr.optimize.response_block import BLOCK, add_event_days, add_events
from pydr.optimize.tuned import solve_tuned

_MOST_ROWS = 1_000_000


@dataclass(frozen=True)
class Case:
    consumer: pydr.Consumer
    tariff: pydr.Tariff
    site: pydr.Site
    program: pydr.DemandResponse | None = None

    def cold(self) -> "Case":
        """On a copy of the site, which has nothing cached."""
        return replace(self, site=self.site.replace())

    def problem(self) -> Problem:
        return Problem.of(self.consumer, self.tariff, self.site, self.program)


def tuned(case: Case, *, cold: bool = True) -> Run:
    """What `pydr.solve` does, phase by phase."""
    run, case, deadline = Run(), case.cold() if cold else case, Deadline()
    with run.phase("set up"):
        problem = case.problem()
    with run.phase("solve"):
        answer = solve_tuned(problem, None, deadline)
    with run.phase("audit"):
        result = audited_result(problem, lambda: answer, deadline)
    run.objective_usd, run.gap_usd = result.welfare.consumer_surplus, result.gap_usd
    return run


def repriced(case: Case) -> Run:
    """The same, when the consumer has just been solved under another tariff."""
    case = case.cold()
    tuned(replace(case, tariff=pydr.tariff("pge/A-1")), cold=False)
    return tuned(case, cold=False)


def piqp(case: Case) -> Run:
    """As a plain linear system, the battery does not go to the dynamic programme."""
    return tuned(replace(case, consumer=case.consumer.system(case.site)))


def stock_pyomo(case: Case) -> Run:
    import pyomo.environ as pyo

    run, case = Run(), case.cold()
    with run.phase("build"):
        model = pydr.build_model(case.consumer, case.tariff, case.site, case.program)
    with run.phase("solve"):
        pyo.SolverFactory("highs").solve(model)
    run.objective_usd, run.gap_usd = pyo.value(model.consumer_surplus), 0.0
    return run


def highs_to_value(case: Case, target_usd: float, limit_s: float, exponential: bool = False) -> Run:
    """HiGHS until its incumbent is within a cent of `target_usd`, without having to prove it.

    The incumbent is valued with its tangents, which overstate it, so this errs in HiGHS's favour.
    """
    run = Run()
    with run.phase("build"):
        problem = case.cold().problem()
        rows = exponential_rows(problem)
        if exponential and rows > _MOST_ROWS:
            return Run(finished=False, note=f"not run: {rows:,} baseline rows")
        model = exponential_model(problem) if exponential else whole_model(problem)
        solver = HighsSolver(problem, model, 0.01, Deadline())
        highs, matrices = solver.highs.highs, solver.matrices
        integers = np.flatnonzero(matrices.integer).astype(np.int32)
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
    options = {
        "time_limit": float(limit_s),
        "mip_rel_gap": 0.0,
        "objective_target": matrices.constant - target_usd + 0.01,
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)
    with run.phase("solve"):
        run_highs(highs)
    info = highs.getInfo()
    run.objective_usd = matrices.constant - info.objective_function_value
    run.gap_usd = info.objective_function_value - info.mip_dual_bound
    run.finished = run.objective_usd >= target_usd - 0.011
    run.note = "" if run.finished else "stopped at the time limit, short of the value"
    return run


def exponential_rows(problem: Problem) -> int:
    return sum(2 ** int(np.isin(days, problem.events.day).sum()) for days in problem.events.like_days)


def exponential_model(problem: Problem) -> Formulation:
    """The baseline as Campaigne encodes it: a big-M row for each way the k candidate days in a window can go."""
    model, events, limits_kw = retail_model(problem), problem.events, draw_limits_kw(problem)
    grid, clock = model.columns("consumer", "grid_kw"), events.clock
    taken = add_events(model, events, grid, limits_kw)
    block = model.block(BLOCK)
    event_day = add_event_days(block, events, taken)
    big_m = np.array([clock.hour_means(limits_kw[1], hours).max() for hours in events.like_hours])
    baseline = block.add_variables("baseline_kwh", events.hour, lower=0)
    block.add_value(baseline, events.reward_usd_per_kwh)
    block.add_rows("baseline_if_taken", [(baseline, 1), (taken, -big_m)], upper=0)
    for event, (days, hours, needed) in enumerate(
        zip(events.like_days, events.like_hours, events.days_needed, strict=True)
    ):
        candidates = np.flatnonzero(event_day[days] >= 0)
        patterns = np.array(list(product((0, 1), repeat=len(candidates))), dtype=int)
        counted = [np.delete(hours, candidates[pattern == 1])[:needed] for pattern in patterns]
        terms = [
            (np.full(len(patterns), baseline[event]), 1),
            (padded([grid[clock.hour_steps(each)].ravel() for each in counted]), -clock.step_hours / needed),
            (np.tile(event_day[days[candidates]], (len(patterns), 1)), big_m[event] * (2 * patterns - 1)),
        ]
        block.add_rows(f"baseline_{event}", terms, upper=big_m[event] * patterns.sum(axis=1))
    return model
