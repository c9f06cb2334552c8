"""Which of a table's columns are which of the site's, and in what unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pydr.errors import InputError
from pydr.readers.column_units import unit_of_column
from pydr.readers.layouts import Layout, node_places
from pydr.readers.meter_names import EXPORTS, is_export, names_a_meter
from pydr.readers.numbers import holds_numbers, is_missing, numbers
from pydr.readers.series_file import NoSeriesError, SeriesFile, choose, listed, option
from pydr.readers.table import TextTable
from pydr.readers.units import (
    IRRADIANCE,
    LOAD,
    PRICE,
    SYSTEM_LOAD,
    TEMPERATURE,
    Unit,
    named_unit,
    unit_in,
    words,
)
from pydr.site import COLUMNS, Array

Columns = dict[str, tuple[Array, Unit | None]]

_SUBJECTS = {
    PRICE: r"lmp|lbmp|spp|prices?",
    TEMPERATURE: r"temp|temperature|dry ?bulb|tair",
    IRRADIANCE: r"ghi|sol rad|solar rad\w*|global horizontal|irradiance",
    LOAD: r"load|usage|consumption|demand|imports?|imported|delivered|net|exports?|exported|received",
}
_OTHER_SUBJECTS = re.compile(
    r"\b(?:cost|credit|congestion|loss|losses|id|qc|flag|quality|source|uncert|dew|soil|wet|dni|dhi|clearsky"
    r"|diffuse|direct|net rad|reactive|kvarh?|kvah?|factor|type|area|therms?|gas)\b"
)
_EXPORT = re.compile(rf"\b(?:{EXPORTS})\b")
_NO_WEATHER_VALUE = (-9999, -9900, -999, -999.9, 999.9, 9999)


@dataclass(frozen=True)
class _Column:
    """`subject` is a site column; both loads count as `LOAD` until the unit is known."""

    place: int
    heading: str
    subject: str | None
    unit: Unit | None


def is_site_file(table: TextTable) -> bool:
    """Whether the table is in our own format: a site, or a schedule."""
    names = [name.lower() for name in table.headings]
    return "timestamp" in names and any(name.partition(" (")[0] in (*COLUMNS, "grid_kw") for name in names)


def site_file_columns(table: TextTable, used: frozenset[int], file: SeriesFile, notes: list[str]) -> Columns:
    columns: Columns = {}
    for place, heading in enumerate(table.headings):
        name = _site_column(heading) or words(heading).replace(" ", "_")
        name = name if name in (*COLUMNS, "grid_kw") else heading
        if name in columns:
            raise InputError(f"There are two columns named {name!r}. Keep one.")
        if name in COLUMNS:
            columns[name] = numbers(table, place, file.decimal), None
        elif name.lower() != "timestamp":
            try:
                values = numbers(table, place, file.decimal)
            except InputError:
                values = np.array([np.nan])
            if np.isnan(values).any() and name != "grid_kw":
                notes.append(f"Column {heading!r} is left out: not all of its cells are numbers.")
            else:
                columns[name] = values, None
    for place, heading in enumerate(table.headings):
        # A column added by hand, such as "Price ($/MWh)". A name like price_usd_per_kwh is a schedule's own.
        added = _described(table, place)
        plain = heading.isidentifier() and added.subject not in (TEMPERATURE, IRRADIANCE)
        if (
            heading in columns
            and added.subject
            and added.unit
            and not plain
            and added.unit.column not in columns
        ):
            name, values, unit = _series(
                table, [added], added.subject, Layout("site"), SeriesFile(file.path), notes
            )
            columns[name] = values, unit
    if file.column or file.unit or (file.series and file.series not in columns):
        chosen = value_columns(table, used, Layout("site"), file, notes)
        columns |= dict([next(iter(chosen.items()))])
    return {file.series: columns[file.series]} if file.series else columns


def _site_column(heading: str) -> str | None:
    """The site column that a heading names, with a unit from a second row of headings if it agrees."""
    name, _, below = heading.lower().partition(" (")
    if name not in COLUMNS:
        return None
    unit = unit_in(below)
    if unit and unit.fits(name) and unit != unit_in(name):
        raise InputError(f"{heading!r} names two units. Remove one of them.")
    return name


def value_columns(
    table: TextTable, used: frozenset[int], layout: Layout, file: SeriesFile, notes: list[str]
) -> Columns:
    """The column that the options are about comes first."""
    free = [_described(table, n) for n in range(len(table.headings)) if n not in used]
    if file.column and names_a_meter(file.column, file.series):
        unit = unit_in(file.column)
        free = [
            replace(each, subject=None, unit=unit) if each.heading == file.column else each for each in free
        ]
    filled = [each for each in free if not all(is_missing(row[each.place]) for row in table.rows)]
    labels = [n for n in node_places(table) if len(set(table.column(n))) == 1]
    numeric = [each for each in filled if each.place not in labels and holds_numbers(table, each.place)]
    groups: dict[str | None, list[_Column]] = {}
    for each in filled:
        if each.subject and (not layout.values or re.fullmatch(layout.values, words(each.heading))):
            groups.setdefault(each.subject, []).append(each)
    stated = named_unit(file.unit) if file.unit else None
    wanted = _subject(file.series or (stated.column if stated else None))
    if file.column or not groups or (wanted and wanted not in groups):
        pool = free if file.column else [each for each in numeric if not each.subject and _may_be_value(each)]
        if not pool:
            raise NoSeriesError(
                f"No column holds {file.series or 'load, prices or weather'}; there are {listed(table.headings)}. "
                f"Name one with {option('column')} and give its {option('unit')}."
            )
        if file.column and file.column not in table.headings:
            pool = [each for each in pool if words(each.heading) == words(file.column)] or pool
        heading = choose("column", file.column, [each.heading for each in pool])
        picked = next(each for each in pool if each.heading == heading)
        wanted = wanted or picked.subject or _subject(picked.unit.column if picked.unit else None)
        groups[wanted] = [picked]
    elif wanted is None and len(groups) == 1:
        wanted = next(iter(groups))
    columns: Columns = {}
    for subject in sorted(groups, key=lambda subject: subject != wanted):
        asked = subject == wanted
        if file.series and not asked:
            continue
        try:
            own = file if asked else replace(file, unit=None, column=None)
            for members in _by_scale(groups[subject], own):
                name, values, unit = _series(table, members, subject, layout, own, notes)
                columns[name] = values, unit
        except InputError as error:
            # What is unclear about a side column need not stop a file from giving its load or prices.
            main = LOAD if LOAD in groups else PRICE
            aside = file.column or file.unit or (main in groups and subject != main)
            if asked or not aside:
                raise
            notes.append(f"Left out: {error}")
    unread = [each.heading for each in numeric if not each.subject and each not in groups.get(wanted, ())]
    if layout.name == "table" and unread and not file.column:
        notes.append(f"These columns are not read: {listed(unread, most=10)}.")
    return columns


def meter_places(table: TextTable, used: frozenset[int], series: str | None) -> list[int]:
    """The columns that may each be a meter's load, empty ones included. Imports and exports are one meter."""
    labels = [n for n in node_places(table) if len(set(table.column(n))) == 1]
    free = [_described(table, n) for n in range(len(table.headings)) if n not in {*used, *labels}]
    loads = [
        each
        for each in free
        if names_a_meter(each.heading, series) or _may_be_load(each)
        if holds_numbers(table, each.place) or all(map(is_missing, table.column(each.place)))
    ]
    if any(
        is_export(each.heading, [other.heading for other in loads if other != each], series) for each in free
    ):
        return []
    return [each.place for each in loads]


def _may_be_load(column: _Column) -> bool:
    own = column.subject in (None, LOAD) and "system" not in words(column.heading).split()
    return bool(column.heading) and own and _may_be_value(column)


def _subject(column: str | None) -> str | None:
    return LOAD if column == SYSTEM_LOAD else column


def _may_be_value(column: _Column) -> bool:
    return not _OTHER_SUBJECTS.search(words(column.heading))


def _described(table: TextTable, place: int) -> _Column:
    heading = table.headings[place]
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    name, unit = words(spaced), unit_in(spaced)
    subject = next((each for each, form in _SUBJECTS.items() if re.search(rf"\b(?:{form})\b", name)), None)
    if unit and subject and not unit.fits(subject):
        # "Import price ($/kWh)" is a price; the C of "Load C" is no unit, nor the MWh of "Price (x/MWh)".
        subject, unit = (PRICE, unit) if unit.column == PRICE else (subject, None)
    if unit and not subject and re.fullmatch(r"(?:(?:real|active|total|power|energy|value) )*\w\w+", name):
        subject = _subject(unit.column)
    other = _OTHER_SUBJECTS.search(name) and not name.startswith("price lmp")
    return _Column(place, heading, None if other else subject, unit)


def _by_scale(members: list[_Column], file: SeriesFile) -> list[list[_Column]]:
    """A table may hold both a site's load and the system's."""
    system = [each for each in members if each.unit and each.unit.column == SYSTEM_LOAD]
    rest = [each for each in members if each not in system]
    if system and rest and any("system" in words(each.heading) for each in system):
        return {LOAD: [rest], SYSTEM_LOAD: [system]}.get(file.series or "", [rest, system])
    return [members]


def _series(
    table: TextTable,
    members: list[_Column],
    subject: str | None,
    layout: Layout,
    file: SeriesFile,
    notes: list[str],
) -> tuple[str, Array, Unit]:
    actual = [each for each in members if "forecast" not in words(each.heading)] or members
    net = [each for each in actual if re.search(r"\bnet\b", words(each.heading))]
    exports = [each for each in actual if subject == LOAD and _EXPORT.search(words(each.heading))]
    imports = [each for each in actual if each not in exports]
    if len(net) == 1 and (exports or len(actual) == 1 or table.find("generation.*") is not None):
        imports, exports = net, []
    if exports and not imports and file.column:
        imports, exports = exports, []
    if len(imports) != 1 or len(exports) > 1:
        raise InputError(
            f"It is not clear which column is {subject}: there are {listed(each.heading for each in actual)}. "
            f"Choose one with {option('column')}."
        )
    column = imports[0]
    values = numbers(table, column.place, file.decimal)
    unit = unit_of_column(table, column.heading, column.unit, subject, values, layout, file, notes)
    name = file.series or unit.column
    if not unit.fits(name):
        raise InputError(
            f"{column.heading} is in {unit.name}, which is no unit of {name}. Set {option('unit')}."
        )
    source = repr(column.heading)
    if exports:
        if exports[0].unit not in (None, column.unit):
            raise InputError(f"{source} and {exports[0].heading!r} differ in unit. Give both in one.")
        values = values - _exported(table, exports[0], file, notes)
        source += f" less {exports[0].heading!r}"
    if name in (TEMPERATURE, IRRADIANCE):
        values = np.where(np.isin(values, _NO_WEATHER_VALUE), np.nan, values)
    notes.append(f"{name} is from {source}, in {unit.name}{' an interval' if unit.per_interval else ''}.")
    return name, values, unit


def _exported(table: TextTable, column: _Column, file: SeriesFile, notes: list[str]) -> Array:
    values = numbers(table, column.place, file.decimal)
    if empty := int(np.isnan(values).sum()):
        notes.append(f"{column.heading!r} is empty in {empty:,} row(s), which is read as no export.")
    values = np.nan_to_num(values)
    if (values < 0).any() and (values <= 0).all():
        notes.append(f"{column.heading!r} writes exports as negative numbers.")
        return -values
    return values
