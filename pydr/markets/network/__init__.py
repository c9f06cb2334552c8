"""Markets on a grid: nodal prices, unit commitment and two settlements."""

from pydr.markets.network.auction import DemandBid, SupplyOffer
from pydr.markets.network.cases import five_bus
from pydr.markets.network.clearing import build_clearing_model, clear, clear_hours, solve_clearing_model
from pydr.markets.network.description import Network
from pydr.markets.network.matpower import read_matpower
from pydr.markets.network.results import ClearedHours, Clearing
from pydr.markets.network.settlement import TwoSettlements, clear_day, two_settlements

__all__ = [
    "ClearedHours",
    "Clearing",
    "DemandBid",
    "Network",
    "SupplyOffer",
    "TwoSettlements",
    "build_clearing_model",
    "clear",
    "clear_day",
    "clear_hours",
    "five_bus",
    "read_matpower",
    "solve_clearing_model",
    "two_settlements",
]
