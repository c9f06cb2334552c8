"""Finding offers on one table of scenarios, and valuing them on another."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pydr.errors import InputError
from pydr.markets.aggregator.firm import Aggregator
from pydr.markets.aggregator.scenarios import Scenarios, grouped, read_scenarios
from pydr.markets.aggregator.search import search_offers
from pydr.markets.aggregator.valuation import AggregatorResult, offering
from pydr.markets.pricing import numbers

_OFFERS = ("offer_mw", "alone_mw", "competitive_mw")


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
        A row for each hour, historical or sampled: the day-ahead ``price_usd_per_mwh``; ``surplus_usd_per_mwh``,
        earned on what exceeds the offer; ``shortfall_usd_per_mwh``, paid on what is missing; the plant's
        ``output_mw``; and optionally a ``weight``.
    by : str or sequence of str
        Columns that are known a day ahead, such as the hour, a forecast's class or a bin of the price. Rows that
        agree in them share one offer. By default all do.
    rising : str, optional
        One of those columns. Along it the offers must not fall as the mean price rises, so that they make a curve
        that a market accepts. The other columns tell curves apart.
    """
    rows = read_scenarios(aggregator, scenarios, by)
    versions = aggregator, replace(aggregator, pool=None), replace(aggregator, firms=math.inf)
    offers = {name: search_offers(each, rows, rising) for name, each in zip(_OFFERS, versions, strict=True)}
    return offering(aggregator, rows, offers, notes=fitting_notes(rows))


def fitting_notes(rows: Scenarios) -> tuple[str, ...]:
    notes = [
        "The offers were chosen on these same rows, which flatters them. Value them on others with value_offers."
    ]
    if lone := int((np.bincount(rows.group) == 1).sum()):
        notes.append(f"{lone} group(s) have one scenario, which is perfect foresight. Group more coarsely.")
    return tuple(notes)


def value_offers(
    aggregator: Aggregator,
    offers: pd.DataFrame | pd.Series | float,
    scenarios: pd.DataFrame,
    *,
    cluster: str | None = None,
) -> AggregatorResult:
    """What given offers earn on scenarios that they were not chosen on, with standard errors.

    Parameters
    ----------
    offers : DataFrame, Series or float
        The ``offers`` of an `AggregatorResult`; or MW, indexed by columns of the scenarios; or one number for all.
    cluster : str, optional
        A column, such as the date, whose rows are not independent of each other. Hours of history are not, and
        without this their standard errors are too small.
    """
    if not isinstance(offers, pd.DataFrame):
        offers = (
            offers.to_frame("offer_mw")
            if isinstance(offers, pd.Series)
            else pd.DataFrame({"offer_mw": [offers]})
        )
    by = [name for name in offers.index.names if name is not None]
    if "offer_mw" not in offers or offers.index.has_duplicates or (not by and len(offers) != 1):
        raise InputError(
            "The offers need a column offer_mw, with one row for each group and an "
            "index named after the scenarios' "
            "columns. Pass the .offers of what best_offers returns, or one number."
        )
    rows = read_scenarios(aggregator, scenarios, by)
    known = {label: place for place, label in enumerate(offers.index.tolist())}
    places = [known.get(label, -1) for label in rows.groups.tolist()] if by else [0]
    if missing := [label for label, place in zip(rows.groups.tolist(), places, strict=True) if place < 0]:
        raise InputError(
            f"There is no offer for {', '.join(by)} = {missing[0]} ({len(missing)} such groups in all). Group more "
            "coarsely, bin both tables at the same edges, or add an offer."
        )
    given = {name: numbers(name, offers[name].to_numpy())[places] for name in _OFFERS if name in offers}
    for mw in given["offer_mw"].min(), given["offer_mw"].max():
        if not aggregator.min_mw <= mw <= aggregator.max_mw:
            raise InputError(
                f"An offer is {mw:g} MW, outside the aggregator's {aggregator.min_mw:g} to {aggregator.max_mw:g}. "
                "Change the offer or its limits."
            )
    return offering(
        aggregator, rows, given, cluster=None if cluster is None else grouped(scenarios, [cluster])[0]
    )
