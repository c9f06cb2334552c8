"""Deadweight loss, its parts, and what a battery's arbitrage is worth."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pydr.errors import check_choice
from pydr.plot.canvas import (
    BLUE,
    GREY,
    ORANGE,
    THOUSANDS,
    drawable,
    label_rows,
    legend_above,
    legend_beside,
    pair_labels,
    prepared,
    rows_height,
    styles,
    text,
)
from pydr.study.labels import WHO

_SPLITS = {"bias-variance": ("bias", "variance"), "level-shifting": ("level", "shifting")}


def loss_parts(losses: pd.DataFrame, *, split: str = "level-shifting", ax: Axes | None = None) -> Axes:
    """Each tariff's loss in two parts: ``level-shifting``, or the closed form's ``bias-variance``.

    `losses` is `pydr.analysis.losses`, for one consumer, elasticity, battery and foresight.
    """
    check_choice("split", split, _SPLITS)
    columns = [f"{part}_loss" for part in _SPLITS[split]]
    rows, title = drawable(losses, columns, "losses", single=WHO)
    rows = rows.iloc[np.argsort(rows[columns].sum(axis=1).to_numpy(), kind="stable")]
    ax = prepared(ax, height=rows_height(len(rows)), grid="x")
    first, second = (rows[column] for column in columns)
    ax.barh(range(len(rows)), first, 0.7, color=BLUE, label=_SPLITS[split][0])
    ax.barh(range(len(rows)), second, 0.7, left=first, color=ORANGE, label=_SPLITS[split][1])
    label_rows(ax, pair_labels(rows), "deadweight loss ($)")
    ax.set_xlim(0, 1.05 * max((first + second).max(), 0.01))
    legend_above(ax, title)
    return ax


def separable_loss(losses: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The simulated loss against the closed form that ignores storage, by battery.

    `losses` is `pydr.analysis.losses`, for one consumer.
    """
    rows, title = drawable(losses, ["separable_loss", "deadweight_loss"], "losses", single=WHO[:1])
    groups = [(f"battery {text(name, 20)}", each) for name, each in rows.groupby("battery", sort=False)]
    labels = "closed form without storage ($)", "simulated deadweight loss ($)"
    return against_diagonal(ax, groups, ("separable_loss", "deadweight_loss"), labels, title)


def arbitrage(losses: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The battery's worth to society (vsear) against its worth at retail prices (vpear), by tariff.

    `losses` is `pydr.analysis.losses`, for one consumer.
    """
    rows, title = drawable(losses, ["vpear", "vsear"], "losses", single=WHO[:1])
    groups = [(text(name, 24), each) for name, each in rows.groupby("tariff", sort=False)]
    return against_diagonal(
        ax,
        groups,
        ("vpear", "vsear"),
        ("arbitrage at retail prices ($)", "arbitrage at social cost ($)"),
        title,
    )


def against_diagonal(
    ax: Axes | None,
    groups: list[tuple[str, pd.DataFrame]],
    columns: tuple[str, str],
    labels: tuple[str, str],
    title: str,
) -> Axes:
    ax = prepared(ax)
    for (name, rows), (colour, marker) in zip(groups, styles(), strict=False):
        (points,) = ax.plot(rows[columns[0]], rows[columns[1]], marker, color=colour, label=name)
        # Hollow, so that series with equal values show through each other.
        points.set(markersize=7, markerfacecolor="none", markeredgewidth=1.3)
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.9, linestyle="--", label="equal")
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(THOUSANDS)
    legend_beside(ax, title)
    return ax
