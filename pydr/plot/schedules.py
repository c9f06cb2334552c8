"""What a consumer does, step by step."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from pydr.engine.result import Result
from pydr.errors import InputError
from pydr.plot.canvas import BLUE, GREEN, GREY, SKY, VERMILION, YELLOW, legend_above, new_axes, prepared, text
from pydr.site import stamp
from pydr.site.table import time_index

_UNITS = {"kwh": "kWh", "kw": "kW", "c": "\N{DEGREE SIGN}C"}
_HOUR = pd.Timedelta(hours=1)
_LEAST_WEIGHT = 0.01
Time = str | datetime.datetime


def schedule(
    result: Result, start: Time | None = None, end: Time | None = None, *, ax: Sequence[Axes] | None = None
) -> list[Axes]:
    """Price, draw, and each limited state against its limits, from `start` up to `end`: by default a week.

    Takes and returns one axes for each panel: two, and one more for each state with limits.
    """
    index = result.schedule.index
    first = index[0] if start is None else _local(start, index)
    rows = _window(result, first, first + pd.Timedelta(days=7) if end is None else _local(end, index))
    states = [name.removesuffix("_lower") for name in result.limits.columns[::2]]
    count = 2 + len(states)
    panels = (
        new_axes(count, width=8, height=0.8 + 1.45 * count)
        if ax is None
        else list(np.array(ax, dtype=object).flat)
    )
    if len(panels) != count:
        raise InputError(
            f"This schedule has {count} panels, and ax has {len(panels)}. Give one axes for each."
        )
    edges = _edges(rows.index, index)
    prepared(panels[0]).stairs(rows["price_usd_per_kwh"], edges, baseline=None, color="black", linewidth=1.1)
    prepared(panels[1]).stairs(rows["grid_kw"], edges, baseline=None, color=BLUE, linewidth=1.3)
    panels[0].set_ylabel("price ($/kWh)")
    panels[1].set_ylabel("draw (kW)")
    _from_zero(panels[0], rows["price_usd_per_kwh"], least=0.01)
    _from_zero(panels[1], rows["grid_kw"], least=0.1)
    for panel, limited in zip(panels[2:], states, strict=True):
        # With priced discomfort, the comfort band is on a copy of the room, which may itself leave it.
        name = limited.replace("room_clipped_c", "room_c")
        name = name if name in rows else limited
        prepared(panel).plot(edges[1:], rows[name], color=GREEN, linewidth=1.3)
        for side in ("lower", "upper"):
            limit = result.limits.loc[rows.index, f"{limited}_{side}"].replace([np.inf, -np.inf], np.nan)
            panel.plot(edges[1:], limit, color=GREY, linestyle="--", linewidth=0.9)
        panel.annotate(
            "limits\n- - -", (1.01, 0.5), xycoords="axes fraction", va="center", fontsize="small", color=GREY
        )
        quantity, _, unit = name.rpartition("_")
        panel.set_ylabel(
            f"{quantity.replace('_', ' ')} ({_UNITS[unit]})" if unit in _UNITS and quantity else name
        )
    if result.events is not None:
        taken = result.events.index[result.events["taken"]]
        for panel in panels:
            _shade(panel, _weighty(result)["hour"], rows.index, YELLOW, "baseline hour")
            _shade(panel, taken, rows.index, VERMILION, "event taken")
    for panel in panels:
        _time_axis(panel, edges, index)
        panel.tick_params(labelbottom=panel is panels[-1])
    panels[-1].set_xlabel(_time_label(rows.index))
    handles = panels[-1].get_legend_handles_labels()[0]
    if handles:
        legend_above(panels[0], text(result.bill.tariff, 60), handles=handles)
    else:
        panels[0].set_title(text(result.bill.tariff, 60), loc="left", fontsize="medium")
    return panels


def event_days(results: Mapping[str, Result], *, event: Time | None = None, ax: Axes | None = None) -> Axes:
    """The draw of several consumers over the days that set one event's baseline.

    `results` are by label, such as strategic, baseline-taking and no program. The event and its baseline hours
    are those of the first; by default, the event that pays it most.
    """
    leader = next(iter(results.values()), None)
    if leader is None or leader.events is None or not leader.events_taken:
        raise InputError(
            "The first of the results must have taken a demand-response event. Put the strategic one first."
        )
    index, taken = leader.schedule.index, leader.events[leader.events["taken"]]
    hour = taken["payment_usd"].idxmax() if event is None else _local(event, index)
    if hour not in taken.index:
        nearest = taken.index[abs(taken.index - hour).argmin()]
        raise InputError(f"No event was taken at {stamp(hour)}. The nearest is at {stamp(nearest)}.")
    hours = _weighty(leader)
    counted = hours.loc[hours["event"] == hour, "hour"]
    ax = prepared(ax or new_axes(width=9, height=3.4)[0], grid="y")
    # A fixed baseline counts no hours.
    first, last = (counted.min() if len(counted) else hour - 48 * _HOUR) - 18 * _HOUR, hour + 12 * _HOUR
    looks = [
        (VERMILION, 1.2, "-"),
        (BLUE, 1.2, "-"),
        ("black", 0.8, ":"),
        (GREEN, 1.0, "--"),
        (SKY, 1.0, "-"),
    ]
    for number, (label, result) in enumerate(results.items()):
        rows, (colour, width, dashes) = _window(result, first, last), looks[number % len(looks)]
        edges = _edges(rows.index, result.schedule.index)
        ax.stairs(
            rows["grid_kw"],
            edges,
            baseline=None,
            color=colour,
            linewidth=width,
            linestyle=dashes,
            label=text(label),
        )
    _shade(ax, counted, rows.index, YELLOW)
    _shade(ax, [hour], rows.index, GREY)
    _mark(ax, counted, YELLOW, "baseline hour")
    _mark(ax, taken.index[taken.index == hour], "black", "event")
    others = taken.index[(taken.index >= first) & (taken.index < last) & (taken.index != hour)]
    _mark(ax, others, "none", "other event")
    ax.margins(y=0.09)
    _time_axis(ax, edges, index)
    ax.set(ylabel="draw (kW)", xlabel=_time_label(rows.index))
    legend_above(ax, f"{text(leader.bill.tariff, 50)}: the event at {hour:%Y-%m-%d %H:%M}", columns=6)
    return ax


def _weighty(result: Result) -> pd.DataFrame:
    """The hours that raise a baseline noticeably. An exponential rule gives every earlier day some weight."""
    return result.baseline_hours[result.baseline_hours["weight"] >= _LEAST_WEIGHT]


def _local(time: Time, index: pd.DatetimeIndex) -> pd.Timestamp:
    return time_index([time], index.tz)[0]


def _window(result: Result, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    index = result.schedule.index
    rows = result.schedule[(index >= first) & (index < last)]
    if rows.empty:
        raise InputError(
            f"No step lies from {stamp(first)} up to {stamp(last)}. Choose times between "
            f"{stamp(index[0])} and {stamp(index[-1])}."
        )
    return rows


def _edges(times: pd.DatetimeIndex, index: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(
        dates.date2num(times.insert(len(times), times[-1] + (index[1] - index[0])).tz_convert(None))
    )


def _from_zero(ax: Axes, values: pd.Series, *, least: float) -> None:
    """A scale that includes 0 and spans at least `least`, so that a solver's noise does not fill the panel."""
    low, high = min(values.min(), 0), max(values.max(), least)
    margin = 0.06 * (high - low)
    ax.set_ylim(low - margin, high + margin)


def _mark(ax: Axes, hours: pd.Index, colour: str, label: str) -> None:
    """A pointer along the top for each hour, since a line can hide the shading of one hour in weeks."""
    if len(hours):
        middles = dates.date2num((pd.DatetimeIndex(hours) + _HOUR / 2).tz_convert(None))
        (pointers,) = ax.plot(middles, [0.97] * len(hours), "v", transform=ax.get_xaxis_transform())
        pointers.set(markerfacecolor=colour, markeredgecolor="black", markeredgewidth=0.5, label=label)


def _shade(
    ax: Axes, hours: Sequence[pd.Timestamp], within: pd.DatetimeIndex, colour: str, label: str | None = None
) -> None:
    for number, hour in enumerate(sorted({hour for hour in hours if within[0] - _HOUR < hour <= within[-1]})):
        left, right = dates.date2num([hour, hour + _HOUR])
        ax.axvspan(
            left, right, color=colour, alpha=0.5, linewidth=1.5, zorder=0.6, label=None if number else label
        )


def _time_axis(ax: Axes, edges: np.ndarray, index: pd.DatetimeIndex) -> None:
    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=index.tz, minticks=4, maxticks=10))
    # Days carry their month, so that they are not read as hours.
    formats = ["%Y", "%b", "%b %d", "%H:%M", "%H:%M", "%H:%M"]
    firsts = ["", "%Y", "%b %d", "%b %d", "%H:%M", "%H:%M"]
    ax.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, index.tz, formats=formats, zero_formats=firsts, show_offset=False)
    )
    ax.set_xlim(edges[0], edges[-1])


def _time_label(times: pd.DatetimeIndex) -> str:
    return f"local time, {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}"
