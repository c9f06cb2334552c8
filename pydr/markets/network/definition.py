"""The definition of a clearing: a DC optimal power flow in Pyomo, with unit commitment if it is asked for."""

import math

import pyomo.environ as pyo

from pydr.markets.network.auction import Auction, Orders


def build(auction: Auction) -> pyo.ConcreteModel:
    grid = auction.grid
    model = pyo.ConcreteModel(name="clearing")
    model.hours = pyo.Set(initialize=range(len(auction.hours)))
    for name in ("buses", "generators", "lines"):
        model.add_component(name, pyo.Set(initialize=getattr(grid, name).tolist(), dimen=1))
    cost = _add_generators(model, auction)
    cost += _add_orders(model, "offers_mw", auction.offers, 1)
    cost += _add_orders(model, "shortage_mw", auction.shortage, 1)
    cost += _add_orders(model, "bids_mw", auction.bids, -1)
    _add_grid(model, auction)
    model.net_cost_usd = pyo.Objective(expr=cost)
    model.pydr_auction = auction
    return model


def tighten(model: pyo.ConcreteModel, auction: Auction) -> None:
    """Add, as the last rows, that the capacity that is on covers the load. A user's own devices could break this.

    The other rows imply it, but HiGHS derives far better cuts when it is spelled out.
    """
    max_mw = list(zip(model.generators, auction.grid.units["max_mw"].tolist(), strict=True))
    model.pydr_cover = pyo.ConstraintList()
    for hour in model.hours if any(most for _, most in max_mw) else ():
        supply_mw = sum(most * model.on[hour, name] for name, most in max_mw)
        for taken, orders in ((model.offers_mw, auction.offers), (model.shortage_mw, auction.shortage)):
            supply_mw += sum(taken[hour, number] for number in range(len(orders.bus)))
        model.pydr_cover.add(supply_mw >= float(auction.load_mw[hour].sum() + auction.reserve_mw[hour]))


def _add_orders(model: pyo.ConcreteModel, name: str, orders: Orders, sign: int) -> pyo.Expression:
    max_mw, price, slope = orders.max_mw.tolist(), orders.price.tolist(), orders.slope.tolist()
    taken = pyo.Var(model.hours, range(len(orders.bus)), bounds=lambda _, hour, n: (0, max_mw[hour][n]))
    model.add_component(name, taken)
    return pyo.quicksum(
        sign * price[hour][n] * mw + slope[hour][n] * mw**2 for (hour, n), mw in taken.items()
    )


def _add_generators(model: pyo.ConcreteModel, auction: Auction) -> pyo.Expression:
    grid, each = auction.grid, (model.hours, model.generators)
    model.dispatch_mw, model.on = pyo.Var(*each), pyo.Var(*each, domain=pyo.Binary)
    model.started, model.stopped = pyo.Var(*each, bounds=(0, 1)), pyo.Var(*each, bounds=(0, 1))
    model.beyond_step_mw = pyo.VarList(bounds=(0, None))
    for name in ("at_least", "at_most", "ramp", "starting", "stopping"):
        model.add_component(name, pyo.Constraint(*each))
    model.steps = pyo.ConstraintList()
    costs = []
    for number, name in enumerate(model.generators):
        unit = {column: float(values[number]) for column, values in grid.units.items()}
        up, down = unit["ramp_up_mw_per_hour"], unit["ramp_down_mw_per_hour"]
        before = (
            None if math.isnan(unit["initial_mw"]) else (unit["initial_mw"], int(unit["initial_mw"] != 0))
        )
        for hour in model.hours:
            key = hour, name
            mw, on, started, stopped = (
                model.dispatch_mw[key],
                model.on[key],
                model.started[key],
                model.stopped[key],
            )
            mw.bounds = min(unit["min_mw"], 0), max(unit["max_mw"], 0)
            if auction.on is not None:
                on.fix(int(auction.on[hour, number]))
            model.at_least[key] = mw >= unit["min_mw"] * on
            model.at_most[key] = mw <= unit["max_mw"] * on
            costs.append(unit["no_load_usd_per_hour"] * on + unit["a"] * mw + unit["b"] * mw**2)
            for from_mw, rise in grid.rises(number):
                beyond_mw = model.beyond_step_mw.add()
                model.steps.add(beyond_mw >= mw - from_mw)
                costs.append(rise * beyond_mw)
            if before and min(up, down) < math.inf:
                model.ramp[key] = (-down, mw - before[0], up)
            if before and unit["start_usd"] + unit["stop_usd"]:
                model.starting[key] = on - before[1] <= started
                model.stopping[key] = before[1] - on <= stopped
                costs.append(unit["start_usd"] * started + unit["stop_usd"] * stopped)
            before = mw, on

    model.reserve = pyo.Constraint(model.hours)
    max_mw = list(zip(model.generators, grid.units["max_mw"].tolist(), strict=True))
    for hour in auction.reserve_mw.nonzero()[0].tolist():
        spare_mw = sum(most * model.on[hour, name] - model.dispatch_mw[hour, name] for name, most in max_mw)
        model.reserve[hour] = spare_mw >= float(auction.reserve_mw[hour])
    return pyo.quicksum(costs)


def _add_grid(model: pyo.ConcreteModel, auction: Auction) -> None:
    grid, buses = auction.grid, list(model.buses)
    model.angle_radians, model.flow_mw = pyo.Var(model.hours, model.buses), pyo.Var(model.hours, model.lines)
    model.power_flow = pyo.Constraint(model.hours, model.lines)
    model.line_limit = pyo.Constraint(model.hours, model.lines)
    model.injection_mw = pyo.Expression(model.hours, model.buses)
    model.balance = pyo.Constraint(model.hours, model.buses)
    columns = grid.from_bus, grid.to_bus, grid.mw_per_radian, grid.shift_radians, grid.limit_mw
    lines = list(zip(model.lines, *(column.tolist() for column in columns), strict=True))
    for hour in model.hours:
        angles = [model.angle_radians[hour, bus] for bus in buses]
        angles[0].fix(0)
        injected: list[list[pyo.Expression]] = [[] for _ in buses]
        arriving: list[list[pyo.Expression]] = [[] for _ in buses]
        for name, place in zip(model.generators, grid.bus, strict=True):
            injected[place].append(model.dispatch_mw[hour, name])
        for taken, orders, sign in (
            (model.offers_mw, auction.offers, 1),
            (model.shortage_mw, auction.shortage, 1),
            (model.bids_mw, auction.bids, -1),
        ):
            for number, place in enumerate(orders.bus):
                injected[place].append(sign * taken[hour, number])
        for name, start, end, mw_per_radian, shift, limit in lines:
            flow = model.flow_mw[hour, name]
            model.power_flow[hour, name] = flow == mw_per_radian * (angles[start] - angles[end] - shift)
            if limit < math.inf:
                model.line_limit[hour, name] = (-limit, flow, limit)
            arriving[start].append(-flow)
            arriving[end].append(flow)
        for place, bus in enumerate(buses):
            model.injection_mw[hour, bus] = sum(injected[place])
            supplied = model.injection_mw[hour, bus] + sum(arriving[place])
            model.balance[hour, bus] = supplied == float(auction.load_mw[hour, place])
