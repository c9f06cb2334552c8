"""The ``[[site]]`` tables of a study file."""

import datetime
from pathlib import Path
from typing import Any

from pydantic import create_model

from pydr.errors import InputError
from pydr.readers.population import read_population
from pydr.readers.series_file import FILE_OPTIONS, SeriesFile
from pydr.readers.sites import read_site
from pydr.site import Site, sample_site
from pydr.textfile import Table

_OF_ANY_SITE = {"name", "timezone", "carbon_usd_per_mwh", "capacity_usd_per_kw_month"}


class _SampleTable(Table):
    seed: int | None = None
    year: int | None = None
    years: int | None = None
    step_minutes: int | None = None


_KEYS: dict[str, Any] = {name: (kind, None) for name, kind in FILE_OPTIONS.items()}
_ReadingKeys: Any = create_model("_ReadingKeys", __base__=Table, **_KEYS)


class _FileTable(_ReadingKeys):
    file: str


class SiteTable(_ReadingKeys):
    name: str | None = None
    file: str | None = None
    files: list[str | _FileTable] | None = None
    meters: str | _FileTable | list[str | _FileTable] | None = None
    leave_out: list[str] | None = None
    sample: _SampleTable | None = None
    timezone: str | None = None
    step_minutes: int | None = None
    start: str | datetime.datetime | datetime.date | None = None
    end: str | datetime.datetime | datetime.date | None = None
    carbon_usd_per_mwh: float | None = None
    capacity_usd_per_kw_month: float | list[float] | None = None


def beside(folder: Path, name: str) -> Path:
    """A path in a study file, which may have been written on Windows."""
    return folder / name.replace("\\", "/")


def study_sites(table: SiteTable, number: int, folder: Path) -> list[Site]:
    """The table's site, or one for each of its meters."""
    options = table.model_dump(exclude_none=True, exclude={"file", "files", "meters", "sample"})
    sources = 3 - [table.file, table.files, table.sample].count(None)
    if sources > 1 or not (sources or table.meters is not None):
        raise InputError(
            f'Site {number} needs one source of data: file = "year.csv", files = ["load.csv", "prices.csv"], '
            "or sample = { seed = 0 }."
        )
    if table.sample is not None:
        if extra := sorted(table.model_fields_set - _OF_ANY_SITE - {"sample"}):
            raise InputError(f"Site {number} is a sample, and {extra[0]} is for files. Remove it.")
        return [sample_site(**table.sample.model_dump(exclude_none=True)).replace(**options)]
    files = [
        _series_file(entry, folder) for entry in (table.files or [] if table.file is None else [table.file])
    ]
    if table.meters is not None:
        meters = table.meters if isinstance(table.meters, list) else [table.meters]
        return read_population([_series_file(entry, folder) for entry in meters], *files, **options)
    if table.leave_out is not None:
        raise InputError(f"Site {number} has leave_out, which names meters, and no meters. Remove it.")
    return [read_site(*files, **options)]


def _series_file(entry: str | _FileTable, folder: Path) -> SeriesFile:
    options: dict[str, Any] = (
        {"file": entry} if isinstance(entry, str) else entry.model_dump(exclude_none=True)
    )
    return SeriesFile(beside(folder, options.pop("file")), **options)
