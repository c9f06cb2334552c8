"""What the commands show in a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from pydr.cli.tables import say, show_table
from pydr.readers.tariffs import tariff
from pydr.report.notes import local_meaning, site_notes
from pydr.report.wording import short_pair
from pydr.site import Site
from pydr.study import StudyResults
from pydr.study.comparison import benchmark_offer, changes
from pydr.study.labels import LABELS, WHO, describe, for_display, varies
from pydr.tariffs import Bill, tariff_names

_MOST_TABLES = 4
_MOST_ERRORS = 5
_STATUS_MEANING = {
    "local": "local: such results are not proven optimal.",
    "time_limit": "time_limit: the best schedule found in time; gap_usd bounds what is left, where it is known.",
    "no_equilibrium": "no_equilibrium: the baseline never settles; the schedule shown has the least regret.",
}


class _Bar:
    def __init__(self, progress: Progress) -> None:
        self._progress, self._task = progress, progress.add_task("Solving", total=None)
        self.to_solve = 0

    def __call__(self, done: int, total: int) -> None:
        self.to_solve = total
        self._progress.update(self._task, completed=done, total=total)


@contextmanager
def progress_bar() -> Iterator[_Bar]:
    console = Console(stderr=True)
    columns = "Solving", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        yield _Bar(progress)


def _signed(usd: float) -> str:
    return "-" if pd.isna(usd) else f"{round(usd, 2) + 0.0:+,.2f}"


def show_results(results: StudyResults, solved: int) -> None:
    results = replace(results, table=for_display(results.table))
    table, sites = results.table, results.provenance["sites"]
    say(results.name)
    say(
        f"Change from {short_pair(benchmark_offer(results))} in $ over the span"
        f"{f', mean of {len(sites)} sites' if len(sites) > 1 else ''}. Social = consumer + retail - capacity."
    )
    groups = list(changes(results).groupby(WHO, dropna=False, sort=False))
    shown = ["bill", "consumer_surplus", "retail_surplus", "capacity_cost", "social_surplus"]
    offer = ["tariff", "program", *(["baseline"] if varies(table, "baseline") else [])]
    for _, rows in groups[:_MOST_TABLES]:
        say()
        say(describe(rows.iloc[0][WHO].to_dict()))
        show_table(
            [*offer, *(name.partition("_")[0] for name in shown), "status"],
            [
                [
                    *("" if pd.isna(row[name]) else row[name] for name in offer),
                    *(_signed(row[f"{name}_change"]) for name in shown),
                    row["status"],
                ]
                for row in rows.sort_values("social_surplus_change", ascending=False, kind="stable").to_dict(
                    "records"
                )
            ],
            numbers=range(len(offer), len(offer) + len(shown)),
        )
    say()
    if len(groups) > _MOST_TABLES:
        say(f"{len(groups) - _MOST_TABLES} more consumers are in results.csv.")
    for design in results.provenance["designs"]:
        say(f"Design {design['name']} ({design['status']}): {results.folder / design['file']}")
    if any(site["synthetic"] for site in sites):
        say("These figures rest on synthetic data.")
    for names, note in site_notes(sites, "Site "):
        say(f"{names}: {note}")
    for status, meaning in _STATUS_MEANING.items():
        if (table["status"] == status).any():
            say(f"{meaning} {local_meaning(results)}" if status == "local" else meaning)
    _show_failures(table[table["status"] == "failed"])
    stored = table.loc[table["key"] != "", "key"].nunique() - solved
    skipped = len(results.skipped)
    say(
        f"{len(table)} scenarios{f' ({stored} already stored)' if stored else ''}"
        f"{f'; {skipped} tariff-program pair(s) skipped as not defined' if skipped else ''}. "
        f"Results: {results.folder / 'results.csv'}"
    )


def _show_failures(failed: pd.DataFrame) -> None:
    by_error = list(failed.groupby("error", sort=False))
    for error, rows in by_error[:_MOST_ERRORS]:
        others = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        say(f"Failed ({describe(rows.iloc[0][list(LABELS)].to_dict())}{others}): {error}")
    if len(by_error) > _MOST_ERRORS:
        say(f"{len(by_error) - _MOST_ERRORS} more errors are in results.csv.")


def show_bill(bill: Bill, site: Site, *, items: bool) -> None:
    say(repr(site))
    if items:
        rows = [
            [r.period, r.item, f"{r.quantity:,.2f}", r.unit, f"{r.usd:,.2f}"] for r in bill.items.itertuples()
        ]
        show_table(["period", "item", "quantity", "unit", "$"], rows, numbers=(2, 4))
    else:
        months = bill.by_month
        rows = [[period, *(f"{usd:,.2f}" for usd in amounts)] for period, amounts in months.iterrows()]
        show_table(["period", *months.columns], rows, numbers=range(1, 1 + len(months.columns)))
    for note in (*site.notes, *bill.notes):
        say(note)
    say(f"Total under {bill.tariff}: {bill.total:,.2f} $")


def show_catalogue() -> None:
    listed = map(tariff, tariff_names())
    show_table(
        ["name", "pdp", "description"], [[t.name, "yes" if t.rider else "", t.description] for t in listed]
    )
