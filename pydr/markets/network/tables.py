"""Users' tables of generators, lines and load, checked and completed."""

import ast
import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pydr.errors import InputError, check_number, suggestion
from pydr.markets.network.hour_labels import checked_hours, shared_hours
from pydr.site import Array

Label = int | str

# Each optional column, and what its absence or a blank cell means.
_GENERATOR_DEFAULTS = {
    "b": 0.0,
    "min_mw": 0.0,
    "no_load_usd_per_hour": 0.0,
    "start_usd": 0.0,
    "stop_usd": 0.0,
    "ramp_up_mw_per_hour": math.inf,
    "ramp_down_mw_per_hour": math.inf,
    "initial_mw": math.nan,
}
_LINE_DEFAULTS = {"limit_mw": math.inf, "shift_degrees": 0.0}
_NOT_NEGATIVE = ("b", "start_usd", "stop_usd", "ramp_up_mw_per_hour", "ramp_down_mw_per_hour")


def label(what: str, given: Any) -> Label:
    """A name or a whole number. pandas turns whole numbers into floats, and a CSV's header into text."""
    if isinstance(given, str) and (text := given.strip()):
        whole = re.fullmatch(r"(-?[0-9]{1,18})(\.0*)?", text)
        return int(whole[1]) if whole else text
    if isinstance(given, Real) and not isinstance(given, bool) and float(given).is_integer():
        return int(float(given))
    raise InputError(f"{what} is {given!r:.60}; it must be a name or a whole number.")


def checked_generators(given: Any) -> pd.DataFrame:
    table = _table("generator", given, ["bus", "a", "max_mw"], [*_GENERATOR_DEFAULTS, "steps"])
    if not len(table):
        raise InputError("generators has no rows. Give at least one generator.")
    columns: dict[str, Any] = {"bus": _buses(table, "bus")}
    for name, default in {"a": None, "max_mw": None, **_GENERATOR_DEFAULTS}.items():
        columns[name] = _numbers(table, name, default, least=0 if name in _NOT_NEGATIVE else -math.inf)
    for name, least, most in zip(table.index, columns["min_mw"], columns["max_mw"], strict=True):
        if least > most:
            raise InputError(f"Generator {name!r}: min_mw is {least:g}, above max_mw of {most:g}.")
    stuck = (columns["initial_mw"] == 0) & (columns["min_mw"] > columns["ramp_up_mw_per_hour"])
    for row in np.flatnonzero(stuck):
        raise InputError(
            f"Generator {table.index.tolist()[row]!r} is off at first and can never start: min_mw is "
            f"{columns['min_mw'][row]:g}, above ramp_up_mw_per_hour of "
            f"{columns['ramp_up_mw_per_hour'][row]:g}, which also binds on starting. Raise the ramp to min_mw, "
            "change initial_mw, or leave it out."
        )
    steps = table["steps"] if "steps" in table else [()] * len(table)
    columns["steps"] = [_steps(*each) for each in zip(table.index, steps, columns["a"], strict=True)]
    return pd.DataFrame(columns, index=table.index)


def checked_lines(given: Any) -> pd.DataFrame:
    required = ["from_bus", "to_bus", "reactance_pu"]
    given = pd.DataFrame(columns=required) if given is None else given
    table = _table("line", given, required, list(_LINE_DEFAULTS))
    columns: dict[str, Any] = {name: _buses(table, name) for name in required[:2]}
    for name, default in {"reactance_pu": None, **_LINE_DEFAULTS}.items():
        columns[name] = _numbers(table, name, default)
    for name, start, end, reactance, limit, _ in zip(table.index, *columns.values(), strict=True):
        if start == end:
            raise InputError(f"Line {name!r} runs from bus {start!r} to itself. Correct it, or leave it out.")
        if reactance == 0:
            raise InputError(f"Line {name!r}: reactance_pu is 0. Give a small one, or merge its two buses.")
        if limit <= 0:
            raise InputError(
                f"Line {name!r}: limit_mw is {limit:g}; it must be above 0, or blank for no limit."
            )
    return pd.DataFrame(columns, index=table.index)


def by_bus(what: str, given: Any) -> tuple[list[Label], list[Array], pd.Index | None]:
    """The buses of a table or mapping, each one's figures, and the hours if it names them."""
    if isinstance(given, pd.DataFrame):
        keys, hours = given.columns.tolist(), checked_hours(what, given.index)
        columns = given.to_numpy().T
        values = [figures(f"{what} at bus {key!r}", each) for key, each in zip(keys, columns, strict=True)]
    elif isinstance(given, Mapping | pd.Series):
        keys = list(given.keys())
        values = [figures(f"{what} at bus {key!r}", each) for key, each in given.items()]
        hours = shared_hours(labelled((f"{what} at bus {key!r}", each) for key, each in given.items()))
    else:
        raise InputError(
            f"{what} is {given!r:.60}. Give MW by bus, as {{2: 350, 3: 300}} or a DataFrame of hours by bus."
        )
    buses = [label(f"A bus of {what}", key) for key in keys]
    if len(set(buses)) < len(buses):
        twice = next(bus for bus in buses if buses.count(bus) > 1)
        raise InputError(f"{what} has bus {twice!r} twice. Add its figures together.")
    return buses, values, hours


def labelled(parts: Iterable[tuple[str, Any]]) -> list[tuple[str, pd.Index]]:
    """The hours of those parts that name them."""
    return [
        (what, checked_hours(what, each.index))
        for what, each in parts
        if isinstance(each, pd.Series | pd.DataFrame)
    ]


def figures(what: str, given: Any, *, least: float = -math.inf) -> Array:
    """One finite number, or one for each hour, as a new array."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = None
    if values is None or values.ndim > 1:
        raise InputError(f"{what} is {given!r:.60}. Give one number, or one for each hour.")
    good = np.isfinite(values) & (values >= least)
    if not good.all():
        place = tuple(np.argwhere(~good)[0])
        check_number(f"{what} in row {place[0]}" if place else what, float(values[place]), least=least)
    return values


def count_hours(parts: Iterable[tuple[str, Array]], hours: pd.Index | None) -> int:
    lengths = {len(values): what for what, values in parts if values.ndim}
    if hours is not None:
        lengths[len(hours)] = "load_mw"
    if len(lengths) > 1:
        listed = " and ".join(f"{what} has {length}" for length, what in lengths.items())
        raise InputError(f"The numbers of hours differ: {listed}. Give one number, or one for each hour.")
    if 0 in lengths:
        raise InputError(f"{lengths[0]} has no hours. Give at least one.")
    return next(iter(lengths), 1)


def _table(kind: str, given: Any, required: list[str], optional: list[str]) -> pd.DataFrame:
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"{kind}s is {given!r:.60}. Give a DataFrame with {', '.join(required)}.")
    known = required + optional
    for column in given.columns:
        if column not in known:
            raise InputError(f"{kind}s has the unknown column {column!r}. {suggestion(column, known)}")
    for column in required:
        if column not in given:
            raise InputError(f"{kind}s has no column {column!r}. Add it.")
    index = pd.Index([label(f"A {kind}'s name in the index", each) for each in given.index], name=kind)
    for names in (index, given.columns):
        if names.has_duplicates:
            twice = names[names.duplicated()].tolist()[0]
            raise InputError(f"{kind}s has the name {twice!r} twice. Give each row and column its own.")
    return given.set_axis(index)


def _buses(table: pd.DataFrame, column: str) -> list[Label]:
    kind = table.index.name.title()
    return [label(f"{kind} {name!r}: {column}", bus) for name, bus in table[column].items()]


def _numbers(table: pd.DataFrame, column: str, default: float | None, *, least: float = -math.inf) -> Array:
    values = np.full(len(table), default, dtype=float)
    for row, (name, value) in enumerate(table[column].items() if column in table else ()):
        if default is None or not (pd.isna(value) is True or value == default):
            check_number(f"{table.index.name.title()} {name!r}: {column}", value, least=least)
            values[row] = value
    return values


def _steps(name: Label, given: Any, a: float) -> tuple[tuple[float, float], ...]:
    if pd.isna(given) is True:
        return ()
    try:
        pairs = ast.literal_eval(given.strip() or "()") if isinstance(given, str) else given
        steps = tuple((float(from_mw), float(price)) for from_mw, price in pairs)
    except (TypeError, ValueError, SyntaxError):
        raise InputError(
            f"Generator {name!r}: steps is {given!r:.60}. Give pairs of MW and $/MWh, as [(50, 22), (80, 30)]."
        ) from None
    last_mw = -math.inf
    for from_mw, price in steps:
        check_number(f"Generator {name!r}: the MW of a step", from_mw, least=last_mw)
        check_number(
            f"Generator {name!r}: costs may not fall, and the price from {from_mw:g} MW", price, least=a
        )
        last_mw, a = from_mw, price
    return steps
