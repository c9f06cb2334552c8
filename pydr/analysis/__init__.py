"""Who gains, who loses and why, as tidy tables."""

from pydr.analysis.population import distribution, impacts
from pydr.analysis.pricing import second_best_prices
from pydr.analysis.tables import baseline_ranking, distortions, gaming_gains, losses, reductions
from pydr.study.comparison import changes

__all__ = [
    "baseline_ranking",
    "changes",
    "distortions",
    "distribution",
    "gaming_gains",
    "impacts",
    "losses",
    "reductions",
    "second_best_prices",
]
