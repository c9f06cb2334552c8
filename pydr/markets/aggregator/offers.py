"""Finding offers on one table of scenarios, and valuing them on another."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from pydr.errors import InputError
from pydr.markets.aggregator.firm import Aggregator
from pydr.markets.aggregator.scenarios import Scenarios, grouped, read_scenarios
from pydr.markets.aggregator.search import search_offers
from pydr.markets.aggregator.valuation import AggregatorResult, offering
from pydr.markets.pricing import numbers

_OFFERS = ("offer_mw", "alone_mw", "competitive_mw")
MODELLED = "The curtailment is the linear programme's, with the pool's cost in straight segments."
_UNCONSTRAINED = "The offers came from a model. Any constraint that it put on curtailment does not hold here."


def best_offers(
    aggregator: Aggregator,
    scenarios: pd.DataFrame,
    *,
    by: str | Sequence[str] = (),
    rising: str | None = None,
) -> AggregatorResult:
    """The day-ahead offers with the highest mean profit over some scenarios. Of equal ones, the smallest.

    Parameters
    ----------
    scenarios : DataFrame
        A row for each hour, historical or sampled: the price ``day_ahead_usd_per_mwh``;
        ``surplus_usd_per_mwh``, earned on what exceeds the offer; ``shortfall_usd_per_mwh``, paid on what is
        missing; the plant's ``output_mw``; and optionally a ``weight``.
    by : str or sequence of str
        Columns that are known a day ahead, such as the hour, a forecast's class or a bin of the price. Rows that
        agree in them share one offer. By default all do.
    rising : str, optional
        One of those columns. Along it the offers must not fall as the mean price rises, so that they make a curve
        that a market accepts. The other columns tell curves apart.
    """
    rows = read_scenarios(aggregator, scenarios, by)
    offers = dict.fromkeys(_OFFERS, search_offers(aggregator, rows, rising))
    if aggregator.pool is not None:
        offers["alone_mw"] = search_offers(replace(aggregator, pool=None), rows, rising)
        if aggregator.firms != math.inf:
            offers["competitive_mw"] = search_offers(replace(aggregator, firms=math.inf), rows, rising)
    return offering(aggregator, rows, offers, notes=fitting_notes(rows), rising=rising)


def fitting_notes(rows: Scenarios) -> tuple[str, ...]:
    notes = [
        "The offers were chosen on these same rows, which flatters them. Value them on others with value_offers."
    ]
    if lone := int((np.bincount(rows.group) == 1).sum()):
        notes.append(f"{lone} group(s) have one scenario, which is perfect foresight. Group more coarsely.")
    return tuple(notes)


def value_offers(
    aggregator: Aggregator,
    offers: AggregatorResult | pd.Series | float,
    scenarios: pd.DataFrame,
    *,
    cluster: str | Sequence[str] | None = None,
) -> AggregatorResult:
    """What given offers earn on scenarios that they were not chosen on, with standard errors.

    Each scenario is dispatched at its best, without any constraint that was added to a model.

    Parameters
    ----------
    offers : AggregatorResult, Series or float
        An earlier result, whose comparisons carry over if it is for this same `aggregator`; or MW, indexed by
        columns of the scenarios; or one number for all.
    cluster : str or sequence of str, optional
        Columns, such as the date, whose rows are not independent of each other. Hours of history are not, and
        without this their standard errors are too small.
    """
    table, earlier = (
        _offer_table(aggregator, offers),
        offers if isinstance(offers, AggregatorResult) else None,
    )
    by = [name for name in table.index.names if name is not None]
    rows = read_scenarios(aggregator, scenarios, by)
    places = _places(table.index, rows.groups) if by else [0]
    given = {name: numbers(name, column.to_numpy())[places] for name, column in table.items()}
    for mw in given["offer_mw"].min(), given["offer_mw"].max():
        if not aggregator.min_offer_mw <= mw <= aggregator.max_offer_mw:
            raise InputError(
                f"An offer is {mw:g} MW, outside the aggregator's {aggregator.min_offer_mw:g} to "
                f"{aggregator.max_offer_mw:g}. Change the offer or its limits."
            )
    return offering(
        aggregator,
        rows,
        given,
        cluster=None if cluster is None else grouped(scenarios, cluster, "cluster")[0],
        notes=(_UNCONSTRAINED,) if earlier and MODELLED in earlier.notes else (),
        rising=earlier._rising if earlier else None,
    )


def _offer_table(aggregator: Aggregator, offers: object) -> pd.DataFrame:
    if isinstance(offers, AggregatorResult):
        return offers.offers.filter(_OFFERS if offers.aggregator is aggregator else _OFFERS[:1])
    if isinstance(offers, Real):
        return pd.DataFrame({"offer_mw": [offers]})
    if isinstance(offers, pd.Series) and offers.index.is_unique and None not in offers.index.names:
        return offers.to_frame("offer_mw")
    raise InputError(
        "The offers must be what best_offers returns; or a Series of MW, with one row for each group and an "
        "index named after the scenarios' columns; or one number."
    )


def _places(offered: pd.Index, groups: pd.Index) -> list[int]:
    """A label also matches its own text, which is what a bin is after a trip through a CSV file."""

    def text(label: object) -> tuple[str, ...]:
        return tuple(map(str, label if isinstance(label, tuple) else [label]))

    known = {key: place for place, label in enumerate(offered.tolist()) for key in (label, text(label))}
    places = [known.get(label, known.get(text(label), -1)) for label in groups.tolist()]
    if -1 in places:
        raise InputError(
            f"There is no offer for {', '.join(groups.names)} = {', '.join(text(groups[places.index(-1)]))} "
            f"({places.count(-1)} such groups in all). Group more coarsely, or bin both tables at the same edges."
        )
    return places
