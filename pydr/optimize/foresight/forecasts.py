"""The prices that a consumer expects when it plans."""

import numpy as np

from pydr.errors import InputError, check_choice
from pydr.optimize.problem import Problem
from pydr.site import Array
from pydr.site.series import COLUMNS

_LMP = "lmp_usd_per_mwh"
_PROBE_USD_PER_MWH = 100.0
# Prices are rounded to these decimals, so that not even the rounding noise of an unseen LMP breaks a tie.
_DECIMALS = 10


def continued(values: Array, known: int, period: int) -> Array:
    """A copy in which the last `period` of the first `known` values repeat to the end."""
    pattern = values[max(known - period, 0) : known]
    unknown = len(values) - known
    return np.concatenate([values[:known], np.tile(pattern, unknown // len(pattern) + 1)[:unknown]])


class Forecast:
    """Every series here is on the whole clock, and true before the step `now`."""

    def __init__(self, problem: Problem) -> None:
        self.name, site = problem.consumer.forecast, problem.site
        self._day = 24 * site.clock.steps_per_hour
        self._price = problem.price_usd_per_kwh
        self.moves_prices = False
        if self.name is not None:
            needed_by = f"the forecast {self.name!r}"
            if self.name != "persistence":
                prices = [name for name in site.columns if name == _LMP or name not in COLUMNS]
                check_choice(
                    "The forecast, which is 'persistence' or a column of prices,",
                    self.name,
                    ["persistence", *prices],
                )
                self._column = site.series(self.name)
            self._lmp = site.series(_LMP, needed_by=needed_by)
            self._without_lmp, self._per_lmp = _dependence_on_lmp(problem, self._lmp)
            self.moves_prices = bool(self._per_lmp.any())

    def lmp_usd_per_mwh(self, now: int) -> Array:
        if self.name != "persistence":
            return np.concatenate([self._lmp[:now], self._column[now:]])
        # Until it has seen a day, the price of the span's first step stands in for those before it.
        padded = np.concatenate([np.full(self._day, self._lmp[0]), self._lmp])
        return continued(padded, self._day + now, self._day)[self._day :]

    def price_usd_per_kwh(self, now: int, horizon: int) -> Array:
        """From the step `horizon` on, the last week that it can see repeats, or at first the last day."""
        price = self._price
        if self.moves_prices:
            price = self._without_lmp + self._per_lmp * self.lmp_usd_per_mwh(now)
        return continued(price, horizon, self._day * (7 if horizon >= 7 * self._day else 1))


def _dependence_on_lmp(problem: Problem, lmp: Array) -> tuple[Array, Array]:
    """Each step's price at an LMP of 0, and its rise for each $/MWh.

    The tariff is tried on two other series of the same mean, since a flat rate set at the mean is posted
    beforehand and needs no forecast.
    """
    site, frame = problem.site, problem.site.to_frame()
    swing = np.resize([_PROBE_USD_PER_MWH, -_PROBE_USD_PER_MWH], len(site))
    swing -= swing.mean()
    high, low = (
        problem.tariff.prices(site.replace(frame.assign(**{_LMP: lmp.mean() + each}))).to_numpy()
        for each in (swing, -swing)
    )
    rise = (high - low) / (2 * swing)
    at_zero = (high + low) / 2 - rise * lmp.mean()
    if not np.allclose(at_zero + rise * lmp, problem.price_usd_per_kwh, rtol=1e-9, atol=1e-9):
        raise InputError(
            f"The price of tariff {problem.tariff.name!r} is not linear in each step's LMP, so a forecast of "
            "the LMP gives none of the price. Leave forecast out, or use a WholesaleCharge."
        )
    return at_zero.round(_DECIMALS), rise.round(_DECIMALS + 3)
