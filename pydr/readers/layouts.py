"""Publishers' tables, known by their headings, and what each leaves unsaid."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from pydr.errors import InputError
from pydr.readers.cells import Cells
from pydr.readers.dates import is_date, is_time, split_range
from pydr.readers.series_file import NoSeriesError, SeriesFile, choose, option
from pydr.readers.table import TextTable
from pydr.readers.units import words

PACIFIC, EASTERN = "America/Los_Angeles", "America/New_York"


@dataclass(frozen=True)
class Layout:
    """`marks` and `values` are patterns for headings, as `words`.

    The site is taken to be in `local_zone` unless the user names another. Stamps without an offset are in
    `stamps_zone` wherever the site is. `unit` is that of a value whose heading states none.
    """

    name: str
    marks: tuple[str, ...] = ()
    values: str | None = None
    unit: str | None = None
    local_zone: str | None = None
    stamps_zone: str | None = None
    date_order: str | None = None
    ends_at_5_minutes: bool = False
    irregular: bool = False


_CALIFORNIAN = Layout("", local_zone=PACIFIC, date_order="month-first")
_EASTERN = Layout("", local_zone=EASTERN, stamps_zone=EASTERN, date_order="month-first")
_NYISO = replace(_EASTERN, name="NYISO", irregular=True)
_OASIS = replace(_CALIFORNIAN, name="CAISO OASIS", marks=("interval ?start ?(?:time )?gmt",))
_LAYOUTS = (
    _OASIS,
    replace(_CALIFORNIAN, name="PG&E", marks=("type", "date", "start time", "end time")),
    replace(_CALIFORNIAN, name="SDG&E", marks=("meter number", "date", "start time", "duration")),
    replace(_CALIFORNIAN, name="SCE", marks=(r"energy \w+ time period(?: start)?",), unit="kWh"),
    replace(
        _CALIFORNIAN, name="CIMIS", marks=("stn id|cimis region", "hour(?: pst)?"), stamps_zone="UTC-08:00"
    ),
    replace(
        _EASTERN,
        name="PJM",
        marks=("datetime beginning (?:utc|ept)", "total lmp.*"),
        unit="$/MWh",
        values="total lmp.*",
    ),
    replace(_EASTERN, name="PJM", marks=("datetime beginning (?:utc|ept)",)),
    replace(_NYISO, marks=(".*time stamp", ".*ptid", ".*lbmp.*"), ends_at_5_minutes=True),
    replace(_NYISO, marks=("time stamp", "ptid"), unit="MW"),
    Layout("gridstatus", ("interval start.*", "interval end.*", "lmp|spp"), "lmp|spp", "$/MWh"),
    Layout("gridstatus", ("time", "interval start", "interval end", "load"), "load", "MW"),
    Layout("ENTSO-E", ("mtu(?: .*)?|time [cew]et [cew]est",), date_order="day-first"),
)
# Columns that tell one series from another in a long table, best name first.
_NODES = (
    "node|pnode name|node name|location|location name|settlement point(?: name)?|tac area name|resource name",
    "name|zone name|load area|stn name|station|station name|site|building|meter|meter name|hub",
    "zone|area|region|bidding zone|meter number|meter id",
    "node id|pnode id|ptid|zone ptid|stn id|station id|location id|site id|building id",
)
_MARKETS = "market|market run id|sequence|channel|flow direction"


def layout_of(table: TextTable) -> Layout:
    known = (each for each in _LAYOUTS if all(table.find(mark) is not None for mark in each.marks))
    return next(known, Layout("table"))


def merged_blocks(cells: Cells) -> Cells:
    """SCE writes a Delivered and a Received block for each day. This makes them two columns."""
    heading = re.compile(r"energy (delivered|consumption|received|generation) time period")
    if not any(heading.fullmatch(words(row[0])) for row in cells.rows[:100]):
        return cells
    rows: dict[tuple[str, int], list[str]] = {}
    lines, seen, place = [0], Counter[tuple[str, int]](), 0
    names = ["Energy consumption time period", "Delivered", "Received"]
    for line, row in zip(cells.lines, cells.rows, strict=True):
        if not row[0][:1].isdigit():
            if found := heading.fullmatch(words(row[0])):
                place = 2 if found[1] in ("received", "generation") else 1
                names[place] = row[1] if row[1:] else names[place]
        elif place:
            period = " ".join(row[0].split())
            start = split_range(period)[0]
            seen[start, place] += 1
            key = start, seen[start, place]
            if key not in rows:
                rows[key] = [period, "", ""]
                lines.append(line)
            rows[key][place] = row[1] if row[1:] else ""
    width = 3 if any(place == 2 for _, place in seen) else 2
    return replace(cells, rows=[row[:width] for row in (names, *rows.values())], lines=lines)


def one_row_an_interval(table: TextTable) -> TextTable:
    """A table with a row for each day and a column for each time of day, made long."""
    hours = {
        n: re.fullmatch(r"(?:he|hour ending) ?(\d\d?)", words(name)) for n, name in enumerate(table.headings)
    }
    times = {n: f"{found[1]}:00" for n, found in hours.items() if found}
    times = times or {n: name for n, name in enumerate(table.headings) if is_time(name)}
    if len(times) < 23 or not any(map(is_date, table.rows[0])):
        return table
    others = [n for n in range(len(table.headings)) if n not in times]
    cells = [
        (row, line, n) for row, line in zip(table.rows, table.lines, strict=True) for n in times if row[n]
    ]
    return replace(
        table,
        headings=[*(table.headings[n] for n in others), "time", "value"],
        rows=[[*(row[other] for other in others), times[n], row[n]] for row, _, n in cells],
        lines=[line for _, line, _ in cells],
    )


def wanted_rows(
    table: TextTable, layout: Layout, file: SeriesFile, notes: list[str]
) -> tuple[TextTable, SeriesFile]:
    """The rows of one series, and the options that are still to apply."""
    if layout is _OASIS:
        table, file = _oasis_item(table, file), replace(file, column=None)
    if (place := table.find("row is current")) is not None:
        table = _without(table, place, "false|0", "superseded", notes)
    if layout.name == "PG&E" and (place := table.find("type")) is not None:
        table = _without(table, place, ".*(?:gas|water).*", "not electricity", notes)
    return _one_node(table, file, notes)


def _without(table: TextTable, place: int, pattern: str, why: str, notes: list[str]) -> TextTable:
    kept = table.where(not re.fullmatch(pattern, cell.lower()) for cell in table.column(place))
    if not kept.rows:
        raise NoSeriesError(f"Every row is {why} ({table.rows[0][place]}). Export the electricity data.")
    if len(kept.rows) < len(table.rows):
        notes.append(f"{len(table.rows) - len(kept.rows):,} row(s) are {why}, and left out.")
    return kept


def _oasis_item(table: TextTable, file: SeriesFile) -> TextTable:
    """OASIS lists a price's components as rows, and may head a price ``MW``."""
    item, value = table.find("(?:xml )?data item"), table.find("mw|prc|value")
    kind = table.find("lmp type")
    item = kind if item is None else item
    if item is None or value is None:
        raise InputError("This OASIS report has no XML_DATA_ITEM, or no MW, PRC or VALUE. Export it whole.")
    items = {row[item]: row[item] for row in table.rows}
    wanted = file.column if file.column and words(file.column) not in ("mw", "prc", "value") else None
    if wanted and kind is not None:
        items |= {row[kind]: row[item] for row in table.rows}
    whole = next((name for name in items if name.upper() in ("LMP_PRC", "LMP")), None)
    if not (wanted or whole) and all(re.match("(?i)LMP_|MC.$", name) for name in items):
        raise NoSeriesError(
            f"The report holds only parts of the LMP. Name one with {option('column')}, or export the LMP."
        )
    chosen = items[choose("column", wanted or whole, sorted(items))]
    heading = chosen
    if re.search("(?i)^LMP|^MC.$", chosen):
        heading = "LMP ($/MWh)" if chosen == whole else f"Price {chosen} ($/MWh)"
    elif chosen.upper().startswith("SYS_FCST"):
        heading = f"Load {chosen} (MW)"
    table = table.where(row[item] == chosen for row in table.rows)
    keep = [
        n
        for n in range(len(table.headings))
        if n != value and not table.rows[0][n].replace(".", "").isdigit()
    ]
    rows = [[*(row[n] for n in keep), row[value]] for row in table.rows]
    return replace(table, headings=[*(table.headings[n] for n in keep), heading], rows=rows)


def node_places(table: TextTable) -> list[int]:
    named = [words(name) for name in table.headings]
    return [n for pattern in _NODES for n, name in enumerate(named) if re.fullmatch(pattern, name)]


def node_keys(table: TextTable) -> tuple[list[int], list[str]]:
    """The columns that name a node, the best first, and each row's node. Both are empty if none does."""
    values = {n: set(table.column(n)) for n in node_places(table)}
    # A column that never repeats a value is a meter's readings, not its name.
    places = [n for n, seen in values.items() if seen != {""} and len(seen) <= max(len(table.rows) / 2, 1)]
    if not places:
        return [], []
    places.sort(key=lambda n: len(values[n]) == 1)
    markets = [n for n, name in enumerate(table.headings) if re.fullmatch(_MARKETS, words(name))]
    parts = [places[0], *(n for n in markets if len(set(table.column(n))) > 1)]
    keys = [" / ".join(row[n] for n in parts) for row in table.rows]
    spellings = {key.casefold(): key for key in reversed(keys)}
    return places, [spellings[key.casefold()] for key in keys]


def _one_node(table: TextTable, file: SeriesFile, notes: list[str]) -> tuple[TextTable, SeriesFile]:
    places, keys = node_keys(table)
    if not places:
        # In a wide table the nodes are the columns.
        return table, replace(file, column=file.column or file.node, node=None)
    best = places[0]
    wanted = file.node
    if wanted is not None and wanted not in keys:
        by_other_name = {
            key for key, row in zip(keys, table.rows, strict=True) if wanted in (row[n] for n in places)
        }
        wanted = by_other_name.pop() if len(by_other_name) == 1 else wanted
    chosen = choose("node", wanted, sorted(set(keys)))
    if len(set(keys)) > 1 or not words(table.headings[best]).startswith("meter"):
        notes.append(f"The rows are those of {chosen!r} ({table.headings[best]}).")
    return table.where(key == chosen for key in keys), file
