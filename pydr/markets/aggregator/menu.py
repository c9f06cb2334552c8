"""The contracts that make each type of consumer choose its own place in the order of curtailment."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import AuditError, InputError
from pydr.markets.aggregator.consumer_types import spread
from pydr.markets.aggregator.firm import pools_of
from pydr.markets.aggregator.pool import within
from pydr.markets.aggregator.valuation import AggregatorResult
from pydr.site import Array

_TIE = 1e-9
_BATCH = 500


def contract_menu(result: AggregatorResult, types: ArrayLike | None = None) -> pd.DataFrame:
    """The contract meant for each type, by default for 100 of those that are signalled, and the highest.

    Consumers see only the ``probability`` of a signal and the ``payment_usd_per_mwh``, which is for each MW and
    every hour, signalled or not. ``reservation_usd_per_mwh`` is the least that the type would take for that
    probability, and ``information_rent_usd_per_mwh`` the rest. ``gain_from_lying_usd_per_mwh`` is the most that
    it could gain by another row's contract, or by none.

    Raises
    ------
    AuditError
        If a type could gain so.
    """
    if not isinstance(result, AggregatorResult) or not (pools := pools_of(result.aggregator)):
        raise InputError(
            "A menu needs the AggregatorResult of an aggregator with a pool, such as best_offers returns."
        )
    if not all(np.allclose(pool._types.ends, pools[0]._types.ends) for pool in pools):
        raise InputError(
            "The pools have different ranges of types, so they are not the same consumers. Give one range."
        )
    ends, cutoffs = pools[0]._types.ends, result.dispatch["cutoff_usd_per_mwh"].to_numpy()
    default = np.unique([*spread(cutoffs, ends[0], cutoffs.max(), 100), ends[1]]).clip(*ends)
    at = within(default if types is None else types, ends, "of the pool")
    chances, losses, payment = [], [], np.zeros(len(at))
    for number, pool in enumerate(pools):
        table, dispatch = pool._table, result.dispatch
        called = dispatch[(result._pool == number) & (dispatch["curtailed_mw"] > 0).to_numpy()].sort_values(
            "cutoff_usd_per_mwh"
        )
        cutoff, weight = called["cutoff_usd_per_mwh"].to_numpy(), called["weight"].to_numpy()
        first = np.searchsorted(cutoff, at - _TIE)
        chances.append(_from_each_on(weight)[first])
        losses.append(np.interp(at, table.types, table.lost_value))
        payment += _from_each_on(weight * np.interp(cutoff, table.types, table.lost_value))[first]
    return audited_menu(at, np.array(chances), np.array(losses), payment)


def _from_each_on(values: Array) -> Array:
    return np.append(np.cumsum(values[::-1])[::-1], 0)


def audited_menu(types: Array, chances: Array, losses: Array, payment: Array) -> pd.DataFrame:
    """`chances` of a signal and `losses` from one have a row for each pool."""
    reservation = (chances * losses).sum(axis=0)
    best = np.concatenate(
        [
            (payment - losses[:, first : first + _BATCH].T @ chances).max(axis=1, initial=0)
            for first in range(0, len(types), _BATCH)
        ]
    )
    gain = best - (payment - reservation)
    if gain.max() > 1e-7 * max(payment.max(), 1):
        raise AuditError(
            f"The type {types[gain.argmax()]:g} gains {gain.max():.3g} $/MWh by another's contract."
        )
    columns = {
        "probability": np.minimum(chances.sum(axis=0), 1),
        "payment_usd_per_mwh": payment,
        "reservation_usd_per_mwh": reservation,
        "information_rent_usd_per_mwh": payment - reservation,
        "gain_from_lying_usd_per_mwh": np.maximum(gain, 0),
    }
    return pd.DataFrame(columns, pd.Index(types, name="type"))
