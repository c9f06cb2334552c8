"""Studies in TOML."""

import datetime
from pathlib import Path
from typing import Any

from pydr.errors import InputError
from pydr.readers.lists import noted_thresholds, read_events
from pydr.readers.series_file import SeriesFile
from pydr.response import DemandResponse
from pydr.response.rules import Rule
from pydr.study.baseline_tables import study_baseline
from pydr.study.design_tables import DesignTable, design_request
from pydr.study.foresight_tables import foreseeing_variants
from pydr.study.grid import Study
from pydr.study.labels import check_names
from pydr.study.site_tables import SiteTable, beside, study_sites
from pydr.study.tariff_tables import study_tariffs
from pydr.textfile import FilePath, Table, check_table, read_toml, within


class _ListFile(Table):
    file: str
    date_order: str | None = None


class _ResponseTable(Table):
    events: int | list[str | datetime.datetime | datetime.date] | str | _ListFile | None = None
    max_per_day: int | None = None
    lead_days: int | None = None
    baseline: str | dict[str, Any] | list[str | dict[str, Any]] | None = None
    notice_hours: int | None = None
    start: str | None = None
    threshold_usd_per_mwh: float | _ListFile | dict[str, list[float]] | str | None = None


class _StudyTable(Table):
    name: str | None = None
    tariffs: list[str | dict[str, Any]]
    programs: list[str] = ["none"]
    benchmark: str | None = None
    peak_days: list[str | datetime.date] | str | _ListFile | None = None
    site: list[SiteTable]
    consumer: list[dict[str, Any]]
    design: list[DesignTable] = []
    demand_response: _ResponseTable = _ResponseTable()


def read_study(path: FilePath) -> Study:
    """Read a study file, and the site and tariff files that it names. Paths are relative to it."""
    table, folder = check_table(_StudyTable, read_toml(path), str(path)), Path(path).parent
    with within(str(path)):
        tariffs = study_tariffs(table.tariffs, folder)
        consumers = []
        for number, content in enumerate(table.consumer, 1):
            with within(f"consumer {number}"):
                consumers.append(foreseeing_variants(content, folder))
        check_names("consumer", [name for name, _ in consumers])
        peak_days: Any = table.peak_days
        if file := _list_file("peak_days", peak_days, folder):
            peak_days = read_events(file.path, date_order=file.date_order)
        notes: list[str] = []
        program = _demand_response(table.demand_response, folder, notes)
        sites = [
            site for number, each in enumerate(table.site, 1) for site in study_sites(each, number, folder)
        ]
        benchmark = table.benchmark
        names = [*tariffs, *(each.name for each in table.design)]
        if benchmark is not None and benchmark not in names:
            benchmark = {name.casefold(): name for name in names}.get(benchmark.casefold(), benchmark)
        return Study(
            name=table.name or Path(path).stem,
            tariffs=tariffs,
            programs=table.programs,
            benchmark=benchmark,
            peak_days=peak_days,
            consumers=dict(consumers),
            demand_response=program,
            designs=[design_request(each, folder, peak_days=peak_days) for each in table.design],
            baselines=_baselines(table.demand_response),
            # A site's notes are what a run shows and stores.
            sites=[site.replace(notes=(*site.notes, *notes)) if notes else site for site in sites],
        )


def _list_file(key: str, given: object, folder: Path) -> SeriesFile | None:
    if isinstance(given, str):
        if not (Path(given).suffix[1:2].isalpha() or beside(folder, given).exists()):
            raise InputError(
                f"{key} is {given!r}, which is no file. Write a number without quotes, and dates in [...]."
            )
        given = _ListFile(file=given)
    return (
        SeriesFile(beside(folder, given.file), date_order=given.date_order)
        if isinstance(given, _ListFile)
        else None
    )


def _baselines(table: _ResponseTable) -> list[Rule] | None:
    if table.baseline is None:
        return None
    entries = table.baseline if isinstance(table.baseline, list) else [table.baseline]
    return [study_baseline(entry) for entry in entries]


def _demand_response(table: _ResponseTable, folder: Path, notes: list[str]) -> DemandResponse:
    options = table.model_dump(exclude_none=True, exclude={"baseline"})
    if file := _list_file("events", table.events, folder):
        options["events"] = read_events(file.path, date_order=file.date_order)
        if ":" not in options["events"][0]:
            raise InputError(
                f"{file.path} lists days, and demand-response events are hours. Add times, or use it as peak_days."
            )
    if file := _list_file("threshold_usd_per_mwh", table.threshold_usd_per_mwh, folder):
        corrections: list[str] = []
        options["threshold_usd_per_mwh"] = noted_thresholds(file, corrections)
        notes += [f"{Path(file.path).name}: {note}" for note in corrections]
    return DemandResponse(**options)
