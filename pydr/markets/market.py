"""The description of a market in which consumers move the price."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_choice, check_number
from pydr.markets.forecasts import Forecast, Lagged
from pydr.markets.pricing import PassThrough, Pricing, numbers
from pydr.markets.sides import DemandSide, SupplySide
from pydr.site import Array

SETTLEMENTS = ("ex-ante", "ex-post", "two-settlement", "adjusted")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Market:
    """A supply side, a demand side and the rules between them. `simulate` runs it round by round.

    ::

        forward = supply price of the forecast load          retail = pricing(forward)
        load    = share * demand(retail) + (1 - share) * usual + other
        spot    = supply price of the load

    Parameters
    ----------
    pricing : PassThrough, FlatRate, or a function from an array of wholesale prices to retail ones
    forecast : Lagged, Extrapolated or Averaged
    settlement : {"ex-ante", "ex-post", "two-settlement", "adjusted"}
        Who pays for a wrong forecast. It changes the accounts, and not the prices or the load.
    share : float
        The part of the consumers that is on the dynamic price.
    usual_mw : float or array, optional
        What all of them would use without it. Needed for a share below 1, unless `demand` knows.
        Values beyond one round's make a pattern that repeats over the rounds.
    other_mw : float or array
        Load that never responds, likewise.
    """

    supply: SupplySide
    demand: DemandSide
    pricing: Pricing = field(default_factory=PassThrough)
    forecast: Forecast = field(default_factory=Lagged)
    settlement: str = "ex-ante"
    share: float = 1.0
    usual_mw: ArrayLike | None = None
    other_mw: ArrayLike = 0.0

    def __post_init__(self) -> None:
        expected = {
            "supply": (isinstance(self.supply, SupplySide), "Supply.quadratic(a=14, b=0.2)"),
            "demand": (isinstance(self.demand, DemandSide), "Demand.quadratic(c=55, d=0.25)"),
            "pricing": (callable(self.pricing) and not isinstance(self.pricing, type), "PassThrough()"),
            "forecast": (isinstance(self.forecast, Forecast), "Lagged(2)"),
        }
        for name, (right, example) in expected.items():
            if not right:
                raise InputError(
                    f"Market: {name} is {getattr(self, name)!r:.60}. Give one such as markets.{example}."
                )
        check_choice("Market: settlement", self.settlement, SETTLEMENTS)
        check_number("Market: share", self.share, least=0, most=1)
        self._check_intervals()
        self._check_pricing()
        self.forecast._check(self)
        object.__setattr__(
            self, "other_mw", by_round("Market: other_mw", self.other_mw, self.demand.intervals)
        )
        if self.usual_mw is not None:
            object.__setattr__(
                self, "usual_mw", by_round("Market: usual_mw", self.usual_mw, self.demand.intervals)
            )
            check_number("Market: the lowest usual_mw", np.min(self.usual_mw), least=0)
        elif self.share < 1 and self.demand._usual() is None:
            raise InputError(
                f"Market: a share of {self.share:g} leaves consumers off the dynamic price. Give usual_mw, the "
                "load of all the consumers without it."
            )

    def _check_pricing(self) -> None:
        try:
            with np.errstate(all="ignore"):
                np.zeros(self.demand.intervals) + self.pricing(np.ones(self.demand.intervals))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Market: pricing must take an array of {self.demand.intervals} price(s) and return as many "
                f"({error}). Write it with NumPy, as in lambda price: np.minimum(price, 100)."
            ) from None

    def _check_intervals(self) -> None:
        sizes = {"supply": self.supply._intervals}
        for name in ("reference_usd_per_mwh", "adder_usd_per_mwh"):
            given = np.asarray(getattr(self.pricing, name, None))
            sizes[name] = given.size if given.ndim else None
        for name, size in sizes.items():
            if size not in (None, self.demand.intervals):
                raise InputError(
                    f"Market: {name} is for {size} intervals, and a round of its demand has "
                    f"{self.demand.intervals}. Make both from the same span."
                )

    def __repr__(self) -> str:
        return (
            f"Market of {self.demand!r:.80} and {self.supply!r:.80}, with {self.share:.4g} of the consumers on "
            f"{type(self.pricing).__name__}; {self.forecast}, {self.settlement}"
        )


def by_round(what: str, given: ArrayLike, intervals: int) -> Array:
    """One row for each round."""
    values = numbers(what, given)
    if values.ndim == 0:
        return np.full((1, intervals), values)
    if values.size % intervals or (values.ndim > 1 and values.shape[1:] != (intervals,)):
        raise InputError(
            f"{what} has the shape {values.shape}, and a round has {intervals} interval(s). Give one number, or "
            "a value for each interval of one round or more."
        )
    return values.reshape(-1, intervals)


def check_market(market: object) -> None:
    if not isinstance(market, Market):
        raise InputError(f"This takes a markets.Market, not a {type(market).__name__}.")


def bystanders(market: Market) -> tuple[Array, Array]:
    """The load that does not respond, with a row for each round of its pattern; and its utility, where known."""
    usual, other_mw = market.demand._usual() if market.share < 1 else None, np.asarray(market.other_mw)
    usual_mw, utility = np.zeros((1, market.demand.intervals)), np.zeros(market.demand.intervals)
    if market.usual_mw is not None:
        usual_mw = np.asarray(market.usual_mw)
    elif usual is not None:
        usual_mw, utility = usual.load_mw[None], usual.utility
    rounds = np.arange(np.lcm(len(usual_mw), len(other_mw)))
    load_mw = (1 - market.share) * usual_mw[rounds % len(usual_mw)] + other_mw[rounds % len(other_mw)]
    return load_mw, (1 - market.share) * utility
