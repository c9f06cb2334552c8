"""Changes in surplus from the benchmark."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pydr.plot.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    drawable,
    label_rows,
    legend_above,
    pair_labels,
    prepared,
    rows_height,
    styles,
    text,
)
from pydr.study.labels import OFFER, OWNER, WHO

_CHANGE = "change from the benchmark ($)"
_LANE = 0.24  # of a row, between one arrow and the next


def surplus_arrows(changes: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """One consumer's gain, the retailer's and the saving in capacity, tip to tail. They end at the social change.

    `changes` is `pydr.analysis.changes`, for one consumer, elasticity, battery and foresight.
    """
    rows, title = drawable(changes, ["social_surplus_change"], "changes", single=WHO)
    rows = rows.sort_values("social_surplus_change", ascending=False, kind="stable")
    ax = prepared(ax, height=rows_height(len(rows)), grid="x")
    parts = {
        "consumer": (rows["consumer_surplus_change"], BLUE),
        "retailer": (rows["retail_surplus_change"], ORANGE),
        "capacity saved": (-rows["capacity_cost_change"], GREEN),
    }
    ends = pd.concat([usd for usd, _ in parts.values()], axis=1).cumsum(axis=1)
    span = max(ends.to_numpy().max(), 0) - min(ends.to_numpy().min(), 0)
    for part, (usd, colour) in enumerate(parts.values()):
        for row, (length, tip) in enumerate(zip(usd, ends.iloc[:, part], strict=True)):
            height = row + _LANE * (part - 1)
            ax.plot([tip - length, tip], [height] * 2, color=colour, linewidth=1.6, solid_capstyle="butt")
            if abs(length) > 0.012 * span:
                arrow = {
                    "arrowstyle": "-|>",
                    "color": colour,
                    "shrinkA": 0,
                    "shrinkB": 0,
                    "mutation_scale": 8,
                    "linewidth": 0.5,
                }
                ax.annotate("", (tip, height), (tip - length, height), arrowprops=arrow)
    (dots,) = ax.plot(
        rows["social_surplus_change"],
        [row + _LANE for row in range(len(rows))],
        "o",
        color="black",
        markersize=4,
        label="society",
        zorder=5,
    )
    label_rows(ax, pair_labels(rows), _CHANGE)
    for row, usd in enumerate(rows["social_surplus_change"]):
        label = f"{round(usd):+,}".replace("-", "\N{MINUS SIGN}") if round(usd) else "0"
        ax.annotate(
            label, (1.11, row), xycoords=("axes fraction", "data"), ha="right", va="center", fontsize="small"
        )
    ax.annotate(
        "society", (1.11, 1), xycoords="axes fraction", ha="right", va="bottom", fontsize="small", color=GREY
    )
    legend_above(
        ax,
        title,
        handles=[*(Line2D([], [], color=colour, label=name) for name, (_, colour) in parts.items()), dots],
    )
    return ax


def surplus_by_battery(
    changes: pd.DataFrame, *, account: str = "social_surplus", ax: Axes | None = None
) -> Axes:
    """How each tariff's change in `account` moves with the battery.

    `changes` is `pydr.analysis.changes`, for one consumer, elasticity and foresight.
    """
    column = f"{account}_change"
    rows, title = drawable(changes, [column], "changes", single=OWNER)
    rows = rows.assign(
        battery=rows["battery"].astype(object).fillna("none"),
        baseline=rows["baseline"].astype(object).fillna(""),
    )
    table = rows.pivot_table(column, OFFER, "battery", sort=False)
    table = table.sort_values(table.columns[-1], ascending=False, kind="stable")
    ax = prepared(ax, height=rows_height(len(table)), grid="x")
    ax.hlines(range(len(table)), table.min(axis=1), table.max(axis=1), color="#bbbbbb", linewidth=1)
    for number, (battery, (colour, marker)) in enumerate(zip(table.columns, styles(), strict=False)):
        # Later markers are smaller, so that equal values stay visible.
        size = max(8 - 1.5 * number, 4)
        ax.plot(
            table[battery],
            range(len(table)),
            marker,
            color=colour,
            markersize=size,
            label=f"battery {text(battery, 20)}",
        )
    label_rows(
        ax,
        pair_labels(table.index.to_frame().replace({"baseline": {"": None}})),
        f"{account.replace('_', ' ')}, {_CHANGE}",
    )
    legend_above(ax, title)
    return ax
