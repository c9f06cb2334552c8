"""What a signal costs a slice of load, whose value of use is its type plus noise."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr

from pydr.site import Array

_NODES = 200


def signal_effects(types: Array, noise: Any, retail: float, penalty: float) -> tuple[Array, Array, Array]:
    """By type: the chance that it curtails, the surplus that it then gives up, and the chance that it pays."""
    if noise is None:
        return (
            ((types >= retail) & (types <= penalty)).astype(float),
            types - retail,
            (types > penalty).astype(float),
        )
    low, high = retail - types, penalty - types
    if isinstance(noise, Real):
        low, high = low / float(noise), high / float(noise)
        # From the nearer tail, which keeps the digits.
        curtails = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
        density = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / math.sqrt(2 * math.pi)
        return curtails, types - retail + noise * density / np.where(curtails > 0, curtails, 1), ndtr(-high)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    below, pays = noise.cdf(low), noise.sf(high)
    curtails = np.maximum(1 - below - pays, 0)
    levels = np.clip(below[:, None] + curtails[:, None] * (nodes + 1) / 2, 1e-15, 1 - 1e-15)
    return curtails, types - retail + noise.ppf(levels) @ weights / 2, pays
