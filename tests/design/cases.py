import numpy as np

import pydr

PEAK = pydr.Period("peak", [pydr.Window(hours="16:00-21:00")])
OTHER = pydr.Period("other", excluding=[PEAK])


def two_rates(peak, other, daily_usd=0.0, *more):
    energy = pydr.EnergyCharge(usd_per_kwh={PEAK: peak, OTHER: other})
    return pydr.Tariff("two rates", [pydr.FixedCharge(usd=daily_usd, per="day"), energy, *more])


def totals(members, tariff):
    """Bills and social surplus, by plain solves."""
    total = np.zeros(2)
    for consumer, site, *weight in members:
        result = pydr.solve(consumer, tariff, site)
        total += np.prod(weight) * np.array([result.bill.total, result.welfare.social_surplus])
    return total
