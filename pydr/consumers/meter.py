"""Several devices on one bill."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from pydr.consumers.battery import Battery
from pydr.consumers.consumer import Consumer
from pydr.consumers.dynamics import Dynamics, lay_out
from pydr.consumers.linear_system import GRID, LinearSystem, Signal, Total, Utility
from pydr.consumers.planning import Planner
from pydr.consumers.read_only import ReadOnlyMapping
from pydr.consumers.solar import Solar
from pydr.consumers.storage import is_plain_storage
from pydr.errors import InputError
from pydr.site import Array, Site
from pydr.textfile import within

Device = Consumer | Battery | Solar


@dataclass(frozen=True, eq=False)
class Meter(Planner):
    """Devices that share a meter, so that peaks, tiers, exports and baselines go by their summed draw.

    Their utilities add. In the schedule each signal has its device's name in front, as in
    ``office_room_c``, and ``office_grid_kw`` is that device's own draw.

    Parameters
    ----------
    devices : mapping from name to a consumer, a Battery or a Solar
        A `Battery` given here serves all the others. A consumer's own battery serves only that consumer.
    batteries_export : bool
        Let the batteries given here deliver more than the other devices use.
    """

    devices: Mapping[str, Device]
    _: KW_ONLY
    batteries_export: bool = False
    name: str = "meter"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.devices, Mapping) or not self.devices:
            raise InputError(
                "A Meter needs devices by name, as in {'office': pydr.HVAC(), 'battery': pydr.Battery.large()}."
            )
        object.__setattr__(self, "devices", ReadOnlyMapping(self.devices))
        if not isinstance(self.batteries_export, bool):
            raise InputError(
                f"Meter: batteries_export is {self.batteries_export!r:.60}; it must be True or False."
            )
        for name, device in self.devices.items():
            check_device_name(name)
            if not isinstance(device, Device):
                raise InputError(f"Device {name!r} is {device!r:.60}. Give a consumer, a Battery or a Solar.")
            if isinstance(device, Consumer) and (
                device.horizon_hours is not None or device.forecast is not None
            ):
                raise InputError(
                    f"Device {name!r} has its own horizon_hours or forecast, but a meter's devices plan "
                    "together. Set them on the Meter."
                )

    def system(self, site: Site) -> LinearSystem:
        parts = {}
        for name, device in self.devices.items():
            with within(f"Device {name!r}"):
                parts[name] = _with_own_draw(_dynamics(device, site))
        system = _side_by_side(parts, self.name)
        if self.batteries_export or not any(isinstance(each, Battery) for each in self.devices.values()):
            return system
        weights, generated_kw = zip(
            *(_use(name, device, parts[name]) for name, device in self.devices.items()), strict=True
        )
        return replace(
            system,
            outputs=[*system.outputs, Signal("unserved_kw", lower=-sum(generated_kw))],
            c=np.pad(np.asarray(system.c), ((0, 1), (0, 0))),
            d=np.vstack([np.asarray(system.d), np.concatenate(weights)]),
        )

    def _parts(self) -> list[Consumer]:
        return [device for device in self.devices.values() if isinstance(device, Consumer)]

    def _battery_flows_kw(self, signals: dict[str, Array]) -> list[tuple[Array, Array]]:
        flows = []
        for name, device in self.devices.items():
            own = {
                key.removeprefix(f"{name}_"): each
                for key, each in signals.items()
                if key.startswith(f"{name}_")
            }
            if isinstance(device, Battery):
                flows.append((own["charge_kw"], own["discharge_kw"]))
            elif isinstance(device, Consumer):
                flows += device._battery_flows_kw(own)
        return flows

    def _most_wanted_kw(self, site: Site, price_usd_per_kwh: Array) -> dict[str, Array]:
        return {
            f"{name}_{signal}": most_kw
            for name, device in self.devices.items()
            if isinstance(device, Consumer)
            for signal, most_kw in device._most_wanted_kw(site, price_usd_per_kwh).items()
        }


def check_device_name(name: object) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
        raise InputError(f"A device is named {name!r}. Use letters, digits and _, as in 'heat_pump'.")


def _dynamics(device: Device, site: Site) -> Dynamics:
    if isinstance(device, Battery):
        return lay_out(device._system(site.step_hours), site)
    if isinstance(device, Solar):
        return lay_out(LinearSystem(inputs=[device._signal(site)], grid=[-1]), site)
    return Dynamics.of(device, site)


def _with_own_draw(part: Dynamics) -> Dynamics:
    """With its draw as an output. An output has no constant, so a base load becomes a fixed input."""
    if part.base_load_kw.any():
        base = {"base_load_kw": part.base_load_kw}
        part = replace(
            part,
            inputs=(*part.inputs, *base),
            b=np.pad(part.b, ((0, 0), (0, 1))),
            d=np.pad(part.d, ((0, 0), (0, 1))),
            grid=np.append(part.grid, 1),
            base_load_kw=np.zeros_like(part.base_load_kw),
            lower=part.lower | base,
            upper=part.upper | base,
        )
    return replace(
        part,
        outputs=(*part.outputs, GRID),
        c=np.pad(part.c, ((0, 1), (0, 0))),
        d=np.vstack([part.d, part.grid]),
    )


def _side_by_side(parts: dict[str, Dynamics], name: str) -> LinearSystem:
    def signals(kind: str) -> list[Signal]:
        return [
            Signal(
                f"{device}_{each}", lower=part.lower.get(each, -np.inf), upper=part.upper.get(each, np.inf)
            )
            for device, part in parts.items()
            for each in getattr(part, kind)
        ]

    a, b, c, d = (block_diag(*(getattr(part, matrix) for part in parts.values())) for matrix in "abcd")
    return LinearSystem(
        name=name,
        inputs=signals("inputs"),
        states=signals("states"),
        outputs=signals("outputs"),
        disturbances=[drift for part in parts.values() for drift in part.drift.T],
        a=a,
        b=b,
        c=c,
        d=d,
        e=np.eye(len(a)),
        grid=np.concatenate([part.grid for part in parts.values()]),
        initial=np.concatenate([part.initial for part in parts.values()]),
        utility=[
            Utility(f"{device}_{each}", marginal=marginal, curvature=part.curvature[each])
            for device, part in parts.items()
            for each, marginal in part.marginal.items()
        ],
        totals=[
            Total(
                f"{device}: {total.name}",
                {f"{device}_{each}": weight for each, weight in total.weights.items()},
                lower=total.lower,
                upper=total.upper,
            )
            for device, part in parts.items()
            for total in part.totals
        ],
        exclusive=[
            (f"{device}_{first}", f"{device}_{second}")
            for device, part in parts.items()
            for first, second in part.exclusive
        ],
    )


def _use(name: str, device: Device, part: Dynamics) -> tuple[Array, Array]:
    """What a device adds to the use that batteries may serve: a weight for each input, and a constant."""
    nothing = np.zeros(len(part.site))
    if isinstance(device, Battery):
        return np.minimum(part.grid, 0), nothing
    if is_plain_storage(device):
        return part.grid * (np.array(part.inputs) != "solar_kw"), device.demand(part.site).export_kw
    least, most = part.grid_limits_kw()
    if least.min() >= 0:
        return part.grid, nothing
    if most.max() <= 0:
        return np.zeros_like(part.grid), nothing
    raise InputError(
        f"Device {name!r} can both draw and export, so what a battery may serve of it is not defined. "
        "Split it into a load and a generator, or set batteries_export."
    )
