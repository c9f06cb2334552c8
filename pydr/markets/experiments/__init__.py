"""Published market studies, most of them built from the clearing engine, the loop and the learner."""

from pydr.markets.experiments.bidding import BiddingGame, Buyer, bidding_game, three_generators
from pydr.markets.experiments.forecasters import forecast_stability, learning_forecasters
from pydr.markets.experiments.investment import Investment, investment_case, long_run_investment
from pydr.markets.experiments.providers import ProviderTables, learning_providers
from pydr.markets.experiments.retailers import RetailerTables, learning_retailers

__all__ = [
    "BiddingGame",
    "Buyer",
    "Investment",
    "ProviderTables",
    "RetailerTables",
    "bidding_game",
    "forecast_stability",
    "investment_case",
    "learning_forecasters",
    "learning_providers",
    "learning_retailers",
    "long_run_investment",
    "three_generators",
]
