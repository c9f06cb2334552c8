"""The `Site`: checked, read-only series on one clock."""

import datetime
from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from pydr.errors import InputError, as_tuple, check_number, suggestion
from pydr.notebook_view import card
from pydr.site.clock import Array, Clock, check_length, stamp
from pydr.site.table import time_index
from pydr.textfile import FilePath

if TYPE_CHECKING:
    from pydr.readers.series_file import SeriesFile

COLUMNS = ("lmp_usd_per_mwh", "load_kw", "temp_c", "ghi_w_per_m2", "system_load_mw")

_REMEMBERED = 128
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """Prices, load and weather of one place, on a regular time-zone-aware clock.

    Parameters
    ----------
    data : DataFrame
        Interval starts as the index or a ``timestamp`` column, 5, 15, 30 or 60 minutes apart, and any of
        ``lmp_usd_per_mwh``, ``load_kw``, ``temp_c``, ``ghi_w_per_m2`` and ``system_load_mw``. Other numeric
        columns are kept for your own consumers. It is copied.
    timezone : str, optional
        IANA name of the local clock. Needed unless the timestamps carry it.
    carbon_usd_per_mwh : float
        Damage from emissions that is not already in the LMP [$/MWh].
    capacity_usd_per_kw_month : float or 12 floats
        Cost of the mean draw in each month's three highest system-load hours [$/kW a month].
    synthetic : bool
        Whether the series are made up. Outputs say so.
    notes : tuple of str
        What was done to the data on the way in.
    """

    data: InitVar[pd.DataFrame]
    _: KW_ONLY
    timezone: str | None = None
    name: str = "site"
    carbon_usd_per_mwh: float = 0.0
    capacity_usd_per_kw_month: float | Sequence[float] = 0.0
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    clock: Clock = field(init=False)
    _series: dict[str, Array] = field(init=False)
    _memory: dict[Hashable, Any] = field(init=False, default_factory=dict)

    def __post_init__(self, data: pd.DataFrame) -> None:
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"A site is made from a DataFrame, not a {type(data).__name__}.")
        try:
            check_length(len(data))
            if data.columns.has_duplicates:
                twice = data.columns[data.columns.duplicated()][0]
                raise InputError(f"There are two columns named {twice!r}. Keep one.")
            if "timestamp" not in data and pd.api.types.is_numeric_dtype(data.index):
                raise InputError(
                    "There are no times. Give interval starts as the index or a 'timestamp' column."
                )
            index = time_index(data.get("timestamp", data.index), self.timezone)
            object.__setattr__(self, "clock", Clock(index))
            object.__setattr__(self, "timezone", str(index.tz))
            self._keep_columns(data.drop(columns="timestamp", errors="ignore"))
            self._check_costs()
        except InputError as error:
            raise InputError(f"Site {self.name!r}: {error}") from None

    def _keep_columns(self, data: pd.DataFrame) -> None:
        series, notes = {}, list(as_tuple("notes", self.notes, str, "sentences"))
        for column in data.columns:
            # pandas would turn times into counts of microseconds.
            cells = data[column].astype(str) if data[column].dtype.kind in "mM" else data[column]
            values = pd.to_numeric(cells, errors="coerce").to_numpy(float, copy=True, na_value=np.nan)
            bad = np.flatnonzero(~np.isfinite(values))
            if not len(bad):
                values.flags.writeable = False
                series[str(column)] = values
            elif column not in COLUMNS:
                notes.append(f"Column {column!r} is left out: not all of its cells are numbers.")
            else:
                cell = data[column].iloc[bad[0]]
                found = "empty (NaN)" if pd.isna(cell) else f"{str(cell)!r}, not a finite number,"
                raise InputError(
                    f"{column} is {found} at {stamp(self.index[bad[0]])} ({len(bad)} such cell(s) in all). "
                    "Give every step a number, or remove the column."
                )
        object.__setattr__(self, "_series", series)
        object.__setattr__(self, "notes", tuple(notes))

    def _check_costs(self) -> None:
        check_number("carbon_usd_per_mwh", self.carbon_usd_per_mwh, least=0)
        object.__setattr__(self, "carbon_usd_per_mwh", float(self.carbon_usd_per_mwh))
        prices = np.atleast_1d(self.capacity_usd_per_kw_month).tolist()
        if len(prices) not in (1, 12):
            raise InputError(f"capacity_usd_per_kw_month has {len(prices)} values; give 1, or 12 by month.")
        for price in prices:
            check_number("capacity_usd_per_kw_month", price, least=0)
        object.__setattr__(self, "capacity_usd_per_kw_month", tuple(prices) if prices[1:] else prices[0])
        if any(prices) and "system_load_mw" not in self._series:
            raise InputError(
                "capacity_usd_per_kw_month needs the column 'system_load_mw' to find the system's peak "
                "hours. Add the column, or leave the price at 0."
            )

    @classmethod
    def from_file(
        cls,
        *files: "FilePath | SeriesFile",
        timezone: str | None = None,
        step_minutes: int | None = None,
        start: str | datetime.date | None = None,
        end: str | datetime.date | None = None,
        **options: Any,
    ) -> "Site":
        """A site from files of load, prices and weather, each recognised by its content.

        Files of the same series are joined end to end. What was converted, cut or filled is in ``site.notes``.

        Parameters
        ----------
        *files : path or SeriesFile
        timezone : str, optional
            The local clock. By default the one that the files imply.
        step_minutes : {5, 15, 30, 60}, optional
            By default the load's step, or without a load the longest. Resampling conserves energy.
        start, end : date or time, optional
            The span, up to but not including `end`. By default what all the series cover.
        **options
            Those of `Site`; and those of `SeriesFile`, for every file that does not set its own.
        """
        from pydr.readers.sites import read_site  # The readers are built on this module.

        return read_site(
            *files, timezone=timezone, step_minutes=step_minutes, start=start, end=end, **options
        )

    @property
    def index(self) -> pd.DatetimeIndex:
        """Interval starts on the local clock."""
        return self.clock.index

    @property
    def step_hours(self) -> float:
        return self.clock.step_hours

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._series)

    def __len__(self) -> int:
        return self.clock.steps

    def series(self, column: str, *, needed_by: str = "this call") -> Array:
        """One column, as a read-only array."""
        if column not in self._series:
            unknown = [name for name in self._series if name not in COLUMNS]
            offer = suggestion(column, unknown).partition("Choose from")[0] if unknown else ""
            raise InputError(
                f"Site {self.name!r} has no column {column!r}, which {needed_by} needs; it has "
                f"{', '.join(self._series) or 'none'}. {offer}Add the column under that name."
            )
        return self._series[column]

    def to_frame(self) -> pd.DataFrame:
        """A copy of the series. Its ``to_csv`` writes a file that `from_file` reads back."""
        return pd.DataFrame(self._series, index=self.index, copy=True)

    def replace(self, data: pd.DataFrame | None = None, **options: Any) -> "Site":
        """A site like this one, with other data or options."""
        kept = ("timezone", "name", "carbon_usd_per_mwh", "capacity_usd_per_kw_month", "synthetic", "notes")
        current = {name: getattr(self, name) for name in kept}
        current["timezone"] = self.index.tz  # Not every zone has a name that finds it again.
        return Site(self.to_frame() if data is None else data, **{**current, **options})

    def between(self, start: str | pd.Timestamp, end: str | pd.Timestamp) -> "Site":
        """The steps from `start` up to, but not including, `end`. Times without an offset are local."""
        first, last = (time_index([time], self.index.tz)[0] for time in (start, end))
        if not self.index[0] <= first < last <= self.clock.end:
            raise InputError(
                f"Site {self.name!r} runs from {stamp(self.index[0])} to {stamp(self.clock.end)}; "
                f"{stamp(first)} to {stamp(last)} is not a span within that. Choose one that is."
            )
        return self.replace(self.to_frame()[(self.index >= first) & (self.index < last)])

    def remember(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Cache what is derived from this site, so that many scenarios work it out once."""
        value = self._memory.pop(key) if key in self._memory else compute()
        self._memory[key] = value
        if len(self._memory) > _REMEMBERED:
            del self._memory[next(iter(self._memory))]
        return value

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_memory": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for values in self._series.values():
            values.flags.writeable = False  # Pickling forgets it.

    def __repr__(self) -> str:
        label = " (synthetic)" if self.synthetic else ""
        return (
            f"Site {self.name!r}{label}: {len(self):,} steps of {self.clock.step_minutes} min, "
            f"{stamp(self.index[0])} to {stamp(self.clock.end)}, {self.timezone}; {', '.join(self.columns)}"
        )

    def _repr_html_(self) -> str:
        return card(repr(self).rpartition(";")[0], self.to_frame().agg(["min", "mean", "max"]).T, self.notes)
