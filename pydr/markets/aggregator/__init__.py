"""The owner of a wind or solar plant who also buys the right to curtail consumers."""

from pydr.markets.aggregator.closed_form import UniformOffer, uniform_offer
from pydr.markets.aggregator.firm import Aggregator
from pydr.markets.aggregator.linear_programme import build_offer_model, solve_offer_model
from pydr.markets.aggregator.menu import contract_menu
from pydr.markets.aggregator.offers import best_offers, value_offers
from pydr.markets.aggregator.pool import Pool
from pydr.markets.aggregator.valuation import AggregatorResult

__all__ = [
    "Aggregator",
    "AggregatorResult",
    "Pool",
    "UniformOffer",
    "best_offers",
    "build_offer_model",
    "contract_menu",
    "solve_offer_model",
    "uniform_offer",
    "value_offers",
]
