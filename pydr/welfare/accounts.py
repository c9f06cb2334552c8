"""The surplus accounts of one schedule."""

import math
from dataclasses import dataclass

import numpy as np

from pydr.site import Array, Indices, Site

_PEAK_HOURS_A_MONTH = 3


@dataclass(frozen=True, kw_only=True)
class Welfare:
    """Dollars over the site's span. What needs an LMP is NaN on a site without one.

    Attributes
    ----------
    consumer_surplus
        `utility` less the bill, which includes fixed charges and is net of demand-response payments.
    generation_cost
        The draw at social marginal cost: LMP plus carbon.
    retail_surplus
        The bill less `generation_cost`.
    capacity_cost
        The capacity price times the mean draw in each month's three highest system-load hours.
    social_surplus
        `consumer_surplus` + `retail_surplus` - `capacity_cost`.
    vsear, vpear
        The battery's arbitrage, discharge less charge, valued at social cost and at the retail price.
    """

    utility: float
    consumer_surplus: float
    retail_surplus: float
    generation_cost: float
    capacity_cost: float
    social_surplus: float
    vsear: float
    vpear: float


def social_cost_usd_per_kwh(site: Site) -> Array:
    return (
        site.series("lmp_usd_per_mwh", needed_by="the social cost of energy") + site.carbon_usd_per_mwh
    ) / 1000


def account(
    site: Site,
    *,
    grid_kw: Array,
    released_kw: Array,
    price_usd_per_kwh: Array,
    utility_usd: float,
    bill_usd: float,
) -> Welfare:
    """`released_kw` is the battery's discharge less its charge."""
    social_cost = social_cost_usd_per_kwh(site) if "lmp_usd_per_mwh" in site.columns else math.nan
    generation = float((grid_kw * social_cost).sum() * site.step_hours)
    capacity = 0.0
    if np.any(site.capacity_usd_per_kw_month):
        hours, usd_per_kw = site.remember("capacity hours", lambda: capacity_hours(site))
        capacity = float(site.clock.hour_means(grid_kw, hours) @ usd_per_kw)
    return Welfare(
        utility=utility_usd,
        consumer_surplus=utility_usd - bill_usd,
        retail_surplus=bill_usd - generation,
        generation_cost=generation,
        capacity_cost=capacity,
        social_surplus=utility_usd - generation - capacity,
        vsear=float((released_kw * social_cost).sum() * site.step_hours),
        vpear=float((released_kw * price_usd_per_kwh).sum() * site.step_hours),
    )


def capacity_hours(site: Site) -> tuple[Indices, Array]:
    """Each month's peak hours, and each hour's share of the month's capacity price."""
    clock = site.clock
    price_by_month = np.broadcast_to(site.capacity_usd_per_kw_month, 12)
    hours = clock.hour_starts
    system_mw = clock.hour_means(site.series("system_load_mw"), hours)
    hours = hours[np.lexsort((-system_mw, clock.month[hours]))]
    month = clock.month[hours]
    hours = hours[np.arange(len(hours)) - np.searchsorted(month, month) < _PEAK_HOURS_A_MONTH]
    return hours, price_by_month[clock.month_of_year[hours] - 1] / np.bincount(clock.month[hours])[
        clock.month[hours]
    ]
