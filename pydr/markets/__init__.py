"""Markets in which consumers move the price."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from pydr.markets.adjusted import adjusted_tariff
from pydr.markets.at_scale import fit_supply, gains_at_scale, site_market
from pydr.markets.balance import Equilibrium, equilibrium
from pydr.markets.certificates import Certificate, certify
from pydr.markets.cobweb import CobwebWelfare, LinearCobweb
from pydr.markets.contracts import break_even_rate, sweep_contracts
from pydr.markets.crowd import Crowd
from pydr.markets.curves import Demand, Supply
from pydr.markets.efficiency import efficiency_loss
from pydr.markets.estimates import DemandFit, fit_demand, gain_from_path
from pydr.markets.forecasts import Averaged, Extrapolated, Lagged
from pydr.markets.history import History
from pydr.markets.home import AirConditionedHome
from pydr.markets.homes import air_conditioned_homes, home_accounts
from pydr.markets.local_stability import Stability, stability
from pydr.markets.loop import simulate
from pydr.markets.market import Market
from pydr.markets.pricing import FlatRate, PassThrough
from pydr.markets.random_starts import monte_carlo
from pydr.markets.sides import DemandSide, Response
from pydr.markets.thresholds import critical_share, largest_pass_through

if TYPE_CHECKING:
    from pydr.markets import plot as plot

__all__ = [
    "AirConditionedHome",
    "Averaged",
    "Certificate",
    "CobwebWelfare",
    "Crowd",
    "Demand",
    "DemandFit",
    "DemandSide",
    "Equilibrium",
    "Extrapolated",
    "FlatRate",
    "History",
    "Lagged",
    "LinearCobweb",
    "Market",
    "PassThrough",
    "Response",
    "Stability",
    "Supply",
    "adjusted_tariff",
    "air_conditioned_homes",
    "break_even_rate",
    "certify",
    "critical_share",
    "efficiency_loss",
    "equilibrium",
    "fit_demand",
    "fit_supply",
    "gain_from_path",
    "gains_at_scale",
    "home_accounts",
    "largest_pass_through",
    "monte_carlo",
    "simulate",
    "site_market",
    "stability",
    "sweep_contracts",
]


def __getattr__(name: str) -> ModuleType:
    # matplotlib loads only when a figure is asked for.
    if name == "plot":
        return import_module("pydr.markets.plot")
    raise AttributeError(f"module 'pydr.markets' has no attribute {name!r}")
