"""The ``[[design]]`` tables of a study file."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydr.study.design_request import DesignRequest
from pydr.study.tariff_tables import named_tariff
from pydr.textfile import Table, within


class DesignTable(Table):
    name: str
    tariff: str | dict[str, Any]
    critical_peak: bool = False
    free: dict[str, Any] | None = None
    scale: bool | str | list[str] = False
    factor_bounds: list[float] | None = None
    revenue_usd: float | None = None
    same_revenue_as: str | dict[str, Any] | None = None
    net_of: str = "nothing"
    consumers: list[str] | dict[str, float] | None = None
    sites: list[str] | dict[str, float] | None = None


def design_request(
    table: DesignTable, folder: Path, *, peak_days: Sequence[datetime.date | str] | None = None
) -> DesignRequest:
    """Check a table and load its tariffs, solving nothing. `peak_days` are the study's."""
    with within(f"design {table.name!r}"):
        tariff = named_tariff(table.tariff, folder, "tariff")[1]
        loaded: dict[str, Any] = {
            "tariff": tariff.with_critical_peak(days=peak_days) if table.critical_peak else tariff,
            "free": None if table.free is None else dict(_flattened(table.free)),
        }
        if table.same_revenue_as is not None:
            loaded["same_revenue_as"] = named_tariff(table.same_revenue_as, folder, "same_revenue_as")[1]
    return DesignRequest(**table.model_dump(exclude={"critical_peak"}) | loaded)


def _flattened(free: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads ``energy.summer-peak = ...`` as a table within a table."""
    for name, bounds in free.items():
        if isinstance(bounds, dict) and bounds:
            yield from _flattened(bounds, f"{prefix}{name}, ")
        else:
            yield prefix + name, bounds
