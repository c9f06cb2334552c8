"""Analyses of a study's results. Each is a mean over sites, unless `by_site`."""

import pandas as pd

from pydr.study import StudyResults
from pydr.study.comparison import ACCOUNTS, base_rows, differences, over_sites, table_of, weakest
from pydr.study.grid import DEMAND_RESPONSE_PROGRAMS
from pydr.study.labels import LABELS, SUBJECT

_LOSSES = [
    "deadweight_loss",
    "level_loss",
    "shifting_loss",
    "separable_loss",
    "bias_loss",
    "variance_loss",
    "vsear",
    "vpear",
]


def losses(results: StudyResults, *, by_site: bool = False) -> pd.DataFrame:
    """Each scenario's deadweight loss, its parts (see `pydr.Losses`), and the battery's arbitrage values [$]."""
    return over_sites(table_of(results)[[*LABELS, "status", *_LOSSES]], by_site)


def distortions(results: StudyResults, *, by_site: bool = False) -> pd.DataFrame:
    """What each demand-response program changes, against the same tariff with no program [$].

    ``behaviour`` and ``reward`` place it in the two-by-two of gaming the baseline and paying the full LMP.
    The changes are NaN if the study lacks the program ``none``.
    """
    table = table_of(results)
    changed = differences(table, table["program"] == "none", [*SUBJECT, "tariff"], ACCOUNTS)
    return _with_kind(over_sites(changed[changed["program"].isin(DEMAND_RESPONSE_PROGRAMS)], by_site))


def reductions(results: StudyResults, *, by_site: bool = False) -> pd.DataFrame:
    """The reduction that demand response pays for, against the true one, in the hours taken.

    The true reduction is measured from the same consumer's load with no program. ``earned_payment`` is what
    that would be paid, and ``unearned_share`` the part of ``dr_payment`` that buys no true reduction.
    """
    table = table_of(results)
    columns = ["paid_reduction_kwh", "true_reduction_kwh", "dr_payment", "earned_payment"]
    rows = over_sites(
        table.loc[table["program"].isin(DEMAND_RESPONSE_PROGRAMS), [*LABELS, "status", *columns]], by_site
    )
    paid = rows["dr_payment"].where(rows["dr_payment"] > 0)
    return _with_kind(rows.assign(unearned_share=1 - rows["earned_payment"] / paid))


def baseline_ranking(results: StudyResults, *, by_site: bool = False) -> pd.DataFrame:
    """The baseline rules in order of the share of their payment that buys no true reduction.

    The rows are those of `reductions`, with ``unearned_payment`` [$] and a ``rank`` among the rules for the same
    consumer, tariff and program. Rank 1 wastes the smallest share; a rule that pays nothing has none.
    """
    rows = reductions(results, by_site=by_site)
    cases = rows.groupby([n for n in LABELS if n in rows and n != "baseline"], dropna=False, sort=False)
    # Rules that differ only by a solver's noise share a rank.
    rank = rows["unearned_share"].round(6).groupby(cases.ngroup()).rank(method="min").astype("Int64")
    rows = rows.assign(
        unearned_payment=rows["dr_payment"] - rows["earned_payment"], rank=rank, case=cases.ngroup()
    )
    return rows.sort_values(["case", "rank"], kind="stable", ignore_index=True).drop(columns="case")


def gaming_gains(results: StudyResults, *, by_site: bool = False) -> pd.DataFrame:
    """The consumer surplus that a strategic consumer gains, against itself with the same horizon and forecast [$].

    ``gain_over_baseline_taking`` is what gaming itself brings, under the same rule and reward.
    ``gain_over_no_program`` includes the pay for true reductions. Each is NaN if the study lacks that program.
    ``status`` is the weakest of the scenarios compared.
    """
    table = _with_kind(table_of(results).copy())
    bases = {
        "baseline_taking": (table["behaviour"] == "baseline-taking", ["reward", "baseline"]),
        "no_program": (table["program"] == "none", []),
    }
    rows = table[[*LABELS, "status"]].copy()
    for name, (is_base, keys) in bases.items():
        base = base_rows(table, is_base, [*SUBJECT, "tariff", *keys], ["consumer_surplus", "status"])
        rows[f"gain_over_{name}"] = table["consumer_surplus"] - base["consumer_surplus"]
        rows["status"] = weakest(rows["status"], base["status"])
    return over_sites(rows[table["behaviour"] == "strategic"], by_site)


def _with_kind(rows: pd.DataFrame) -> pd.DataFrame:
    for position, name in enumerate(("reward", "behaviour")):
        kinds = {program: kind[position] for program, kind in DEMAND_RESPONSE_PROGRAMS.items()}
        rows.insert(rows.columns.get_loc("program") + 1, name, rows["program"].map(kinds))
    return rows
