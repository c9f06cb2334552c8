"""Markets in which consumers move the price."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from pydr.markets.at_scale import fit_supply, gains_at_scale, site_market
from pydr.markets.balance import Equilibrium, equilibrium
from pydr.markets.crowd import Crowd
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Averaged, Extrapolated, Lagged
from pydr.markets.history import History
from pydr.markets.local_stability import Stability, stability
from pydr.markets.loop import simulate
from pydr.markets.market import Market
from pydr.markets.pricing import FlatRate, PassThrough
from pydr.markets.sides import DemandSide, Response
from pydr.markets.thresholds import critical_share, largest_pass_through

if TYPE_CHECKING:
    from pydr.markets import plot as plot

__all__ = [
    "Averaged",
    "Crowd",
    "Demand",
    "DemandSide",
    "Equilibrium",
    "Extrapolated",
    "FlatRate",
    "History",
    "Lagged",
    "Market",
    "PassThrough",
    "Response",
    "Stability",
    "Supply",
    "critical_share",
    "equilibrium",
    "fit_supply",
    "gains_at_scale",
    "largest_pass_through",
    "simulate",
    "site_market",
    "stability",
]


def __getattr__(name: str) -> ModuleType:
    # matplotlib loads only when a figure is asked for.
    if name == "plot":
        return import_module("pydr.markets.plot")
    raise AttributeError(f"module 'pydr.markets' has no attribute {name!r}")
