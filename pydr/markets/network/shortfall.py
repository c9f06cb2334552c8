"""Why a market cannot clear: the least load to shed, output to spill or reserve to forgo."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo

from pydr.errors import InfeasibleError
from pydr.optimize.highs import load, run
from pydr.optimize.pyomo_model import compile_model
from pydr.site import Array

_NOTICED_MW = 1e-8


def explain(original: pyo.ConcreteModel, time_limit_s: float) -> InfeasibleError:
    model, auction = original.clone(), original.pydr_auction
    each, buses = (model.hours, model.buses), list(model.buses)
    model.pydr_shed, model.pydr_spilt = pyo.Var(*each, bounds=(0, 0)), pyo.Var(*each, bounds=(0, 0))
    model.pydr_forgone = pyo.Var(model.hours, bounds=(0, None))
    grid = auction.grid
    forced = grid.total((grid.units["min_mw"] > 0)[None] | (grid.units["initial_mw"] > 0), grid.bus)[0] > 0
    ramped = grid.total(np.isfinite(grid.units["ramp_down_mw_per_hour"])[None], grid.bus)[0] > 0
    drawing = grid.total((grid.units["max_mw"] < 0)[None], grid.bus)[0] > 0
    for hour in model.hours:
        for place, bus in enumerate(buses):
            key, load_mw = (hour, bus), float(auction.load_mw[hour, place])
            model.pydr_shed[key].setub(None if drawing[place] else max(load_mw, 0))
            model.pydr_spilt[key].setub(None if forced[place] or ramped[place] else max(-load_mw, 0))
            model.injection_mw[key] = (
                model.injection_mw[key].expr + model.pydr_shed[key] - model.pydr_spilt[key]
            )
    for hour, row in model.reserve.items():
        row.set_value(row.body + model.pydr_forgone[hour] >= row.lower)
    variables = [*model.pydr_shed.values(), *model.pydr_spilt.values(), *model.pydr_forgone.values()]
    slacks, size = len(variables), auction.load_mw.size
    matrices = compile_model(model, variables)
    # Reserve goes before load does. Shedding goes before spilling ahead of a ramp.
    value = np.zeros(len(variables))
    value[:size], value[size : 2 * size], value[2 * size : slacks] = -1, -1.001, -1e-3
    highs, integers = load(replace(matrices, value=value)), np.flatnonzero(matrices.integer)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
    highs.setOptionValue("time_limit", float(time_limit_s))
    highs.setOptionValue("mip_rel_gap", 0.0)
    status = run(highs)
    if status == highspy.HighsModelStatus.kTimeLimit:
        return InfeasibleError("The market cannot clear. Raise time_limit_s to learn where and by how much.")
    x = np.array(highs.getSolution().col_value) if status == highspy.HighsModelStatus.kOptimal else 0 * value
    shed, spilt = x[: 2 * size].reshape(2, *auction.load_mw.shape)
    forgone = x[2 * size : slacks]
    failing = np.flatnonzero(np.column_stack([shed, spilt, forgone]).max(axis=1) > _NOTICED_MW)
    if not len(failing):
        return InfeasibleError(
            "The market cannot clear, however much load is shed. Check the ramps against initial_mw and min_mw, "
            "the phase shifts against the line limits, and any constraint of your own."
        )
    first, faults, remedies = failing[0], [], []
    if shed[first].max() > _NOTICED_MW:
        faults.append(_located(shed[first], buses, "of load cannot be served"))
        remedies.append("Add supply or line capacity, or give shortage_usd_per_mwh to shed load at a price.")
    if spilt[first].max() > _NOTICED_MW:
        faults.append(_located(spilt[first], buses, "of output cannot be absorbed"))
        remedies.append("Lower min_mw, ease the ramps, or commit fewer generators.")
    if forgone[first] > _NOTICED_MW:
        faults.append(f"{forgone[first]:.6g} MW of the reserve cannot be held")
        remedies.append("Lower reserve_mw.")
    later = [str(hour) for hour in auction.hours[failing[1:]]]
    others = f" Other hours that fail: {', '.join(later[:10])}{', ...' * (len(later) > 10)}." if later else ""
    return InfeasibleError(
        f"In hour {auction.hours[first]}, {' and '.join(faults)}.{others} {' '.join(remedies)}"
    )


def _located(mw: Array, buses: list[object], fault: str) -> str:
    places = [place for place in np.argsort(-mw, kind="stable") if mw[place] > _NOTICED_MW]
    listed = ", ".join(f"{mw[place]:.6g} at bus {buses[place]!r}" for place in places[:5])
    return f"{mw.sum():.6g} MW {fault} (one way to clear is to cut {listed}{', ...' * (len(places) > 5)})"
