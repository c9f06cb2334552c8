"""What consumers with one battery and no other state have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TypeGuard

import numpy as np

from pydr.consumers.battery import Battery, check_battery
from pydr.consumers.linear_system import LinearSystem, Signal, Utility
from pydr.consumers.planning import Planner
from pydr.consumers.solar import Solar
from pydr.errors import InputError
from pydr.site import Array, Site


@dataclass(frozen=True, eq=False, kw_only=True)
class Demand:
    """Consumption w in each step: worth ``marginal * w - curvature * w**2 / 2`` an hour.

    Where `curvature` is 0, w is `fixed_kw`. `export_kw` leaves the site whatever the consumer does,
    unless it charges the battery.
    """

    marginal: Array
    curvature: Array
    fixed_kw: Array
    export_kw: Array

    def wanted_kw(self, price_usd_per_kwh: Array) -> Array:
        """The consumption at which the last kW is worth the price."""
        elastic = self.curvature > 0
        wanted = (self.marginal - price_usd_per_kwh) / np.where(elastic, self.curvature, 1)
        return np.where(elastic, np.maximum(wanted, 0), self.fixed_kw)


class StorageConsumer(Planner):
    """Consumption served from the grid or a battery, which never exports. Solar is netted at the meter."""

    battery: Battery
    solar: Solar | None = None
    name: str

    def __post_init__(self) -> None:
        super().__post_init__()
        check_battery(self.battery)
        if not isinstance(self.solar, Solar | None):
            raise InputError(f"solar is {self.solar!r:.60}. Give a Solar, such as pydr.Solar(capacity_kw=5).")

    @property
    def has_own_equations(self) -> bool:
        """Whether a subclass replaces `system`, so that `battery` and `demand` no longer say all there is."""
        return type(self).system is not StorageConsumer.system

    def _battery_flows_kw(self, signals: dict[str, Array]) -> list[tuple[Array, Array]]:
        has_both = {"charge_kw", "discharge_kw"} <= signals.keys()
        return [(signals["charge_kw"], signals["discharge_kw"])] if has_both else []

    def _most_wanted_kw(self, site: Site, price_usd_per_kwh: Array) -> dict[str, Array]:
        if self.has_own_equations or not (demand := self.demand(site)).curvature.any():
            return {}
        return {"direct_kw": demand.wanted_kw(price_usd_per_kwh)}

    def _solar_repr(self) -> str:
        return "" if self.solar is None else f", solar={self.solar}"

    @abstractmethod
    def demand(self, site: Site) -> Demand: ...

    def system(self, site: Site) -> LinearSystem:
        demand, solar = self.demand(site), [] if self.solar is None else [self.solar._signal(site)]
        if not demand.curvature.any():
            # With nothing to choose about consumption, the model is half the size.
            alone = self.battery._system(
                site.step_hours, np.minimum(demand.fixed_kw, self.battery.discharge_kw)
            )
            return replace(
                alone,
                name=self.name,
                inputs=[*alone.inputs, *solar],
                b=np.pad(np.asarray(alone.b), ((0, 0), (0, len(solar)))),
                d=None,
                grid=[1, -1] + [-1] * len(solar),
                base_load_kw=demand.fixed_kw - demand.export_kw,
            )
        alone, most_kw = (
            self.battery._system(site.step_hours),
            np.where(demand.curvature > 0, np.inf, demand.fixed_kw),
        )
        return replace(
            alone,
            name=self.name,
            inputs=[*alone.inputs, Signal("direct_kw", lower=0, upper=most_kw), *solar],
            outputs=[Signal("consumption_kw", lower=demand.fixed_kw, upper=most_kw)],
            b=np.pad(np.asarray(alone.b), ((0, 0), (0, 1 + len(solar)))),
            c=None,
            d=[[0, 1, 1] + [0] * len(solar)],
            grid=[1, 0, 1] + [-1] * len(solar),
            base_load_kw=-demand.export_kw,
            utility=[
                Utility("consumption_kw", marginal=demand.marginal, curvature=demand.curvature),
                *alone.utility,
            ],
        )


def is_plain_storage(consumer: object) -> TypeGuard[StorageConsumer]:
    """Whether `battery`, `solar` and `demand` say all there is about a consumer."""
    return isinstance(consumer, StorageConsumer) and not consumer.has_own_equations
