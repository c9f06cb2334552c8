"""What the loop needs of the two sides of a market."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from pydr.errors import SolverError
from pydr.site import Array

# From the demand side's own load to the retail price that it causes, by interval.
PriceOfLoad = Callable[[Array], Array]
MEMBER_LOADS = "member_load_mw"


class OutOfRangeError(Exception):
    """A round has no finite price or load."""


@dataclass(frozen=True, eq=False)
class Response:
    """A demand side's load [MW] and utility [$ an hour] in each interval of a round.

    `detail` is whatever it wants back in the next round, or wants to show: arrays by name.
    """

    load_mw: Array
    utility: Array
    detail: dict[str, Array] | None = None


class SupplySide(ABC):
    """Prices and costs of a load, for the loop. They may be NaN or infinite where the load is impossible."""

    @property
    def _intervals(self) -> int | None:
        """How many intervals a round must have, if it matters."""
        return None

    @property
    def _labels(self) -> dict[str, np.ndarray]:
        """On a network: each interval's hour and bus."""
        return {}

    @abstractmethod
    def _price(self, load_mw: Array) -> Array: ...

    @abstractmethod
    def _cost(self, load_mw: Array) -> Array: ...

    def _output(self, load_mw: Array) -> Array:
        """What is generated at each interval's price. On a network it is not where the load is."""
        return load_mw

    def _damage(self, load_mw: Array) -> Array:
        """What society pays beyond the generators' cost [$ an hour]."""
        return np.zeros_like(load_mw)

    @abstractmethod
    def _slopes(self, load_mw: Array) -> Array:
        """Each interval's price against its own load."""


class DemandSide(ABC):
    """Anything that answers a round's prices with a load. Subclass it for a model of your own.

    Attributes
    ----------
    intervals : int
        How many prices a round has: 1 for a curve, 24 for a day of hours.
    step_hours : float
        The length of each.
    """

    # How finely its response tells prices apart, and how long an open-ended run may go on.
    _resolution_usd_per_mwh = 1e-3
    _most_rounds = 120

    @property
    def intervals(self) -> int:
        return 1

    @property
    def step_hours(self) -> float:
        return 1.0

    @abstractmethod
    def respond(self, price_usd_per_mwh: Array, last: Response | None = None) -> Response:
        """The response to a round's retail prices. `last` is the one of the round before, if there was one."""

    def _usual(self) -> Response | None:
        """What it does when it is not on the dynamic price, if it knows."""
        return None

    @property
    def _members(self) -> int | None:
        """How many consumers it tells apart, in a round of one interval. Their loads are in its detail."""
        return None

    def _starting(self, load_mw: Array) -> Response:
        """The response of a round before the run, of which only the load is known, by member if it has any."""
        return Response(load_mw, np.zeros_like(load_mw))

    def _persistence(self, price_usd_per_mwh: Array) -> tuple[Array, Array] | None:
        """If the last response matters: each member's load against its own last load, and against the price."""
        return None

    def _exact_slopes(self, price_usd_per_mwh: Array) -> Array | None:
        """Load against price, interval by interval, where the intervals stand alone and there is a formula."""
        return None

    def _balance(self, price_of: PriceOfLoad, guess_usd_per_mwh: Array) -> Response:
        """The response to the price that this very response causes."""
        found = root(lambda price: price_of(self.respond(price).load_mw) - price, guess_usd_per_mwh)
        if not np.abs(found.fun).max() <= self._resolution_usd_per_mwh:
            raise SolverError(
                f"No equilibrium was found: the nearest prices miss by {np.abs(found.fun).max():.3g} $/MWh. "
                "The demand side may jump; smooth its response, or run the loop with simulate."
            )
        return self.respond(found.x)
