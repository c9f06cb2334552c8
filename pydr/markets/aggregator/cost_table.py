"""A pool's costs on a fine grid of types, between which everything is taken as straight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pydr.errors import InputError
from pydr.site import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class CostTable:
    """By type. `rent_slope` is the load below a type over the density at it: the rent that one more MW brings.

    `given_up` is the surplus lost if the slice curtails, and `penalty_paid` the penalty that it expects to pay.
    """

    types: Array
    signalled_mw: Array
    rent_slope: Array
    curtails: Array
    given_up: Array
    penalty_paid: Array
    retail_lost: float

    @cached_property
    def lost_value(self) -> Array:
        return self.curtails * self.given_up + self.penalty_paid

    @cached_property
    def curtailed_mw(self) -> Array:
        return self._summed(self.curtails)

    def _summed(self, per_mw: Array) -> Array:
        return cumulative_trapezoid(per_mw, self.signalled_mw, initial=0)

    def marginal_cost(self, firms: float) -> Array:
        return self.given_up + (self.rent_slope / firms if firms < np.inf else 0) + self.retail_lost

    def rising_cost(self, firms: float) -> Array:
        """The marginal cost, which the search for offers needs to rise."""
        cost = self.marginal_cost(firms)
        risen = np.maximum.accumulate(cost)
        falls = risen - cost > 1e-6 * np.abs(cost) + 1e-9
        if falls.any():
            raise InputError(
                f"The pool's marginal cost stops rising at the type {self.types[falls][0]:.4g} $/MWh, so profit "
                "is not concave in the offer. Give types with one peak, such as a distribution fitted to your "
                "data, and noise with light tails, such as a normal or logistic one."
            )
        return risen

    def cutoff(self, curtailed_mw: Array) -> Array:
        return np.interp(curtailed_mw, self.curtailed_mw, self.types)

    def money(self, curtailed_mw: Array) -> dict[str, Array]:
        """In $ an hour. Everyone who is signalled gets what the last type loses."""

        def at(values: Array) -> Array:
            return np.interp(curtailed_mw, self.curtailed_mw, values)

        gross = at(self.lost_value) * at(self.signalled_mw)
        return {
            "gross_payment": gross,
            "penalties": at(self._summed(self.penalty_paid)),
            "lost_retail_revenue": self.retail_lost * curtailed_mw,
            "information_rent": np.maximum(gross - at(self._summed(self.lost_value)), 0),
        }
