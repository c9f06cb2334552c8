"""The aggregator with uniform output and uniform types, in closed form."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_number
from pydr.markets.aggregator.menu import audited_menu
from pydr.markets.aggregator.pool import check_firms
from pydr.markets.pricing import numbers


@dataclass(frozen=True, kw_only=True)
class UniformOffer:
    """The best offer and its expected accounts, for each MW of the plant. Money is in $ an hour.

    `payment` is what consumers get, `information_rent` the part of it above their loss, and `total_surplus`
    profit plus rent.
    """

    offer: float
    profit: float
    curtailed: float
    payment: float
    information_rent: float
    total_surplus: float
    shortfall_probability: float
    surplus_probability: float
    _nu: float = field(repr=False)
    _limits: tuple[float, float] = field(repr=False)

    def menu(self, types: ArrayLike) -> pd.DataFrame:
        """As `contract_menu`, for types that are net of the retail rate [$/MWh]."""
        at, (least, most), nu = numbers("types", types).ravel(), self._limits, self._nu
        check_number("The lowest type, net of the retail rate,", at.min(), least=0)
        if not nu:
            raise InputError("With nu = 0 there are no consumers, and so no menu. Give a positive nu.")
        # A type is signalled while the offer less the output exceeds this.
        edges = np.select(
            [nu * at <= least * (1 + 1e-12), nu * at <= most * (1 + 1e-12)], [-math.inf, nu * at], math.inf
        )
        chance, paid = np.transpose(
            [[_moment(self.offer, least, most, power, edge) for power in (0, 1)] for edge in edges]
        )
        return audited_menu(at, chance[None], at[None], paid / nu)


def uniform_offer(
    *,
    nu: float,
    price: float,
    surplus_price: float,
    shortfall_price: float,
    firms: float = 1,
    type_range: float = math.inf,
) -> UniformOffer:
    """The best day-ahead offer where output is uniform from 0 to the plant's capacity, and all prices are known.

    The pool's types are uniform from the retail rate up, with no noise and direct control. For anything else, use
    `best_offers`. Prices are in $/MWh. At a price equal to either imbalance price many offers tie.

    Parameters
    ----------
    nu : float
        The MW of load for each $/MWh of type, over the plant's capacity. 0 is the plant alone.
    firms : float
        As for `Aggregator`.
    type_range : float
        The highest type less the lowest. The closed form holds only if the pool never runs out, which is checked
        if this is given.
    """
    check_number("nu", nu, least=0)
    check_firms(firms)
    for name, value in {
        "price": price,
        "surplus_price": surplus_price,
        "shortfall_price": shortfall_price,
    }.items():
        check_number(name, value)
    if type_range != math.inf:
        check_number("type_range", type_range, above=0)
    bought = 1 / (1 + 1 / firms)
    general = "Use best_offers, which has no such limit."
    for name, value in {"price": price, "surplus_price": surplus_price}.items():
        if value < 0:
            raise InputError(f"{name} is {value:g}; the closed form needs at least 0. {general}")
    if surplus_price > shortfall_price:
        raise InputError(
            f"surplus_price is {surplus_price:g}, above shortfall_price of "
            f"{shortfall_price:g}. Check that they are not swapped."
        )
    if price > shortfall_price:
        raise InputError(
            f"price is {price:g}, above shortfall_price of {shortfall_price:g}, so profit is "
            "unbounded. Use best_offers, with a limit on the offer."
        )
    if nu and bought * shortfall_price > type_range:
        raise InputError(
            f"type_range is {type_range:g}, and a shortfall would call types up to "
            f"{bought * shortfall_price:g}, so the pool runs out. {general}"
        )
    least, most = nu * bought * surplus_price, nu * bought * shortfall_price
    offer = _best_offer(2 * nu * bought, price, surplus_price, shortfall_price)
    short, spare = _mean_excess(offer - most), _mean_excess(least + 1 - offer)
    payment = _moment(offer, least, most, 2) / nu if nu else 0.0
    profit = price * offer + surplus_price * spare - shortfall_price * short - payment
    return UniformOffer(
        offer=offer,
        profit=profit,
        curtailed=_moment(offer, least, most, 1),
        payment=payment,
        information_rent=payment / 2,
        total_surplus=profit + payment / 2,
        shortfall_probability=min(max(offer - most, 0.0), 1.0),
        surplus_probability=1 - min(max(offer - least, 0.0), 1.0),
        _nu=nu,
        _limits=(least, most),
    )


def _best_offer(nu: float, price: float, surplus: float, shortfall: float) -> float:
    """For one firm. Several act as one with a larger `nu`."""
    spread = shortfall - surplus
    narrow = nu * spread <= 2
    margin = nu * spread**2 / 4 if narrow else 1 / nu
    if price < surplus:
        return 0.0
    if price <= surplus + margin:
        return nu * surplus / 2 + math.sqrt(nu * (price - surplus))
    if price >= shortfall - margin:
        return 1 + nu * shortfall / 2 - math.sqrt(nu * (shortfall - price))
    return (price - surplus) / spread + nu * (surplus + shortfall) / 4 if narrow else (1 + nu * price) / 2


def _mean_excess(level: float) -> float:
    """The mean of ``max(level - s, 0)`` for s uniform from 0 to 1."""
    return max(level, 0) ** 2 / 2 if level < 1 else level - 0.5


def _moment(offer: float, least: float, most: float, power: int, above: float = -math.inf) -> float:
    """The mean of a power of the curtailment, counting only where the offer less the output is `above` a level."""
    low = min(max(offer - 1, above), offer)
    start, end = (min(max(limit, low), offer) for limit in (least, most))
    sloped = (end ** (power + 1) - start ** (power + 1)) / (power + 1)
    return least**power * (start - low) + sloped + most**power * (offer - end)
