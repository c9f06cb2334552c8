"""The description of an aggregator."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from pydr.errors import InputError, check_flag, check_number
from pydr.markets.aggregator.pool import Pool, check_firms


@dataclass(frozen=True, eq=False, kw_only=True)
class Aggregator:
    """A risk-neutral seller of a plant's output and of curtailed load, who takes the market's prices as given.

    Parameters
    ----------
    pool : Pool, or mapping from label to Pool, optional
        With a mapping, each scenario names its own in a column ``pool``. Without any, the plant stands alone.
    firms : float
        So many like firms, each with an equal part of the plant, compete for the pool in quantities. Results are
        the industry's totals. ``math.inf`` is perfect competition.
    min_offer_mw, max_offer_mw : float
        The limits of an offer.
    spill : bool
        Whether output can be thrown away at no cost, rather than delivered at a negative price.
    """

    pool: Pool | Mapping[Hashable, Pool] | None = None
    firms: float = 1
    min_offer_mw: float = 0.0
    max_offer_mw: float = math.inf
    spill: bool = False

    def __post_init__(self) -> None:
        check_firms(self.firms)
        check_flag("Aggregator: spill", self.spill)
        check_number("Aggregator: min_offer_mw", self.min_offer_mw, least=0)
        if self.max_offer_mw != math.inf:
            check_number("Aggregator: max_offer_mw", self.max_offer_mw, least=self.min_offer_mw)
        if isinstance(self.pool, Mapping):
            object.__setattr__(self, "pool", dict(self.pool))
        if self.pool is not None and not (
            pools_of(self) and all(isinstance(each, Pool) for each in pools_of(self))
        ):
            raise InputError(
                f"Aggregator: pool is {self.pool!r:.60}. Give a markets.Pool, or several by label."
            )
        for pool in pools_of(self):
            pool._table.rising_cost(self.firms)


def pools_of(aggregator: Aggregator) -> list[Pool]:
    pool = aggregator.pool
    return [] if pool is None else list(pool.values()) if isinstance(pool, Mapping) else [pool]
