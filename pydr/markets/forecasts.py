"""How a round's wholesale price is set before its load is known."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np

from pydr.errors import check_choice, check_number
from pydr.markets.sides import Response
from pydr.site import Array

if TYPE_CHECKING:
    from pydr.markets.market import Market


@dataclass(frozen=True, eq=False, kw_only=True)
class Round:
    """`load_mw` is the whole system's. `response` is as if every consumer were on the dynamic price."""

    forecast_mw: Array
    forward: Array
    retail: Array
    response: Response
    load_mw: Array
    spot: Array


class Forecast(ABC):
    @property
    def _memory(self) -> int:
        """How many rounds must have passed before it can be used."""
        return 1

    @property
    def _lag(self) -> int:
        """The rounds that its multiplier is for."""
        return 1

    @abstractmethod
    def _next(self, market: "Market", past: Sequence[Round]) -> tuple[Array, Array]:
        """The load that is bought ahead, and the forward price."""

    @abstractmethod
    def _weights(self, gain: complex) -> tuple[list[complex], float]:
        """For small moves: the forward price against the spot price 0, 1, ... rounds ago, and against its last."""

    def _roots(self, gain: complex) -> list[complex]:
        """The loop's multipliers, if a dollar on the forward price adds `gain` to the spot price."""
        (now, last, *earlier), own = self._weights(gain)
        return list(np.roots([1 - gain * now, -own - gain * last, *(-gain * each for each in earlier)]))

    def _check(self, market: "Market") -> None:
        """Raise if it cannot serve this market."""
        return


@dataclass(frozen=True)
class Lagged(Forecast):
    """The load of so many rounds ago will repeat. A retailer who bids a day ahead has a lag of 2."""

    rounds: int = 1

    def __post_init__(self) -> None:
        check_number("Lagged: rounds", self.rounds, least=1, most=100, whole=True)

    @property
    def _memory(self) -> int:
        return self.rounds

    @property
    def _lag(self) -> int:
        return self.rounds

    def _next(self, market: "Market", past: Sequence[Round]) -> tuple[Array, Array]:
        return past[-self.rounds].load_mw, past[-self.rounds].spot

    def _weights(self, gain: complex) -> tuple[list[complex], float]:
        return [*[0.0] * self.rounds, 1.0], 0.0

    def _roots(self, gain: complex) -> list[complex]:
        return [gain]


@dataclass(frozen=True)
class Extrapolated(Forecast):
    """The last change of the ``load`` or of the ``price`` will go on, times `weight`."""

    weight: float
    _: KW_ONLY
    of: str = "load"

    def __post_init__(self) -> None:
        check_number("Extrapolated: weight", self.weight)
        check_choice("Extrapolated: of", self.of, ("load", "price"))

    @property
    def _memory(self) -> int:
        return 2

    def _next(self, market: "Market", past: Sequence[Round]) -> tuple[Array, Array]:
        before, last = past[-2], past[-1]
        load_mw = last.load_mw + self.weight * (last.load_mw - before.load_mw)
        if self.of == "load":
            return load_mw, market.supply._price(load_mw)
        return load_mw, last.spot + self.weight * (last.spot - before.spot)

    def _weights(self, gain: complex) -> tuple[list[complex], float]:
        return [0.0, 1 + self.weight, -self.weight], 0.0


@dataclass(frozen=True)
class Averaged(Forecast):
    """A running mean of the ``load`` or of the ``price``, in which the last round counts for `weight`."""

    weight: float
    _: KW_ONLY
    of: str = "load"

    def __post_init__(self) -> None:
        check_number("Averaged: weight", self.weight, above=0, most=2)
        check_choice("Averaged: of", self.of, ("load", "price"))

    def _next(self, market: "Market", past: Sequence[Round]) -> tuple[Array, Array]:
        last = past[-1]
        load_mw = last.forecast_mw + self.weight * (last.load_mw - last.forecast_mw)
        if self.of == "load":
            return load_mw, market.supply._price(load_mw)
        return load_mw, last.forward + self.weight * (last.spot - last.forward)

    def _weights(self, gain: complex) -> tuple[list[complex], float]:
        return [0.0, self.weight], 1 - self.weight
