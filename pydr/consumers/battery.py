"""A battery behind the meter."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from pydr.consumers.linear_system import LinearSystem, Signal, Utility
from pydr.errors import InputError, check_number


@dataclass(frozen=True, kw_only=True)
class Battery:
    """Stored energy x under charging power u1 and discharging power u2, both measured at the site.

    ::

        x[t+1] = exp(-dt / leakage_hours) x[t] + (charge_efficiency u1[t] - u2[t] / discharge_efficiency) dt

    The defaults and presets are those of Campaigne, *On Demand Response in Electricity Markets*: about
    1% leaks away each hour. For no leakage, set `leakage_hours` to ``math.inf``.

    Parameters
    ----------
    wear_usd_per_kwh : float
        The cost of each kWh that the battery delivers. It comes off utility, so it is a social cost [$/kWh].
    simultaneous : bool
        Whether it may charge and discharge in one step, which burns energy and pays at a negative price.
    """

    capacity_kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95
    leakage_hours: float = 96.0
    initial_kwh: float = 0.0
    wear_usd_per_kwh: float = 0.0
    simultaneous: bool = True

    def __post_init__(self) -> None:
        for name in ("capacity_kwh", "charge_kw", "discharge_kw", "initial_kwh", "wear_usd_per_kwh"):
            check_number(f"Battery: {name}", getattr(self, name), least=0)
        for name in ("charge_efficiency", "discharge_efficiency"):
            check_number(f"Battery: {name}", getattr(self, name), above=0, most=1)
        if self.leakage_hours != math.inf:
            check_number("Battery: leakage_hours", self.leakage_hours, least=1)
        if not isinstance(self.simultaneous, bool):
            raise InputError(f"Battery: simultaneous is {self.simultaneous!r:.60}; it must be True or False.")
        if self.initial_kwh > self.capacity_kwh:
            raise InputError(
                f"Battery: initial_kwh is {self.initial_kwh:g}, above capacity_kwh of {self.capacity_kwh:g}."
            )

    @classmethod
    def none(cls) -> "Battery":
        """No storage."""
        return cls(capacity_kwh=0, charge_kw=0, discharge_kw=0)

    @classmethod
    def medium(cls) -> "Battery":
        """10 kWh; 5 kW in, 7.5 kW out."""
        return cls(capacity_kwh=10, charge_kw=5, discharge_kw=7.5)

    @classmethod
    def large(cls) -> "Battery":
        """25 kWh; 25 kW in, 30 kW out."""
        return cls(capacity_kwh=25, charge_kw=25, discharge_kw=30)

    def retention(self, step_hours: float) -> float:
        """The share of the stored energy that is left after a step."""
        return math.exp(-step_hours / self.leakage_hours)

    def _system(self, step_hours: float, discharge_kw: ArrayLike | None = None) -> LinearSystem:
        """The battery alone on a meter, perhaps with a lower limit on its discharge."""
        return LinearSystem(
            inputs=[
                Signal("charge_kw", lower=0, upper=self.charge_kw),
                Signal(
                    "discharge_kw", lower=0, upper=self.discharge_kw if discharge_kw is None else discharge_kw
                ),
            ],
            states=[Signal("stored_kwh", lower=0, upper=self.capacity_kwh)],
            a=[[self.retention(step_hours)]],
            b=[[self.charge_efficiency * step_hours, -step_hours / self.discharge_efficiency]],
            grid=[1, -1],
            initial=[self.initial_kwh],
            utility=[Utility("discharge_kw", marginal=-self.wear_usd_per_kwh)]
            if self.wear_usd_per_kwh
            else [],
            exclusive=[] if self.simultaneous else [("charge_kw", "discharge_kw")],
        )


def check_battery(battery: object) -> None:
    if not isinstance(battery, Battery):
        raise InputError(f"battery is {battery!r}. Give a Battery, such as pydr.Battery.medium().")
