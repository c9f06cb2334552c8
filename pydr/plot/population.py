"""Who wins and who loses among many sites."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pydr.errors import check_choice
from pydr.plot.canvas import (
    BLUE,
    GREY,
    VERMILION,
    drawable,
    label_rows,
    legend_above,
    pair_labels,
    prepared,
    rows_height,
    text,
)
from pydr.study.labels import OFFER, WHO

_UNITS = {
    "percent": ("consumer_surplus_change_percent", "change in consumer surplus (% of the benchmark bill)"),
    "usd": ("consumer_surplus_change", "change in consumer surplus ($)"),
}
_LOOKS = {"loses": (VERMILION, "v"), "even": (GREY, "o"), "wins": (BLUE, "^")}


def winners_and_losers(impacts: pd.DataFrame, *, unit: str = "percent", ax: Axes | None = None) -> Axes:
    """A mark for each site's gain under each tariff, in ``percent`` or ``usd``, and how many win and lose.

    `impacts` is `pydr.analysis.impacts`, for one consumer, elasticity, battery and foresight.
    """
    check_choice("unit", unit, _UNITS)
    column, xlabel = _UNITS[unit]
    rows, title = drawable(impacts, [column], "impacts", single=WHO, of_sites=True)
    offers = [each for _, each in rows.groupby(OFFER, dropna=False, sort=False)]
    offers.sort(key=lambda each: -each[column].median())
    ax = prepared(ax, height=rows_height(len(offers)) + 0.1 * len(offers), grid="x")
    # Each site keeps its own height within a row, so that equal changes do not hide each other.
    sites = pd.Index(rows["site"].unique())
    offsets = np.linspace(-0.22, 0.22, len(sites))
    placed = pd.concat(
        each.assign(height=row + offsets[sites.get_indexer(each["site"])]) for row, each in enumerate(offers)
    )
    for outcome, (colour, marker) in _LOOKS.items():
        if len(own := placed[placed["outcome"] == outcome]):
            ax.plot(
                own[column], own["height"], marker, color=colour, markersize=4.5, alpha=0.75, label=outcome
            )
    medians, places = [each[column].median() for each in offers], np.arange(len(offers))
    ax.vlines(medians, places - 0.35, places + 0.35, color="black", linewidth=1.5, label="median")
    label_rows(ax, pair_labels(pd.concat(each.head(1) for each in offers)), xlabel)
    for x, outcome, head in ((1.07, "wins", "win"), (1.15, "loses", "lose")):
        _beside(ax, x, head, [str((each["outcome"] == outcome).sum()) for each in offers])
    legend_above(ax, title)
    return ax


def impacts_by_site(impacts: pd.DataFrame, *, unit: str = "percent", ax: Axes | None = None) -> Axes:
    """A bar for each site's gain, in ``percent`` or ``usd``, beside its benchmark bill.

    `impacts` is `pydr.analysis.impacts`, for one consumer, tariff and program.
    """
    check_choice("unit", unit, _UNITS)
    column, xlabel = _UNITS[unit]
    _, title = drawable(impacts, [column], "impacts", single=WHO, of_sites=True)
    rows, _ = drawable(impacts, [column], "impacts", single=OFFER, of_sites=True)
    rows = rows.sort_values(column, ascending=False, kind="stable", ignore_index=True)
    ax = prepared(ax, height=rows_height(len(rows)), grid="x")
    for outcome, (colour, _) in _LOOKS.items():
        if len(own := rows[rows["outcome"] == outcome]):
            ax.barh(own.index, own[column], 0.7, color=colour, label=outcome)
    label_rows(ax, [text(name, 24) for name in rows["site"]], xlabel)
    ax.use_sticky_edges = False
    _beside(ax, 1.16, "bill ($)", [f"{usd:,.0f}" for usd in rows["benchmark_bill"]])
    legend_above(ax, f"{pair_labels(rows)[0]}: {title}")
    return ax


def _beside(ax: Axes, x: float, head: str, cells: list[str]) -> None:
    """A column of figures to the right of the rows."""
    ax.annotate(head, (x, 1), xycoords="axes fraction", ha="right", va="bottom", fontsize="small", color=GREY)
    for row, cell in enumerate(cells):
        ax.annotate(
            cell, (x, row), xycoords=("axes fraction", "data"), ha="right", va="center", fontsize="small"
        )
