"""Who wins and who loses among a study's sites."""

import numpy as np
import pandas as pd

from pydr.study import StudyResults
from pydr.study.comparison import base_rows, differences, is_benchmark, over_sites, table_of, weakest
from pydr.study.labels import LABELS, SUBJECT

# The sign of a change that is to the good.
_ACCOUNTS = {"bill": -1, "consumer_surplus": 1, "retail_surplus": 1, "social_surplus": 1}
_QUANTILES = {"min": 0, "p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9, "max": 1}
_HALF_A_CENT = 0.005


def impacts(results: StudyResults) -> pd.DataFrame:
    """Each site's change from the benchmark in bill and surplus, in dollars and in per cent.

    Every ``_percent`` is of ``benchmark_bill``, since the level of a surplus has no natural zero; it is NaN
    unless that bill is positive. ``outcome`` is ``wins``, ``loses`` or ``even``, by consumer surplus to the
    cent, or ``unknown`` if the scenario or its benchmark has no result.
    """
    table, is_base = table_of(results), is_benchmark(results)
    base = base_rows(table, is_base, SUBJECT, ["bill", "status"])
    rows = differences(table, is_base, SUBJECT, list(_ACCOUNTS))
    rows["status"] = weakest(rows["status"], base["status"])
    rows.insert(rows.columns.get_loc("status") + 1, "benchmark_bill", base["bill"])
    for account in _ACCOUNTS:
        rows[f"{account}_change_percent"] = (
            100 * rows[f"{account}_change"] / base["bill"].where(base["bill"] > 0)
        )
    gain = rows["consumer_surplus_change"]
    rows["outcome"] = np.select(
        [gain >= _HALF_A_CENT, gain <= -_HALF_A_CENT, gain.notna()], ["wins", "loses", "even"], "unknown"
    )
    return rows[~is_base].reset_index(drop=True)


def distribution(results: StudyResults) -> pd.DataFrame:
    """How the changes of `impacts` are spread over the sites: a row for each scenario, ``account`` and ``unit``.

    It has the ``mean``, ``min``, ``p10``, ``p25``, ``median``, ``p75``, ``p90`` and ``max`` over the ``sites``
    that have a figure, each of which counts once. ``winning_share`` and ``losing_share`` are the shares of
    those for which the account gets better (a lower bill, a higher surplus) and worse, to the cent.
    """
    rows, parts = impacts(results), []
    cases = rows.groupby(list(LABELS[1:]), dropna=False, sort=False).ngroup()
    for account, sign in _ACCOUNTS.items():
        for unit, suffix in (("usd", ""), ("percent", "_percent")):
            change = rows[f"{account}_change{suffix}"]
            gain = sign * rows[f"{account}_change"]
            each = rows[[*LABELS, "status"]].assign(
                winning_share=(gain >= _HALF_A_CENT).astype(float).where(change.notna()),
                losing_share=(gain <= -_HALF_A_CENT).astype(float).where(change.notna()),
                mean=change,
            )
            spread = {name: change.groupby(cases).quantile(share) for name, share in _QUANTILES.items()}
            part = over_sites(each, False).assign(**spread)
            part.insert(part.columns.get_loc("status"), "account", account)
            part.insert(part.columns.get_loc("status"), "unit", unit)
            parts.append(part)
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
