"""What all the figures share: colours, new axes, safe labels and the choice of rows."""

from collections.abc import Iterator
from itertools import cycle, product

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from pydr.errors import InputError
from pydr.study.labels import OFFER, describe, varies

# Okabe and Ito's palette, which the common kinds of colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, "#000000", YELLOW)
GREY = "#666666"
THOUSANDS = FuncFormatter(lambda value, _: f"{value + 0.0:,.10g}".replace("-", "\N{MINUS SIGN}"))
_LONGEST_LABEL = 40


def styles() -> Iterator[tuple[str, str]]:
    """A colour and a marker for each series, so that colour is never the only cue."""
    markers = "osD^vPX<"
    return cycle((COLOURS[n], markers[(n + turn) % 8]) for turn, n in product(range(8), repeat=2))


def new_axes(count: int = 1, *, width: float = 7.0, height: float = 3.8) -> list[Axes]:
    import matplotlib.pyplot as plt

    return list(
        plt.subplots(count, figsize=(width, height), sharex=True, layout="constrained", squeeze=False)[1][
            :, 0
        ]
    )


def prepared(ax: Axes | None, *, height: float = 3.8, grid: str = "both") -> Axes:
    ax = ax or new_axes(height=height)[0]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(True, axis=grid, color="#e5e5e5", linewidth=0.8)  # type: ignore[arg-type]
    return ax


def rows_height(rows: int) -> float:
    return 1.5 + 0.27 * rows


def text(label: object, longest: int = _LONGEST_LABEL) -> str:
    """A user's name as matplotlib shows it unchanged: not as a formula, and not hidden from a legend."""
    name = " ".join(str(label).split())
    name = (
        name
        if len(name) <= longest
        else name[: longest // 2] + "\N{HORIZONTAL ELLIPSIS}" + name[1 - longest // 2 :]
    )
    return ("\N{HAIR SPACE}" if name.startswith("_") else "") + name.replace("$", r"\$")


def pair_labels(rows: pd.DataFrame) -> list[str]:
    """Each row's tariff and program, with its baseline where the rows have several."""
    several = varies(rows, "baseline")
    return [
        text(tariff)
        + ("" if program == "none" else f" + {program}")
        + (f", {text(baseline, 20)}" if several and pd.notna(baseline) else "")
        for tariff, program, baseline in rows[OFFER].to_numpy()
    ]


def label_rows(ax: Axes, labels: list[str], xlabel: str) -> None:
    """For a chart with a row for each label, the first on top."""
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel=xlabel)
    ax.tick_params(axis="y", length=0)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.xaxis.set_major_formatter(THOUSANDS)
    ax.locator_params(axis="x", nbins=6)


def legend_above(ax: Axes, title: str = "", *, columns: int = 5, **options: object) -> None:
    """The legend between the title and the plot, where it covers nothing."""
    legend = ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
        columnspacing=1.2,
        handletextpad=0.4,
        handlelength=1.5,
        **options,
    )
    ax.set_title(title, loc="left", fontsize="medium", pad=6 + 15 * -(-len(legend.texts) // columns))


def legend_beside(ax: Axes, title: str = "") -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    ax.set_title(title, loc="left", fontsize="medium")


def drawable(
    table: pd.DataFrame, columns: list[str], source: str, *, single: list[str], of_sites: bool = False
) -> tuple[pd.DataFrame, str]:
    """The rows that have values in `columns`, and a title from the labels in `single`, which must not vary."""
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns):
        raise InputError(
            f"This figure takes the table that pydr.analysis.{source}(results) returns, or some of its rows."
        )
    rows = table.dropna(subset=columns)
    if rows.empty:
        raise InputError(f"No row of the table has {' and '.join(columns)}, so there is nothing to draw.")
    single = [name for name in dict.fromkeys(single if of_sites else ["site", *single]) if name in rows]
    for name in single:
        if rows[name].nunique(dropna=False) > 1:
            values = rows[name].drop_duplicates().tolist()
            choice = ".isna()" if pd.isna(values[0]) else f" == {values[0]!r}"
            raise InputError(
                f"The table has {len(values)} values of {name} ({', '.join(map(str, values[:6]))}), "
                "and this figure "
                f"shows one. Choose it first, as in table[table[{name!r}]{choice}]."
            )
    return rows, text(describe(rows.iloc[0][single].to_dict()), 90)
