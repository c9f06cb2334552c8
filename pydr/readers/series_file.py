"""A file of series, and the options that settle what its content leaves open."""

import os
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields

from pydr.errors import InputError, check_choice, check_number
from pydr.readers.units import named_unit
from pydr.site import COLUMNS
from pydr.site.clock import zone
from pydr.textfile import FilePath

FILL_RULES = ("interpolate", "previous-day", "zero")
_CHOICES = {
    "series": COLUMNS,
    "date_order": ("month-first", "day-first"),
    "decimal": ("point", "comma"),
    "fill": FILL_RULES,
}


class NoSeriesError(InputError):
    """A file that holds no series of ours at all, such as the gas file in a utility's archive."""


@dataclass(frozen=True)
class SeriesFile:
    """A file for `Site.from_file`, with answers to whatever its content leaves open.

    Parameters
    ----------
    column, node, sheet : str, optional
        Which of several columns, nodes (or zones, stations, meters) or worksheets to read. The start of a
        name will do if it fits only one.
    unit : str, optional
        Of the values, such as ``kW``, ``kWh`` (in each interval), ``$/MWh`` or ``F``.
    series : str, optional
        The one site column to take from the file, such as ``load_kw``.
    date_order : {"month-first", "day-first"}, optional
    decimal : {"point", "comma"}, optional
    hour_ending : bool, optional
        Whether a stamp marks the end of its interval, of whatever length.
    standard_time : bool, optional
        Whether stamps without an offset ignore daylight saving.
    file_timezone : str, optional
        The clock of stamps without an offset, if it is not the site's.
    year : int, optional
        The year to lay a weather year onto. By default a typical year takes the other files' span.
    fill : {"interpolate", "previous-day", "zero"}, optional
        How to fill gaps. Without a rule a gap is an error.
    """

    path: FilePath
    _: KW_ONLY
    column: str | None = None
    node: str | None = None
    sheet: str | None = None
    unit: str | None = None
    series: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    hour_ending: bool | None = None
    standard_time: bool | None = None
    file_timezone: str | None = None
    year: int | None = None
    fill: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise InputError(f"{self.path!r:.60} is not a path. Give one such as 'year.csv'.")
        for name in ("column", "node", "sheet", "unit", "file_timezone"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} is {getattr(self, name)!r:.60}. Give it as text, in quotes.")
        for name in ("hour_ending", "standard_time"):
            if not isinstance(getattr(self, name), bool | None):
                raise InputError(f"{name} is {getattr(self, name)!r:.60}; it must be true or false.")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, value.strip().lower() if isinstance(value, str) else value)
                check_choice(name, getattr(self, name), choices)
        if self.unit is not None:
            named_unit(self.unit)
        if self.file_timezone is not None:
            zone(self.file_timezone)
        if self.year is not None:
            check_number("year", self.year, least=1900, most=2200, whole=True)


# Each option's type, by its name. Study files take their keys from here.
FILE_OPTIONS = {field.name: field.type for field in fields(SeriesFile) if field.name != "path"}


def option(name: str) -> str:
    """An option as messages name it, for Python, study files and the command alike."""
    return f"{name}= (--{name.replace('_', '-')})"


def listed(names: Iterable[str], most: int = 30) -> str:
    names = [name[:60] for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def choose(what: str, wanted: str | None, choices: Iterable[str]) -> str:
    """The one of `choices` that `wanted` names, wholly or by its start. `what` is the option."""
    choices = list(choices)
    if wanted is None:
        if len(choices) == 1:
            return choices[0]
        raise InputError(
            f"There are {len(choices)} {what}s: {listed(choices)}. Choose one with {option(what)}."
        )
    key = " ".join(wanted.casefold().split())
    found = (
        [name for name in choices if name == wanted]
        or [name for name in choices if name.casefold() == key]
        or [name for name in choices if key and name.casefold().startswith(key)]
    )
    if len(found) == 1:
        return found[0]
    problem = f"{wanted!r} fits several {what}s" if found else f"There is no {what} {wanted!r}"
    raise InputError(f"{problem}. Set {option(what)} to one of: {listed(found or choices)}.")
