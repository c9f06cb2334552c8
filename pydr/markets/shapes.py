"""The functions behind supply and demand curves. Outside its domain one gives NaN or infinity; callers check."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pydr.site import Array

_DOUBLINGS = 200


def rising_root(excess: Callable[[float], float], *, least: float = -math.inf) -> float:
    """Where a rising function, which may be infinite, crosses 0. It is `least` if it is never below 0."""
    low, high = max(least, -1.0), 1.0
    for _ in range(_DOUBLINGS):
        if excess(high) < 0:
            low, high = high, 2 * high
        elif not excess(low) > 0:
            return float(brentq(lambda x: math.atan(excess(x)), low, high, xtol=1e-18, maxiter=500))
        elif low == least:
            return least
        else:
            low, high = max(2 * low, least), low
    return math.copysign(math.inf, high + low)


def balancing_mw(excess_mw: Callable[[float], float], least_mw: float) -> float:
    """The root of a load's excess over the load that it causes, or NaN. A load with no price is too low."""

    def known(mw: float) -> float:
        return -math.inf if math.isnan(found := excess_mw(mw)) else found

    mw = rising_root(known, least=least_mw)
    below = mw - 1e-12 * max(abs(mw), 1e-3)
    return math.nan if math.isnan(excess_mw(max(below, least_mw))) else mw


class Shape(ABC):
    """A cost or a value of a quantity. `rises` tells which: a marginal cost rises, and a marginal value falls."""

    @property
    @abstractmethod
    def rises(self) -> bool: ...

    @abstractmethod
    def total(self, mw: Array) -> Array: ...

    @abstractmethod
    def marginal(self, mw: Array) -> Array: ...

    @abstractmethod
    def slope(self, mw: Array) -> Array: ...

    @abstractmethod
    def quantity(self, price: Array) -> Array: ...


@dataclass(frozen=True)
class Power(Shape):
    scale: float
    exponent: float

    @property
    def rises(self) -> bool:
        return self.exponent > 1

    def total(self, mw: Array) -> Array:
        return self.scale * np.where(mw >= 0, mw, np.nan) ** self.exponent

    def marginal(self, mw: Array) -> Array:
        return self.scale * self.exponent * np.where(mw >= 0, mw, np.nan) ** (self.exponent - 1)

    def slope(self, mw: Array) -> Array:
        return self.scale * self.exponent * (self.exponent - 1) * np.power(mw, self.exponent - 2)

    def quantity(self, price: Array) -> Array:
        return (np.maximum(price, 0) / (self.scale * self.exponent)) ** (1 / (self.exponent - 1))


@dataclass(frozen=True)
class Log(Shape):
    scale: float
    shift_mw: float

    @property
    def rises(self) -> bool:
        return False

    def total(self, mw: Array) -> Array:
        return self.scale * np.log(mw + self.shift_mw)

    def marginal(self, mw: Array) -> Array:
        return self.scale / np.where(mw >= 0, mw + self.shift_mw, np.nan)

    def slope(self, mw: Array) -> Array:
        return -self.scale / (mw + self.shift_mw) ** 2

    def quantity(self, price: Array) -> Array:
        return np.maximum(self.scale / np.abs(np.maximum(price, 0)) - self.shift_mw, 0)


@dataclass(frozen=True)
class Quadratic(Shape):
    linear: float
    square: float
    least_mw: float = 0.0

    @property
    def rises(self) -> bool:
        return self.square > 0

    def total(self, mw: Array) -> Array:
        return (self.linear + self.square * mw) * mw

    def marginal(self, mw: Array) -> Array:
        return self.linear + 2 * self.square * mw

    def slope(self, mw: Array) -> Array:
        return np.full(np.shape(mw), 2.0 * self.square)

    def quantity(self, price: Array) -> Array:
        return np.maximum((price - self.linear) / (2 * self.square), self.least_mw)


@dataclass(frozen=True)
class Exponential(Shape):
    floor: float
    scale: float
    rate_per_mw: float

    @property
    def rises(self) -> bool:
        return True

    def total(self, mw: Array) -> Array:
        return self.floor * mw + self.scale * np.expm1(self.rate_per_mw * mw) / self.rate_per_mw

    def marginal(self, mw: Array) -> Array:
        return self.floor + self.scale * np.exp(self.rate_per_mw * mw)

    def slope(self, mw: Array) -> Array:
        return self.scale * self.rate_per_mw * np.exp(self.rate_per_mw * mw)

    def quantity(self, price: Array) -> Array:
        return np.log(np.maximum((price - self.floor) / self.scale, 1)) / self.rate_per_mw


@dataclass(frozen=True)
class Custom(Shape):
    """The user's functions, each of one number."""

    total_of: Callable[[float], float]
    marginal_of: Callable[[float], float]
    is_cost: bool

    @property
    def rises(self) -> bool:
        return self.is_cost

    def total(self, mw: Array) -> Array:
        return each_of(self.total_of, mw)

    def marginal(self, mw: Array) -> Array:
        return each_of(self.marginal_of, mw)

    def slope(self, mw: Array) -> Array:
        step = 1e-5 * np.maximum(np.abs(mw), 1e-6)
        below = np.where(mw >= 0, np.maximum(mw - step, 0), mw - step)
        return (self.marginal(mw + step) - self.marginal(below)) / (mw + step - below)

    def quantity(self, price: Array) -> Array:
        sign = 1 if self.is_cost else -1

        def at(level: float) -> float:
            # Just above 0, since a marginal value may be infinite there.
            mw = rising_root(lambda mw: sign * (float(self.marginal(np.array(mw))) - level), least=1e-100)
            return mw if mw > 1e-100 else 0.0

        return each_of(at, price)


def each_of(function: Callable[[float], float], values: Array) -> Array:
    def guarded(value: np.float64) -> float:
        try:
            return float(function(value))
        except (ValueError, ZeroDivisionError, OverflowError):
            return math.nan

    return np.array([guarded(each) for each in np.ravel(values).astype(float)]).reshape(np.shape(values))


@dataclass(frozen=True)
class Copies(Shape):
    """`count` identical agents, who share a quantity equally."""

    one: Shape
    count: float

    @property
    def rises(self) -> bool:
        return self.one.rises

    def total(self, mw: Array) -> Array:
        return self.count * self.one.total(mw / self.count)

    def marginal(self, mw: Array) -> Array:
        return self.one.marginal(mw / self.count)

    def slope(self, mw: Array) -> Array:
        return self.one.slope(mw / self.count) / self.count

    def quantity(self, price: Array) -> Array:
        return self.count * self.one.quantity(price)


@dataclass(frozen=True)
class Together(Shape):
    """Agents who face one price, so that their quantities add."""

    members: tuple[Shape, ...]

    @property
    def rises(self) -> bool:
        return self.members[0].rises

    def total(self, mw: Array) -> Array:
        price = self.marginal(mw)
        return np.sum([each.total(each.quantity(price)) for each in self.members], axis=0)

    def marginal(self, mw: Array) -> Array:
        sign, firsts = 1 if self.rises else -1, [float(each.marginal(np.zeros(()))) for each in self.members]

        def at(wanted_mw: float) -> float:
            if not wanted_mw > least_mw(self):
                return sign * min(sign * each for each in firsts) if wanted_mw == 0 else math.nan
            return rising_root(lambda price: sign * (float(self.quantity(np.array(price))) - wanted_mw))

        return each_of(at, mw)

    def slope(self, mw: Array) -> Array:
        return 1 / response(self, self.marginal(mw))

    def quantity(self, price: Array) -> Array:
        return np.sum([each.quantity(price) for each in self.members], axis=0)


def response(shape: Shape, price: Array) -> Array:
    """The MW that a dollar more on the price adds. An agent at 0 does not move."""
    if isinstance(shape, Together):
        return np.sum([response(each, price) for each in shape.members], axis=0)
    mw = shape.quantity(price)
    return np.where(mw == least_mw(shape), 0.0, 1 / shape.slope(mw))


def least_mw(shape: Shape) -> float:
    if isinstance(shape, Together):
        return sum(least_mw(each) for each in shape.members)
    return least_mw(shape.one) if isinstance(shape, Copies) else getattr(shape, "least_mw", 0.0)
