"""What buildings that heat and cool have in common: the plant, the comfort band and the gains."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from pydr.consumers.dynamics import zero_order_hold
from pydr.consumers.linear_system import LinearSystem, Signal, Utility
from pydr.consumers.planning import Planner
from pydr.errors import InputError, check_number
from pydr.site import Array, Site


@dataclass(frozen=True, eq=False, kw_only=True)
class Envelope:
    """A thermal network, whose first node is the room. Each row gives the heat that flows into a node.

    The columns of `coupling_kw_per_k` are the nodes; those of `exposure` are the outdoor temperature, the
    solar gain and the internal gains.
    """

    nodes: tuple[str, ...]
    capacity_kj_per_k: Array
    coupling_kw_per_k: Array
    exposure: Array


@dataclass(frozen=True, kw_only=True)
class Building(Planner):
    """The options are described under `HVAC`."""

    heating_kw: float = 500.0
    cooling_kw: float = 300.0
    heating_cop: float = 1.0
    cooling_cop: float = 1.0
    occupied_c: tuple[float, float] = (21.0, 26.0)
    unoccupied_c: tuple[float, float] = (19.0, 30.0)
    discomfort_usd_per_degree_hour: float | None = None
    initial_c: float = 22.0
    solar_kw_per_w_per_m2: float = 0.06
    name: str = "building"

    def __post_init__(self) -> None:
        super().__post_init__()
        who = type(self).__name__
        for name in ("heating_kw", "cooling_kw", "solar_kw_per_w_per_m2"):
            check_number(f"{who}: {name}", getattr(self, name), least=0)
        for name in ("heating_cop", "cooling_cop"):
            check_number(f"{who}: {name}", getattr(self, name), above=0)
        if self.discomfort_usd_per_degree_hour is not None:
            check_number(
                f"{who}: discomfort_usd_per_degree_hour", self.discomfort_usd_per_degree_hour, above=0
            )
        check_number(f"{who}: initial_c", self.initial_c)
        for name in ("occupied_c", "unoccupied_c"):
            band = getattr(self, name)
            if np.array(band, dtype=object).shape != (2,):
                raise InputError(
                    f"{who}: {name} is {band!r}. Give the lowest and the highest, as in (21, 26)."
                )
            check_number(f"{who}: the lowest {name}", band[0])
            check_number(f"{who}: the highest {name}", band[1], least=band[0])
            object.__setattr__(self, name, tuple(band))

    @abstractmethod
    def _envelope(self) -> Envelope: ...

    def system(self, site: Site) -> LinearSystem:
        outdoor_c = site.series("temp_c", needed_by="an HVAC consumer")
        solar_kw = self.solar_kw_per_w_per_m2 * site.series("ghi_w_per_m2", needed_by="an HVAC consumer")
        start, end = site.clock.minute_of_day / 60, site.clock.end_minute_of_day / 60
        gains_kw = np.select([start < 8, start < 18, start < 20], [20.0, 90.0, 60.0], 20.0)
        occupied = (end >= 8) & (end <= 20)
        lowest, highest = np.where(occupied[:, None], self.occupied_c, self.unoccupied_c).T

        envelope = self._envelope()
        kelvin_per_kwh = 3600 / envelope.capacity_kj_per_k[:, None]
        plant = np.outer(np.arange(len(envelope.nodes)) == 0, [1, -1])
        a, b, e = zero_order_hold(
            kelvin_per_kwh * envelope.coupling_kw_per_k,
            kelvin_per_kwh * plant,
            kelvin_per_kwh * envelope.exposure,
            site.step_hours,
        )
        inputs = [
            Signal("heating_kw", lower=0, upper=self.heating_kw),
            Signal("cooling_kw", lower=0, upper=self.cooling_kw),
        ]
        states, utility = [Signal(name) for name in envelope.nodes], []
        if self.discomfort_usd_per_degree_hour is None:
            states[0] = Signal("room_c", lower=lowest, upper=highest)
        else:
            # The band holds for a copy of the room, which the two priced inputs move and nothing depends on.
            states.append(Signal("room_clipped_c", lower=lowest, upper=highest))
            a, b, e = (np.vstack([matrix, matrix[0]]) for matrix in (a, b, e))
            a, b = np.pad(a, ((0, 0), (0, 1))), np.pad(b, ((0, 0), (0, 2)))
            b[-1, 2:] = 1, -1
            for name in ("too_cold_c", "too_warm_c"):
                inputs.append(Signal(name, lower=0))
                utility.append(Utility(name, marginal=-self.discomfort_usd_per_degree_hour))
        return LinearSystem(
            name=self.name,
            inputs=inputs,
            states=states,
            disturbances=[outdoor_c, solar_kw, gains_kw],
            a=a,
            b=b,
            e=e,
            grid=[1 / self.heating_cop, 1 / self.cooling_cop] + [0] * len(utility),
            initial=[self.initial_c] * len(states),
            utility=utility,
        )
