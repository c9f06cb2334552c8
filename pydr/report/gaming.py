"""The sections that compare baseline rules, and horizons."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from pydr import analysis, plot
from pydr.plot.canvas import rows_height
from pydr.plot.gaming import pooled_shares
from pydr.report.parts import Grid, Topic, draw
from pydr.report.wording import MARKS, PROGRAM_WORDS, number, pair, percent, short_pair, usd, who
from pydr.study import StudyResults
from pydr.study.labels import FORESIGHT, OFFER, OWNER, WHO, describe, having, varies

_MOST_SHOWN = 2
_MOST_SERIES = 8
_MOST_ROWS = 30
_AGAINST = {
    "baseline-taking": ("gain_over_baseline_taking", "a baseline-taker"),
    "no-program": ("gain_over_no_program", "no program"),
}


def middle_elasticity(rows: pd.DataFrame) -> float:
    values = rows["elasticity"].dropna().drop_duplicates().sort_values(ascending=False).tolist()
    return float(values[(len(values) - 1) // 2]) if values else math.nan


def best_foresight(rows: pd.DataFrame) -> dict[str, Any]:
    """The longest horizon among `rows`, with its first forecast."""
    longest = rows["horizon_hours"].fillna(math.inf).to_numpy().argmax()
    return dict(rows.iloc[longest][FORESIGHT])


def baseline_rules(results: StudyResults) -> Iterator[Topic]:
    if not varies(results.table, "baseline"):
        return
    table = analysis.baseline_ranking(results).dropna(subset="unearned_share")
    topic, cases = Topic("Baseline rules"), []
    for _, rows in table.groupby("consumer", sort=False):
        rows = having(rows, {"elasticity": middle_elasticity(rows)})
        rows = having(rows, best_foresight(rows))
        cases += [each for _, each in rows.groupby("tariff", sort=False) if varies(each, "baseline")]
    if not cases:
        return
    # The first tariff of each consumer comes before the second of any.
    turns = pd.Series([each["consumer"].iloc[0] for each in cases])
    for rows in (cases[n] for n in turns.groupby(turns).cumcount().argsort(kind="stable")[:_MOST_SHOWN]):
        series = rows.groupby(["program", "battery"], dropna=False, sort=False).ngroup()
        drawn = rows[series < _MOST_SERIES]
        caption = "The rule on top wastes the least share of all these payments together."
        caption += f" These are {_MOST_SERIES} of the table's columns." if len(drawn) < len(rows) else ""
        height = (
            rows_height(rows["baseline"].nunique())
            + 0.05 * len(drawn)
            + 0.1 * min(series.nunique(), _MOST_SERIES)
        )
        topic.pictures.append(
            draw(topic.title, caption, partial(plot.baseline_ranking, drawn), height=height)
        )
        topic.grids.append(_rule_grid(rows))
        if not topic.findings:
            topic.findings.extend(_rule_findings(rows))
    count = len(table.drop_duplicates([*OWNER, "tariff"]))
    if count > len(topic.grids):
        topic.notes.append(
            f"This shows {len(topic.grids)} of the study's {count} cases of consumer, elasticity, foresight and "
            "tariff; pydr.analysis.baseline_ranking has all."
        )
    if (table["baseline"] == "fixed").any():
        topic.notes.append(
            "Unless it is given a load, the fixed baseline is the true one, which no operator knows."
        )
    topic.notes.append(
        "Below 0 a rule pays for less than the true reduction; above 100% the draw in fact rose."
    )
    yield topic


def _rule_findings(rows: pd.DataFrame) -> Iterator[str]:
    """For the one program and battery whose payments are the most wasteful."""
    cases = [
        each for _, each in rows.groupby(["program", "battery"], dropna=False, sort=False) if len(each) > 1
    ]
    if cases:
        ranked = max(cases, key=lambda each: each["unearned_payment"].sum()).sort_values(
            "unearned_share", kind="stable"
        )
        shares = ", ".join(f"{row.baseline} {percent(row.unearned_share)}" for row in ranked.itertuples())
        first = ranked.iloc[0]
        yield (
            f"By the share of their payment that buys no true reduction, the baseline rules rank: {shares} "
            f"({PROGRAM_WORDS[first['program']]} on {first['tariff']}; {who(first)})."
        )


def _rule_grid(rows: pd.DataFrame) -> Grid:
    series = [
        each.set_index("baseline")
        for _, each in rows.groupby(["program", "battery"], dropna=False, sort=False)
    ]

    def cell(each: pd.DataFrame, rule: str) -> str:
        if rule not in each.index:
            return ""
        row = each.loc[rule]
        return f"{percent(row['unearned_share'])} of {usd(row['dr_payment'])}{MARKS.get(row['status'], '')}"

    return Grid(
        f"{who(rows.iloc[0], [*OWNER, 'tariff'])}: the share of the payment that buys no true reduction",
        ["baseline", *(who(each.iloc[0], ["program", "battery"]) for each in series)],
        [[rule, *(cell(each, rule) for each in series)] for rule in pooled_shares(rows).index],
    )


def horizons(results: StudyResults) -> Iterator[Topic]:
    if not varies(results.table, "horizon_hours"):
        return
    gains = analysis.gaming_gains(results)
    against = "baseline-taking" if gains["gain_over_baseline_taking"].notna().any() else "no-program"
    column, other = _AGAINST[against]
    gains = gains.dropna(subset=column)
    consumers = [rows for _, rows in gains.groupby("consumer", sort=False) if varies(rows, "horizon_hours")]
    if not consumers:
        return
    topic = Topic("Gaming with limited foresight")
    for rows in consumers[:_MOST_SHOWN]:
        rows = having(rows, {"elasticity": middle_elasticity(rows)})
        cases = [each for _, each in rows.groupby(["battery", *OFFER], dropna=False, sort=False)]
        cases = sorted(cases, key=lambda each: -each[column].max())[:_MOST_ROWS]
        drawn = cases[: max(_MOST_SERIES // max(rows["forecast"].nunique(), 1), 1)]
        caption = f"What a strategic consumer gains over {other}, both with the same horizon."
        caption += f" These are the {len(drawn)} cases that gain most." if len(drawn) < len(cases) else ""
        figure = partial(plot.gaming_by_horizon, pd.concat(drawn), against=against)
        topic.pictures.append(draw(topic.title, caption, figure, width=9.4))
        topic.grids.append(_horizon_grid(cases, column, other))
        topic.findings.extend(_horizon_findings(cases[0], column, other))
    shown = sum(len(grid.rows) for grid in topic.grids)
    count = len(
        pd.concat(consumers).drop_duplicates([*(name for name in WHO if name not in FORESIGHT), *OFFER])
    )
    if shown < count:
        topic.notes.append(f"This shows {shown} of {count} cases; pydr.analysis.gaming_gains has all.")
    yield topic


def _longest_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("horizon_hours", ascending=False, kind="stable")


def _horizon_findings(rows: pd.DataFrame, column: str, other: str) -> Iterator[str]:
    """With the first forecast alone, so that only the horizon changes."""
    forecast = rows.loc[rows["horizon_hours"] < math.inf, "forecast"].head(1)
    rows = _longest_first(rows[(rows["horizon_hours"] == math.inf) | rows["forecast"].isin(forecast)])
    if len(rows) > 1:
        amounts = ", ".join(
            f"{usd(row[column])} with {who(row, ['horizon_hours'])}" for _, row in rows.iterrows()
        )
        last = rows.iloc[-1]
        yield (
            f"Against {other}, a strategic consumer gains {amounts} ({pair(last)}; "
            f"{who(last, [name for name in WHO if name != 'horizon_hours'])})."
        )


def _horizon_grid(cases: list[pd.DataFrame], column: str, other: str) -> Grid:
    foresights = _longest_first(pd.concat(cases))[FORESIGHT].drop_duplicates().to_dict("records")

    def cell(rows: pd.DataFrame) -> str:
        return "".join(number(row[column]) + MARKS.get(row["status"], "") for _, row in rows.iterrows())

    return Grid(
        f"{who(cases[0].iloc[0], ['consumer', 'elasticity'])}: gain over {other}, $",
        ["case", *map(describe, foresights)],
        [
            [
                describe({"offer": short_pair(each.iloc[0]), "battery": each["battery"].iloc[0]}),
                *(cell(having(each, foresight)) for foresight in foresights),
            ]
            for each in cases
        ],
    )
