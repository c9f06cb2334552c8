"""The ``pydr`` command. Each command imports what it needs when it runs, so that help is instant."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pydr import __version__
from pydr.cli.file_options import with_file_options
from pydr.cli.text import plain
from pydr.errors import InputError

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)

Out = Annotated[
    Path, typer.Option(metavar="DIR", help="Folder for the results. Running into it again resumes.")
]
Timezone = Annotated[
    str | None, typer.Option(metavar="TZ", help="The local clock, such as America/Los_Angeles.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pydr {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Tariff studies: what a rational electricity consumer does, and who gains and loses."""


@app.command()
def demo(out: Out = Path("pydr-demo")) -> None:
    """Run a small study on a synthetic year, and leave its study file to edit."""
    from pydr import study
    from pydr.study.store import Store

    path, copy = Path(study.__file__).with_name("demo.toml"), out / "study.toml"
    if not copy.exists():
        Store(out).write(copy, path.read_bytes())
    _run(path, out)


@app.command()
def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml")],
    out: Out,
    workers: Annotated[int, typer.Option(metavar="N", help="Processes on this machine.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")
    ] = None,
    solver: Annotated[str, typer.Option(metavar="NAME", help="auto, highs, or any Pyomo solver.")] = "auto",
    prove: Annotated[
        float | None, typer.Option(metavar="USD", help="Prove each result to within this.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each scenario.")] = 600,
) -> None:
    """Solve every scenario of a study file, and write DIR/results.csv and DIR/report.html."""
    _run(
        study,
        out,
        workers=workers,
        scheduler=scheduler,
        solver=solver,
        prove_usd=prove,
        time_limit_s=time_limit,
    )


def _run(path: Path, out: Path, **options: Any) -> None:
    from pydr.cli.display import progress_bar, show_results
    from pydr.report import write_report
    from pydr.study import read_study, run_study

    study = read_study(path)
    try:
        with progress_bar() as progress:
            results = run_study(study, out, progress=progress, **options)
    except KeyboardInterrupt:
        print(f"Stopped. Finished scenarios are stored in {out}; the same command resumes.", file=sys.stderr)
        raise typer.Exit(130) from None
    show_results(results, progress.to_solve)
    print(f"Report: {plain(write_report(results))}")
    raise typer.Exit(1 if (results.table["status"] == "failed").any() else 0)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that a study was run into.")],
) -> None:
    """Write DIR/report.html from the stored results."""
    from pydr.report import write_report
    from pydr.study import load_results

    print(f"Report: {plain(write_report(load_results(folder)))}")


@app.command()
@with_file_options(without=("year",))
def bill(
    load: Annotated[Path, typer.Argument(metavar="LOAD", help="A meter download, or any table of load.")],
    tariff: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", help="See `pydr tariffs`; or TOML, or URDB JSON.")
    ],
    timezone: Timezone = None,
    holiday: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME_OR_DATE", help="Add a holiday to the tariff. Repeatable."),
    ] = None,
    leave_out: Annotated[
        list[str] | None, typer.Option(metavar="FIELD", help="Bill without this URDB field. Repeatable.")
    ] = None,
    rates_on: Annotated[
        str | None, typer.Option(metavar="DATE", help="Use the URDB version in force on this day throughout.")
    ] = None,
    billing_dates: Annotated[
        str | None,
        typer.Option(
            metavar="DAY_OR_DATES", help="When billing periods start: a day of the month, or DATE,DATE."
        ),
    ] = None,
    pdp: Annotated[bool, typer.Option("--pdp", help="Enrol in the tariff's critical-peak rider.")] = False,
    carbon: Annotated[float, typer.Option(metavar="USD_PER_MWH", help="For tariffs that price carbon.")] = 0,
    items: Annotated[
        bool, typer.Option("--items", help="Show every item, not only each month's components.")
    ] = False,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Bill a load under a tariff, month by month."""
    from pydr.cli.display import show_bill
    from pydr.readers import tariffs
    from pydr.site import Site
    from pydr.tariffs import bill as bill_load

    chosen = tariffs.tariff(
        tariff,
        holidays=holiday or (),
        leave_out=leave_out or (),
        rates_on=rates_on,
        billing_dates=_billing_dates(billing_dates),
    )
    site = Site.from_file(load, timezone=timezone, carbon_usd_per_mwh=carbon, **options)
    drawn = next((name for name in ("load_kw", "grid_kw") if name in site.columns), None)
    if drawn is None:
        raise InputError(
            f"{load} holds {', '.join(site.columns)}, and no load_kw. If one of its columns is the load, "
            "set --series load_kw, with --column and --unit if need be."
        )
    billed = bill_load(chosen.with_critical_peak() if pdp else chosen, site, load_kw=drawn)
    if as_json:
        content = {
            "tariff": billed.tariff,
            "total": billed.total,
            "months": billed.by_month.reset_index().to_dict("records"),
            "items": billed.items.to_dict("records"),
            "notes": [*site.notes, *billed.notes],
        }
        print(json.dumps(content, indent=2))
    else:
        show_bill(billed, site, items=items)


def _billing_dates(given: str | None) -> int | list[str] | None:
    if given is None:
        return None
    return (
        int(given)
        if given.strip().isdecimal() and len(given) < 5
        else [day.strip() for day in given.split(",")]
    )


@app.command()
@with_file_options()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Load, prices, weather, events or a tariff.")],
    timezone: Timezone = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Show what a file is understood to hold."""
    from pydr.cli.inspection import show_inspection
    from pydr.readers.inspection import inspect_file
    from pydr.readers.series_file import SeriesFile

    found = inspect_file(SeriesFile(file, **options), timezone)
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        show_inspection(file.name, found)


@app.command()
def tariffs() -> None:
    """List the tariffs in the catalogue."""
    from pydr.cli.display import show_catalogue

    show_catalogue()


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name that the terminal cannot show is no reason to stop.
    try:
        app(prog_name="pydr")
    except InputError as error:
        print(f"Error: {plain(error)}", file=sys.stderr)
        sys.exit(2)
