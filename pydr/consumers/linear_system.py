"""The general description of a consumer: linear dynamics, limits, and a concave quadratic utility."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pydr.consumers.planning import Planner
from pydr.consumers.read_only import ReadOnlyMapping
from pydr.errors import InputError, check_choice, check_number
from pydr.site import Site
from pydr.site.profiles import Profile, frozen_copy

GRID = "grid_kw"
# Columns that every schedule has.
_RESERVED = (GRID, "price_usd_per_kwh", "timestamp")


def _copy_profiles(owner: object, *names: str) -> None:
    for name in names:
        object.__setattr__(owner, name, frozen_copy(getattr(owner, name)))


@dataclass(frozen=True, eq=False)
class Signal:
    """A state, input or output and its limits. A state's limits hold at the end of each step.

    Like every profile, a limit is a number, one value a step, or the name of a site column.
    """

    name: str
    _: KW_ONLY
    lower: Profile = -math.inf
    upper: Profile = math.inf

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()) or self.name.startswith("_"):
            raise InputError(f"A signal is named {self.name!r}. Use letters, digits and _, as in 'tank_c'.")
        _copy_profiles(self, "lower", "upper")


@dataclass(frozen=True, eq=False)
class Utility:
    """The value of a signal s: the sum over steps of ``(marginal * s - curvature * s**2 / 2) * dt``, in $.

    `curvature` must not be negative. For a square of several signals, define their sum as an output.
    """

    signal: str
    _: KW_ONLY
    marginal: Profile = 0.0
    curvature: Profile = 0.0

    def __post_init__(self) -> None:
        _copy_profiles(self, "marginal", "curvature")


@dataclass(frozen=True, eq=False)
class Total:
    """A limit across time, such as an energy budget: on the sum of ``weight * signal * dt`` over all steps."""

    name: str
    weights: Mapping[str, Profile]
    _: KW_ONLY
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        weights = {name: frozen_copy(each) for name, each in self.weights.items()}
        object.__setattr__(self, "weights", ReadOnlyMapping(weights))
        if not self.lower <= self.upper:
            raise InputError(f"Total {self.name!r}: lower is {self.lower:g}, above upper of {self.upper:g}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearSystem(Planner):
    """A consumer given by its matrices.

    ::

        x[t+1] = A x[t] + B u[t] + E v[t]
        y[t]   = C x[t] + D u[t]
        q[t]   = grid . u[t] + base_load_kw[t]

    ======  =================  ======================================================
    Symbol  Attribute          Meaning
    ======  =================  ======================================================
    x       `states`           starts at `initial`; ends free unless named in `final`
    u       `inputs`           what the consumer chooses
    v       `disturbances`     profiles, such as ``"temp_c"``
    y       `outputs`          combinations to limit or to value
    q       ``grid_kw``        the draw from the grid [kW]
    A .. E  `a` .. `e`         matrices; one left out is zero
    ======  =================  ======================================================

    With `continuous`, A, B and E give the rate of change per hour, and are discretised to the site's step
    by zero-order hold. `utility` and `totals` may name any signal, or ``"grid_kw"``.

    `exclusive` lists pairs of inputs that may not run in the same step. Each needs a lower limit of 0 and a
    finite upper one. Such a consumer is not convex.
    """

    inputs: Sequence[Signal]
    grid: ArrayLike
    states: Sequence[Signal] = ()
    outputs: Sequence[Signal] = ()
    disturbances: Sequence[Profile] = ()
    a: ArrayLike | None = None
    b: ArrayLike | None = None
    c: ArrayLike | None = None
    d: ArrayLike | None = None
    e: ArrayLike | None = None
    continuous: bool = False
    initial: ArrayLike | None = None
    final: Mapping[str, float] = field(default_factory=dict)
    base_load_kw: Profile = 0.0
    utility: Sequence[Utility] = ()
    totals: Sequence[Total] = ()
    exclusive: Sequence[tuple[str, str]] = ()
    name: str = "linear system"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, kind in {
            "inputs": Signal, "states": Signal, "outputs": Signal, "utility": Utility, "totals": Total
        }.items():  # fmt: skip
            given = getattr(self, name)
            if not isinstance(given, Sequence) or not all(isinstance(each, kind) for each in given):
                raise InputError(f"Consumer {self.name!r}: {name} must be a list of pydr.{kind.__name__}.")
            object.__setattr__(self, name, tuple(given))
        object.__setattr__(self, "disturbances", tuple(map(frozen_copy, self.disturbances)))
        object.__setattr__(self, "final", ReadOnlyMapping(self.final))
        _copy_profiles(self, "base_load_kw")
        self._check_matrices()
        self._check_names()
        self._check_exclusive()

    def _check_matrices(self) -> None:
        if not self.inputs:
            raise InputError(f"Consumer {self.name!r} has no inputs. To bill a known load, use pydr.bill.")
        if self.states and self.initial is None:
            raise InputError(f"Consumer {self.name!r} has states but no initial. Give one value for each.")
        axes = {
            "a": ("states", "states"),
            "b": ("states", "inputs"),
            "e": ("states", "disturbances"),
            "c": ("outputs", "states"),
            "d": ("outputs", "inputs"),
            "grid": ("inputs",),
            "initial": ("states",),
        }
        for name, meaning in axes.items():
            shape = tuple(len(getattr(self, axis)) for axis in meaning)
            given = getattr(self, name)
            try:
                matrix = np.zeros(shape) if given is None else np.array(given, dtype=float, ndmin=len(shape))
            except (TypeError, ValueError):
                matrix = np.full(shape, np.nan)
            if matrix.shape != shape:
                raise InputError(
                    f"Consumer {self.name!r}: {name} has shape {matrix.shape}; "
                    f"it must be {shape}, that is {' by '.join(meaning)}."
                )
            if not np.isfinite(matrix).all():
                raise InputError(f"Consumer {self.name!r}: {name} must be a full table of finite numbers.")
            matrix.flags.writeable = False
            object.__setattr__(self, name, matrix)

    def _check_names(self) -> None:
        names = [signal.name for signal in (*self.inputs, *self.states, *self.outputs)]
        for name in names:
            if names.count(name) > 1 or name in _RESERVED:
                raise InputError(f"Consumer {self.name!r}: the signal name {name!r} is taken. Rename it.")
        used = [term.signal for term in self.utility] + [
            name for each in self.totals for name in each.weights
        ]
        for name in used:
            check_choice(f"Consumer {self.name!r}: a signal in utility or totals", name, [*names, GRID])
        for name, value in self.final.items():
            check_choice(f"Consumer {self.name!r}: a state in final", name, [s.name for s in self.states])
            check_number(f"Consumer {self.name!r}: the final {name}", value)

    def _check_exclusive(self) -> None:
        pairs = self.exclusive if isinstance(self.exclusive, list | tuple) else [self.exclusive]
        for pair in pairs:
            if not isinstance(pair, list | tuple) or len(pair) != 2 or pair[0] == pair[1]:
                raise InputError(
                    f"Consumer {self.name!r}: exclusive holds {pair!r:.60}. Give pairs of two different "
                    "inputs, as in [('charge_kw', 'discharge_kw')]."
                )
            for name in pair:
                check_choice(
                    f"Consumer {self.name!r}: an input in exclusive", name, [s.name for s in self.inputs]
                )
        object.__setattr__(self, "exclusive", tuple(map(tuple, pairs)))

    def system(self, site: Site) -> "LinearSystem":
        return self
