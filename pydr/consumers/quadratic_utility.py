"""A consumer with a linear demand curve in every step."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pydr.consumers.battery import Battery
from pydr.consumers.calibration import CALIBRATION_METHODS, check_elasticity, check_observed, observed, pooled
from pydr.consumers.solar import Solar
from pydr.consumers.storage import Demand, StorageConsumer
from pydr.errors import check_choice
from pydr.site import Site
from pydr.site.profiles import Profile, frozen_copy, per_step
from pydr.tariffs import Tariff


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class QuadraticUtility(StorageConsumer):
    """A consumer who uses `load_kw` at `price_usd_per_kwh`, and less at a higher price.

    ::

        U = sum (a w - b w**2 / 2) dt       a = p0 (1 - 1 / e)       b = -p0 / (e load)

    ======  ===================  ===============================================
    Symbol  Attribute            Meaning
    ======  ===================  ===============================================
    w       ``consumption_kw``   drawn directly or from the `battery`; 0 if load is
    p0      `price_usd_per_kwh`  the price at which the load was observed
    load    `load_kw`            the observed load, before any `solar`
    e       `elasticity`         at that point; negative
    ======  ===================  ===============================================
    """

    load_kw: Profile
    price_usd_per_kwh: Profile
    elasticity: float
    battery: Battery = field(default_factory=Battery.none)
    solar: Solar | None = None
    name: str = "quadratic utility"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_elasticity(self.elasticity)
        for name in ("load_kw", "price_usd_per_kwh"):
            object.__setattr__(self, name, frozen_copy(getattr(self, name)))

    @classmethod
    def calibrate(
        cls,
        site: Site,
        tariff: Tariff,
        *,
        elasticity: float,
        method: str = "saturated",
        battery: Battery | None = None,
        solar: Solar | None = None,
        horizon_hours: int | None = None,
        forecast: str | None = None,
    ) -> "QuadraticUtility":
        """The consumer who, without a battery or solar, would choose the site's ``load_kw`` under `tariff`.

        Parameters
        ----------
        method : {"saturated", "regression"}
            Fit a and b to each step, or replace them by their means over the steps that share a month, a
            clock hour and being on a weekend or not.
        """
        check_choice("The calibration method", method, CALIBRATION_METHODS)
        load_kw, price = observed(site, tariff)
        check_observed(load_kw, price, site)
        if method == "regression":
            load_kw, price = pooled(load_kw, price, site)
        return cls(
            load_kw=pd.Series(load_kw, site.index),
            price_usd_per_kwh=pd.Series(price, site.index),
            elasticity=elasticity,
            battery=Battery.none() if battery is None else battery,
            solar=solar,
            horizon_hours=horizon_hours,
            forecast=forecast,
        )

    def demand(self, site: Site) -> Demand:
        load_kw = per_step(self.load_kw, site, "the load that this consumer was calibrated on")
        price = per_step(self.price_usd_per_kwh, site, "the calibration price")
        check_observed(load_kw, price, site)
        used = load_kw > 0
        return Demand(
            marginal=np.where(used, price * (1 - 1 / self.elasticity), 0),
            curvature=np.where(used, -price / (self.elasticity * np.where(used, load_kw, 1)), 0),
            fixed_kw=np.zeros(len(site)),
            export_kw=np.zeros(len(site)),
        )

    def __repr__(self) -> str:
        return f"QuadraticUtility(elasticity={self.elasticity:g}, battery={self.battery}{self._solar_repr()})"
