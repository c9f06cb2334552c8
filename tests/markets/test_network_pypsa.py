"""Nodal prices against an independent tool."""

import warnings

import numpy as np
import pytest
from pytest import approx

from pydr.markets.network.clearing import clear_hours
from tests.markets.network_cases import meshed


def test_a_congested_meshed_grid_of_40_buses():
    network = meshed(3, 40)
    units, lines, load_mw = network.generators, network.lines, network.load_mw
    ours = clear_hours(network)
    assert (ours.line_price_usd_per_mwh > 1).sum(axis=1).min() >= 10

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyPSA's and its dependencies' own deprecations
        other = pytest.importorskip("pypsa").Network()
        other.set_snapshots(range(len(load_mw)))
        buses = [str(bus) for bus in network.buses]
        other.add("Bus", buses)
        other.add("Load", buses, bus=buses, p_set=load_mw.set_axis(buses, axis=1))
        other.add(
            "Generator",
            [str(name) for name in units.index],
            bus=[str(bus) for bus in units.bus],
            p_nom=units.max_mw.tolist(),
            marginal_cost=units.a.tolist(),
            marginal_cost_quadratic=units.b.tolist(),
        )
        other.add(
            "Line",
            [str(name) for name in lines.index],
            bus0=[str(bus) for bus in lines.from_bus],
            bus1=[str(bus) for bus in lines.to_bus],
            x=(lines.reactance_pu / 100).tolist(),
            s_nom=lines.limit_mw.tolist(),
        )
        status = other.optimize(solver_options={"output_flag": False, "qp_regularization_value": 0.0})

    assert status == ("ok", "optimal")
    assert ours.lmp_usd_per_mwh.to_numpy() == approx(np.array(other.buses_t.marginal_price[buses]), abs=1e-5)
    assert ours.flow_mw.to_numpy() == approx(np.array(other.lines_t.p0), abs=1e-4)
    assert ours.cost_usd.sum() == approx(other.objective, abs=1e-4)
