"""What every consumer provides."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from pydr.site import Array, Site

if TYPE_CHECKING:
    from pydr.consumers.linear_system import LinearSystem


class Consumer(ABC):
    """Anything that can describe itself as a `LinearSystem` on a site. Subclass it for a new model.

    Attributes
    ----------
    horizon_hours : int, optional
        Plan anew each day, this far ahead. By default the consumer sees the whole span.
    forecast : str, optional
        With a horizon: plan on ``"persistence"``, or on the site column of this name in place of the LMP.
    """

    horizon_hours: int | None = None
    forecast: str | None = None

    @abstractmethod
    def system(self, site: Site) -> "LinearSystem":
        """This consumer's equations on the clock and series of `site`."""

    def _battery_flows_kw(self, signals: dict[str, Array]) -> list[tuple[Array, Array]]:
        """The charge and the discharge of each battery in a schedule."""
        return []

    def _most_wanted_kw(self, site: Site, price_usd_per_kwh: Array) -> dict[str, Array]:
        """For inputs without a limit: the most that is worth buying, at prices no lower than these."""
        return {}

    def _parts(self) -> list["Consumer"]:
        """The consumers that this one's equations are made from."""
        return []
