"""Figures of markets. Each function draws on the axes `ax`, or on a new figure, and returns the axes."""

from pydr.markets.plot.aggregator import contract_menu, offer_curve
from pydr.markets.plot.paths import cobweb, price_path

__all__ = ["cobweb", "contract_menu", "offer_curve", "price_path"]
