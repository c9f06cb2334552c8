"""A plant that must produce a given amount, and draws through a store."""

import math
from dataclasses import dataclass

import numpy as np

from pydr.consumers.linear_system import LinearSystem, Signal
from pydr.consumers.planning import Planner
from pydr.errors import InputError, check_number
from pydr.site import Site


@dataclass(frozen=True, kw_only=True)
class BufferedProduction(Planner):
    """Everything drawn enters a store, which feeds production. Only energy costs, so utility is 0.

    ::

        x[t+1] = exp(-dt / leakage_hours) x[t] + (charge_efficiency q[t] - u[t] / discharge_efficiency) dt
        y[t+1] = y[t] + u[t] dt

    ======  =================  ===========================================================
    Symbol  Signal             Limits
    ======  =================  ===========================================================
    q       ``charge_kw``      up to `charge_kw`; it is the draw
    u       ``production_kw``  up to `production_kw`
    x       ``stored_kwh``     up to `capacity_kwh`, from `initial_kwh`
    y       ``produced_kwh``   from 0, and at least `target_kwh` at the end of the span
    ======  =================  ===========================================================

    The default efficiencies and leakage are pyDR's. For no leakage, set `leakage_hours` to ``math.inf``.
    """

    target_kwh: float
    production_kw: float
    capacity_kwh: float
    charge_kw: float
    charge_efficiency: float = 0.9
    discharge_efficiency: float = 0.9
    leakage_hours: float = 96.0
    initial_kwh: float = 0.0
    name: str = "buffered production"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("target_kwh", "production_kw", "capacity_kwh", "charge_kw"):
            check_number(f"BufferedProduction: {name}", getattr(self, name), least=0)
        for name in ("charge_efficiency", "discharge_efficiency"):
            check_number(f"BufferedProduction: {name}", getattr(self, name), above=0, most=1)
        if self.leakage_hours != math.inf:
            check_number("BufferedProduction: leakage_hours", self.leakage_hours, least=1)
        check_number("BufferedProduction: initial_kwh", self.initial_kwh, least=0, most=self.capacity_kwh)

    def system(self, site: Site) -> LinearSystem:
        hours = site.step_hours
        span_hours = len(site) * hours
        supplied_kwh = self.initial_kwh + self.charge_efficiency * self.charge_kw * span_hours
        most_kwh = min(self.production_kw * span_hours, self.discharge_efficiency * supplied_kwh)
        if self.target_kwh > most_kwh * (1 + 1e-12):
            raise InputError(
                f"Consumer {self.name!r}: target_kwh is {self.target_kwh:g}, but no more than {most_kwh:g} kWh "
                f"can be produced in the site's {span_hours:g} hours. Lower it, or allow more power."
            )
        return LinearSystem(
            name=self.name,
            inputs=[
                Signal("charge_kw", lower=0, upper=self.charge_kw),
                Signal("production_kw", lower=0, upper=self.production_kw),
            ],
            states=[
                Signal("stored_kwh", lower=0, upper=self.capacity_kwh),
                Signal("produced_kwh", lower=np.append(np.full(len(site) - 1, -np.inf), self.target_kwh)),
            ],
            a=np.diag([math.exp(-hours / self.leakage_hours), 1]),
            b=[[self.charge_efficiency * hours, -hours / self.discharge_efficiency], [0, hours]],
            grid=[1, 0],
            initial=[self.initial_kwh, 0],
        )
