"""From an optimiser's answer to a `Result`, by way of the audit."""

import math
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from pydr.consumers.linear_system import GRID
from pydr.engine.audit import Claim, audit
from pydr.engine.result import Result
from pydr.errors import SolverError
from pydr.optimize.infeasibility import explain
from pydr.optimize.one_way import RUNNING_KW
from pydr.optimize.problem import Answer, Deadline, Problem, UnexplainedInfeasibleError
from pydr.response.ledger import hour_pairs
from pydr.welfare import account

_UNHEEDED_NOTICE = "This consumer has no horizon_hours, so it foresees the events whatever the notice."


def audited_result(problem: Problem, optimise: Callable[[], Answer], deadline: Deadline) -> Result:
    try:
        answer = optimise()
    except (UnexplainedInfeasibleError, SolverError) as error:
        raise explain(problem.dynamics) or error from None
    claim = Claim(
        signals=answer.signals,
        value_usd=answer.value_usd,
        understated_usd=answer.understated_usd,
        taken=answer.taken,
        given_baseline_kwh=answer.given_baseline_kwh,
        in_equilibrium=answer.status in ("optimal", "local"),
    )
    audited = audit(problem.dynamics, problem.tariff, problem.events, claim)
    signals, price = audited.signals, problem.price_usd_per_kwh
    flows = problem.consumer._battery_flows_kw(signals)
    welfare = account(
        problem.site,
        grid_kw=signals[GRID],
        released_kw=sum((discharge - charge for charge, discharge in flows), np.zeros(len(price))),
        price_usd_per_kwh=price,
        utility_usd=audited.utility_usd,
        bill_usd=audited.bill.total,
    )
    lower, upper = problem.dynamics.lower, problem.dynamics.upper
    limited = [
        name
        for name in problem.dynamics.states
        if np.isfinite([lower[name], upper[name]]).any() and (lower[name] < upper[name]).any()
    ]
    limits = {
        f"{name}_{side}": limit[name]
        for name in limited
        for side, limit in (("lower", lower), ("upper", upper))
    }
    unheeded = (
        problem.program and problem.program.notice_hours is not None and not problem.consumer.horizon_hours
    )
    return Result(
        status=answer.status,
        gap_usd=answer.gap_usd if math.isfinite(answer.gap_usd) else math.nan,
        regret_usd=answer.regret_usd,
        bill=audited.bill,
        welfare=welfare,
        schedule=pd.DataFrame(
            {GRID: signals[GRID], "price_usd_per_kwh": price, **signals}, problem.site.index
        ),
        events=audited.settlement.to_frame() if audited.settlement else None,
        baseline_hours=audited.settlement.counted_hours()
        if audited.settlement
        else hour_pairs(problem.site.index),
        limits=pd.DataFrame(limits, problem.site.index),
        consumer=problem.consumer,
        tariff=problem.tariff,
        site=problem.site,
        simultaneous_steps=int(np.any([np.minimum(*each) > RUNNING_KW for each in flows], axis=0).sum()),
        seconds=time.monotonic() - deadline.start,
        notes=(
            *audited.bill.notes,
            *(problem.events.notes if problem.events is not None else ()),
            *answer.notes,
            *([_UNHEEDED_NOTICE] if unheeded else []),
        ),
    )
