"""Consumers who can be curtailed, and what that costs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.consumers.quadratic_utility import check_elasticity
from pydr.errors import InputError, check_flag, check_number
from pydr.markets.aggregator.consumer_types import Types, checked_types, is_distribution
from pydr.markets.aggregator.cost_table import CostTable
from pydr.markets.aggregator.signal_effects import signal_effects
from pydr.markets.pricing import numbers
from pydr.site import Array

# A smaller chance of curtailing counts as none.
_LEAST_YIELD = 1e-7


@dataclass(frozen=True, eq=False, kw_only=True)
class Pool:
    """Thin slices of load, each with a private *type*: what a MWh is usually worth to it.

    A slice uses power if its type plus noise exceeds its price: the retail rate or, when it is signalled, the
    penalty rate. The aggregator signals the types up to a cutoff, and pays each what the last one loses.

    Parameters
    ----------
    capacity_mw : float
        The load of all the slices.
    types : pair of float, distribution or Series
        Uniform between two values; a frozen ``scipy.stats`` distribution; or the cumulative share of the load, from
        0 to 1, indexed by type, which is joined by a smooth curve [$/MWh].
    retail_usd_per_mwh, penalty_usd_per_mwh : float
        An infinite penalty rate is direct control of the load.
    noise : float or distribution, optional
        The standard deviation of normal noise, or a frozen ``scipy.stats`` distribution [$/MWh].
    retailer : bool
        Whether the aggregator is also the retailer, and so loses the retail rate on what is curtailed.
    """

    capacity_mw: float
    types: Any
    retail_usd_per_mwh: float
    penalty_usd_per_mwh: float = math.inf
    noise: Any = None
    retailer: bool = False

    def __post_init__(self) -> None:
        check_number("Pool: capacity_mw", self.capacity_mw, above=0)
        check_number("Pool: retail_usd_per_mwh", self.retail_usd_per_mwh, least=0)
        if self.penalty_usd_per_mwh != math.inf:
            check_number("Pool: penalty_usd_per_mwh", self.penalty_usd_per_mwh, above=self.retail_usd_per_mwh)
        if not is_distribution(self.noise) and self.noise is not None:
            check_number("Pool: noise, a standard deviation or a distribution,", self.noise, least=0)
            object.__setattr__(self, "noise", self.noise or None)
        elif self.noise is not None and not math.isfinite(self.noise.mean()):
            raise InputError(
                "Pool: the noise has no finite mean, so a signal has no finite cost. Give lighter tails."
            )
        check_flag("Pool: retailer", self.retailer)
        object.__setattr__(self, "types", checked_types(self.types))

    @classmethod
    def from_elasticity(
        cls, *, capacity_mw: float, retail_usd_per_mwh: float, elasticity: float, **options: Any
    ) -> "Pool":
        """The uniform types of a straight demand curve with this (negative) elasticity at the retail rate."""
        check_number("Pool: retail_usd_per_mwh", retail_usd_per_mwh, above=0)
        check_elasticity(elasticity)
        types = retail_usd_per_mwh, retail_usd_per_mwh * (1 - 1 / elasticity)
        return cls(capacity_mw=capacity_mw, types=types, retail_usd_per_mwh=retail_usd_per_mwh, **options)

    def curves(self, types: ArrayLike | None = None, *, firms: float = 1) -> pd.DataFrame:
        """The cost of curtailing up to each cutoff, by default at 101 types.

        A slice of the cutoff type has the ``curtail_probability`` (its chance of curtailing),
        ``lost_value_usd_per_mwh`` and ``virtual_payment_usd_per_mwh`` [$/MWh], whose ratio to the yield is the
        ``marginal_cost_usd_per_mwh``. All the types up to it give ``curtailed_mw`` for the ``net_payment`` [$
        an hour]. So ``curtailed_mw`` against ``marginal_cost_usd_per_mwh`` is the supply curve of demand
        response. With more `firms`, each counts less of the information rent in its cost.
        """
        check_firms(firms)
        table = self._table
        default = table.cutoff(np.linspace(0, table.curtailed_mw[-1], 101))
        at = within(default if types is None else types, table.types[[0, -1]], "that can be curtailed")
        curtailed_mw = np.interp(at, table.types, table.curtailed_mw)
        curtails, cost = (
            np.interp(at, table.types, each) for each in (table.curtails, table.marginal_cost(firms))
        )
        money = table.money(curtailed_mw)
        columns = {
            "curtail_probability": curtails,
            "lost_value_usd_per_mwh": np.interp(at, table.types, table.lost_value),
            "virtual_payment_usd_per_mwh": cost * curtails,
            "marginal_cost_usd_per_mwh": cost,
            "curtailed_mw": curtailed_mw,
            "net_payment": money["gross_payment"] - money["penalties"] + money["lost_retail_revenue"],
        }
        return pd.DataFrame(columns, pd.Index(at, name="type"))

    @cached_property
    def _types(self) -> Types:
        return Types(self.types)

    @cached_property
    def _table(self) -> CostTable:
        retail, penalty, (low, high) = self.retail_usd_per_mwh, self.penalty_usd_per_mwh, self._types.ends
        if self.noise is None:
            low, high = max(low, retail), min(high, penalty)
        else:
            scanned = self._types.nodes(low, high)
            useful = scanned[signal_effects(scanned, self.noise, retail, penalty)[0] > _LEAST_YIELD]
            low, high = useful.min(initial=high), useful.max(initial=low)
        if not low < high:
            raise InputError(
                f"No type of the pool ({self._types.ends[0]:g} to {self._types.ends[1]:g} $/MWh) lies between "
                f"its retail rate of {retail:g} and its penalty rate of {penalty:g}, so a signal curtails "
                "nothing. Change the types."
            )
        types = self._types.nodes(low, high)
        share, density = self._types.share(types), self._types.density(types)
        curtails, given_up, pays = signal_effects(types, self.noise, retail, penalty)
        return CostTable(
            types=types,
            signalled_mw=self.capacity_mw * share,
            rent_slope=np.divide(share, density, out=np.zeros(len(types)), where=density > 0),
            curtails=curtails,
            given_up=given_up,
            penalty_paid=pays * (penalty - retail) if penalty < math.inf else np.zeros(len(types)),
            retail_lost=retail * self.retailer,
        )


def within(types: ArrayLike, ends: Array, which: str) -> Array:
    at = numbers("types", types).ravel()
    if outside := [each for each in at if not ends[0] <= each <= ends[1]]:
        raise InputError(
            f"The type {outside[0]:g} is not among those {which}, {ends[0]:g} to {ends[1]:g} $/MWh. A type is "
            "the whole value of use, with the retail rate in it."
        )
    return at


def check_firms(firms: float) -> None:
    if firms != math.inf:
        check_number("The number of firms", firms, least=1)
