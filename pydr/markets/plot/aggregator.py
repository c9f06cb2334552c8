"""An aggregator's two public faces: its offer to the market, and its menu to consumers."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pydr.errors import InputError, check_choice
from pydr.markets.aggregator import AggregatorResult
from pydr.plot.canvas import BLUE, GREY, THOUSANDS, legend_above, legend_beside, prepared, styles, text

_MOST_CURVES = 8


def offer_curve(
    result: AggregatorResult,
    *,
    along: str | None = None,
    only: Mapping[str, Sequence[object]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each group's mean day-ahead price against its offer, beside that of the plant alone, which is dashed.

    `along` is the grouping column that a curve runs over, by default the rising one or else the last. The others
    tell curves apart, and `only` picks some of their values, as in ``{"hour": [9, 12]}``.
    """
    if not isinstance(result, AggregatorResult):
        raise InputError(
            f"This figure takes the AggregatorResult that best_offers returns, not a {type(result).__name__}."
        )
    offers, names = result.offers, list(result.offers.index.names)
    if along is not None:
        check_choice("along", along, [name for name in names if name is not None])
    for name, values in (only or {}).items():
        check_choice("A key of only", name, [each for each in names if each is not None])
        offers = offers[
            offers.index.get_level_values(name).isin(np.atleast_1d(np.array(values, dtype=object)))
        ]
    if offers.empty:
        raise InputError(
            f"No group has {only!r:.80}. Choose among the values in the index of the result's offers."
        )
    others = [name for name in names if name != (along or result._rising or names[-1])]
    curves = [each for _, each in offers.groupby(others, observed=True)] if others else [offers]
    if len(curves) > _MOST_CURVES:
        raise InputError(
            f"There are {len(curves)} curves, one for each {' and '.join(others)}, and the figure holds "
            f"{_MOST_CURVES}. Choose some with only=."
        )
    ax = prepared(ax)
    for curve, (colour, marker) in zip(curves, styles(), strict=False):
        curve = curve.sort_values("mean_day_ahead_usd_per_mwh")
        label = (
            text(", ".join(f"{name} {curve.index.get_level_values(name)[0]}" for name in others))
            or "with contracts"
        )
        ax.plot(
            curve["offer_mw"],
            curve["mean_day_ahead_usd_per_mwh"],
            color=colour,
            marker=marker,
            markersize=4,
            label=label,
        )
        if "alone_mw" in curve:
            ax.plot(
                curve["alone_mw"],
                curve["mean_day_ahead_usd_per_mwh"],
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
    if not isinstance(menu, pd.DataFrame) or not {
        "probability",
        "payment_usd_per_mwh",
        "reservation_usd_per_mwh",
    } <= set(menu.columns):
        raise InputError("This figure takes the table that markets.contract_menu returns.")
    rows, ax = menu.sort_index(ascending=False), prepared(ax)
    percent = 100 * rows["probability"]
    ax.plot(
        percent,
        rows["payment_usd_per_mwh"],
        color=BLUE,
        marker="o",
        markersize=3,
        label="payment",
    )
    ax.plot(
        percent,
        rows["reservation_usd_per_mwh"],
        color=GREY,
        linestyle="--",
        label="least that the chooser would take",
    )
    ax.fill_between(
        percent,
        rows["reservation_usd_per_mwh"],
        rows["payment_usd_per_mwh"],
        color=BLUE,
        alpha=0.12,
        linewidth=0,
        label="information rent",
    )
    ax.set(xlabel="chance of a signal in an hour (%)", ylabel="$ an hour for each MW")
    legend_above(ax)
    return ax
