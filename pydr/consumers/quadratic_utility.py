"""A consumer with a linear demand curve in every step."""

from dataclasses import dataclass, field

import numpy as np

from pydr.consumers.battery import Battery
from pydr.consumers.storage import Demand, StorageConsumer
from pydr.errors import InputError, check_number
from pydr.site import Site, stamp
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
    load    `load_kw`            the observed load
    e       `elasticity`         at that point; negative
    ======  ===================  ===============================================
    """

    load_kw: Profile
    price_usd_per_kwh: Profile
    elasticity: float
    battery: Battery = field(default_factory=Battery.none)
    name: str = "quadratic utility"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_elasticity(self.elasticity)
        self._check_battery()
        for name in ("load_kw", "price_usd_per_kwh"):
            object.__setattr__(self, name, frozen_copy(getattr(self, name)))

    @classmethod
    def calibrate(
        cls,
        site: Site,
        tariff: Tariff,
        *,
        elasticity: float,
        battery: Battery | None = None,
        horizon_hours: int | None = None,
        forecast: str | None = None,
    ) -> "QuadraticUtility":
        """The consumer who, without a battery, would choose the site's ``load_kw`` under `tariff`."""
        if not isinstance(tariff, Tariff) or not isinstance(site, Site):
            raise InputError("calibrate takes a Site and then a Tariff, such as pydr.tariff('pge/A-1').")
        terms = tariff.terms(site).without_exports()
        if terms.costs or terms.shared_tiers:
            raise InputError(
                f"Tariff {tariff.name!r} has demand charges or tiers, so a step has no one price to calibrate at. "
                "Calibrate on a tariff with energy prices only, such as 'pge/A-1'."
            )
        site.series("load_kw", needed_by="a quadratic-utility consumer")
        consumer = cls(
            load_kw=site.to_frame()["load_kw"],
            price_usd_per_kwh=tariff.prices(site),
            elasticity=elasticity,
            battery=Battery.none() if battery is None else battery,
            horizon_hours=horizon_hours,
            forecast=forecast,
        )
        consumer.demand(site)
        return consumer

    def demand(self, site: Site) -> Demand:
        load_kw = per_step(self.load_kw, site, "the load that this consumer was calibrated on")
        price = per_step(self.price_usd_per_kwh, site, "the calibration price")
        used = load_kw > 0
        if load_kw.min() < 0:
            step = int((load_kw < 0).argmax())
            raise InputError(
                f"load_kw is {load_kw[step]:g} at {stamp(site.index[step])}; quadratic utility needs "
                "consumption, which is at least 0. Give the load before on-site generation."
            )
        if (used & (price <= 0)).any():
            step = int((used & (price <= 0)).argmax())
            raise InputError(
                f"The calibration price is {price[step]:g} $/kWh at {stamp(site.index[step])}; it must be "
                "above 0. Calibrate on the retail tariff that the load was metered under."
            )
        return Demand(
            marginal=np.where(used, price * (1 - 1 / self.elasticity), 0),
            curvature=np.where(used, -price / (self.elasticity * np.where(used, load_kw, 1)), 0),
            fixed_kw=np.zeros(len(site)),
            export_kw=np.zeros(len(site)),
        )

    def __repr__(self) -> str:
        return f"QuadraticUtility(elasticity={self.elasticity:g}, battery={self.battery})"


def check_elasticity(elasticity: float) -> None:
    check_number("elasticity", elasticity)
    if elasticity >= 0:
        raise InputError(
            f"elasticity is {elasticity:g}; it must be negative, since demand falls as the price rises. "
            f"Try {-elasticity or -0.1:g}."
        )
