"""The options that settle what a file leaves open. Each has the name of a field of `SeriesFile`."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def _text(metavar: str, meaning: str, *flags: str) -> Any:
    return Annotated[str | None, typer.Option(*flags, metavar=metavar, help=meaning)]


def _switch(flags: str, meaning: str) -> Any:
    return Annotated[bool | None, typer.Option(flags, help=meaning)]


FLAGS = {
    "column": _text("NAME", "Which column to read."),
    "node": _text("NAME", "Which node, zone, station or meter."),
    "sheet": _text("NAME", "Which worksheet."),
    "unit": _text("UNIT", "Such as W, kW, kWh, $/MWh or F.", "--unit"),
    "series": _text("NAME", "The site column to take, such as load_kw."),
    "date_order": _text("ORDER", "month-first or day-first."),
    "decimal": _text("MARK", "point or comma."),
    "hour_ending": _switch("--hour-ending/--hour-beginning", "Which end of its interval a stamp marks."),
    "standard_time": _switch("--standard-time/--daylight-time", "Whether stamps ignore daylight saving."),
    "file_timezone": _text("TZ", "The stamps' clock, if not the local one."),
    "fill": _text("RULE", "Fill gaps: interpolate, previous-day or zero."),
    "year": Annotated[
        int | None, typer.Option(metavar="YYYY", help="The year to lay a typical weather year onto.")
    ],
}


def with_file_options(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Show Typer these flags in place of a command's ``**options``, where they then arrive."""

    def decorate(command: Command) -> Command:
        flags = {name: kind for name, kind in FLAGS.items() if name not in without}
        *own, _ = inspect.signature(command).parameters.values()
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in flags.items()
        ]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        return command

    return decorate
