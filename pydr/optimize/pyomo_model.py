"""The model in Pyomo, and the way back to matrices once a user has changed it."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pydr.errors import InfeasibleError, InputError
from pydr.optimize.formulation import Block, Formulation, Matrices, Rows
from pydr.optimize.problem import Problem
from pydr.optimize.response_block import BLOCK, Limits
from pydr.site import Array, Indices


@dataclass(frozen=True, eq=False)
class Origin:
    """What a Pyomo model was built from. A clone of the model shares it."""

    problem: Problem
    formulation: Formulation
    limits_kw: Limits

    def __deepcopy__(self, memo: dict[int, object]) -> "Origin":
        return self


def render(origin: Origin) -> pyo.ConcreteModel:
    """One Pyomo block for each block, each with its share of the objective as ``surplus_usd``."""
    formulation, problem = origin.formulation, origin.problem
    model = pyo.ConcreteModel(name="pydr")
    model.steps = pyo.RangeSet(0, len(problem.site) - 1)
    for name, block in formulation.blocks.items():
        target = pyo.Block(concrete=True)
        model.add_component(name, target)
        _render_variables(block, target, model.steps if name == "consumer" else None)
    variables = variables_of(model, formulation)
    for name, block in formulation.blocks.items():
        target = model.component(name)
        for rows in block.rows:
            _render_rows(rows, target, variables)
        value, curvature = block.objective()
        surplus = block.constant_usd + _linear(np.flatnonzero(value), value[value != 0], variables)
        squared = np.flatnonzero(curvature).tolist()
        surplus += pyo.quicksum(float(-curvature[column] / 2) * variables[column] ** 2 for column in squared)
        if name == BLOCK and problem.events and problem.program and not problem.program.strategic:
            target.baseline_kwh = pyo.Param(target.taken.index_set(), initialize=0.0, mutable=True)
            rewards = enumerate(problem.events.reward_usd_per_kwh.tolist())
            surplus += sum(
                reward * target.baseline_kwh[event] * target.taken[event] for event, reward in rewards
            )
        target.surplus_usd = pyo.Expression(expr=surplus)
    total = sum(model.component(name).surplus_usd for name in formulation.blocks)
    model.consumer_surplus = pyo.Objective(expr=total, sense=pyo.maximize)
    model.pydr_origin = origin
    return model


def variables_of(model: pyo.ConcreteModel, formulation: Formulation) -> list[pyo.Var]:
    """The model's own variables, by column."""
    variables: list[pyo.Var] = [None] * formulation.width
    for name, block in formulation.blocks.items():
        for group in block.variables.values():
            component = model.component(name).component(group.name)
            for column, key in zip(group.columns.tolist(), group.keys, strict=True):
                variables[column] = component[key]
    return variables


def _finite(limits: Array) -> list[float | None]:
    return np.where(np.isfinite(limits), limits, None).tolist()  # type: ignore[call-overload]


def _render_variables(block: Block, target: pyo.Block, steps: pyo.RangeSet | None) -> None:
    for group in block.variables.values():
        if hasattr(target, group.name) or group.name == "surplus_usd":
            raise InputError(f"Pyomo keeps the name {group.name!r} for itself. Rename that signal.")
        component = pyo.Var(steps or list(group.keys), domain=pyo.Binary if group.binary else pyo.Reals)
        target.add_component(group.name, component)
        for variable, *bounds in zip(
            component.values(), _finite(group.lower), _finite(group.upper), strict=True
        ):
            variable.bounds = bounds


def _linear(columns: Indices, coefficients: Array, variables: list[pyo.Var]) -> LinearExpression:
    pairs = zip(coefficients.tolist(), columns.tolist(), strict=True)
    return LinearExpression([MonomialTermExpression((weight, variables[column])) for weight, column in pairs])


def _render_rows(rows: Rows, target: pyo.Block, variables: list[pyo.Var]) -> None:
    matrix = rows.matrix(len(variables))
    component = pyo.Constraint(list(rows.keys))
    target.add_component(rows.name, component)
    limits = zip(rows.keys, _finite(rows.lower), _finite(rows.upper), strict=True)
    for row, (key, lower, upper) in enumerate(limits):
        entries = slice(*matrix.indptr[row : row + 2])
        body = _linear(matrix.indices[entries], matrix.data[entries], variables)
        if lower is not None or upper is not None:
            component[key] = (body, lower) if lower == upper else (lower, body, upper)


def compile_model(model: pyo.ConcreteModel, variables: list[pyo.Var]) -> Matrices:
    """The model as it now stands. Variables that the user added are appended to `variables`."""
    column_of = {id(variable): column for column, variable in enumerate(variables)}

    def column(variable: pyo.Var) -> int:
        if id(variable) not in column_of:
            column_of[id(variable)] = len(variables)
            variables.append(variable)
        return column_of[id(variable)]

    if next(model.component_data_objects(pyo.SOSConstraint, active=True), None) is not None:
        raise InputError("HiGHS takes no SOS constraints. Use binary variables, or name another solver.")
    columns: list[int] = []
    starts, coefficients, limits = [0], [], []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        form = generate_standard_repn(constraint.body, quadratic=False)
        if not form.is_linear() and not form.is_constant():
            raise InputError(
                f"The constraint {constraint.name} is not linear. Make it so, or use a solver other than HiGHS."
            )
        columns += map(column, form.linear_vars)
        coefficients += form.linear_coefs
        starts.append(len(columns))
        lower, upper = constraint.lb, constraint.ub
        limits.append((_or(lower, -np.inf) - form.constant, _or(upper, np.inf) - form.constant))

    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"The model has {len(objectives)} active objectives; it must have 1.")
    sign = 1 if objectives[0].sense == pyo.maximize else -1
    form = generate_standard_repn(objectives[0].expr)
    squares = list(zip(form.quadratic_vars, form.quadratic_coefs, strict=True))
    if form.nonlinear_expr is not None or any(x is not y or sign * weight > 0 for (x, y), weight in squares):
        raise InputError(
            "For HiGHS the objective may hold only linear terms and concave squares of one variable."
        )
    linear, squared = [column(x) for x in form.linear_vars], [column(x) for (x, _), _ in squares]
    value, curvature = np.zeros((2, len(variables)))
    value[linear] = sign * np.array(form.linear_coefs)
    curvature[squared] = -2 * sign * np.array(form.quadratic_coefs)

    lower, upper = np.array([_bounds(variable) for variable in variables]).T.copy()
    row_lower, row_upper = np.array(limits, dtype=float).reshape(-1, 2).T.copy()
    return Matrices(
        value=value,
        curvature=curvature,
        constant=sign * float(form.constant),
        lower=lower,
        upper=upper,
        integer=np.array([variable.is_integer() for variable in variables]),
        step=np.zeros(len(variables), dtype=np.intp),
        rows=sparse.csr_array(
            (np.array(coefficients, float), columns, starts), shape=(len(limits), len(variables))
        ),
        row_lower=row_lower,
        row_upper=row_upper,
    )


def _or(limit: float | None, default: float) -> float:
    return default if limit is None else float(limit)


def _bounds(variable: pyo.Var) -> tuple[float, float]:
    lower, upper = _or(variable.lb, -np.inf), _or(variable.ub, np.inf)
    if variable.fixed:
        lower, upper = max(lower, variable.value), min(upper, variable.value)
    if lower > upper:
        raise InfeasibleError(
            f"{variable.name} must be at least {lower:g} and at most {upper:g}. Widen its limits."
        )
    return lower, upper
