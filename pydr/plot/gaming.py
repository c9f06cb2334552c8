"""How gaming depends on the baseline rule, and on how far ahead the consumer sees."""

import math

import pandas as pd
from matplotlib.axes import Axes

from pydr.errors import check_choice
from pydr.plot.canvas import (
    GREY,
    THOUSANDS,
    drawable,
    label_rows,
    legend_above,
    legend_beside,
    prepared,
    rows_height,
    styles,
    text,
)
from pydr.study.labels import OWNER, describe, varies

_AGAINST = {"baseline-taking": "gain_over_baseline_taking", "no-program": "gain_over_no_program"}


def pooled_shares(rows: pd.DataFrame) -> pd.Series:
    """Each rule's unearned share of all its payments, the least first."""
    sums = rows.groupby("baseline", sort=False)[["unearned_payment", "dr_payment"]].sum()
    return (sums["unearned_payment"] / sums["dr_payment"]).sort_values(kind="stable")


def baseline_ranking(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The share of each rule's payment that buys no true reduction, for each program and battery.

    The rule with the least share of all the payments shown is on top. `table` is
    `pydr.analysis.baseline_ranking`, for one consumer, elasticity, foresight and tariff.
    """
    rows, title = drawable(
        table, ["unearned_share", "unearned_payment"], "baseline_ranking", single=[*OWNER, "tariff"]
    )
    rules = pooled_shares(rows).index
    series = list(rows.groupby(["program", "battery"], dropna=False, sort=False))
    ax = prepared(ax, height=rows_height(len(rules)) + 0.05 * len(rows), grid="x")
    for number, (((program, battery), each), (colour, marker)) in enumerate(
        zip(series, styles(), strict=False)
    ):
        heights = rules.get_indexer(each["baseline"]) + 0.6 * ((number + 0.5) / len(series) - 0.5)
        percent = 100 * each["unearned_share"]
        label = text(describe({"program": program, "battery": battery}))
        ax.hlines(heights, 0, percent, color=colour, linewidth=1)
        ax.plot(percent, heights, marker, color=colour, markersize=5, label=label)
    label_rows(ax, [text(rule) for rule in rules], "payment that buys no true reduction (%)")
    legend_above(ax, title, columns=2)
    return ax


def gaming_by_horizon(
    gains: pd.DataFrame, *, against: str = "baseline-taking", ax: Axes | None = None
) -> Axes:
    """A strategic consumer's gain over ``baseline-taking`` or ``no-program``, from the shortest horizon up.

    There is a line for each battery, tariff, program, baseline and forecast. `gains` is
    `pydr.analysis.gaming_gains`, for one consumer and elasticity.
    """
    check_choice("against", against, _AGAINST)
    column = _AGAINST[against]
    rows, _ = drawable(gains, [column], "gaming_gains", single=["consumer", "elasticity"])
    rows = rows.assign(horizon_hours=rows["horizon_hours"].fillna(math.inf))
    horizons = pd.Index(sorted(rows["horizon_hours"].unique()))
    perfect, limited = (rows[(rows["horizon_hours"] == math.inf) == each] for each in (True, False))
    if len(limited):
        # Perfect foresight has no forecast, and ends the line of each.
        ends = perfect.drop(columns="forecast").merge(limited[["forecast"]].drop_duplicates(), how="cross")
        rows = pd.concat([limited, ends], ignore_index=True)
    names = ["battery", "tariff", "program", "baseline", "forecast"]
    differing = [name for name in names if varies(rows, name)]
    ax = prepared(ax)
    for (_, each), (colour, marker) in zip(
        rows.groupby(names, dropna=False, sort=False), styles(), strict=False
    ):
        each = each.sort_values("horizon_hours")
        label = describe(each.iloc[0][differing].to_dict()) or (
            "forecast perfect" if differing else "strategic"
        )
        ax.plot(
            horizons.get_indexer(each["horizon_hours"]),
            each[column],
            f"{marker}-",
            color=colour,
            label=text(label, 64),
        )
    ax.set_xticks(range(len(horizons)), ["perfect" if each == math.inf else f"{each:g}" for each in horizons])
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel="horizon (hours, not to scale)", ylabel=f"gain over {against.replace('no-', 'no ')} ($)")
    ax.yaxis.set_major_formatter(THOUSANDS)
    alike = [
        name for name in ("site", "consumer", "elasticity", *names) if name in rows and name not in differing
    ]
    legend_beside(ax, text(describe(rows.iloc[0][alike].to_dict()), 90))
    return ax
