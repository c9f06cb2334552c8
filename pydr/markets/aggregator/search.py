"""The offer at which the day-ahead price equals the expected marginal cost, for every group at once."""

import numpy as np
import pandas as pd

from pydr.errors import InputError, check_choice
from pydr.markets.aggregator.dispatch import Dispatcher
from pydr.markets.aggregator.firm import Aggregator
from pydr.markets.aggregator.scenarios import Scenarios
from pydr.site import Array, Flags, Indices

_HALVINGS = 48
_SAME_USD_PER_MWH = 1e-10


def curve_order(rows: Scenarios, rising: str | None) -> tuple[Indices, Flags]:
    """The groups along each curve by mean price, and for each but the first whether it continues a curve."""
    count, names = len(rows.groups), [name for name in rows.groups.names if name is not None]
    if rising is None:
        return np.arange(count), np.zeros(count - 1, dtype=bool)
    check_choice("rising, which names one of the columns in by,", rising, names)
    curve = pd.factorize(rows.groups.droplevel(rising))[0] if len(names) > 1 else np.zeros(count)
    order = np.lexsort((rows.means(rows.price, rows.group), curve))
    return order, np.diff(curve[order]) == 0


def search_offers(aggregator: Aggregator, rows: Scenarios, rising: str | None) -> Array:
    """By group. Neighbours whose offers fall are merged until none do, which is exact for a concave profit."""
    dispatcher, (order, continues) = Dispatcher(aggregator, rows), curve_order(rows, rising)
    block, merged = np.empty(len(order), dtype=np.intp), np.zeros(len(continues), dtype=bool)
    while True:
        block[order] = np.append(0, np.cumsum(~merged))
        offer_mw = _bisect(aggregator, dispatcher, block[rows.group])[block]
        falls = continues & (offer_mw[order[1:]] < offer_mw[order[:-1]])
        if not falls.any():
            break
        merged |= falls
    if np.isinf(offer_mw).any():
        worst = int(offer_mw.argmax())
        price, shortfall = (
            rows.means(each, block[rows.group])[block[worst]] for each in (rows.price, rows.shortfall)
        )
        raise InputError(
            f"Profit is unbounded in the group {rows.groups[worst]}: its mean day-ahead price of {price:.6g} "
            f"$/MWh is above its mean shortfall price of {shortfall:.6g}, so selling what is not there always "
            "pays. Limit the offer with Aggregator(max_offer_mw=...)."
        )
    return offer_mw


def _bisect(aggregator: Aggregator, dispatcher: Dispatcher, block: Indices) -> Array:
    """The least offer at which the mean marginal cost reaches the mean price."""
    rows = dispatcher.rows
    price = rows.means(rows.price, block) - _SAME_USD_PER_MWH
    # Beyond this every scenario is short.
    top = np.zeros(len(price))
    np.maximum.at(top, block, rows.output_mw + dispatcher.most_mw)
    top = np.clip(1.01 * top + 1e-6, aggregator.min_offer_mw, aggregator.max_offer_mw)
    low, high = np.full(len(price), float(aggregator.min_offer_mw)), top
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = rows.means(dispatcher.marginal_cost(middle[block]), block) >= price
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    never = rows.means(rows.shortfall, block) < price
    return np.where(never, aggregator.max_offer_mw, np.where(low == aggregator.min_offer_mw, low, high))
