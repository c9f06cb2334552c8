"""Supply and demand curves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_number
from pydr.markets import shapes
from pydr.markets.sides import DemandSide, PriceOfLoad, Response, SupplySide
from pydr.site import Array


@dataclass(frozen=True)
class _Curve:
    _shape: shapes.Shape

    def _checked(self, what: str, function: Callable[[Array], Array], given: ArrayLike, unit: str) -> Array:
        try:
            values = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"The curve was given {given!r:.60}. Give a number or an array, in {unit}."
            ) from None
        with np.errstate(all="ignore"):
            found = np.asarray(function(values))
        if not np.isfinite(found).all():
            bad = np.broadcast_to(values, found.shape)[~np.isfinite(found)][0]
            raise InputError(f"The curve has no finite {what} at {bad:g} {unit}. Stay within its range.")
        return found[()]

    def price_usd_per_mwh(self, load_mw: ArrayLike) -> Array:
        """The marginal cost or value at a load. For a supply curve, that is the price that clears it."""
        return self._checked("price", self._shape.marginal, load_mw, "MW")

    def slope(self, load_mw: ArrayLike) -> Array:
        """The rise of that price for one more MW."""
        return self._checked("slope", self._shape.slope, load_mw, "MW")

    def load_mw(self, price_usd_per_mwh: ArrayLike) -> Array:
        """What is supplied or demanded at a price."""
        return self._checked("load", self._shape.quantity, price_usd_per_mwh, "$/MWh")

    def total_usd_per_hour(self, load_mw: ArrayLike) -> Array:
        """The cost or the value of a load."""
        return self._checked("total", self._shape.total, load_mw, "MW")

    def __add__(self, other: Self) -> Self:
        if type(other) is not type(self):
            return NotImplemented
        members = (
            each.members if isinstance(each, shapes.Together) else (each,)
            for each in (self._shape, other._shape)
        )
        return type(self)(shapes.Together(sum(members, ())))

    def __radd__(self, other: int) -> Self:
        return self if other == 0 else NotImplemented

    def __mul__(self, count: float) -> Self:
        check_number("The number of copies of a curve", count, above=0)
        return type(self)(shapes.Copies(self._shape, count))

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._shape})"


class Supply(_Curve, SupplySide):
    """Generators' cost c(x) of x MW, in $ an hour. The price that clears a load is c'(x).

    Make one with a class method. ``one + other`` and ``3 * one`` are those generators dispatched together.
    """

    @classmethod
    def quadratic(cls, *, a: float, b: float) -> "Supply":
        """``c = a x + b x**2``, so the price is ``a + 2 b x``."""
        check_number("Supply.quadratic: a", a)
        check_number("Supply.quadratic: b", b, above=0)
        return cls(shapes.Quadratic(float(a), float(b)))

    @classmethod
    def power(cls, *, exponent: float, scale: float = 1.0) -> "Supply":
        """``c = scale * x**exponent``, with an exponent above 1."""
        check_number("Supply.power: exponent", exponent, above=1)
        check_number("Supply.power: scale", scale, above=0)
        return cls(shapes.Power(scale, exponent))

    @classmethod
    def exponential(
        cls, *, floor_usd_per_mwh: float, scale_usd_per_mwh: float, rate_per_mw: float
    ) -> "Supply":
        """The price is ``floor + scale * exp(rate * x)``."""
        check_number("Supply.exponential: floor_usd_per_mwh", floor_usd_per_mwh)
        check_number("Supply.exponential: scale_usd_per_mwh", scale_usd_per_mwh, above=0)
        check_number("Supply.exponential: rate_per_mw", rate_per_mw, above=0)
        return cls(shapes.Exponential(*map(float, (floor_usd_per_mwh, scale_usd_per_mwh, rate_per_mw))))

    @classmethod
    def custom(cls, *, total: Callable[[float], float], marginal: Callable[[float], float]) -> "Supply":
        """Your own cost and its derivative, which must rise. Each takes one number."""
        return cls(_custom(total, marginal, is_cost=True))

    def _price(self, load_mw: Array) -> Array:
        return self._shape.marginal(load_mw)

    def _cost(self, load_mw: Array) -> Array:
        return self._shape.total(load_mw)

    def _slopes(self, load_mw: Array) -> Array:
        return self._shape.slope(load_mw)


class Demand(_Curve, DemandSide):
    """Consumers' value v(x) of x MW, in $ an hour. They use the x at which v'(x) is the price, or nothing.

    Make one with a class method. ``one + other`` and ``10 * one`` are those consumers facing one price.
    """

    _resolution_usd_per_mwh = 1e-9
    _most_rounds = 5000

    @classmethod
    def quadratic(cls, *, c: float, d: float, allow_negative: bool = False) -> "Demand":
        """``v = c x - d x**2``, so the load is ``(c - price) / (2 d)``: by default not below 0."""
        check_number("Demand.quadratic: c", c)
        check_number("Demand.quadratic: d", d, above=0)
        return cls(shapes.Quadratic(c, -d, -math.inf if allow_negative else 0.0))

    @classmethod
    def power(cls, *, exponent: float, scale: float = 1.0) -> "Demand":
        """``v = scale * x**exponent``, with an exponent between 0 and 1."""
        check_number("Demand.power: exponent", exponent, above=0)
        if exponent >= 1:
            raise InputError(
                f"Demand.power: exponent is {exponent:g}; it must be below 1, so that demand falls."
            )
        check_number("Demand.power: scale", scale, above=0)
        return cls(shapes.Power(scale, exponent))

    @classmethod
    def log(cls, *, scale: float, shift_mw: float = 0.0) -> "Demand":
        """``v = scale * ln(x + shift_mw)``."""
        check_number("Demand.log: scale", scale, above=0)
        check_number("Demand.log: shift_mw", shift_mw, least=0)
        return cls(shapes.Log(scale, shift_mw))

    @classmethod
    def custom(cls, *, total: Callable[[float], float], marginal: Callable[[float], float]) -> "Demand":
        """Your own value and its derivative, which must fall. Each takes one number."""
        return cls(_custom(total, marginal, is_cost=False))

    def respond(self, price_usd_per_mwh: Array, last: Response | None = None) -> Response:
        """The load at a price, and its value."""
        return self._holding(self._shape.quantity(np.asarray(price_usd_per_mwh, dtype=float)))

    def _holding(self, load_mw: Array) -> Response:
        return Response(load_mw, self._shape.total(load_mw))

    def _starting(self, load_mw: Array) -> Response:
        bad = (load_mw < shapes.least_mw(self._shape)) | ~np.isfinite(self._shape.marginal(load_mw))
        if bad.any():
            raise InputError(
                f"The run cannot start: no price makes {self!r:.80} use {load_mw[bad][0]:g} MW. Start above 0."
            )
        return self._holding(load_mw)

    def _exact_slopes(self, price_usd_per_mwh: Array) -> Array:
        return shapes.response(self._shape, price_usd_per_mwh)

    def _balance(self, price_of: PriceOfLoad, guess_usd_per_mwh: Array) -> Response:
        def excess_mw(mw: float) -> float:
            return mw - float(self._shape.quantity(price_of(np.array([mw])))[0])

        least = shapes.least_mw(self._shape)
        return self._holding(np.array([shapes.balancing_mw(excess_mw, least)]))


def _custom(
    total: Callable[[float], float], marginal: Callable[[float], float], *, is_cost: bool
) -> shapes.Shape:
    what = "Supply.custom" if is_cost else "Demand.custom"
    if not (callable(total) and callable(marginal)):
        raise InputError(f"{what} takes two functions of the load, such as total=lambda mw: mw**2.")
    shape, mw = shapes.Custom(total, marginal, is_cost), np.geomspace(1e-2, 1e4, 13)
    with np.errstate(all="ignore"):
        prices, totals = shape.marginal(mw), [shape.total(mw * factor) for factor in (1 - 1e-4, 1, 1 + 1e-4)]
        rounding = 1e-10 * np.abs(totals[1]) / mw
        wrong = (
            np.abs((totals[2] - totals[0]) / (2e-4 * mw) - prices) > 1e-2 * np.abs(prices) + rounding + 1e-6
        )
        backward = np.diff(prices) * (1 if is_cost else -1) < 0
    if wrong.any():
        raise InputError(
            f"{what}: marginal is not the derivative of total at {mw[wrong][0]:g} MW. Correct one."
        )
    if backward.any():
        raise InputError(
            f"{what}: marginal {'falls' if is_cost else 'rises'} after {mw[:-1][backward][0]:g} MW, so a price "
            f"has no one load. Give a {'convex cost' if is_cost else 'concave value'}."
        )
    return shape
