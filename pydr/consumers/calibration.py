"""The observed loads and prices that demand curves are fitted to."""

import numpy as np

from pydr.errors import InputError, check_number
from pydr.site import Array, Site, stamp
from pydr.tariffs import Tariff

CALIBRATION_METHODS = ("saturated", "regression")


def observed(site: Site, tariff: Tariff) -> tuple[Array, Array]:
    """The site's load [kW], and its price under `tariff` [$/kWh]."""
    if not isinstance(tariff, Tariff) or not isinstance(site, Site):
        raise InputError("calibrate takes a Site and then a Tariff, such as pydr.tariff('pge/A-1').")
    terms = tariff.terms(site).without_exports()
    if terms.costs or terms.shared_tiers:
        raise InputError(
            f"Tariff {tariff.name!r} has demand charges or tiers, so a step has no one price to calibrate at. "
            "Calibrate on a tariff with energy prices only, such as 'pge/A-1'."
        )
    return site.series("load_kw", needed_by="a quadratic-utility consumer"), tariff.prices(site).to_numpy()


def check_observed(load_kw: Array, price_usd_per_kwh: Array, site: Site) -> None:
    if load_kw.min() < 0:
        step = int((load_kw < 0).argmax())
        raise InputError(
            f"load_kw is {load_kw[step]:g} at {stamp(site.index[step])}; quadratic utility needs "
            "consumption, which is at least 0. Give the load before on-site generation."
        )
    free = (load_kw > 0) & (price_usd_per_kwh <= 0)
    if free.any():
        step = int(free.argmax())
        raise InputError(
            f"The calibration price is {price_usd_per_kwh[step]:g} $/kWh at {stamp(site.index[step])}; it must "
            "be above 0. Calibrate on the retail tariff that the load was metered under."
        )


def pooled(load_kw: Array, price_usd_per_kwh: Array, site: Site) -> tuple[Array, Array]:
    """The load and price whose a and b are the means over month, clock hour and weekend.

    a is proportional to the price, and b to price over load. A step without load has neither, and stays so.
    """
    clock, used = site.clock, load_kw > 0
    weekend = clock.weekday_of_day[clock.day] >= 5
    cell = ((clock.month_of_year * 24 + clock.minute_of_day // 60) * 2 + weekend)[used]
    price_sum = np.bincount(cell, price_usd_per_kwh[used])[cell]
    load, price = np.zeros(len(site)), price_usd_per_kwh.copy()
    load[used] = price_sum / np.bincount(cell, price_usd_per_kwh[used] / load_kw[used])[cell]
    price[used] = price_sum / np.bincount(cell)[cell]
    return load, price


def check_elasticity(elasticity: float) -> None:
    check_number("elasticity", elasticity)
    if elasticity >= 0:
        raise InputError(
            f"elasticity is {elasticity:g}; it must be negative, since demand falls as the price rises. "
            f"Try {-elasticity or -0.1:g}."
        )
