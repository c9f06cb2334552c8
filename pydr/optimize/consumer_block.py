"""The consumer's dynamics, limits and utility."""

import numpy as np

from pydr.consumers import Dynamics
from pydr.consumers.linear_system import GRID
from pydr.optimize.formulation import ABSENT, Formulation
from pydr.site import Indices


def add_consumer(model: Formulation, dynamics: Dynamics) -> Indices:
    """Add the block ``consumer``, with one variable a step for each signal. Returns the draw's columns."""
    block = model.block("consumer")
    steps, hours = np.arange(len(dynamics.site)), dynamics.site.step_hours
    signal = {
        name: block.add_variables(
            name, steps, lower=dynamics.lower.get(name, -np.inf), upper=dynamics.upper.get(name, np.inf)
        )
        for name in dynamics.signals
    }
    inputs = [signal[name] for name in dynamics.inputs]
    starts = [np.append(ABSENT, signal[name][:-1]) for name in dynamics.states]

    def define(name: str, on_states: np.ndarray, on_inputs: np.ndarray, offset: np.ndarray) -> None:
        known = offset + (steps == 0) * (on_states @ dynamics.initial)
        terms = [
            (signal[name], 1),
            *zip(starts, -on_states, strict=True),
            *zip(inputs, -on_inputs, strict=True),
        ]
        block.add_rows(f"{name}_equation", terms, lower=known, upper=known)

    define(GRID, np.zeros(len(starts)), dynamics.grid, dynamics.base_load_kw)
    for row, name in enumerate(dynamics.states):
        define(name, dynamics.a[row], dynamics.b[row], dynamics.drift[:, row])
    for row, name in enumerate(dynamics.outputs):
        define(name, dynamics.c[row], dynamics.d[row], np.zeros(len(steps)))
    for number, total in enumerate(dynamics.totals):
        sums = [(signal[name][None], weight * hours) for name, weight in total.weights.items()]
        block.add_rows(f"total_{number}", sums, keys=[total.name], lower=total.lower, upper=total.upper)
    for name, marginal in dynamics.marginal.items():
        block.add_value(signal[name], marginal * hours, curvature=dynamics.curvature[name] * hours)
    return signal[GRID]


def add_exclusions(model: Formulation, dynamics: Dynamics) -> None:
    """Add the block ``one_way``: for each pair of inputs that exclude each other, a binary a step."""
    for number, (first, second) in enumerate(dynamics.exclusive):
        steps = np.flatnonzero(np.minimum(dynamics.upper[first], dynamics.upper[second]) > 0)
        if not len(steps):
            continue
        block, keys = model.block("one_way"), steps.tolist()
        is_first = block.add_variables(f"first_of_{number}", steps, keys=keys, lower=0, upper=1, binary=True)
        one, other = (model.columns("consumer", name)[steps] for name in (first, second))
        most, other_most = dynamics.upper[first][steps], dynamics.upper[second][steps]
        block.add_rows(f"{first}_if_{number}", [(one, 1), (is_first, -most)], keys=keys, upper=0)
        block.add_rows(
            f"{second}_unless_{number}", [(other, 1), (is_first, other_most)], keys=keys, upper=other_most
        )
