"""Each scenario against the benchmark tariff."""

from typing import Any

import pandas as pd

from pydr.errors import InputError
from pydr.study.labels import LABELS, OFFER, SUBJECT, having
from pydr.study.results import StudyResults

ACCOUNTS = [
    "bill",
    "consumer_surplus",
    "retail_surplus",
    "generation_cost",
    "capacity_cost",
    "social_surplus",
]
_WEAKEST_FIRST = ("failed", "no_equilibrium", "time_limit", "local", "optimal")


def benchmark_offer(results: StudyResults) -> dict[str, Any]:
    """The benchmark tariff with no program, if the study has that; otherwise as it was first run."""
    rows = results.table.loc[results.table["tariff"] == results.benchmark, OFFER]
    if rows.empty or (rows["program"] == "none").any():
        return {"tariff": results.benchmark, "program": "none", "baseline": None}
    return dict(rows.iloc[0])


def is_benchmark(results: StudyResults) -> pd.Series:
    table = table_of(results)
    return pd.Series(table.index.isin(having(table, benchmark_offer(results)).index), table.index)


def changes(results: StudyResults, *, by_site: bool = False) -> pd.DataFrame:
    """Each scenario's accounts less those of the same consumer and site under the benchmark [$].

    Unless `by_site`, these are averaged over the ``sites`` on which both were solved, and ``status`` is the
    weakest among the study's sites.
    """
    return over_sites(differences(table_of(results), is_benchmark(results), SUBJECT, ACCOUNTS), by_site)


def table_of(results: StudyResults) -> pd.DataFrame:
    if not isinstance(results, StudyResults):
        raise InputError(
            f"An analysis takes what run_study or load_results returns, not a {type(results).__name__}."
        )
    return results.table


def differences(table: pd.DataFrame, is_base: pd.Series, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Each row's `columns` less those of the base row with the same `keys`."""
    base = base_rows(table, is_base, keys, columns)
    return table[[*LABELS, "status"]].join((table[columns] - base).add_suffix("_change"))


def base_rows(table: pd.DataFrame, is_base: pd.Series, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """For each row, the `columns` of the base row with the same `keys`, or NaN."""
    base = table[keys].merge(table.loc[is_base, keys + columns], how="left", on=keys, validate="m:1")
    return base.set_axis(table.index)[columns]


def over_sites(rows: pd.DataFrame, by_site: bool) -> pd.DataFrame:
    """Means over the sites that have figures, with their number and the weakest status among all of them."""
    if by_site:
        return rows.reset_index(drop=True)
    figures = rows.columns.drop([*LABELS, "status"])
    rows = rows.assign(
        status=rows["status"].map(_WEAKEST_FIRST.index), sites=rows[figures].notna().any(axis=1)
    )
    summaries = {"status": "min", "sites": "sum", **dict.fromkeys(figures, "mean")}
    means = rows.groupby(list(LABELS[1:]), dropna=False, sort=False).agg(summaries).reset_index()
    return means.assign(status=[_WEAKEST_FIRST[rank] for rank in means["status"]])


def weakest(*statuses: pd.Series) -> pd.Series:
    """Row by row, for a figure that rests on several scenarios. A missing status does not count."""
    ranks = {status: rank for rank, status in enumerate(_WEAKEST_FIRST)}
    lowest = pd.concat([each.map(ranks) for each in statuses], axis=1).min(axis=1)
    return lowest.map(dict(enumerate(_WEAKEST_FIRST)))
