"""A linear system laid on a site: discrete matrices and one number a step for everything else."""

import hashlib
import pickle
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numba
import numpy as np
from scipy.linalg import expm

from pydr.consumers.consumer import Consumer
from pydr.consumers.linear_system import GRID, LinearSystem
from pydr.errors import InputError
from pydr.site import Array, Site, stamp
from pydr.site.profiles import per_step


@dataclass(frozen=True, eq=False)
class TotalLimit:
    name: str
    weights: dict[str, Array]
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Dynamics:
    """Signals are keyed by name; a state's value in a step is the one at the step's end."""

    name: str
    site: Site
    inputs: tuple[str, ...]
    states: tuple[str, ...]
    outputs: tuple[str, ...]
    a: Array
    b: Array
    c: Array
    d: Array
    drift: Array
    initial: Array
    grid: Array
    base_load_kw: Array
    lower: dict[str, Array]
    upper: dict[str, Array]
    marginal: dict[str, Array]
    curvature: dict[str, Array]
    totals: tuple[TotalLimit, ...]
    exclusive: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, consumer: Consumer, site: Site) -> "Dynamics":
        key = "dynamics", cache_key(consumer, site)
        return site.remember(key, lambda: lay_out(consumer.system(site), site))

    @cached_property
    def relaxed(self) -> "Dynamics":
        """The same without its exclusions, which is convex."""
        return replace(self, exclusive=())

    @property
    def signals(self) -> tuple[str, ...]:
        return (GRID, *self.inputs, *self.states, *self.outputs)

    @property
    def persistence(self) -> float:
        """How much of the slowest disturbance to the state is left after a step."""
        return float(np.abs(np.linalg.eigvals(self.a)).max(initial=0))

    def simulate(self, chosen: dict[str, Array]) -> dict[str, Array]:
        """Every signal, from the inputs in `chosen`.

        An unstable system would blow rounding up, so there each step starts from the state in `chosen`.
        """
        inputs = np.column_stack([chosen[name] for name in self.inputs])
        forcing = inputs @ self.b.T + self.drift
        if self.persistence > 1 + 1e-9:
            claimed = np.column_stack([chosen[name] for name in self.states])
            starts = np.vstack([self.initial, claimed[:-1]])
            ends = starts @ self.a.T + forcing
        else:
            ends = _propagate(np.array(self.a), forcing, np.array(self.initial))
            starts = np.vstack([self.initial, ends[:-1]])
        outputs = starts @ self.c.T + inputs @ self.d.T
        columns = [inputs @ self.grid + self.base_load_kw, *inputs.T, *ends.T, *outputs.T]
        return dict(zip(self.signals, columns, strict=True))

    def utility_usd(self, signals: dict[str, Array]) -> float:
        per_hour = sum(
            ((marginal - self.curvature[name] * signals[name] / 2) * signals[name]).sum()
            for name, marginal in self.marginal.items()
        )
        return float(per_hour * self.site.step_hours)

    def grid_limits_kw(self) -> tuple[Array, Array]:
        """The least and the most that the inputs' limits allow to be drawn."""
        least, most = self.base_load_kw.copy(), self.base_load_kw.copy()
        for name, weight in zip(self.inputs, self.grid, strict=True):
            if weight:
                ends = weight * self.lower[name], weight * self.upper[name]
                least += np.minimum(*ends)
                most += np.maximum(*ends)
        return least, most

    def reachable(self) -> dict[str, tuple[Array, Array]]:
        """For each state, limits that every feasible schedule keeps: its own, narrowed by the dynamics."""
        if not self.states:
            return {}
        names = (*self.states, *self.inputs)
        low, high = (np.column_stack([side[name] for name in names]) for side in (self.lower, self.upper))
        _narrow(
            np.hstack([self.a, self.b]), np.ascontiguousarray(self.drift), np.array(self.initial), low, high
        )
        return {name: (low[:, number], high[:, number]) for number, name in enumerate(self.states)}


def cache_key(consumer: Consumer, site: Site) -> Hashable:
    """Our own consumers cannot change. A user's class may between solves, so its equations are part of its key."""
    if type(consumer).__module__.startswith(f"{__package__}."):
        return _Identity(consumer), *(cache_key(part, site) for part in consumer._parts())
    system = consumer.system(site)
    if not isinstance(system, LinearSystem):
        raise InputError(
            f"{type(consumer).__name__}.system gave a {type(system).__name__}; it must return a "
            "pydr.LinearSystem."
        )
    return _Identity(consumer), hashlib.sha256(pickle.dumps(vars(system))).digest()


class _Identity:
    """A cache key for an object that may not be hashable. It keeps the object, so its id is not reused."""

    def __init__(self, thing: object) -> None:
        self.thing = thing

    def __hash__(self) -> int:
        return id(self.thing)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.thing is self.thing


@numba.njit(cache=True)
def _propagate(a: Array, forcing: Array, initial: Array) -> Array:
    ends = forcing.copy()
    for step in range(len(ends)):
        for row in range(len(a)):
            for column in range(len(a)):
                ends[step, row] += a[row, column] * (ends[step - 1, column] if step else initial[column])
    return ends


@numba.njit(cache=True)
def _narrow(a_and_b: Array, drift: Array, initial: Array, low: Array, high: Array) -> None:
    """Interval arithmetic, step by step. The columns of `low` and `high` are the states, then the inputs."""
    states = len(initial)
    for step in range(len(low)):
        for row in range(states):
            least, most = drift[step, row] - 1e-9, drift[step, row] + 1e-9
            for column in range(a_and_b.shape[1]):
                weight, source = a_and_b[row, column], step - (column < states)
                if weight != 0:
                    one = weight * (initial[column] if source < 0 else low[source, column])
                    other = weight * (initial[column] if source < 0 else high[source, column])
                    least, most = least + min(one, other), most + max(one, other)
            # An unstable system's interval explodes, and is of no use.
            if abs(least) < 1e9:
                low[step, row] = max(low[step, row], least)
            if abs(most) < 1e9:
                high[step, row] = min(high[step, row], most)


def lay_out(system: LinearSystem, site: Site) -> Dynamics:
    who = f"consumer {system.name!r}"
    a, b, c, d, e = (
        np.asarray(matrix, float) for matrix in (system.a, system.b, system.c, system.d, system.e)
    )
    if system.continuous:
        a, b, e = zero_order_hold(a, b, e, site.step_hours)
    disturbances = [per_step(profile, site, who) for profile in system.disturbances]

    lower, upper = {}, {}
    for signal in (*system.inputs, *system.states, *system.outputs):
        what = f"a limit of {signal.name} of {who}"
        low, high = (
            per_step(limit, site, what, infinite=True).copy() for limit in (signal.lower, signal.upper)
        )
        if signal.name in system.final:
            low[-1] = max(low[-1], system.final[signal.name])
            high[-1] = min(high[-1], system.final[signal.name])
        if (low > high).any():
            step = int((low > high).argmax())
            raise InputError(
                f"Consumer {system.name!r}: {signal.name} must be at least {low[step]:g} and at most "
                f"{high[step]:g} in the step at {stamp(site.index[step])}. Widen its limits."
            )
        lower[signal.name], upper[signal.name] = low, high

    for name in (name for pair in system.exclusive for name in pair):
        if lower[name].any() or not np.isfinite(upper[name]).all():
            raise InputError(
                f"Consumer {system.name!r}: {name} is in exclusive, so give it a lower limit of 0 and a "
                "finite upper one."
            )

    marginal: dict[str, Array] = {}
    curvature: dict[str, Array] = {}
    for term in system.utility:
        what = f"the utility of {term.signal} of {who}"
        marginal[term.signal] = marginal.get(term.signal, 0) + per_step(term.marginal, site, what)
        curvature[term.signal] = curvature.get(term.signal, 0) + per_step(term.curvature, site, what)
    for name, values in curvature.items():
        if values.min() < 0:
            raise InputError(
                f"Consumer {system.name!r}: the curvature for {name} is {values.min():g}; "
                "it must be at least 0, so that utility is concave."
            )

    totals = []
    for total in system.totals:
        what = f"the total {total.name!r} of {who}"
        weights = {name: per_step(weight, site, what) for name, weight in total.weights.items()}
        totals.append(TotalLimit(total.name, weights, total.lower, total.upper))
    return Dynamics(
        name=system.name,
        site=site,
        inputs=tuple(signal.name for signal in system.inputs),
        states=tuple(signal.name for signal in system.states),
        outputs=tuple(signal.name for signal in system.outputs),
        a=a,
        b=b,
        c=c,
        d=d,
        drift=np.reshape(disturbances, (len(disturbances), len(site))).T @ e.T,
        initial=np.asarray(system.initial, float),
        grid=np.asarray(system.grid, float),
        base_load_kw=per_step(system.base_load_kw, site, who),
        lower=lower,
        upper=upper,
        marginal=marginal,
        curvature=curvature,
        totals=tuple(totals),
        exclusive=tuple(system.exclusive),
    )


def zero_order_hold(a: Array, b: Array, e: Array, step_hours: float) -> tuple[Array, Array, Array]:
    rates = np.hstack([a, b, e])
    square = np.vstack([rates, np.zeros((rates.shape[1] - len(a), rates.shape[1]))])
    held_a, held_b, held_e = np.hsplit(expm(square * step_hours)[: len(a)], [len(a), len(a) + b.shape[1]])
    return held_a, held_b, held_e
