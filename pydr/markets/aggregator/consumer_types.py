"""How a pool's load is spread over its types."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from pydr.errors import InputError, check_number
from pydr.markets.pricing import numbers
from pydr.site import Array

_NODES = 1000
# Of a distribution's tails, less than this counts as nothing.
_TAIL = 1e-9


def is_distribution(given: object) -> bool:
    return hasattr(given, "dist") and all(hasattr(given, name) for name in ("pdf", "cdf", "ppf"))


def checked_types(given: Any) -> Any:
    """A pair, a distribution, or a copy of a Series."""
    if is_distribution(given):
        numbers("Pool: the range of the types' distribution", given.ppf([_TAIL, 1 - _TAIL]))
        return given
    if isinstance(given, tuple | list) and len(given) == 2 and all(isinstance(each, Real) for each in given):
        check_number("Pool: the lowest type", given[0])
        check_number("Pool: the highest type", given[1], above=given[0])
        return tuple(given)
    if not isinstance(given, pd.Series):
        raise InputError(
            f"Pool: types is {given!r:.60}. Give the lowest and the highest, as in (30, 130); a "
            "frozen distribution, such as scipy.stats.norm(80, 20); or a Series of cumulative shares by type."
        )
    at, shares = numbers("Pool: the types' index", given.index), numbers("Pool: the types' shares", given)
    if (
        len(at) < 2
        or min(np.diff(at).min(), np.diff(shares).min()) <= 0
        or not np.allclose(shares[[0, -1]], [0, 1])
    ):
        raise InputError(
            f"Pool: the cumulative shares run from {shares[0]:g} to {shares[-1]:g}. They must rise from 0 to "
            "1, over types that rise too. Sort them, and divide by the total load."
        )
    return pd.Series(shares, at)


class Types:
    """A table is joined by a smooth rising curve, since a density that steps up would make the cost fall."""

    def __init__(self, given: Any) -> None:
        if is_distribution(given):
            self.share, self.density = given.cdf, given.pdf
            self._landmarks = given.ppf(np.linspace(_TAIL, 1 - _TAIL, _NODES))
        else:
            table = given if isinstance(given, pd.Series) else pd.Series([0.0, 1.0], np.array(given, float))
            self.share = PchipInterpolator(table.index, table.to_numpy())
            self.density = self.share.derivative()
            self._landmarks = np.interp(
                np.linspace(0, len(table) - 1, _NODES), np.arange(len(table)), table.index
            )
        self.ends: Array = self._landmarks[[0, -1]]

    def nodes(self, low: float, high: float) -> Array:
        """Close wherever there is load, and near `low`, so that a long tail crowds out no useful type."""
        inner = np.concatenate([self._landmarks, low + (high - low) * np.geomspace(1e-7, 1, _NODES)])
        nodes = np.union1d(np.linspace(low, high, _NODES), inner[(inner > low) & (inner < high)])
        return nodes[(self.density(nodes) > 1e-12 / (high - low)) | (nodes == low)]


def spread(landmarks: Array, low: float, high: float, count: int) -> Array:
    """Points from `low` to `high`, half of them placed evenly and half as the `landmarks` lie."""
    at = np.union1d([low, high], landmarks.clip(low, high))
    if len(at) < 2:
        return np.full(count, float(low))
    return np.interp(np.linspace(0, 2, count), np.linspace(0, 1, len(at)) + (at - low) / (high - low), at)
