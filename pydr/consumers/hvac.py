"""Two offices that heat and cool to stay comfortable."""

from dataclasses import dataclass

import numpy as np

from pydr.consumers.building import Building, Envelope

_RADIANT_SHARE = 0.43


@dataclass(frozen=True, kw_only=True)
class HVAC(Building):
    """The three-state office of Gondhalekar, Oldewurtel and Jones (2013). Its utility is 0, less discomfort.

    ::

        c1 x1' = (k1 + k2)(x2 - x1) + k5 (x3 - x1) + k3 (To - x1) + u1 - u2 + solar + gains
        c2 x2' = (k1 + k2)(x1 - x2) + solar
        c3 x3' = k5 (x1 - x3) + k4 (To - x3)
        q = u1 / heating_cop + u2 / cooling_cop

    The states are ``room_c``, ``inner_wall_c`` and ``outer_wall_c``; the inputs ``heating_kw`` and
    ``cooling_kw``, in kW of heat. The site needs ``temp_c`` and ``ghi_w_per_m2``.

    Parameters
    ----------
    heating_kw, cooling_kw : float
        The most heat that the plant can add and remove [kW].
    heating_cop, cooling_cop : float
        The heat moved for each kW drawn.
    occupied_c, unoccupied_c : pair of float
        The room's band from 08:00 to 20:00 inclusive, and at other times [C].
    discomfort_usd_per_degree_hour : float, optional
        Let the room leave its band, at this cost for each degree and hour. The schedule then has
        ``too_cold_c`` and ``too_warm_c``. By default the band is a hard limit [$/(C h)].
    initial_c : float
        Every state at the start [C].
    solar_kw_per_w_per_m2 : float
        Solar gain for each W/m2 of global horizontal irradiance.
    """

    name: str = "HVAC"

    def _envelope(self) -> Envelope:
        k1, k2, k3, k4, k5 = 16.48, 108.5, 5.0, 30.5, 23.04
        return Envelope(
            nodes=("room_c", "inner_wall_c", "outer_wall_c"),
            capacity_kj_per_k=np.array([9.356e5, 2.97e6, 6.695e5]),
            coupling_kw_per_k=np.array(
                [[-(k1 + k2 + k3 + k5), k1 + k2, k5], [k1 + k2, -(k1 + k2), 0], [k5, 0, -(k4 + k5)]]
            ),
            exposure=np.array([[k3, 1, 1], [0, 1, 0], [k4, 0, 0]]),
        )


@dataclass(frozen=True, kw_only=True)
class TwoStateOffice(Building):
    """Pavlak's office, as pyDR has it: light room air and a heavy mass. Its options are those of `HVAC`.

    ::

        c1 x1' = (s - x1) / r1 + 0.57 gains + u1 - u2
        c2 x2' = (s - x2) / r2 + (To - x2) / r4
        0      = (x1 - s) / r1 + (x2 - s) / r2 + (To - s) / r3 + solar + 0.43 gains

    The states are ``room_c`` and ``mass_c``. The surface between them, s, holds no heat.
    """

    name: str = "two-state office"

    def _envelope(self) -> Envelope:
        to_room, to_mass, to_outdoors, mass_to_outdoors = 1 / np.array(
            [0.00544246, 0.00195669, 0.15653660, 0.51995606]
        )
        joined = np.array([to_room, to_mass])
        # The surface passes on whatever reaches it, in proportion to its conductances.
        share = joined / (joined.sum() + to_outdoors)
        return Envelope(
            nodes=("room_c", "mass_c"),
            capacity_kj_per_k=np.array([215552.47, 8533970.43]),
            coupling_kw_per_k=np.outer(share, joined) - np.diag([to_room, to_mass + mass_to_outdoors]),
            exposure=np.outer(share, [to_outdoors, 1, _RADIANT_SHARE])
            + np.array([[0, 0, 1 - _RADIANT_SHARE], [mass_to_outdoors, 0, 0]]),
        )
