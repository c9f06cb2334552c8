"""A site for each of many meters, with prices and weather in common."""

import glob
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydr.errors import InputError, as_tuple
from pydr.readers.formats import read_series
from pydr.readers.meters import meters_in
from pydr.readers.reading import Reading
from pydr.readers.series_file import SeriesFile, choose, listed, option
from pydr.readers.sites import joined_site, series_files
from pydr.readers.units import LOAD
from pydr.site import Site, stamp
from pydr.textfile import FilePath, within

Source = FilePath | SeriesFile


def read_population(
    meters: Source | Sequence[Source],
    *shared: Source,
    timezone: str | None = None,
    leave_out: Sequence[str] = (),
    **options: Any,
) -> list[Site]:
    """A site for each meter, named after it. All cover one span.

    A meter that cannot be used, such as one with gaps and no `fill` rule, is an error.

    Parameters
    ----------
    meters : path or SeriesFile, or a list of them
        Files of load. Each holds one meter, a column for each, or rows for each. A path may have ``*``.
    *shared : path or SeriesFile
        Prices and weather for every site. A load in these files gives way to each meter's.
    leave_out : list of str
        Meters to go without, by name or its start. The sites' notes say so.
    **options
        Those of `Site.from_file`. A `name` goes before each meter's.
    """
    given = as_tuple("meters", meters, str | os.PathLike | SeriesFile, "paths or pydr.SeriesFile objects")
    if not given:
        raise InputError("meters is empty. Give at least one file of load.")
    found = _meters([each for file in series_files(given, options) for each in _matches(file)], timezone)
    with within("leave_out"):
        unwanted = [_one_of(name, found) for name in as_tuple("The list", leave_out, str, "meters' names")]
    notes = list(as_tuple("notes", options.get("notes", ()), str, "sentences"))
    if unwanted:
        notes.append(f"These meters are left out, as asked: {listed(unwanted)}.")
    common = [_without_load(file, timezone) for file in (series_files(shared, options) if shared else [])]
    sites, errors = [], {}
    for name, (file, read) in found.items():
        if name in unwanted:
            continue
        own: dict[str, Any] = {
            "name": f"{options['name']}: {name}" if options.get("name") else name,
            "notes": notes,
        }
        try:
            sites.append(joined_site([(file, _with_load(file, read())), *common], **options | own))
        except InputError as error:
            errors[name] = error
    if errors:
        first = next(iter(errors))
        way_out = " To go without a meter, name it in leave_out." if sites else ""
        raise InputError(
            f"{len(errors)} of {len(errors) + len(sites)} meters cannot be used: {listed(errors, most=5)}. "
            f"For {first}: {errors[first]}{way_out}"
        )
    _check_one_span(sites)
    return sites


def _matches(file: SeriesFile) -> list[SeriesFile]:
    if "*" not in str(file.path) or Path(file.path).exists():
        return [file]
    # Only * is special, so that a folder may have brackets in its name.
    paths = sorted(glob.glob("*".join(map(glob.escape, str(file.path).split("*")))))  # noqa: PTH207
    if not paths:
        raise InputError(f"No file matches {file.path}. Check the path.")
    return [replace(file, path=path) for path in paths]


def _meters(
    files: list[SeriesFile], timezone: str | None
) -> dict[str, tuple[SeriesFile, Callable[[], Reading]]]:
    paths = [Path(file.path).absolute() for file in files]
    folder = os.path.commonpath([path.parent for path in paths])
    found = {}
    for file, path in zip(files, paths, strict=True):
        place = path.relative_to(folder).as_posix()
        for meter, read in meters_in(file, timezone).items():
            name = f"{place}: {meter}" if meter and len(set(paths)) > 1 else meter or place
            if name in found:
                raise InputError(f"The meter {name!r} is given twice. Give each once.")
            found[name] = file, read
    return found


def _one_of(name: str, meters: dict[str, Any]) -> str:
    try:
        return choose("meter", name, meters)
    except InputError:
        raise InputError(f"{name!r} does not name one meter. Choose from: {listed(meters)}.") from None


def _with_load(file: SeriesFile, reading: Reading) -> Reading:
    if LOAD not in reading.frame:
        raise InputError(
            f"{file.path} gives {', '.join(reading.frame)}, and no {LOAD}. If that is the meter's load, set "
            f"{option('series')} to {LOAD}; if it is for every meter, give it among the shared files."
        )
    return reading


def _without_load(file: SeriesFile, timezone: str | None) -> tuple[SeriesFile, Reading]:
    reading = read_series(file, timezone)
    if LOAD not in reading.frame:
        return file, reading
    if len(reading.frame.columns) == 1:
        raise InputError(f"{file.path} gives only a load, which cannot be shared. Give it among the meters.")
    note = f"Its {LOAD} is not used: each meter gives its own."
    return file, replace(reading, frame=reading.frame.drop(columns=LOAD), notes=(*reading.notes, note))


def _check_one_span(sites: list[Site]) -> None:
    """Bills over different spans cannot be compared."""
    if not sites:
        raise InputError("leave_out names every meter. Keep at least one.")
    spans = {(site.index[0], site.clock.end): site.name for site in reversed(sites)}
    if len(spans) > 1:
        shown = "; ".join(
            f"{name} {stamp(start)} to {stamp(end)}" for (start, end), name in list(spans.items())[:3]
        )
        raise InputError(
            f"The meters cover different spans: {shown}. Set start= and end= to a span that all cover, or "
            "name some in leave_out."
        )
