"""Solar panels behind the meter."""

from dataclasses import dataclass

from pydr.consumers.linear_system import Signal
from pydr.errors import InputError, check_number
from pydr.site import Array, Site, stamp
from pydr.site.profiles import Profile, frozen_copy, per_step

_RATED_W_PER_M2 = 1000.0


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solar:
    """On-site generation, ``solar_kw``. What the site does not use is exported, at the tariff's credit.

    Give either `capacity_kw` or `output_kw`.

    Parameters
    ----------
    capacity_kw : float, optional
        The rating of level panels, which give ``capacity_kw * performance_ratio * GHI / 1000`` [kW].
    performance_ratio : float
        With `capacity_kw`: the share that is left after all losses. The default is pydr's own.
    output_kw : str, number, array or Series, optional
        The output itself, measured or from a model such as pvlib; or the site column that holds it [kW].
    curtailable : bool
        Let the owner turn the output down, which pays where a kWh drawn has a negative price.
    """

    capacity_kw: float | None = None
    performance_ratio: float = 0.85
    output_kw: Profile | None = None
    curtailable: bool = False

    def __post_init__(self) -> None:
        if (self.capacity_kw is None) == (self.output_kw is None):
            raise InputError(
                "Solar needs one of capacity_kw, to work from the site's irradiance, and output_kw, for a "
                "known output. Give one, and not both."
            )
        check_number("Solar: performance_ratio", self.performance_ratio, above=0, most=1)
        if self.output_kw is None:
            check_number("Solar: capacity_kw", self.capacity_kw, least=0)
        elif self.performance_ratio != Solar.performance_ratio:
            raise InputError("Solar: output_kw is already net of losses. Leave performance_ratio out.")
        else:
            object.__setattr__(self, "output_kw", frozen_copy(self.output_kw))
        if not isinstance(self.curtailable, bool):
            raise InputError(f"Solar: curtailable is {self.curtailable!r:.60}; it must be True or False.")

    def available_kw(self, site: Site) -> Array:
        """The output in each step, before any curtailment [kW]."""
        if self.output_kw is None:
            assert self.capacity_kw is not None
            name, given = "ghi_w_per_m2", site.series("ghi_w_per_m2", needed_by="Solar with a capacity_kw")
            scale = self.capacity_kw * self.performance_ratio / _RATED_W_PER_M2
        else:
            name, given, scale = "output_kw", per_step(self.output_kw, site, "the solar output"), 1.0
        if given.min() < 0:
            step = int((given < 0).argmax())
            raise InputError(
                f"Solar: {name} is {given[step]:g} at {stamp(site.index[step])}; it must be at least 0. "
                "Count generation as positive, and set a sensor's night-time offset to 0."
            )
        return given * scale

    def _signal(self, site: Site) -> Signal:
        available_kw = self.available_kw(site)
        return Signal("solar_kw", lower=0 if self.curtailable else available_kw, upper=available_kw)

    def __repr__(self) -> str:
        size = "output_kw=..." if self.capacity_kw is None else f"capacity_kw={self.capacity_kw:g}"
        return f"Solar({size}, curtailable={self.curtailable})"
