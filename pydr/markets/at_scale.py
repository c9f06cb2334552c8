"""A site's own market: supply fitted to its prices, and a study's consumers in their thousands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from pydr.consumers import Consumer, Dynamics
from pydr.errors import InputError, check_choice, check_number
from pydr.markets.balance import equilibrium
from pydr.markets.crowd import Crowd
from pydr.markets.curves import Supply
from pydr.markets.market import Market, check_market
from pydr.markets.pricing import PassThrough, numbers
from pydr.markets.sides import SupplySide
from pydr.site import Array, Site, stamp
from pydr.tariffs import Tariff
from pydr.welfare.accounts import capacity_hours

# The price may rise by up to e to this power from the lowest load to the highest.
_STEEPEST = 12.0
_FEWEST_FITTED_DAYS = 90


def fit_supply(site: Site, *, shape: str = "exponential") -> Supply:
    """The supply curve that best explains a site's LMP by its system load.

    The fit is robust, so that spikes from outages do not set it. It shows how the two moved together, which is
    supply's slope only as far as load moved for other reasons than price.

    Parameters
    ----------
    shape : {"exponential", "quadratic"}
        The class method of `Supply` to fit. Under a quadratic cost the price is a straight line,
        which is also what comes back if the prices do not bend upward.
    """
    check_choice("shape", shape, ("exponential", "quadratic"))
    if not isinstance(site, Site):
        raise InputError(f"fit_supply takes a Site, not a {type(site).__name__}.")
    lmp, load_mw = (
        site.series(name, needed_by="a supply curve") for name in ("lmp_usd_per_mwh", "system_load_mw")
    )
    top_mw, range_mw = load_mw.max(), np.ptp(load_mw)
    level, typical = (
        (load_mw - top_mw) / (range_mw or 1),
        float(np.median(np.abs(lmp - np.median(lmp)))) or 1.0,
    )

    def misfit(guess: Array) -> Array:
        top, slope, bend = *guess[:2], guess[2] if shape == "exponential" else 0.0
        return top + slope * (np.expm1(bend * level) / bend if bend else level) - lmp

    bounds = [-np.inf, -np.inf, 0.01], [np.inf, np.inf, _STEEPEST]
    top, slope, bend = least_squares(
        misfit, [np.median(lmp), typical, 1], bounds=bounds, loss="soft_l1", f_scale=typical
    ).x
    if not range_mw or slope <= 1e-6 * typical:
        raise InputError(
            f"On site {site.name!r} the LMP does not rise with the system load, so no supply curve fits. Use a "
            "longer span, or give a curve such as markets.Supply.quadratic(a=..., b=...)."
        )
    # A bend that small is a straight line, and reads better as one.
    if shape == "quadratic" or bend < 0.011:
        return Supply.quadratic(a=top - slope * top_mw / range_mw, b=slope / range_mw / 2)
    rate = bend / range_mw
    if rate * top_mw > 600:
        raise InputError(
            f"The system load of {site.name!r} varies too little for this shape. Use shape='quadratic'."
        )
    return Supply.exponential(
        floor_usd_per_mwh=top - slope / bend,
        scale_usd_per_mwh=slope / bend * np.exp(-rate * top_mw),
        rate_per_mw=rate,
    )


@dataclass(frozen=True, eq=False, repr=False)
class _Anchored(SupplySide):
    """A curve moved in each interval so that the observed load has the observed price."""

    curve: Supply
    shift_usd_per_mwh: Array
    damage_usd_per_mwh: Array

    @property
    def _intervals(self) -> int:
        return len(self.shift_usd_per_mwh)

    def _price(self, load_mw: Array) -> Array:
        return self.curve._price(load_mw) + self.shift_usd_per_mwh

    def _cost(self, load_mw: Array) -> Array:
        return self.curve._cost(load_mw) + self.shift_usd_per_mwh * load_mw

    def _damage(self, load_mw: Array) -> Array:
        return self.damage_usd_per_mwh * load_mw

    def _slopes(self, load_mw: Array) -> Array:
        return self.curve._slopes(load_mw)

    def __repr__(self) -> str:
        return "supply through the site's own prices"


def site_market(
    site: Site,
    members: Sequence[tuple[Consumer, float]],
    *,
    tariff: Tariff,
    real_time: Tariff,
    supply: Supply | None = None,
    share: float = 1.0,
) -> Market:
    """The market in which a `share` of some consumers leave `tariff` for `real_time`, and move its prices.

    A round is the site's span. The consumers' draw under `tariff` counts as part of the site's system load, and the
    supply curve is shifted in each step to pass through the site's LMP. At a share of 0, nothing changes.

    Parameters
    ----------
    members : sequence of (Consumer, count)
    real_time : Tariff
        The LMP plus other energy charges, such as ``smc-rtp`` or ``pge/A-1-RTP``.
    supply : Supply, optional
        By default `fit_supply` of this site, which must then have 90 days or more.
    """
    crowd = Crowd(site, members, tariff=tariff)
    if tariff is None or not isinstance(real_time, Tariff) or not isinstance(supply, Supply | None):
        raise InputError("site_market takes Tariffs as tariff and real_time, and a markets.Supply as supply.")
    lmp, system_mw = (
        site.series(name, needed_by="a market") for name in ("lmp_usd_per_mwh", "system_load_mw")
    )
    if supply is None and len(site.clock.dates) < _FEWEST_FITTED_DAYS:
        raise InputError(
            f"The span has {len(site.clock.dates)} days, and a supply curve needs {_FEWEST_FITTED_DAYS} to be "
            "fitted by default. Pass supply=markets.fit_supply(year), from a longer site."
        )
    exports = any(Dynamics.of(consumer, site).grid_limits_kw()[0].min() < 0 for consumer, _ in crowd.members)
    pricing, curve, usual = _pricing_of(real_time, site, exports), supply or fit_supply(site), crowd._usual()
    assert usual is not None
    if (usual.load_mw > system_mw).any():
        step = int((usual.load_mw - system_mw).argmax())
        raise InputError(
            f"The consumers draw {usual.load_mw[step]:,.0f} MW at {stamp(site.index[step])}, above the system "
            f"load of {system_mw[step]:,.0f} MW. Lower their counts."
        )
    damage = np.full(len(site), site.carbon_usd_per_mwh)
    if np.any(site.capacity_usd_per_kw_month):
        hours, usd_per_kw = capacity_hours(site)
        damage[site.clock.hour_steps(hours)] += 1000 * usd_per_kw[:, None]
    return Market(
        supply=_Anchored(curve, lmp - curve.price_usd_per_mwh(system_mw), damage),
        demand=crowd,
        pricing=pricing,
        share=share,
        other_mw=system_mw - usual.load_mw,
    )


def _pricing_of(real_time: Tariff, site: Site, exports: bool) -> PassThrough:
    frame = site.to_frame()
    lmp, push = frame["lmp_usd_per_mwh"].to_numpy(), np.resize([1.0, -1.0], len(site))
    now, pushed = (
        1000 * real_time.prices(each).to_numpy()
        for each in (site, site.replace(frame.assign(lmp_usd_per_mwh=lmp + push)))
    )
    terms = real_time.terms(site)
    if (terms if exports else terms.without_exports()).coupled or not np.allclose(pushed - now, push):
        raise InputError(
            f"Tariff {real_time.name!r} is not the LMP plus a price for each step. Give one such as 'smc-rtp' or "
            "'pge/A-1-RTP', with no demand charges, tiers or separate export price."
        )
    return PassThrough(adder_usd_per_mwh=now - lmp)


def gains_at_scale(
    market: Market, shares: Sequence[float] = (0.01, 0.1, 0.25, 0.5, 0.75, 1.0)
) -> pd.DataFrame:
    """What society gains at the equilibrium as more of a `Crowd` join the dynamic price, over one round [$].

    ``marginal_gain`` is the gain from each consumer if it moved no price: a study's change in social surplus.
    ``gain_per_consumer`` is the ``social_gain`` at that share over the consumers who joined, and ``realised`` the
    ratio of the two. ``price_sd_usd_per_mwh`` and ``peak_mw`` show how the load flattens.
    """
    check_market(market)
    crowd, usual = market.demand, market.demand._usual()
    if not isinstance(crowd, Crowd) or usual is None or market.usual_mw is not None:
        raise InputError(
            "Gains at scale need a Crowd with a tariff to leave. Make the market with site_market."
        )
    before, total = equilibrium(replace(market, share=0.0)), float(crowd._counts.sum())
    joined = crowd.respond(before.retail_usd_per_mwh)
    more_mw = joined.load_mw - usual.load_mw
    cost = before.wholesale_usd_per_mwh * more_mw + market.supply._damage(more_mw)
    marginal = float((joined.utility - usual.utility - cost).sum()) * crowd.step_hours / total
    rows = []
    for share in numbers("shares", shares).ravel().tolist():
        check_number("A share", share, above=0, most=1)
        after = equilibrium(replace(market, share=share))
        gain = after.social_surplus - before.social_surplus
        rows.append(
            {
                "share": share,
                "social_gain": gain,
                "gain_per_consumer": gain / (share * total),
                "marginal_gain": marginal,
                "realised": gain / (share * total * marginal) if marginal else 1.0,
                "price_sd_usd_per_mwh": after.wholesale_usd_per_mwh.std(),
                "peak_mw": after.load_mw.max(),
            }
        )
    return pd.DataFrame(rows)
