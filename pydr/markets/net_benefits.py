"""The price above which paying for demand response saves the other buyers more than it costs them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import lambertw

from pydr.errors import InputError, check_number
from pydr.markets.curves import Supply
from pydr.markets.network import Network
from pydr.markets.pricing import numbers
from pydr.site import Array

_STEPS = 100
# The powers of e by which the curve's slope may rise over the stack. The first is a straight line.
_BENDS = np.geomspace(1e-3, 300, 25)
_MOST_POWER = 600


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class NetBenefitsThreshold:
    """The point at which supply has an elasticity of 1.

    Attributes
    ----------
    price_usd_per_mwh, load_mw : float
    supply : Supply
        The fitted curve.
    stack : DataFrame
        The steps that it was fitted to: the ``load_mw`` up to each one's end, and its ``price_usd_per_mwh``.
    """

    price_usd_per_mwh: float
    load_mw: float
    supply: Supply
    stack: pd.DataFrame

    def __repr__(self) -> str:
        return f"A net-benefits threshold of {self.price_usd_per_mwh:,.2f} $/MWh, at {self.load_mw:,.1f} MW"


def net_benefits_threshold(
    offers: Network | pd.DataFrame, *, prices_usd_per_mwh: tuple[float, float] | None = None
) -> NetBenefitsThreshold:
    """The net-benefits threshold of FERC Order 745, for ``DemandResponse(threshold_usd_per_mwh=...)``.

    Each offer is cut into 100 equal steps, the steps are stacked by price, and `Supply.exponential` is fitted
    to them by least squares. So each offer counts equally, whatever its size. Above the threshold, a MW less of
    load saves the buyers more than that MW's price.

    Parameters
    ----------
    offers : Network or DataFrame
        A network's generators, each from 0 to its capacity, or a table with ``price_usd_per_mwh`` and
        ``quantity_mw``: a row for each block, in any order, with its own size and not a running total.
    prices_usd_per_mwh : (low, high), optional
        Fit only the steps within these prices. Cheaper ones still count toward the load.
    """
    if isinstance(offers, Network):
        return generators_threshold(offers.generators, prices_usd_per_mwh)
    if not isinstance(offers, pd.DataFrame):
        raise InputError(f"offers is a {type(offers).__name__}. Give a Network, or a DataFrame of offers.")
    price, size_mw = (_column(offers, name) for name in ("price_usd_per_mwh", "quantity_mw"))
    check_number(f"quantity_mw of offer {offers.index[size_mw.argmin()]}", size_mw.min(), least=0)
    return _threshold(*_stack(np.repeat(price, _STEPS), size_mw, prices_usd_per_mwh))


def generators_threshold(
    generators: pd.DataFrame, window: tuple[float, float] | None = None
) -> NetBenefitsThreshold:
    """From a network's table, with each step priced at its middle."""
    size_mw, prices = np.maximum(generators["max_mw"].to_numpy(), 0), []
    middles_mw = np.outer(size_mw, (np.arange(_STEPS) + 0.5) / _STEPS)
    for mw, a, b, steps in zip(
        middles_mw, generators["a"], generators["b"], generators["steps"], strict=True
    ):
        from_mw, levels = np.array([(0, a), *steps]).T
        prices.append(levels[np.searchsorted(from_mw, mw, side="right") - 1] + 2 * b * mw)
    return _threshold(*_stack(np.concatenate(prices), size_mw, window))


def _column(offers: pd.DataFrame, name: str) -> Array:
    if list(offers.columns).count(name) != 1 or offers.empty:
        raise InputError(
            f"The offers have {len(offers)} rows and the columns {list(offers.columns)}. Give a row for "
            "each offer, with one column price_usd_per_mwh and one quantity_mw."
        )
    values = pd.to_numeric(offers[name], errors="coerce").to_numpy(float, na_value=np.nan)
    if not np.isfinite(values).all():
        row = int(np.isfinite(values).argmin())
        raise InputError(
            f"{name} of offer {offers.index[row]} is {offers[name].iloc[row]}; it must be a finite number."
        )
    return values


def _threshold(load_mw: Array, price: Array) -> NetBenefitsThreshold:
    floor, scale, rate = _fit(load_mw, price)
    if floor + scale <= 0:
        raise InputError(
            f"There is no threshold: the fitted curve starts at {floor + scale:.4g} $/MWh, so demand response "
            "pays at every positive price. Leave the cheapest offers out of the fit with prices_usd_per_mwh."
        )
    power = 1 + float(lambertw(floor / scale / np.e).real)
    if not load_mw[0] <= power / rate <= load_mw[-1]:
        side, pays = ("above", "no price") if power / rate > load_mw[-1] else ("below", "every price")
        raise InputError(
            f"There is no threshold: the fitted curve's elasticity is {side} 1 from {load_mw[0]:,.6g} to "
            f"{load_mw[-1]:,.6g} MW, so demand response pays at {pays} there. Fit a wider range of offers."
        )
    return NetBenefitsThreshold(
        price_usd_per_mwh=float(floor + scale * np.exp(power)),
        load_mw=power / rate,
        supply=Supply.exponential(floor_usd_per_mwh=floor, scale_usd_per_mwh=scale, rate_per_mw=rate),
        stack=pd.DataFrame({"load_mw": load_mw, "price_usd_per_mwh": price}),
    )


def _stack(price: Array, size_mw: Array, window: tuple[float, float] | None) -> tuple[Array, Array]:
    step_mw = np.repeat(size_mw / _STEPS, _STEPS)
    # Ties go by size, so that the order of the offers does not matter.
    order = np.lexsort((step_mw, price))
    price, load_mw, kept = price[order], step_mw[order].cumsum(), step_mw[order] > 0
    if window is not None:
        limits = numbers("prices_usd_per_mwh", window)
        if limits.shape != (2,) or limits[0] >= limits[1]:
            raise InputError(
                f"prices_usd_per_mwh is {window!r:.60}. Give a low and a high price, such as (20, 100)."
            )
        kept &= (limits[0] <= price) & (price <= limits[1])
    if (count := len(np.unique(price[kept]))) < 3:
        raise InputError(
            f"There is no threshold: the offers to fit have {count} different price(s), and a curve needs 3. "
            "Fit a wider range of offers."
        )
    return load_mw[kept], price[kept]


def _fit(load_mw: Array, price: Array) -> tuple[float, float, float]:
    """The floor, scale and rate. For a given rate the other two are a linear regression, so only it is searched."""
    top_mw, range_mw = load_mw[-1], np.ptp(load_mw)

    def regression(bend: float) -> tuple[float, float, float]:
        rise = np.exp(bend * (load_mw - top_mw) / range_mw)
        centred = rise - rise.mean()
        height = centred @ price / (centred @ centred)
        floor = price.mean() - height * rise.mean()
        return float(np.square(floor + height * rise - price).sum()), float(floor), float(height)

    best = int(np.argmin([regression(bend)[0] for bend in _BENDS]))
    bounds = _BENDS[max(best - 1, 0)], _BENDS[min(best + 1, len(_BENDS) - 1)]
    bend = minimize_scalar(lambda bend: regression(bend)[0], bounds=bounds, options={"xatol": 1e-9}).x
    rate = float(bend / range_mw)
    if best == len(_BENDS) - 1 or rate * top_mw > _MOST_POWER:
        raise InputError(
            f"The offers rise too abruptly, to {price[-1]:,.6g} $/MWh, for an exponential curve. Leave the "
            "dearest out of the fit with prices_usd_per_mwh."
        )
    _, floor, height = regression(bend)
    return floor, height * float(np.exp(-rate * top_mw)), rate
