"""A demand side of curves that keeps each consumer's load apart, so that a consumer can be slow to change it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pydr.markets import shapes
from pydr.markets.curves import Demand, Supply
from pydr.markets.sides import MEMBER_LOADS, DemandSide, PriceOfLoad, Response
from pydr.site import Array

# A slope or a marginal value may be infinite at 0 itself.
TINY_MW = 1e-100


@dataclass(frozen=True, eq=False, repr=False)
class Members(DemandSide):
    """Each uses the x at which ``v'(x) - inertia * (x - its last x)`` is the price.

    The inertia is `risk_aversion`. For consumers who know that they move the price it is the slope of `moved`.
    """

    values: tuple[Demand, ...]
    risk_aversion: float = 0.0
    moved: Supply | None = None

    _resolution_usd_per_mwh = Demand._resolution_usd_per_mwh
    _most_rounds = Demand._most_rounds

    def __repr__(self) -> str:
        return f"{len(self.values)} consumer(s)"

    @property
    def _members(self) -> int:
        return len(self.values)

    @cached_property
    def _kinds(self) -> list[tuple[Demand, np.ndarray]]:
        """Each distinct curve, and the consumers who have it."""
        places: dict[Demand, list[int]] = {}
        for place, value in enumerate(self.values):
            places.setdefault(value, []).append(place)
        return [(value, np.array(found)) for value, found in places.items()]

    @cached_property
    def together(self) -> Demand:
        """Their demand when they have had time to adjust."""
        first, *others = (len(places) * value for value, places in self._kinds)
        return sum(others, first)

    def _inertia(self, price: Array) -> float:
        if self.moved is None:
            return self.risk_aversion
        return float(self.moved._slopes(np.maximum(self.moved._shape.quantity(price), TINY_MW))[0])

    def respond(self, price_usd_per_mwh: Array, last: Response | None = None) -> Response:
        price, load_mw = np.asarray(price_usd_per_mwh, dtype=float), np.empty(self._members)
        inertia = self._inertia(price)
        for value, places in self._kinds:
            if inertia and last is not None and last.detail is not None:
                last_mw = last.detail[MEMBER_LOADS][places]
                load_mw[places] = _held_back(value._shape, price - inertia * last_mw, inertia)
            else:
                load_mw[places] = value._shape.quantity(price)
        return self._of(load_mw)

    def _of(self, load_mw: Array) -> Response:
        utility = np.empty(self._members)
        for value, places in self._kinds:
            utility[places] = value._shape.total(load_mw[places])
        detail = {MEMBER_LOADS: load_mw, "utility": utility}
        return Response(load_mw.sum(keepdims=True), utility.sum(keepdims=True), detail)

    def _starting(self, load_mw: Array) -> Response:
        for value, places in self._kinds:
            value._starting(load_mw[places])
        return self._of(load_mw)

    def _persistence(self, price_usd_per_mwh: Array) -> tuple[Array, Array] | None:
        if not (inertia := self._inertia(price_usd_per_mwh)):
            return None
        slopes = np.ravel([value._exact_slopes(price_usd_per_mwh) for value in self.values])
        slopes = slopes / (1 - inertia * slopes)
        return -inertia * slopes, slopes

    def _exact_slopes(self, price_usd_per_mwh: Array) -> Array:
        return self.together._exact_slopes(price_usd_per_mwh)

    def _balance(self, price_of: PriceOfLoad, guess_usd_per_mwh: Array) -> Response:
        return self.respond(price_of(self.together._balance(price_of, guess_usd_per_mwh).load_mw))


def _held_back(shape: shapes.Shape, levels: Array, inertia: float) -> Array:
    """The x at which ``v'(x) - inertia * x`` is each level."""
    if isinstance(shape, shapes.Quadratic):
        return np.maximum((shape.linear - levels) / (inertia - 2 * shape.square), shape.least_mw)
    if isinstance(shape, shapes.Log):
        linear = levels - inertia * shape.shift_mw
        # Of the two forms of a quadratic's root, the one without cancellation.
        wide = np.abs(linear) + np.hypot(linear, 2 * np.sqrt(inertia * shape.scale))
        return np.maximum(
            np.where(linear > 0, 2 * shape.scale / wide, wide / (2 * inertia)) - shape.shift_mw, 0
        )

    def at(level: float) -> float:
        mw = shapes.rising_root(
            lambda mw: level + inertia * mw - float(shape.marginal(np.array(mw))),
            least=shapes.least_mw(shape) or TINY_MW,
        )
        return 0.0 if mw == TINY_MW else mw

    return np.array([at(level) for level in levels])
