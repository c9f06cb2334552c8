"""The meters within one file: a column for each, rows for each, or just one."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pydr.errors import InputError
from pydr.readers.archives import members
from pydr.readers.cells import binary_cells, text_cells, text_of
from pydr.readers.columns import is_site_file, meter_places
from pydr.readers.formats import read_series
from pydr.readers.layouts import layout_of, merged_blocks, node_keys, one_row_an_interval
from pydr.readers.meter_totals import without_total
from pydr.readers.reading import Reading
from pydr.readers.series_file import SeriesFile, listed
from pydr.readers.table import TextTable, find_table
from pydr.readers.tabular import read_table
from pydr.readers.times import interval_starts
from pydr.site.clock import zone
from pydr.textfile import read_bytes, within


def meters_in(file: SeriesFile, timezone: str | None) -> dict[str, Callable[[], Reading]]:
    """A function that reads each meter, by the meter's name. The only meter of a file may have none."""
    whole: dict[str, Callable[[], Reading]] = {
        file.node or file.column or "": partial(read_series, file, timezone)
    }
    if file.node:
        return whole
    local, raw = None if timezone is None else zone(timezone), read_bytes(file.path)
    notes: list[str] = []

    def read(part: TextTable, *, column: str | None) -> Reading:
        with within(str(file.path)):
            return read_table(part, replace(file, column=column), local, list(notes))

    def read_column(place: int) -> Reading:
        # The other meters' cells are cut away, or each reading would scan them all.
        kept = sorted({place, *shared})
        rows = [[row[n] for n in kept] for row in table.rows]
        heading = table.headings[place]
        reading = read(replace(table, headings=[table.headings[n] for n in kept], rows=rows), column=heading)
        # Without its name, a note that holds for every meter can be shown once.
        alike = (note.replace(repr(heading), "the meter's column") for note in reading.notes)
        return replace(reading, notes=tuple(alike))

    with within(str(file.path)):
        if (found := _table(raw, file, notes)) is None:
            return whole
        table = found
        rows_of = defaultdict(list)
        for number, key in enumerate(node_keys(table)[1]):
            rows_of[key].append(number)
        if len(rows_of) > 1:
            if "" in rows_of:
                raise InputError(f"Line {table.lines[rows_of[''][0]]} names no meter. Give it one.")
            return {
                key: partial(read, _rows(table, numbers), column=file.column)
                for key, numbers in rows_of.items()
            }
        layout = layout_of(table)
        if file.column or layout.name != "table" or is_site_file(table):
            return whole
        times = interval_starts(table, layout, file, local, []).places
        places = meter_places(table, times, file.series)
        if len(places) < 2:
            return whole
        heading, count = Counter(table.headings[n] for n in places).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} columns are named {heading!r}. Give each meter its own name.")
    shared = set(range(len(table.headings))) - set(places)
    if others := [table.headings[n] for n in sorted(shared - times) if table.headings[n]]:
        notes.append(f"These columns are not taken for meters: {listed(others)}.")
    meters = without_total(table, places, file, notes)
    return {table.headings[place]: partial(read_column, place) for place in meters}


def _table(raw: bytes, file: SeriesFile, notes: list[str]) -> TextTable | None:
    """None for markup, and for an archive of several files, which are spans of one meter."""
    found = members(raw)
    if len(found) != 1:
        return None
    cells = binary_cells(found[0][1], file.sheet)
    if cells is None:
        text = text_of(found[0][1], notes)
        if text[:1000].lstrip().startswith(("<", "{", "[{")):
            return None
        cells = text_cells(text)
    return one_row_an_interval(find_table(merged_blocks(cells), notes))


def _rows(table: TextTable, numbers: list[int]) -> TextTable:
    return replace(table, rows=[table.rows[n] for n in numbers], lines=[table.lines[n] for n in numbers])
