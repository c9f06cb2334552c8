"""An aggregator's two public faces: its offer to the market, and its menu to consumers."""

import pandas as pd
from matplotlib.axes import Axes

from pydr.errors import InputError, check_choice
from pydr.markets.aggregator import AggregatorResult
from pydr.plot.canvas import BLUE, GREY, THOUSANDS, legend_above, legend_beside, prepared, styles, text

_MOST_CURVES = 8


def offer_curve(result: AggregatorResult, *, along: str | None = None, ax: Axes | None = None) -> Axes:
    """Each group's mean day-ahead price against its offer, beside that of the plant alone, which is dashed.

    `along` is the grouping column that a curve runs over, by default the last. The others tell curves apart.
    """
    if not isinstance(result, AggregatorResult):
        raise InputError(
            f"This figure takes the AggregatorResult that best_offers returns, not a {type(result).__name__}."
        )
    offers, names = result.offers, list(result.offers.index.names)
    if along is not None:
        check_choice("along", along, [name for name in names if name is not None])
    others = [name for name in names if name != (along or names[-1])]
    curves = [each for _, each in offers.groupby(others, observed=True)] if others else [offers]
    if len(curves) > _MOST_CURVES:
        raise InputError(
            f"There are {len(curves)} curves, one for each {' and '.join(others)}, and "
            f"the figure holds {_MOST_CURVES}. "
            "Choose some first: pass those rows of the scenarios to value_offers."
        )
    ax = prepared(ax)
    for curve, (colour, marker) in zip(curves, styles(), strict=False):
        curve = curve.sort_values("mean_price_usd_per_mwh")
        label = (
            text(", ".join(f"{name} {curve.index.get_level_values(name)[0]}" for name in others))
            or "with contracts"
        )
        ax.plot(
            curve["offer_mw"],
            curve["mean_price_usd_per_mwh"],
            color=colour,
            marker=marker,
            markersize=4,
            label=label,
        )
        if "alone_mw" in curve:
            ax.plot(
                curve["alone_mw"],
                curve["mean_price_usd_per_mwh"],
                color=colour,
                linestyle="--",
                linewidth=1,
                marker="|",
            )
    if "alone_mw" in offers:
        ax.plot([], [], color=GREY, linestyle="--", linewidth=1, label="plant alone")
    ax.set(xlabel="offer (MW)", ylabel="day-ahead price ($/MWh)")
    ax.xaxis.set_major_formatter(THOUSANDS)
    (legend_beside if others else legend_above)(ax)
    return ax


def contract_menu(menu: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The payment against the chance of a signal. The gap down to the least that its chooser would take is rent.

    `menu` is what `markets.contract_menu` returns.
    """
    if not isinstance(menu, pd.DataFrame) or not {"probability", "payment", "reservation"} <= set(
        menu.columns
    ):
        raise InputError("This figure takes the table that markets.contract_menu returns.")
    rows, ax = menu.sort_index(ascending=False), prepared(ax)
    percent = 100 * rows["probability"]
    ax.plot(percent, rows["payment"], color=BLUE, marker="o", markersize=3, label="payment")
    ax.plot(
        percent, rows["reservation"], color=GREY, linestyle="--", label="least that the chooser would take"
    )
    ax.fill_between(
        percent,
        rows["reservation"],
        rows["payment"],
        color=BLUE,
        alpha=0.12,
        linewidth=0,
        label="information rent",
    )
    ax.set(xlabel="chance of a signal in an hour (%)", ylabel="$ an hour for each MW")
    legend_above(ax)
    return ax
