"""A load that does not respond to prices, with a battery that does."""

from dataclasses import dataclass, field

import numpy as np

from pydr.consumers.battery import Battery
from pydr.consumers.solar import Solar
from pydr.consumers.storage import Demand, StorageConsumer
from pydr.site import Site
from pydr.site.profiles import Profile, frozen_copy, per_step


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FixedLoad(StorageConsumer):
    """A given load and a battery run for the lowest cost. Utility is 0, less the battery's wear.

    The battery serves the load and never exports. A negative load is export, which it may store instead.

    Parameters
    ----------
    load_kw : str, number, array or Series
        By default the site's column of that name [kW].
    solar : Solar, optional
        Generation that is not already netted from `load_kw`.
    """

    battery: Battery = field(default_factory=Battery.none)
    solar: Solar | None = None
    load_kw: Profile = "load_kw"
    name: str = "fixed load"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "load_kw", frozen_copy(self.load_kw))

    def demand(self, site: Site) -> Demand:
        load_kw, nothing = per_step(self.load_kw, site, "a fixed-load consumer"), np.zeros(len(site))
        return Demand(
            marginal=nothing,
            curvature=nothing,
            fixed_kw=np.maximum(load_kw, 0),
            export_kw=np.maximum(-load_kw, 0),
        )

    def __repr__(self) -> str:
        return f"FixedLoad(battery={self.battery}{self._solar_repr()})"
