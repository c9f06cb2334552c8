"""What consumers with one battery and no other state have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np

from pydr.consumers.battery import Battery
from pydr.consumers.linear_system import LinearSystem, Signal, Utility
from pydr.consumers.planning import Planner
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
    """Consumption served from the grid or a battery, which never exports."""

    battery: Battery
    name: str

    def _check_battery(self) -> None:
        if not isinstance(self.battery, Battery):
            raise InputError(f"battery is {self.battery!r}. Give a Battery, such as pydr.Battery.medium().")

    @property
    def has_own_equations(self) -> bool:
        """Whether a subclass replaces `system`, so that `battery` and `demand` no longer say all there is."""
        return type(self).system is not StorageConsumer.system

    def _battery_flows_kw(self, signals: dict[str, Array]) -> list[tuple[Array, Array]]:
        has_both = {"charge_kw", "discharge_kw"} <= signals.keys()
        return [(signals["charge_kw"], signals["discharge_kw"])] if has_both else []

    @abstractmethod
    def demand(self, site: Site) -> Demand: ...

    def system(self, site: Site) -> LinearSystem:
        battery, demand, hours = self.battery, self.demand(site), site.step_hours
        charge = Signal("charge_kw", lower=0, upper=battery.charge_kw)
        flows = [battery.charge_efficiency * hours, -hours / battery.discharge_efficiency]
        stored = partial(
            LinearSystem,
            name=self.name,
            states=[Signal("stored_kwh", lower=0, upper=battery.capacity_kwh)],
            a=[[battery.retention(hours)]],
            initial=[battery.initial_kwh],
        )
        if not demand.curvature.any():
            # With nothing to choose about consumption, the model is half the size.
            discharge = Signal(
                "discharge_kw", lower=0, upper=np.minimum(demand.fixed_kw, battery.discharge_kw)
            )
            return stored(
                inputs=[charge, discharge],
                b=[flows],
                grid=[1, -1],
                base_load_kw=demand.fixed_kw - demand.export_kw,
            )
        most_kw = np.where(demand.curvature > 0, np.inf, demand.fixed_kw)
        return stored(
            inputs=[
                charge,
                Signal("discharge_kw", lower=0, upper=battery.discharge_kw),
                Signal("direct_kw", lower=0, upper=most_kw),
            ],
            outputs=[Signal("consumption_kw", lower=demand.fixed_kw, upper=most_kw)],
            b=[[*flows, 0]],
            d=[[0, 1, 1]],
            grid=[1, 0, 1],
            base_load_kw=-demand.export_kw,
            utility=[Utility("consumption_kw", marginal=demand.marginal, curvature=demand.curvature)],
        )
