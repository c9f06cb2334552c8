"""MATPOWER's case format, version 2. The file is read as data, and never run."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pydr.errors import InputError
from pydr.markets.network.description import Network
from pydr.markets.network.grid import BASE_MVA
from pydr.markets.network.tables import label
from pydr.site import Array
from pydr.textfile import FilePath, read_text, within

# The columns that each matrix must have.
_WIDTHS = {"bus": 5, "gen": 10, "branch": 11, "gencost": 5}
_DESCRIPTIVE = {"version", "baseMVA", "areas", "bus_name", "gentype", "genfuel", "dcline", *_WIDTHS}
_ISOLATED = 4
_TYPOGRAPHY = str.maketrans("\xa0\u2018\u2019\u2212", " ''-")
_TEXT = r"""'[^'\n]*'|"[^"\n]*\""""
_STATEMENT = re.compile(
    rf"(?:function\b.*|end(?:function)?|return|\w+\.(?P<name>[\w.]+)\s*=\s*"
    rf"(?P<value>\[[^\[\]]*\]|\{{(?:{_TEXT}|[^'\"{{}}])*\}}|{_TEXT}|[-+.\w]+))[ \t]*(?:[;,\n]|\Z)[\s;]*"
)


def read_matpower(path: FilePath) -> Network:
    """Read a MATPOWER ``.m`` case as a `Network`, whose ``load_mw`` is the case's one hour.

    Generators and lines are named by their row, from 1. Costs may be quadratic or convex piecewise linear.
    Taps and the case's MVA base go into the reactances, and a shunt's conductance into the load. The
    network's ``notes`` say what was left out. A case with DC lines, or code that changes its data, is refused.
    """
    text = read_text(path)
    with within(str(path)):
        return _network(_assignments(text.translate(_TYPOGRAPHY)))


def _assignments(text: str) -> dict[str, str]:
    text = re.sub(
        r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", lambda found: "\n" * found[0].count("\n"), text
    )
    text = re.sub(rf"({_TEXT})|[%#].*", lambda found: found[1] or "", text)
    # A form feed joins two lines, and still counts as one in messages.
    text = re.sub(r"\.\.\..*\n", "\f", text)
    found, position = {}, len(text) - len(text.lstrip())
    while position < len(text):
        statement = _STATEMENT.match(text, position)
        if statement is None:
            line = 1 + text.count("\n", 0, position) + text.count("\f", 0, position)
            raise InputError(
                f"line {line}, {text[position : position + 60].splitlines()[0]!r}, is not a whole assignment of "
                "data such as mpc.bus = [...]; and code is not run. Write the case out with MATPOWER's savecase."
            )
        if statement["name"]:
            found[statement["name"]] = statement["value"]
        position = statement.end()
    return found


def _matrix(fields: dict[str, str], name: str, width: int) -> Array:
    if name not in fields:
        raise InputError(f"there is no mpc.{name}. Give a case in MATPOWER's format 2, with generator costs.")
    rows = [
        cells
        for row in re.split("[;\n]", fields[name].strip("[]"))
        if (cells := row.replace(",", " ").split())
    ]
    matrix = np.empty((len(rows), max(len(rows[0]), width) if rows else width))
    for number, cells in enumerate(rows):
        place = f"row {number + 1} of mpc.{name}"
        if len(cells) != matrix.shape[1]:
            raise InputError(f"{place} has {len(cells)} numbers; it must have {matrix.shape[1]}.")
        try:
            matrix[number] = [float(cell) for cell in cells]
        except ValueError as error:
            raise InputError(f"{place}: {error}. Write plain numbers.") from None
        if np.isnan(matrix[number, :width]).any():
            raise InputError(f"{place} holds NaN. Give a number.")
    return matrix


def _network(fields: dict[str, str]) -> Network:
    if fields.get("version", "2").strip("'\"") != "2":
        raise InputError(f"mpc.version is {fields['version']:.20}; it must be '2'. Convert it with savecase.")
    bus, gen, branch, cost = (_matrix(fields, name, width) for name, width in _WIDTHS.items())
    base = _matrix(fields, "baseMVA", 1)
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise InputError(f"mpc.baseMVA is {fields['baseMVA']:.20}; it must be one number above 0.")
    if "dcline" in fields and (_matrix(fields, "dcline", 3)[:, 2] > 0).any():
        raise InputError(
            "mpc.dcline has a DC line in service, which is not modelled. Set its status, in column 3, to 0, "
            "and put its flow in the loads at its two ends."
        )
    if len(cost) not in (len(gen), 2 * len(gen)):
        raise InputError(f"mpc.gencost has {len(cost)} rows for {len(gen)} generators. Give one for each.")
    names = pd.Index([label("A bus of mpc.bus", each) for each in bus[:, 0].tolist()])
    if names.has_duplicates:
        raise InputError(f"mpc.bus has bus {names[names.duplicated()][0]} twice. Keep one.")
    for name, ends in (("gen", gen[:, :1]), ("branch", branch[:, :2])):
        for row, column in np.argwhere(~np.isin(ends, bus[:, 0])):
            raise InputError(
                f"row {row + 1} of mpc.{name} names bus {ends[row, column]:g}, which is not in mpc.bus."
            )

    live = bus[:, 1] != _ISOLATED
    running = (gen[:, 7] > 0) & np.isin(gen[:, 0], bus[live, 0])
    closed = (branch[:, 10] > 0) & np.isin(branch[:, :2], bus[live, 0]).all(axis=1)
    load_mw = bus[:, 2] + bus[:, 4]
    reached = np.isin(bus[:, 0], np.append(gen[running, 0], branch[closed, :2]))
    for name in names[live & ~reached & (load_mw != 0)]:
        raise InputError(
            f"bus {name} has load, and no line or generator in service. Give it the type 4, isolated."
        )
    live &= reached
    notes = ["Resistance, voltages and reactive power are not modelled."]
    for what, left_out in (
        ("Isolated buses, and their load,", names[~live]),
        ("Generators out of service", np.flatnonzero(~running) + 1),
        ("Lines out of service", np.flatnonzero(~closed) + 1),
        ("Fields that are not modelled", sorted(set(fields) - _DESCRIPTIVE)),
    ):
        if len(left_out):
            notes.append(
                f"{what} are left out: {', '.join(map(str, left_out[:20]))}{', ...' * (len(left_out) > 20)}."
            )
    if bus[live, 4].any():
        notes.append(f"load_mw includes {bus[live, 4].sum():g} MW drawn by shunts, at 1 per unit.")
    if ((np.abs(branch[closed, 11:13]) < 360) & (branch[closed, 11:13] != 0)).any():
        notes.append("Limits on the angles across lines are left out.")
    if gen[running, 16:19].any():
        notes.append(
            "Ramp rates are left out. To use them, add ramp_up_mw_per_hour and ramp_down_mw_per_hour."
        )

    generators = {
        row + 1: _generator(row + 1, gen[row], cost[row], notes) for row in np.flatnonzero(running).tolist()
    }
    if not generators:
        raise InputError("mpc.gen has no generator in service. Set a status, in column 8, to 1.")
    start, end, _, reactance, _, rating, _, _, tap, shift = branch[closed, :10].T
    lines = {
        "from_bus": start,
        "to_bus": end,
        "reactance_pu": reactance * np.where(tap == 0, 1, tap) * BASE_MVA / base.item(),
        "limit_mw": np.where(rating == 0, np.inf, rating),
        "shift_degrees": shift,
    }
    return Network(
        generators=pd.DataFrame.from_dict(generators, orient="index"),
        lines=pd.DataFrame(lines, index=np.flatnonzero(closed) + 1),
        load_mw=pd.Series(load_mw[live], index=names[live]),
        notes=tuple(notes),
    )


def _generator(number: int, gen: Array, cost: Array, notes: list[str]) -> dict[str, Any]:
    place, (model, start_usd, stop_usd, count) = f"row {number} of mpc.gencost", cost[:4]
    if model not in (1, 2):
        raise InputError(
            f"{place} has the model {model:g}; it must be 1, piecewise linear, or 2, polynomial."
        )
    size = count * (2 if model == 1 else 1)
    if not count.is_integer() or not (4 if model == 1 else 1) <= size <= len(cost) - 4:
        raise InputError(f"{place} gives the count {count:g}, which does not fit its model and its numbers.")
    terms = cost[4 : 4 + int(size)]
    if not np.isfinite(terms).all():
        raise InputError(f"{place} holds a cost that is not finite. Give numbers.")
    row = {"bus": gen[0], "min_mw": gen[9], "max_mw": gen[8], "start_usd": start_usd, "stop_usd": stop_usd}
    if model == 2:
        if terms[:-3].any():
            raise InputError(f"{place} is a polynomial above the second degree. Give a quadratic, or points.")
        b, a, constant = np.append(np.zeros(2), terms)[-3:]
        return row | {"a": a, "b": b, "no_load_usd_per_hour": constant}
    mw, usd = terms.reshape(-1, 2).T
    if (np.diff(mw) <= 0).any():
        raise InputError(f"{place} has points whose MW do not rise. Put them in order.")
    slopes = np.diff(usd) / np.diff(mw)
    rising = np.maximum.accumulate(slopes)
    # Points on one line, once rounded for printing, can dip a little.
    if (dip := (rising - slopes).max()) > 1e-3:
        raise InputError(f"{place} has a marginal cost that falls by {dip:g} $/MWh. Give a convex cost.")
    if dip > 1e-9:
        notes.append(f"Generator {number}'s marginal cost dips by {dip:.2g} $/MWh, and is levelled.")
    steps = list(zip(mw[1:-1].tolist(), rising[1:].tolist(), strict=True))
    return row | {"a": slopes[0], "no_load_usd_per_hour": usd[0] - slopes[0] * mw[0], "steps": steps}
