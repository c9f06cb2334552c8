"""A site from one file, or from one file for each series."""

import datetime
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pydr.errors import InputError, suggestion
from pydr.readers.aligning import filled, resampled
from pydr.readers.formats import read_series
from pydr.readers.reading import Reading, joined, regular_index
from pydr.readers.series_file import FILE_OPTIONS, SeriesFile, listed
from pydr.readers.typical_year import in_year, laid_onto
from pydr.readers.units import LOAD
from pydr.site import Array, Site, stamp
from pydr.site.clock import STEP_MINUTES
from pydr.site.table import time_index
from pydr.textfile import FilePath, within

Moment = str | datetime.date

_SITE_OPTIONS = ("name", "carbon_usd_per_mwh", "capacity_usd_per_kw_month", "synthetic", "notes")


def read_site(
    *files: FilePath | SeriesFile,
    timezone: str | None = None,
    step_minutes: int | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Any,
) -> Site:
    """`Site.from_file`, which has the parameters."""
    parts = [(file, read_series(file, timezone)) for file in series_files(files, options)]
    return joined_site(parts, step_minutes=step_minutes, start=start, end=end, **options)


def joined_site(
    read: list[tuple[SeriesFile, Reading]],
    *,
    step_minutes: int | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    **options: Any,
) -> Site:
    sources = [file for file, _ in read]
    if step_minutes is not None and step_minutes not in STEP_MINUTES:
        raise InputError(f"step_minutes is {step_minutes!r}; it must be 5, 15, 30 or 60.")
    readings = _on_one_clock([reading for _, reading in read])
    notes = [
        f"{Path(file.path).name}: {note}" if len(sources) > 1 else note
        for file, reading in zip(sources, readings, strict=True)
        for note in reading.notes
    ]
    dated = [reading for reading in readings if not reading.typical]
    zone = readings[0].start.tz
    first, last = (None if time is None else time_index([str(time)], zone)[0] for time in (start, end))
    for number, reading in enumerate(readings):
        if reading.typical:
            readings[number] = _typical_laid(reading, dated, first, last)
            notes.append(readings[number].notes[-1])
    series, owners = {}, {}
    for name in dict.fromkeys(name for reading in readings for name in reading.frame):
        owners[name] = [file for file, each in zip(sources, readings, strict=True) if name in each.frame]
        parts = [replace(each, frame=each.frame[[name]], notes=()) for each in readings if name in each.frame]
        try:
            series[name] = joined(parts)
        except InputError as error:
            raise InputError(
                f"{_paths(owners[name])} each give {name}. To take another series from one of them, set its "
                f"series=. {error}"
            ) from None
        notes += series[name].notes
    step = int(step_minutes or _default_step(series))
    with within(_paths(sources)):
        index = _span(series, step, first, last, notes)
    columns = {}
    for name, reading in series.items():
        rule = next((file.fill for file in owners[name] if file.fill), None)
        with within(_paths(owners[name])):
            columns[name] = _aligned(reading, rule, index, step, notes)
    given: dict[str, Any] = {"name": Path(sources[0].path).name} | {
        key: options[key] for key in _SITE_OPTIONS if key in options
    }
    own_notes = given.pop("notes", ())
    own_notes = [own_notes] if isinstance(own_notes, str) else own_notes
    return Site(pd.DataFrame(columns, index=index), timezone=zone, notes=(*own_notes, *notes), **given)


def series_files(files: tuple[Any, ...], options: dict[str, Any]) -> list[SeriesFile]:
    """Each file with the `options` that it does not set itself."""
    known = (*FILE_OPTIONS, *_SITE_OPTIONS, "timezone", "step_minutes", "start", "end")
    for key in options:
        if key not in known:
            raise InputError(f"There is no option {key!r}. {suggestion(key, known)}")
    files = tuple(files[0]) if len(files) == 1 and isinstance(files[0], list | tuple) else files
    if not files:
        raise InputError("A site needs at least one file. Give its path.")
    sources = [file if isinstance(file, SeriesFile) else SeriesFile(file) for file in files]
    shared = [key for key in FILE_OPTIONS if key in options]
    return [
        replace(file, **{key: options[key] for key in shared if getattr(file, key) is None})
        for file in sources
    ]


def _paths(files: list[SeriesFile]) -> str:
    return str(files[0].path) if len(files) == 1 else listed((Path(file.path).name for file in files), most=5)


def _on_one_clock(readings: list[Reading]) -> list[Reading]:
    """Weather files keep standard time wherever they are from, so any other file's clock comes first."""
    local = [each for each in readings if each.format not in ("EPW", "TMY3", "NSRDB")] or readings
    zone = next((each.start.tz for each in local if each.start.tz.utcoffset(None) is None), local[0].start.tz)
    for each in local:
        index = each.frame.index
        if (index.tz_localize(None) != index.tz_convert(zone).tz_localize(None)).any():
            raise InputError(
                f"The files are on different clocks, {zone} and {index.tz}. Name the site's with timezone=."
            )
    return [replace(each, frame=each.frame.tz_convert(zone)) for each in readings]


def _typical_laid(
    reading: Reading, dated: list[Reading], first: pd.Timestamp | None, last: pd.Timestamp | None
) -> Reading:
    if dated:
        first, last = min(each.start for each in dated), max(each.end for each in dated)
    elif first is not None or last is not None:
        year = pd.DateOffset(years=1)
        first, last = first or last - year, last or first + year
    if first is None or last is None or first >= last:
        return in_year(reading, None)
    return laid_onto(reading, first, last, "the site's span")


def _default_step(series: dict[str, Reading]) -> int:
    own = series[LOAD].step_minutes if LOAD in series else max(each.step_minutes for each in series.values())
    return next(step for step in STEP_MINUTES if step % own == 0)


def _span(
    series: dict[str, Reading],
    step: int,
    start: pd.Timestamp | None,
    end: pd.Timestamp | None,
    notes: list[str],
) -> pd.DatetimeIndex:
    """The whole steps of the local clock that every series covers."""
    first, last = max(each.start for each in series.values()), min(each.end for each in series.values())
    spans = "; ".join(f"{name} {stamp(each.start)} to {stamp(each.end)}" for name, each in series.items())
    if first >= last:
        raise InputError(
            f"The series share no span: {spans}. Use files of the same dates, or set year= for a weather file."
        )
    if not first <= (start or first) < (end or last) <= last:
        raise InputError(
            f"{stamp(start or first)} to {stamp(end or last)} is not a span within the data: {spans}. "
            "Change start= or end=."
        )
    length = pd.Timedelta(minutes=step)
    for each in series.values():
        if each.start.second or each.start.minute % each.step_minutes:
            raise InputError(
                f"The step at {each.start.isoformat()} does not start on a multiple of {each.step_minutes} "
                "minutes of the local clock. Stamp each interval with its start."
            )
    begin = start or first
    begin += pd.Timedelta(minutes=-begin.minute % step)
    steps = ((end or last) - begin) // length
    if steps < 2:
        raise InputError(f"The span has fewer than 2 steps of {step} minutes: {spans}. Use a longer one.")
    if any(each.start < begin for each in series.values() if not start) or any(
        each.end > begin + steps * length for each in series.values() if not end
    ):
        notes.append(
            f"The span is cut to {stamp(begin)} to {stamp(begin + steps * length)}; the files have {spans}."
        )
    return regular_index(begin, steps, step)


def _aligned(
    reading: Reading, rule: str | None, index: pd.DatetimeIndex, step: int, notes: list[str]
) -> Array:
    own, times = reading.step_minutes, reading.frame.index
    inside = slice(
        times.searchsorted(index[0], side="right") - 1,
        times.searchsorted(index[-1] + pd.Timedelta(minutes=step)),
    )
    values = filled(reading.frame.iloc[:, 0], own, rule, inside, notes)
    if own != step:
        notes.append(f"{values.name} is {'averaged' if own < step else 'held'} from {own} to {step} minutes.")
    return resampled(values, own, index, step)
