"""What demand response does to welfare, and what it pays for."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pydr.plot.canvas import (
    BLUE,
    VERMILION,
    drawable,
    label_rows,
    legend_above,
    prepared,
    rows_height,
    text,
)
from pydr.plot.losses import against_diagonal
from pydr.study.labels import OWNER, WHO, varies

_REWARDS = {"lmp": "LMP", "lmp-g": "LMP - G"}


def distortions(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The social change that each kind of demand response makes to each tariff.

    `table` is `pydr.analysis.distortions`, for one consumer, elasticity and foresight.
    """
    rows, title = drawable(table, ["social_surplus_change", "behaviour"], "distortions", single=OWNER)
    rows = rows.assign(
        battery=rows["battery"].astype(object).fillna(""),
        baseline=rows["baseline"] if varies(rows, "baseline") else "",
    )
    wide = rows.pivot_table(
        "social_surplus_change", ["tariff", "baseline", "battery"], ["behaviour", "reward"], sort=False
    )
    order = [pd.factorize(wide.index.get_level_values(name))[0] for name in ("baseline", "tariff")]
    wide = wide.iloc[np.lexsort(order)]
    wide = wide.sort_index(axis="columns", ascending=[False, True])
    ax = prepared(ax, height=rows_height(len(wide)) + 0.08 * wide.size / 2, grid="x")
    thickness = 0.8 / len(wide.columns)
    for number, (behaviour, reward) in enumerate(wide.columns):
        colour = VERMILION if behaviour == "strategic" else BLUE
        ax.barh(
            np.arange(len(wide)) - 0.4 + (number + 0.5) * thickness,
            wide[behaviour, reward],
            thickness * 0.85,
            facecolor=colour if reward == "lmp" else "white",
            edgecolor=colour,
            label=f"{behaviour}, {_REWARDS[reward]}",
        )
    labels = [
        text(tariff)
        + (f", {text(baseline, 20)}" if baseline else "")
        + (f", battery {text(battery, 20)}" if battery else "")
        for tariff, baseline, battery in wide.index
    ]
    label_rows(ax, labels, "social surplus, change from the same tariff with no program ($)")
    ax.use_sticky_edges = False
    legend_above(ax, title, columns=2)
    return ax


def reductions(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The reduction that is paid for against the true one. Height above the diagonal is an inflated baseline.

    `table` is `pydr.analysis.reductions`, for one consumer.
    """
    columns = "true_reduction_kwh", "paid_reduction_kwh"
    rows, title = drawable(table, [*columns, "behaviour"], "reductions", single=WHO[:1])
    groups = [
        (behaviour + (f", battery {text(battery, 20)}" if pd.notna(battery) else ""), each)
        for (behaviour, battery), each in rows.groupby(["behaviour", "battery"], sort=False, dropna=False)
    ]
    return against_diagonal(ax, groups, columns, ("true reduction (kWh)", "reduction paid for (kWh)"), title)
