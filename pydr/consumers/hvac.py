"""A building that heats and cools to stay comfortable."""

from dataclasses import dataclass

import numpy as np

from pydr.consumers.linear_system import LinearSystem, Signal
from pydr.consumers.planning import Planner
from pydr.errors import InputError, check_number
from pydr.site import Site

_HEAT_CAPACITY_KJ_PER_K = np.array([9.356e5, 2.97e6, 6.695e5])
_CONDUCTANCE_KW_PER_K = (16.48, 108.5, 5.0, 30.5, 23.04)


@dataclass(frozen=True, kw_only=True)
class HVAC(Planner):
    """The three-state office of Gondhalekar, Oldewurtel and Jones (2013). Its utility is 0.

    ::

        c1 x1' = (k1 + k2)(x2 - x1) + k5 (x3 - x1) + k3 (To - x1) + u1 - u2 + solar + gains
        c2 x2' = (k1 + k2)(x1 - x2) + solar
        c3 x3' = k5 (x1 - x3) + k4 (To - x3)

    The states are ``room_c``, ``inner_wall_c`` and ``outer_wall_c``; the inputs ``heating_kw`` and
    ``cooling_kw``, which draw a kW for each kW of heat. The site needs ``temp_c`` and ``ghi_w_per_m2``.

    Parameters
    ----------
    heating_kw, cooling_kw : float
        The plant's limits [kW].
    occupied_c, unoccupied_c : pair of float
        The room's limits from 08:00 to 20:00 inclusive, and at other times [C].
    initial_c : float
        Every state at the start [C].
    solar_kw_per_w_per_m2 : float
        Solar gain for each W/m2 of global horizontal irradiance.
    """

    heating_kw: float = 500.0
    cooling_kw: float = 300.0
    occupied_c: tuple[float, float] = (21.0, 26.0)
    unoccupied_c: tuple[float, float] = (19.0, 30.0)
    initial_c: float = 22.0
    solar_kw_per_w_per_m2: float = 0.06
    name: str = "HVAC"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("heating_kw", "cooling_kw", "solar_kw_per_w_per_m2"):
            check_number(f"HVAC: {name}", getattr(self, name), least=0)
        check_number("HVAC: initial_c", self.initial_c)
        for name in ("occupied_c", "unoccupied_c"):
            band = getattr(self, name)
            if np.shape(band) != (2,):
                raise InputError(
                    f"HVAC: {name} is {band!r}. Give the lowest and the highest, as in (21, 26)."
                )
            check_number(f"HVAC: the lowest {name}", band[0])
            check_number(f"HVAC: the highest {name}", band[1], least=band[0])
            object.__setattr__(self, name, tuple(band))

    def system(self, site: Site) -> LinearSystem:
        outdoor_c = site.series("temp_c", needed_by="an HVAC consumer")
        solar_kw = self.solar_kw_per_w_per_m2 * site.series("ghi_w_per_m2", needed_by="an HVAC consumer")
        start, end = site.clock.minute_of_day / 60, site.clock.end_minute_of_day / 60
        gains_kw = np.select([start < 8, start < 18, start < 20], [20.0, 90.0, 60.0], 20.0)
        occupied = (end >= 8) & (end <= 20)
        lowest, highest = np.where(occupied[:, None], self.occupied_c, self.unoccupied_c).T

        k1, k2, k3, k4, k5 = _CONDUCTANCE_KW_PER_K
        kelvin_per_kwh = 3600 / _HEAT_CAPACITY_KJ_PER_K[:, None]
        coupling = [[-(k1 + k2 + k3 + k5), k1 + k2, k5], [k1 + k2, -(k1 + k2), 0], [k5, 0, -(k4 + k5)]]
        return LinearSystem(
            name=self.name,
            inputs=[
                Signal("heating_kw", lower=0, upper=self.heating_kw),
                Signal("cooling_kw", lower=0, upper=self.cooling_kw),
            ],
            states=[
                Signal("room_c", lower=lowest, upper=highest),
                Signal("inner_wall_c"),
                Signal("outer_wall_c"),
            ],
            disturbances=[outdoor_c, solar_kw, gains_kw],
            a=kelvin_per_kwh * coupling,
            b=kelvin_per_kwh * [[1, -1], [0, 0], [0, 0]],
            e=kelvin_per_kwh * [[k3, 1, 1], [0, 1, 0], [k4, 0, 0]],
            continuous=True,
            grid=[1, 1],
            initial=[self.initial_c] * 3,
        )
