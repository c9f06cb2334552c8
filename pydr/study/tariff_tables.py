"""The ``tariffs`` list of a study file."""

import datetime
from pathlib import Path
from typing import Any

from pydr.readers.tariffs import tariff_near
from pydr.study.labels import check_names
from pydr.tariffs import Tariff
from pydr.textfile import Table, check_table


class _TariffTable(Table):
    tariff: str
    name: str | None = None
    holidays: list[str | datetime.date] | None = None
    leave_out: list[str] | None = None
    rates_on: str | datetime.date | None = None
    billing_dates: int | list[str | datetime.date] | None = None


def named_tariff(entry: str | dict[str, Any], folder: Path, place: str) -> tuple[str, Tariff]:
    table = check_table(_TariffTable, {"tariff": entry} if isinstance(entry, str) else entry, place)
    options = table.model_dump(exclude_none=True, exclude={"tariff", "name"})
    return table.name or table.tariff, tariff_near(table.tariff, folder, **options)


def study_tariffs(entries: list[str | dict[str, Any]], folder: Path) -> dict[str, Tariff]:
    named = [named_tariff(entry, folder, f"tariff {number}") for number, entry in enumerate(entries, 1)]
    check_names("tariff", [name for name, _ in named])
    return dict(named)
