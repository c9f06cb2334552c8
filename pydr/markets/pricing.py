"""Rules that turn a wholesale price into a retail one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_number
from pydr.site import Array

Pricing = Callable[[Array], Array]


def numbers(what: str, given: ArrayLike) -> Array:
    """A read-only copy of one number or several."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{what} is {given!r:.60}; it must be a finite number, or an array of them.")
    values.flags.writeable = False
    return values


@dataclass(frozen=True, eq=False, kw_only=True)
class PassThrough:
    """A retail price that follows the wholesale price W, wholly or in part.

    ::

        retail = (1 + markup) * (reference + fraction * (W - reference)) + adder
        retail = (1 + markup) * reference**(1 - fraction) * W**fraction + adder         if geometric

    Parameters
    ----------
    fraction : float
        From 0 to 1. Below 1 it needs a reference.
    reference_usd_per_mwh, adder_usd_per_mwh : float, or one value for each interval
    """

    fraction: float = 1.0
    reference_usd_per_mwh: ArrayLike | None = None
    geometric: bool = False
    markup: float = 0.0
    adder_usd_per_mwh: ArrayLike = 0.0

    def __post_init__(self) -> None:
        check_number("PassThrough: fraction", self.fraction, least=0, most=1)
        check_number("PassThrough: markup", self.markup, least=0)
        for name in ("reference_usd_per_mwh", "adder_usd_per_mwh"):
            if getattr(self, name) is not None or name.startswith("adder"):
                values = numbers(f"PassThrough: {name}", getattr(self, name))
                object.__setattr__(self, name, values if values.ndim else float(values))
        if self.reference_usd_per_mwh is None:
            if self.fraction < 1:
                raise InputError(
                    f"PassThrough: a fraction of {self.fraction:g} needs a price to stay near. Give "
                    "reference_usd_per_mwh."
                )
        elif self.geometric:
            check_number(
                "PassThrough: a geometric rule's reference", np.min(self.reference_usd_per_mwh), above=0
            )

    def __call__(self, wholesale_usd_per_mwh: Array) -> Array:
        price = wholesale_usd_per_mwh
        if self.fraction < 1:
            reference = np.asarray(self.reference_usd_per_mwh)
            if self.geometric:
                price = reference * (price / reference) ** self.fraction
            else:
                price = reference + self.fraction * (price - reference)
        return (1 + self.markup) * price + np.asarray(self.adder_usd_per_mwh)


@dataclass(frozen=True)
class FlatRate:
    """One retail price, whatever the wholesale price is."""

    usd_per_mwh: float

    def __post_init__(self) -> None:
        check_number("FlatRate: usd_per_mwh", self.usd_per_mwh)

    def __call__(self, wholesale_usd_per_mwh: Array) -> Array:
        return np.full(np.shape(wholesale_usd_per_mwh), float(self.usd_per_mwh))


def retail_prices(pricing: Pricing, wholesale_usd_per_mwh: Array) -> Array:
    """One for each wholesale price, also from a user's rule that gives a lone number."""
    return np.asarray(pricing(wholesale_usd_per_mwh), dtype=float) + np.zeros_like(wholesale_usd_per_mwh)


def pricing_slopes(pricing: Pricing, wholesale_usd_per_mwh: Array) -> Array:
    """Each interval's retail price against its wholesale price."""
    if isinstance(pricing, PassThrough):
        slopes = np.full(np.shape(wholesale_usd_per_mwh), (1.0 + pricing.markup) * pricing.fraction)
        if pricing.geometric and 0 < pricing.fraction < 1:
            relative = wholesale_usd_per_mwh / np.asarray(pricing.reference_usd_per_mwh)
            return slopes * relative ** (pricing.fraction - 1)
        return slopes
    step = 1e-5 * np.maximum(np.abs(wholesale_usd_per_mwh), 1e-6)
    above, below = (retail_prices(pricing, wholesale_usd_per_mwh + each) for each in (step, -step))
    return (above - below) / (2 * step)
