"""A user's table of hours, checked and grouped by what is known a day ahead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pydr.errors import InputError, as_tuple, check_choice, suggestion
from pydr.markets.aggregator.firm import Aggregator
from pydr.site import Array, Flags, Indices

COLUMNS = ("day_ahead_usd_per_mwh", "surplus_usd_per_mwh", "shortfall_usd_per_mwh", "output_mw")


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios:
    """Weights add up to 1. With spilling, `surplus` and `output_mw` are what they come to after it.

    `dumped_mw` is spilt whatever the offer, and where `spills`, so is any surplus.
    """

    index: pd.Index
    price: Array
    surplus: Array
    shortfall: Array
    output_mw: Array
    dumped_mw: Array
    spills: Flags
    weight: Array
    pool: Indices
    group: Indices
    groups: pd.Index

    def means(self, values: Array, group: Indices) -> Array:
        """By group."""
        return np.bincount(group, self.weight * values) / np.bincount(group, self.weight)


def read_scenarios(aggregator: Aggregator, table: pd.DataFrame, by: str | Sequence[str]) -> Scenarios:
    if not isinstance(aggregator, Aggregator):
        raise InputError(
            f"The first argument is a {type(aggregator).__name__}. Give markets.Aggregator(pool=...)."
        )
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(
            f"The scenarios must be a DataFrame with at least one row, and the columns {', '.join(COLUMNS)}."
        )
    if table.columns.has_duplicates:
        raise InputError(
            f"The scenarios have two columns named {table.columns[table.columns.duplicated()][0]!r}. Keep one."
        )
    price, surplus, shortfall, output_mw = (_numbers(table, name) for name in COLUMNS)
    weight = _numbers(table, "weight") if "weight" in table else np.ones(len(table))
    _refuse(table, output_mw < 0, "output_mw is negative", "Set a plant's own use at night to 0.")
    _refuse(table, weight < 0, "the weight is negative", "Give weights of 0 or more.")
    _refuse(
        table,
        surplus > shortfall,
        "surplus_usd_per_mwh is above shortfall_usd_per_mwh",
        "Profit is then not concave in the offer. Check that the two are not swapped.",
    )
    spills, possible_mw = (surplus < 0) & aggregator.spill, output_mw
    if aggregator.spill:
        # Where even a shortfall is paid, all of the output is best spilt.
        surplus, output_mw = (
            np.minimum(np.maximum(surplus, 0), shortfall),
            np.where(shortfall < 0, 0, output_mw),
        )
    group, groups = grouped(table, by, "by")
    _refuse(
        table,
        np.bincount(group, weight)[group] == 0,
        "its whole group has no weight",
        "Give it some, or drop its rows.",
    )
    return Scenarios(
        index=table.index,
        price=price,
        surplus=surplus,
        shortfall=shortfall,
        output_mw=output_mw,
        dumped_mw=possible_mw - output_mw,
        spills=spills,
        weight=weight / weight.sum(),
        pool=_pool_numbers(aggregator, table),
        group=group,
        groups=groups,
    )


def grouped(table: pd.DataFrame, given: str | Sequence[str], what: str) -> tuple[Indices, pd.Index]:
    """Each row's group, and the groups in order."""
    names = list(dict.fromkeys(as_tuple(what, given, str, "the names of columns")))
    if not names:
        return np.zeros(len(table), dtype=np.intp), pd.Index(["all"])
    for name in names:
        _refuse(
            table,
            _column(table, name).isna().to_numpy(),
            f"{name} is empty",
            "Give it a value. Bins need -inf and inf as their outer edges.",
        )
    groups = pd.DataFrame({name: _column(table, name).array for name in names}).groupby(names, observed=True)
    return groups.ngroup().to_numpy(np.intp), groups.size().index


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table and name in table.index.names:
        return table.index.get_level_values(name).to_series()
    if name not in table:
        raise InputError(
            f"The scenarios have no column {name!r}. {suggestion(name, map(str, table.columns))}"
        )
    return table[name]


def _numbers(table: pd.DataFrame, name: str) -> Array:
    cells = _column(table, name)
    # pandas would turn times into counts of microseconds.
    values = pd.to_numeric(
        cells.astype(str) if cells.dtype.kind in "mM" else cells, errors="coerce"
    ).to_numpy(float, na_value=np.nan)
    _refuse(table, ~np.isfinite(values), f"{name} is not a finite number", "Give it one, or drop the row.")
    return values


def _refuse(table: pd.DataFrame, bad: np.ndarray, fault: str, way_out: str) -> None:
    if bad.any():
        raise InputError(
            f"In the scenario {table.index[bad.argmax()]} ({bad.sum()} in all), {fault}. {way_out}"
        )


def _pool_numbers(aggregator: Aggregator, table: pd.DataFrame) -> Indices:
    if not isinstance(aggregator.pool, Mapping):
        return np.zeros(len(table), dtype=np.intp)
    labels = _column(table, "pool")
    found = pd.Index(list(aggregator.pool), tupleize_cols=False).get_indexer(labels)
    if (found < 0).any():
        check_choice("A scenario's pool", repr(labels.tolist()[found.argmin()]), map(repr, aggregator.pool))
    return found
