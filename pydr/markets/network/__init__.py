"""Markets on a grid: nodal prices, unit commitment and two settlements."""

from pydr.markets.network.auction import Bid, Offer
from pydr.markets.network.cases import five_bus
from pydr.markets.network.clearing import clear, clear_hours, clear_model, clearing_model
from pydr.markets.network.description import Network
from pydr.markets.network.matpower import read_matpower
from pydr.markets.network.results import ClearedHours, Clearing
from pydr.markets.network.settlement import Settlement, clear_day, settle

__all__ = [
    "Bid",
    "ClearedHours",
    "Clearing",
    "Network",
    "Offer",
    "Settlement",
    "clear",
    "clear_day",
    "clear_hours",
    "clear_model",
    "clearing_model",
    "five_bus",
    "read_matpower",
    "settle",
]
