"""A battery owner's response, by the dynamic programme."""

import math

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.consumers.storage import is_plain_storage
from pydr.optimize.problem import Answer, Problem
from pydr.optimize.storage_kernel import CURTAILABLE, EXPORT, SOLAR, Stages, Store, reprice, schedule
from pydr.site import Array, Indices

_FIRST_ROOM = 64


def store_of(problem: Problem) -> Store | None:
    """The kernel's view of a problem, if it is one that the kernel solves."""
    consumer, site = problem.consumer, problem.site
    if not is_plain_storage(consumer) or problem.terms.coupled:
        return None
    battery, demand, upper = consumer.battery, consumer.demand(site), problem.dynamics.upper
    solar_kw = upper.get("solar_kw", np.zeros(len(site)))
    rows = [
        demand.marginal,
        demand.curvature,
        demand.fixed_kw,
        demand.export_kw + solar_kw,
        upper["charge_kw"],
        upper["discharge_kw"],
        solar_kw,
        solar_kw - problem.dynamics.lower.get("solar_kw", 0.0),
    ]
    return Store(
        float(battery.capacity_kwh),
        float(battery.charge_efficiency),
        float(battery.discharge_efficiency),
        battery.retention(site.step_hours),
        float(battery.initial_kwh),
        site.step_hours,
        float(battery.wear_usd_per_kwh),
        np.array(rows),
    )


class StorageResponder:
    exact = True

    def __init__(self, store: Store, fixed_usd: float) -> None:
        self.store = store
        self._fixed_usd = fixed_usd
        self._steps = store.demand.shape[1]
        self._stage_steps = min(round(24 / store.step_hours), self._steps)
        self._room = _FIRST_ROOM
        self._price = np.full(self._steps, np.nan)
        self._value_usd = math.nan

    def respond(self, price_usd_per_kwh: Array) -> Answer:
        changed = np.flatnonzero(price_usd_per_kwh != self._price)
        self._price = np.array(price_usd_per_kwh)
        self._update(changed)
        charge, discharge, direct, stored = schedule(self.store, self._price, self._stages)
        curtailed = self.store.demand[CURTAILABLE] * (self._price < 0)
        signals = {
            GRID: charge + direct + curtailed - self.store.demand[EXPORT],
            "solar_kw": self.store.demand[SOLAR] - curtailed,
            "charge_kw": charge,
            "discharge_kw": discharge,
            "direct_kw": direct,
            "stored_kwh": stored,
            "consumption_kw": discharge + direct,
        }
        return Answer(signals=signals, value_usd=self._value_usd - self._fixed_usd)

    def gain(self, steps: Indices, change_usd_per_kwh: Array, needed_usd: float = -math.inf) -> float:
        before = self._price[steps]
        self._price[steps] = before + change_usd_per_kwh
        gain = reprice(self.store, self._price, steps // self._stage_steps, self._stages, False)
        self._price[steps] = before
        if math.isnan(gain):
            self._room *= 2
            self._start_over()
            return self.gain(steps, change_usd_per_kwh)
        return gain

    def accept(self, steps: Indices, change_usd_per_kwh: Array) -> None:
        self._price[steps] += change_usd_per_kwh
        self._update(steps)

    def _update(self, steps: Indices) -> None:
        if not math.isnan(self._value_usd):
            self._value_usd += reprice(
                self.store, self._price, steps // self._stage_steps, self._stages, True
            )
        if math.isnan(self._value_usd):
            self._start_over()

    def _start_over(self) -> None:
        edges = np.append(np.arange(0, self._steps, self._stage_steps), self._steps)
        count = len(edges) - 1
        while True:
            self._stages = Stages(
                edges,
                np.zeros((count + 1, 2, self._room)),
                np.zeros(count + 1, dtype=np.intp),
                np.zeros(count),
            )
            # Energy left at the end is worth nothing.
            self._stages.curves[-1, 0, 1], self._stages.knots[-1] = self.store.capacity_kwh, 2
            self._value_usd = reprice(self.store, self._price, np.arange(count), self._stages, True)
            if not math.isnan(self._value_usd):
                return
            self._room *= 2
