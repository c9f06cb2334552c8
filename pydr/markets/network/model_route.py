"""Solve the Pyomo model as it stands: commit on HiGHS, then dispatch and price with the commitment fixed."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pydr.errors import SolverError
from pydr.markets.network.auction import Outcome
from pydr.markets.network.commitment import commit, with_integers
from pydr.markets.network.exact_dispatch import Dispatch, dispatch
from pydr.markets.network.prices import chosen_duals
from pydr.markets.network.shortfall import explain
from pydr.optimize.formulation import Matrices
from pydr.optimize.problem import Deadline, OutOfTimeError, UnexplainedInfeasibleError
from pydr.optimize.pyomo_model import compile_model
from pydr.site import Array


def solve(model: pyo.ConcreteModel, gap_usd: float, time_limit_s: float) -> Outcome:
    """Leaves the solution in the model's variables."""
    auction = model.pydr_auction
    grid, count = auction.grid, len(auction.hours)
    variables = [*model.dispatch_mw.values(), *model.on.values()]
    searched = matrices = compile_model(model, variables)
    if cover := len(getattr(model, "pydr_cover", ())):
        # These rows serve the search alone: their duals would take a part of the prices.
        model.del_component("pydr_cover")
        matrices = searched.select(slice(-cover), slice(None))
    bound_usd = None
    try:
        if (matrices.integer & (matrices.lower < matrices.upper)).any():
            x, bound_usd = commit(searched, len(model.dispatch_mw), gap_usd, Deadline(time_limit_s))
            matrices = with_integers(matrices, x)
        found = dispatch(replace(matrices, integer=np.zeros_like(matrices.integer)))
    except UnexplainedInfeasibleError:
        raise explain(model, time_limit_s) from None
    except OutOfTimeError:
        raise SolverError(f"No commitment was found in {time_limit_s:g} s. Raise time_limit_s.") from None

    rows = {
        id(each): row for row, each in enumerate(model.component_data_objects(pyo.Constraint, active=True))
    }

    def rows_of(constraints: pyo.Constraint, *members: pyo.Set) -> np.ndarray:
        """Hours by member; -1 where there is no such row."""
        places = {key: rows.get(id(each), -1) for key, each in constraints.items()}
        keys = model.hours.cross(*members) if members else model.hours
        return np.array([places.get(key, -1) for key in keys], dtype=np.intp).reshape(count, -1)

    balance = rows_of(model.balance, model.buses)
    x = found.x
    for variable, value in zip(variables, x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)

    def values(component: pyo.Var) -> Array:
        return np.array([each.value or 0.0 for each in component.values()], dtype=float).reshape(count, -1)

    on, unserved_mw = values(model.on) > 0.5, grid.total(values(model.shortage_mw), auction.shortage.bus)
    duals = np.append(_by_the_rule(matrices, found, balance, unserved_mw, auction.shortage_usd_per_mwh), 0.0)
    proven_usd = 0.0 if bound_usd is None else max(bound_usd - matrices.objective(x), 0.0) + 0.0
    return Outcome(
        auction=auction,
        on=on,
        dispatch_mw=np.clip(values(model.dispatch_mw), grid.units["min_mw"] * on, grid.units["max_mw"] * on),
        bids_mw=values(model.bids_mw),
        offers_mw=values(model.offers_mw),
        unserved_mw=unserved_mw,
        flow_mw=values(model.flow_mw),
        lmp=auction.prices(duals[balance]),
        line_price=np.abs(duals[rows_of(model.line_limit, model.lines)]),
        reserve_price=duals[rows_of(model.reserve)][:, 0],
        gap_usd=proven_usd,
        cut_short=proven_usd > gap_usd,
    )


def _by_the_rule(
    matrices: Matrices, found: Dispatch, balance: np.ndarray, unserved_mw: Array, shortage_usd_per_mwh: float
) -> Array:
    places = np.flatnonzero(balance >= 0)
    prices = sparse.csr_array(
        (np.ones(len(places)), (places, balance.ravel()[places])), shape=(balance.size, len(found.duals))
    )
    width, low, high = len(found.x), found.at_lower, found.at_upper
    marginal_cost = matrices.curvature * found.x - matrices.value
    chosen = chosen_duals(
        matrices.rows,
        marginal_cost,
        (low[:width], high[:width]),
        (low[width:], high[width:]),
        prices,
        unserved_mw,
        shortage_usd_per_mwh,
    )
    return found.duals if chosen is None else chosen
