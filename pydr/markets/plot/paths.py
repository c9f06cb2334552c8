"""A run of the loop: between its two curves, and against time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pydr.errors import InputError, check_number
from pydr.markets.crowd import Crowd
from pydr.markets.curves import Demand
from pydr.markets.history import History
from pydr.markets.market import bystanders
from pydr.markets.pricing import retail_prices
from pydr.plot.canvas import BLUE, GREY, THOUSANDS, VERMILION, legend_above, prepared, styles

_MOST_ROUNDS = 30


def cobweb(
    history: History, *, interval: int | None = None, rounds: int = _MOST_ROUNDS, ax: Axes | None = None
) -> Axes:
    """The first `rounds` of load and retail price, between the supply and demand curves.

    A lag of two rounds makes two cobwebs, braided. `interval` is by default the one whose price swings most.
    """
    rows, interval = _one_interval(history, interval, rounds)
    market, lag, ax = history.market, history.market.forecast._lag, prepared(ax, height=4.2)
    load_mw, retail = rows["load_mw"].to_numpy(), rows["retail_usd_per_mwh"].to_numpy()
    last_mw = history.table["load_mw"].to_numpy()[-market.demand.intervals :]
    loads, prices, given_mw = _beyond(load_mw), _beyond(retail), bystanders(market)[0]
    with np.errstate(all="ignore"):
        tried = (np.where(np.arange(len(last_mw)) == interval, mw, last_mw) for mw in loads)
        offered = [retail_prices(market.pricing, market.supply._price(each))[interval] for each in tried]
        ax.plot(loads, offered, color="black", label="supply, at retail")
        if isinstance(market.demand, Demand) and len(given_mw) == 1:
            wanted = market.share * market.demand.respond(prices).load_mw + given_mw[0, 0]
            ax.plot(wanted, prices, color=GREY, linestyle="--", label="demand")
    for first, (colour, marker) in zip(range(min(lag, len(rows))), styles(), strict=False):
        if first and np.allclose(retail[first::lag], retail[::lag][: len(retail[first::lag])]):
            continue  # From one start price the strands lie on top of each other.
        x, y = np.repeat(load_mw[first::lag], 2)[:-1], np.repeat(retail[first::lag], 2)[1:]
        start = rows["round_number"].iloc[first]
        label = f"rounds {start}, {start + lag}, ..."
        ax.plot(x, y, color=colour, linewidth=1, marker=marker, markersize=3.5, markevery=2, label=label)
        ax.annotate("start", (x[0], y[0]), (4, 4), textcoords="offset points", color=colour, fontsize="small")
    if _is_vast(load_mw) and _is_vast(retail):
        ax.set(xscale="log", yscale="log")
    else:
        ax.xaxis.set_major_formatter(THOUSANDS)
    ax.set(xlim=loads[[0, -1]], ylim=prices[[0, -1]], xlabel="load (MW)", ylabel="retail price ($/MWh)")
    legend_above(ax, _title(history, interval), columns=4)
    return ax


def price_path(
    history: History, *, interval: int | None = None, rounds: int = _MOST_ROUNDS, ax: Axes | None = None
) -> Axes:
    """The forward and spot prices of the first `rounds`.

    `interval` is by default the one whose price swings most.
    """
    rows, interval = _one_interval(history, interval, rounds)
    ax = prepared(ax, height=3.2)
    ax.plot(
        rows["round_number"], rows["spot_usd_per_mwh"], color=BLUE, marker="o", markersize=3.5, label="spot"
    )
    ax.plot(
        rows["round_number"], rows["forward_usd_per_mwh"], color=VERMILION, linestyle=":", label="forward"
    )
    ax.set(xlabel="round", ylabel="wholesale price ($/MWh)")
    ax.locator_params(axis="x", integer=True)
    if _is_vast(rows["spot_usd_per_mwh"].to_numpy()):
        ax.set_yscale("log")
    else:
        ax.yaxis.set_major_formatter(THOUSANDS)
    legend_above(ax, _title(history, interval))
    return ax


def _one_interval(history: History, interval: int | None, rounds: int) -> tuple[pd.DataFrame, int]:
    if not isinstance(history, History):
        raise InputError(
            f"This figure takes the History that markets.simulate returns, not a {type(history).__name__}."
        )
    check_number("rounds", rounds, least=2, whole=True)
    table = history.table
    if table.empty:
        raise InputError(f"The run has no rounds to draw. {history.notes[0]}")
    if interval is None:
        late = table[table["round_number"] >= table["round_number"].median()].groupby("interval")[
            "spot_usd_per_mwh"
        ]
        interval = int((late.max() - late.min()).idxmax())
    check_number("interval", interval, least=0, most=history.market.demand.intervals - 1, whole=True)
    return table[table["interval"] == interval].head(rounds), interval


def _is_vast(values: np.ndarray) -> bool:
    return bool(0 < 1000 * values.min() < values.max())


def _beyond(values: np.ndarray) -> np.ndarray:
    if _is_vast(values):
        return np.geomspace(values.min() / 3, values.max() * 3, 200)
    margin = 0.12 * (np.ptp(values) or abs(values[0]) or 1)
    return np.linspace(values.min() - margin, values.max() + margin, 200)


def _title(history: History, interval: int) -> str:
    demand = history.market.demand
    if isinstance(demand, Crowd):
        return f"{history.verdict}, at {demand.site.index[interval]:%Y-%m-%d %H:%M}"
    return history.verdict + (f", interval {interval}" if demand.intervals > 1 else "")
