"""Markets in which consumers move the price."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from pydr.markets.adjusted import adjusted_tariff
from pydr.markets.aggregator import (
    Aggregator,
    AggregatorResult,
    Pool,
    UniformOffer,
    best_offers,
    build_offer_model,
    contract_menu,
    solve_offer_model,
    uniform_offer,
    value_offers,
)
from pydr.markets.at_scale import fit_supply, gains_at_scale, site_market
from pydr.markets.balance import Equilibrium, equilibrium
from pydr.markets.bus_sites import site_at_bus
from pydr.markets.buses import network_market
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
from pydr.markets.learning import QLearner
from pydr.markets.local_stability import Stability, stability
from pydr.markets.loop import simulate
from pydr.markets.market import Market
from pydr.markets.net_benefits import NetBenefitsThreshold, net_benefits_threshold
from pydr.markets.network import (
    ClearedHours,
    Clearing,
    DemandBid,
    Network,
    SupplyOffer,
    TwoSettlements,
    build_clearing_model,
    clear,
    clear_day,
    clear_hours,
    five_bus,
    read_matpower,
    solve_clearing_model,
    two_settlements,
)
from pydr.markets.pricing import FlatRate, PassThrough
from pydr.markets.random_starts import monte_carlo
from pydr.markets.sides import DemandSide, Response
from pydr.markets.thresholds import critical_share, largest_pass_through

if TYPE_CHECKING:
    from pydr.markets import experiments as experiments
    from pydr.markets import plot as plot

__all__ = [
    "Aggregator",
    "AggregatorResult",
    "AirConditionedHome",
    "Averaged",
    "Certificate",
    "ClearedHours",
    "Clearing",
    "CobwebWelfare",
    "Crowd",
    "Demand",
    "DemandBid",
    "DemandFit",
    "DemandSide",
    "Equilibrium",
    "Extrapolated",
    "FlatRate",
    "History",
    "Lagged",
    "LinearCobweb",
    "Market",
    "NetBenefitsThreshold",
    "Network",
    "PassThrough",
    "Pool",
    "QLearner",
    "Response",
    "Stability",
    "Supply",
    "SupplyOffer",
    "TwoSettlements",
    "UniformOffer",
    "adjusted_tariff",
    "air_conditioned_homes",
    "best_offers",
    "break_even_rate",
    "build_clearing_model",
    "build_offer_model",
    "certify",
    "clear",
    "clear_day",
    "clear_hours",
    "contract_menu",
    "critical_share",
    "efficiency_loss",
    "equilibrium",
    "fit_demand",
    "fit_supply",
    "five_bus",
    "gain_from_path",
    "gains_at_scale",
    "home_accounts",
    "largest_pass_through",
    "monte_carlo",
    "net_benefits_threshold",
    "network_market",
    "read_matpower",
    "simulate",
    "site_at_bus",
    "site_market",
    "solve_clearing_model",
    "solve_offer_model",
    "stability",
    "sweep_contracts",
    "two_settlements",
    "uniform_offer",
    "value_offers",
]


def __getattr__(name: str) -> ModuleType:
    # These load on first use, and matplotlib with them.
    if name in ("experiments", "plot"):
        return import_module(f"pydr.markets.{name}")
    raise AttributeError(f"module 'pydr.markets' has no attribute {name!r}")
