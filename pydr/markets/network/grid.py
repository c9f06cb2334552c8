"""A network as arrays, with its power flow factorised once for every clearing."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pydr.errors import InputError, suggestion
from pydr.markets.network.tables import Label
from pydr.site import Array, Flags, Indices

BASE_MVA = 100.0


class Grid:
    def __init__(self, generators: pd.DataFrame, lines: pd.DataFrame) -> None:
        named = {*generators["bus"].tolist(), *lines["from_bus"].tolist(), *lines["to_bus"].tolist()}
        self.buses = pd.Index(sorted(named, key=lambda bus: (isinstance(bus, str), bus)), name="bus")
        self.generators, self.lines = generators.index, lines.index
        self._places = {bus: place for place, bus in enumerate(self.buses.tolist())}
        self.bus, self.from_bus, self.to_bus = (
            np.array([self._places[bus] for bus in column], dtype=np.intp)
            for column in (generators["bus"], lines["from_bus"], lines["to_bus"])
        )
        self.units: dict[str, Array] = {
            name: generators[name].to_numpy(float) for name in generators if name not in ("bus", "steps")
        }
        self.steps = generators["steps"].tolist()
        self.limit_mw = lines["limit_mw"].to_numpy(float)
        self.mw_per_radian = BASE_MVA / lines["reactance_pu"].to_numpy(float)
        self.shift_radians = np.radians(lines["shift_degrees"].to_numpy(float))
        ends = sparse.eye_array(len(self.buses), format="csr")
        self._incidence = ends[self.from_bus] - ends[self.to_bus]
        self._flow_of_angles = sparse.csr_array(self._incidence[:, 1:].multiply(self.mw_per_radian[:, None]))
        self._refuse_islands()
        shifted_mw = self.mw_per_radian * self.shift_radians
        self._loop_flow_mw: Array | float = 0.0
        self._loop_flow_mw = self.flows((self._incidence.T @ shifted_mw)[None])[0] - shifted_mw

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def place(self, what: str, bus: Label) -> int:
        if bus not in self._places:
            hint = suggestion(bus, map(str, self._places))
            raise InputError(f"{what} names bus {bus!r}, which is not in the network. {hint}")
        return self._places[bus]

    def total(self, mw: Array, bus: Indices) -> Array:
        """Hours by participant, summed into hours by bus."""
        totals = np.zeros((len(mw), len(self.buses)))
        np.add.at(totals.T, bus, mw.T)
        return totals

    def flows(self, injection_mw: Array) -> Array:
        """Hours by line, from hours by bus. The first bus takes up any imbalance."""
        if not len(self.lines):
            return np.zeros((len(injection_mw), 0))
        return (self._flow_of_angles @ self._factors.solve(injection_mw[:, 1:].T)).T + self._loop_flow_mw

    def shift_factors(self, lines: Indices) -> Array:
        """The flow on `lines` of a MW sent from each bus to the first."""
        factors = np.zeros((len(lines), len(self.buses)))
        if len(lines):
            factors[:, 1:] = self._factors.solve(self._flow_of_angles[lines].toarray().T).T
        return factors

    @cached_property
    def first_watched(self) -> tuple[Indices, Array]:
        """The lines whose limits are imposed from the start. On a large grid few ever bind."""
        limited = np.flatnonzero(np.isfinite(self.limit_mw))
        watched = limited if len(limited) <= 12 else limited[:0]
        return watched, self.shift_factors(watched)

    @cached_property
    def segments(self) -> tuple[Indices, Array, Array, Array]:
        """Each stretch of output between steps: its generator, its price at 0, and its least and most MW."""
        rows = []
        for owner, steps in enumerate(self.steps):
            a, b, least, most = (self.units[name][owner] for name in ("a", "b", "min_mw", "max_mw"))
            a = max([a, *(price for from_mw, price in steps if from_mw <= least)])
            inside = [step for step in steps if least < step[0] < most]
            ends = [*(from_mw for from_mw, _ in inside), most]
            rows.append((owner, a, least, ends[0]))
            rows += [
                (owner, price + 2 * b * from_mw, 0, end - from_mw)
                for (from_mw, price), end in zip(inside, ends[1:], strict=True)
            ]
        owners, prices, lower, upper = np.array(rows).T
        return owners.astype(np.intp), prices, lower, upper

    @cached_property
    def ramped(self) -> Flags:
        return np.isfinite(np.minimum(self.units["ramp_up_mw_per_hour"], self.units["ramp_down_mw_per_hour"]))

    def rises(self, generator: int) -> list[tuple[float, float]]:
        """The MW of each step, and by how much the price rises there."""
        steps = self.steps[generator]
        before = [float(self.units["a"][generator]), *(price for _, price in steps)]
        return [(from_mw, price - last) for (from_mw, price), last in zip(steps, before, strict=False)]

    def costs(self, dispatch_mw: Array, on: Flags) -> Array:
        """Dollars by hour and generator, with no-load, start and stop costs."""
        units = self.units
        usd = (units["a"] + units["b"] * dispatch_mw) * dispatch_mw + units["no_load_usd_per_hour"] * on
        for generator in (number for number, steps in enumerate(self.steps) if steps):
            for from_mw, rise in self.rises(generator):
                usd[:, generator] += rise * np.maximum(dispatch_mw[:, generator] - from_mw, 0)
        before = np.vstack(
            [np.where(np.isnan(units["initial_mw"]), on[0], units["initial_mw"] != 0), on[:-1]]
        )
        return usd + units["start_usd"] * (on & ~before) + units["stop_usd"] * (before & ~on)

    @cached_property
    def _factors(self) -> Any:
        try:
            return splu(sparse.csc_array(self._incidence[:, 1:].T @ self._flow_of_angles))
        except RuntimeError:
            raise InputError(
                "The lines' reactances cancel, so no flow follows from them. Check the negative ones."
            ) from None

    def _refuse_islands(self) -> None:
        count, island = connected_components(self._incidence.T @ self._incidence, directed=False)
        if count > 1:
            main = island == np.bincount(island).argmax()
            apart = self.buses[~main].tolist()
            listed = ", ".join(map(repr, apart[:10])) + (", ..." if len(apart) > 10 else "")
            raise InputError(
                f"The network is {count} islands: no line leads from bus {self.buses[main].tolist()[0]!r} to "
                f"{listed}. Add the missing lines, or make each island a Network of its own."
            )
