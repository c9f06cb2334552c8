"""A consumer who cares how much it uses, and not when."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pydr.consumers.battery import Battery, check_battery
from pydr.consumers.calibration import check_elasticity, check_observed, observed
from pydr.consumers.linear_system import LinearSystem, Signal, Utility
from pydr.consumers.planning import Planner
from pydr.errors import check_number
from pydr.site import Array, Site
from pydr.tariffs import Tariff

# Counted in kWh, a year's total has too slight a curvature for the interior-point solver.
_KWH_PER_MWH = 1000


@dataclass(frozen=True, kw_only=True)
class PerfectSubstitution(Planner):
    """Utility is quadratic in the span's total consumption W: the benchmark in which shifting costs nothing.

    ::

        U = a W - b W**2 / 2       a = p0 (1 - 1 / e)       b = -p0 / (e W0)

    ======  ===================  ==================================================
    Symbol  Attribute            Meaning
    ======  ===================  ==================================================
    W       ``consumed_mwh``     the sum so far of ``consumption_kw``, at the end
    W0      `total_kwh`          what is consumed over the span at the price p0
    p0      `price_usd_per_kwh`
    e       `elasticity`         at that point; negative
    ======  ===================  ==================================================

    Parameters
    ----------
    max_kw : float
        The most that can be consumed in a step. With ``math.inf``, the cheapest step takes it all [kW].
    battery : Battery
        It serves consumption, and never exports.
    """

    total_kwh: float
    price_usd_per_kwh: float
    elasticity: float
    max_kw: float
    battery: Battery = field(default_factory=Battery.none)
    name: str = "perfect substitution"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_elasticity(self.elasticity)
        check_battery(self.battery)
        for name in ("total_kwh", "price_usd_per_kwh"):
            check_number(f"PerfectSubstitution: {name}", getattr(self, name), above=0)
        if self.max_kw != math.inf:
            check_number("PerfectSubstitution: max_kw", self.max_kw, above=0)

    @classmethod
    def calibrate(
        cls,
        site: Site,
        tariff: Tariff,
        *,
        elasticity: float,
        max_kw: float | None = None,
        battery: Battery | None = None,
        horizon_hours: int | None = None,
        forecast: str | None = None,
    ) -> "PerfectSubstitution":
        """The consumer who uses the site's total load at the mean over time of the tariff's price.

        `max_kw` is by default the site's highest load.
        """
        load_kw, price = observed(site, tariff)
        mean_price = float(price.mean())
        check_observed(load_kw, np.full(len(site), mean_price), site)
        return cls(
            total_kwh=float(load_kw.sum() * site.step_hours),
            price_usd_per_kwh=mean_price,
            elasticity=elasticity,
            max_kw=float(load_kw.max()) if max_kw is None else max_kw,
            battery=Battery.none() if battery is None else battery,
            horizon_hours=horizon_hours,
            forecast=forecast,
        )

    def system(self, site: Site) -> LinearSystem:
        hours, alone = site.step_hours, self.battery._system(site.step_hours)
        # Utility counts by the hour, so this weighs the last step's state once.
        at_end = self.price_usd_per_kwh * (np.arange(len(site)) == len(site) - 1) / hours
        rest = -at_end / self.elasticity
        # The p0 in a is counted step by step, so that a plan that stops short of the end still values a kWh.
        worth = [
            Utility("consumption_kw", marginal=self.price_usd_per_kwh),
            Utility(
                "consumed_mwh",
                marginal=rest * _KWH_PER_MWH,
                curvature=rest * _KWH_PER_MWH**2 / self.total_kwh,
            ),
        ]
        return replace(
            alone,
            name=self.name,
            inputs=[*alone.inputs, Signal("direct_kw", lower=0, upper=self.max_kw)],
            states=[*alone.states, Signal("consumed_mwh")],
            outputs=[Signal("consumption_kw", upper=self.max_kw)],
            a=np.diag([self.battery.retention(hours), 1]),
            b=[[*np.ravel(np.asarray(alone.b)), 0], [0, hours / _KWH_PER_MWH, hours / _KWH_PER_MWH]],
            c=None,
            d=[[0, 1, 1]],
            e=None,
            grid=[1, 0, 1],
            initial=[self.battery.initial_kwh, 0],
            utility=[*worth, *alone.utility],
        )

    def _battery_flows_kw(self, signals: dict[str, Array]) -> list[tuple[Array, Array]]:
        return [(signals["charge_kw"], signals["discharge_kw"])]
