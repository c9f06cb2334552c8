"""The same problem as a linear programme in Pyomo, for constraints of the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from pydr.engine.solving import DEFAULT_TIME_LIMIT_S
from pydr.errors import InfeasibleError, InputError, SolverError, check_number
from pydr.markets.aggregator.consumer_types import spread
from pydr.markets.aggregator.cost_table import CostTable
from pydr.markets.aggregator.firm import Aggregator, pools_of
from pydr.markets.aggregator.offers import MODELLED, fitting_notes
from pydr.markets.aggregator.scenarios import Scenarios, read_scenarios
from pydr.markets.aggregator.search import curve_order
from pydr.markets.aggregator.valuation import AggregatorResult, offering
from pydr.optimize.highs import Highs
from pydr.optimize.problem import Deadline, OutOfTimeError
from pydr.site import Array

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_GAP_USD = 1e-6
_MOST_VARIABLES = 2_000_000


@dataclass(frozen=True, eq=False)
class _Origin:
    aggregator: Aggregator
    rows: Scenarios
    rising: str | None

    def __deepcopy__(self, memo: dict[int, object]) -> "_Origin":
        return self


def build_offer_model(
    aggregator: Aggregator,
    scenarios: pd.DataFrame,
    *,
    by: str | Sequence[str] = (),
    rising: str | None = None,
    segments: int = 50,
) -> "ConcreteModel":
    """The problem of `best_offers` as a Pyomo model, to add constraints to and pass to `solve_offer_model`.

    ``model.offer_mw`` is over ``model.groups``, numbered as the rows of ``model.group_labels``. ``curtailed_mw``,
    ``surplus_mw`` and ``shortfall_mw`` are over ``model.scenarios``, numbered as the table's rows, and
    ``model.weight`` has their weights. The objective is ``model.profit``.

    Parameters
    ----------
    segments : int
        The cost of curtailing is cut into so many straight pieces. The loss from that falls with their square.
    """
    import pyomo.environ as pyo

    rows = read_scenarios(aggregator, scenarios, by)
    check_number("segments", segments, least=2, whole=True)
    order, continues = curve_order(rows, rising)
    prices = np.column_stack([rows.surplus, rows.shortfall])
    pieces = [
        _pieces(each._table, aggregator.firms, prices[rows.pool == number].ravel(), segments)
        for number, each in enumerate(pools_of(aggregator))
    ]
    if len(rows.price) * segments > _MOST_VARIABLES and pieces:
        raise InputError(
            f"{len(rows.price):,} scenarios of {segments} segments make more than {_MOST_VARIABLES:,} "
            "variables. Use fewer of either, or best_offers."
        )
    price, surplus, shortfall, output_mw, weight, group, pool = (
        each.tolist()
        for each in (
            rows.price,
            rows.surplus,
            rows.shortfall,
            rows.output_mw,
            rows.weight,
            rows.group,
            rows.pool,
        )
    )
    model = pyo.ConcreteModel(name="aggregator")
    model.groups, model.scenarios = pyo.RangeSet(0, len(rows.groups) - 1), pyo.RangeSet(0, len(price) - 1)
    model.segments = pyo.Set(initialize=range(segments if pieces else 0))
    model.weight = pyo.Param(model.scenarios, initialize=dict(enumerate(weight)))
    model.offer_mw = pyo.Var(model.groups, bounds=(aggregator.min_offer_mw, aggregator.max_offer_mw))
    model.segment_mw = pyo.Var(
        model.scenarios, model.segments, bounds=lambda _, j, k: (0, pieces[pool[j]][0][k])
    )
    for name in ("curtailed_mw", "surplus_mw", "shortfall_mw"):
        model.add_component(name, pyo.Var(model.scenarios, bounds=(0, None)))
    model.curtailment = pyo.Constraint(
        model.scenarios,
        rule=lambda m, j: m.curtailed_mw[j] == pyo.quicksum(m.segment_mw[j, k] for k in m.segments),
    )
    model.balance = pyo.Constraint(
        model.scenarios,
        rule=lambda m, j: (
            output_mw[j] + m.curtailed_mw[j] - m.offer_mw[group[j]] == m.surplus_mw[j] - m.shortfall_mw[j]
        ),
    )
    steps = np.column_stack([order[:-1], order[1:]])[continues].tolist()
    model.rising = pyo.Constraint(
        range(len(steps)), rule=lambda m, n: m.offer_mw[steps[n][0]] <= m.offer_mw[steps[n][1]]
    )
    earned = (
        weight[j]
        * (
            price[j] * model.offer_mw[group[j]]
            + surplus[j] * model.surplus_mw[j]
            - shortfall[j] * model.shortfall_mw[j]
        )
        for j in model.scenarios
    )
    spent = (weight[j] * pieces[pool[j]][1][k] * mw for (j, k), mw in model.segment_mw.items())
    model.profit = pyo.Objective(expr=pyo.quicksum(earned) - pyo.quicksum(spent), sense=pyo.maximize)
    model.group_labels, model.pydr_origin = rows.groups, _Origin(aggregator, rows, rising)
    return model


def _pieces(table: CostTable, firms: float, prices: Array, segments: int) -> tuple[list[float], list[float]]:
    """Their widths and slopes. Most lie where these prices make curtailing pay; a tenth cover the rest."""
    mw, marginal = table.curtailed_mw, table.rising_cost(firms)
    called_mw, beyond = np.asarray(np.interp(prices, marginal, mw)), max(segments // 10, 1)
    top_mw = float(np.clip(called_mw.max(initial=0), 1e-3 * mw[-1], 0.99 * mw[-1]))
    edges = np.append(
        spread(called_mw, 0, top_mw, segments - beyond + 1), np.geomspace(top_mw, mw[-1], beyond + 1)[1:]
    )
    cost = np.interp(edges, mw, cumulative_trapezoid(marginal, mw, initial=0))
    return np.diff(edges).tolist(), (np.diff(cost) / np.diff(edges)).tolist()


def solve_offer_model(
    model: "ConcreteModel", *, time_limit_s: float = DEFAULT_TIME_LIMIT_S
) -> AggregatorResult:
    """Solve a model from `build_offer_model` with HiGHS, with whatever was added to it.

    The accounts are worked out afresh from its offers and curtailment, at the pool's true cost.
    """
    from pydr.optimize.pyomo_model import compile_model

    origin = getattr(model, "pydr_origin", None)
    if not isinstance(origin, _Origin):
        raise InputError("solve_offer_model needs a model that came from markets.build_offer_model.")
    check_number("time_limit_s", time_limit_s, above=0)
    variables = [*model.offer_mw.values(), *model.curtailed_mw.values()]
    matrices = compile_model(model, variables)
    try:
        found = Highs(matrices).solve(_GAP_USD, Deadline(time_limit_s))
    except InfeasibleError:
        raise InfeasibleError(
            "No offers meet all of the model's constraints. Relax one that you added."
        ) from None
    except OutOfTimeError:
        raise SolverError("HiGHS found no offers within the time limit. Raise time_limit_s.") from None
    except InputError:
        raise InputError(
            "Profit is unbounded, or no offers meet the constraints. Limit the offer with "
            "Aggregator(max_offer_mw=...), or relax a constraint that you added."
        ) from None
    for variable, value in zip(variables, found.x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    rows, gap = origin.rows, found.bound_usd - found.value_usd
    offer_mw, curtailed_mw, _ = np.split(found.x, np.cumsum([len(rows.groups), len(rows.price)]))
    unproven = (
        [f"The time limit came first: profit may be up to {gap:.3g} $ an hour higher."]
        if gap > _GAP_USD
        else []
    )
    return offering(
        origin.aggregator,
        rows,
        {"offer_mw": offer_mw},
        curtailed_mw=curtailed_mw,
        notes=(*fitting_notes(rows), MODELLED, *unproven),
        rising=origin.rising,
    )
