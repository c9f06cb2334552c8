"""Figures on matplotlib. Each function draws on the axes `ax`, or on a new figure, and returns the axes."""

from pydr.plot.bills import monthly_bill, tariff_heat_map
from pydr.plot.gaming import baseline_ranking, gaming_by_horizon
from pydr.plot.losses import arbitrage, loss_parts, separable_loss
from pydr.plot.population import impacts_by_site, winners_and_losers
from pydr.plot.response import distortions, reductions
from pydr.plot.schedules import event_days, schedule
from pydr.plot.surplus import surplus_arrows, surplus_by_battery

__all__ = [
    "arbitrage",
    "baseline_ranking",
    "distortions",
    "event_days",
    "gaming_by_horizon",
    "impacts_by_site",
    "loss_parts",
    "monthly_bill",
    "reductions",
    "schedule",
    "separable_loss",
    "surplus_arrows",
    "surplus_by_battery",
    "tariff_heat_map",
    "winners_and_losers",
]
