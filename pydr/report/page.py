"""Putting the report together."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pydr.report.notes import local_meaning, site_notes
from pydr.report.wording import MARKS, PROGRAM_WORDS, number, pair
from pydr.study import StudyResults
from pydr.study.comparison import benchmark_offer, changes, table_of
from pydr.study.labels import LABELS, OFFER, WHO, describe, for_display, varies
from pydr.study.store import Store

_COLUMNS_A_RANKING = 6
_MOST_NAMED = 12
_CAUTIONS = {
    "failed": "failed, and are left out of every figure and mean",
    "no_equilibrium": (
        "have no equilibrium: the baseline never settles, and the schedule with the least regret is shown"
    ),
    "time_limit": "reached the time limit, and show the best schedule found",
    "local": "are not proven optimal",
}
_MONEY = {
    "bill": "bill",
    "dr_payment": "DR payment",
    "consumer_surplus_change": "\N{GREEK CAPITAL LETTER DELTA} consumer",
    "retail_surplus_change": "\N{GREEK CAPITAL LETTER DELTA} retail",
    "capacity_cost_change": "\N{GREEK CAPITAL LETTER DELTA} capacity cost",
    "social_surplus_change": "\N{GREEK CAPITAL LETTER DELTA} social",
    "deadweight_loss": "deadweight loss",
    "gap_usd": "gap",
}


def write_report(results: StudyResults) -> Path:
    """Write ``report.html`` into a study's folder, and return its path. The page needs no network."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from pydr.report.designs import designed_tariffs
    from pydr.report.figures import pictures
    from pydr.report.findings import findings
    from pydr.report.gaming import baseline_rules, horizons
    from pydr.report.population import population

    results = replace(results, table=for_display(table_of(results)))
    averaged, table = changes(results), results.table
    topics = [
        topic
        for section in (designed_tariffs, population, baseline_rules, horizons)
        for topic in section(results)
    ]
    drawn, omitted = pictures(results, averaged)
    column = (
        "social_surplus_change"
        if averaged["social_surplus_change"].notna().any()
        else "consumer_surplus_change"
    )
    environment = Environment(
        loader=PackageLoader("pydr.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        results=results,
        benchmark=pair(benchmark_offer(results)),
        account=column.removesuffix("_change").replace("_", " "),
        rankings=list(_rankings(averaged, column)),
        marks={MARKS[status]: status for status in MARKS if (table["status"] == status).any()},
        programs={name: PROGRAM_WORDS[name] for name in table["program"].unique() if name != "none"},
        findings=[*findings(results, averaged), *(each for topic in topics for each in topic.findings)],
        topics=topics,
        several_baselines=varies(table, "baseline"),
        limited_foresight=bool((table["horizon_hours"] < math.inf).any()),
        local_meaning=local_meaning(results),
        site_notes=site_notes(results.provenance["sites"]),
        cautions=list(_cautions(table)),
        pictures=drawn,
        omitted=omitted,
        scenarios=_scenarios(results),
        notes=_notes(table),
        **results.provenance,
    )
    path = results.folder / "report.html"
    Store(results.folder).write(path, page.encode(errors="replace"))
    return path


def _rankings(averaged: pd.DataFrame, column: str) -> Iterator[dict[str, Any]]:
    """A table for each consumer: a row for each tariff and program, and a column for each variant."""
    averaged = averaged.assign(baseline=averaged["baseline"].astype(object).fillna(""))
    for _, rows in averaged.groupby("consumer", sort=False):
        variants = [each for _, each in rows.groupby(WHO[1:], dropna=False, sort=False)]
        order = rows.groupby(OFFER, sort=False)[column].mean().sort_values(ascending=False, kind="stable")
        largest = rows[column].abs().max()
        digits = 2 if largest < 10 else 0
        cells: dict[tuple[str, ...], list[dict[str, Any]]] = {key: [] for key in order.index}
        for variant in variants:
            for key, row in variant.set_index(OFFER).reindex(order.index).iterrows():
                known = pd.notna(row[column]) and largest > 0
                cells[key].append(
                    {
                        "text": number(row[column], digits=digits, signed=True),
                        "mark": MARKS.get(row["status"], ""),
                        "kind": "gain" if known and row[column] > 0 else "loss",
                        "shade": round(0.55 * math.sqrt(abs(row[column]) / largest), 2) if known else 0,
                    }
                )
        varying = [label for label in WHO[1:] if varies(rows, label)]
        heads = [
            describe(each.iloc[0][varying].to_dict()).replace("elasticity ", "e=") or "change"
            for each in variants
        ]
        name = describe(rows.iloc[0][[label for label in WHO if label not in varying]].to_dict())
        yield {"name": name, "heads": heads, "rows": cells, "wide": len(heads) > _COLUMNS_A_RANKING}


def _cautions(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for status, meaning in _CAUTIONS.items():
        rows = table[table["status"] == status]
        named = []
        if status == "failed":
            for error, each in rows.groupby("error", sort=False):
                others = f" and {len(each) - 1} more" if len(each) > 1 else ""
                named.append(f"{describe(each.iloc[0][list(LABELS)].to_dict())}{others}: {error}")
        elif status != "local":
            column, word = ("regret_usd", "regret") if status == "no_equilibrium" else ("gap_usd", "gap")
            for _, row in rows.sort_values(column, ascending=False).iterrows():
                amount = f"{number(row[column])} $" if math.isfinite(row[column]) else "not known"
                named.append(f"{describe(row[list(LABELS)].to_dict())}: {word} {amount}")
        if len(rows):
            yield {
                "status": status,
                "count": len(rows),
                "meaning": meaning,
                "named": named[:_MOST_NAMED],
                "more": len(named[_MOST_NAMED:]),
            }


def _scenarios(results: StudyResults) -> dict[str, Any]:
    table = results.table.join(changes(results, by_site=True).filter(like="_change"))
    labels = [name for name in LABELS if varies(table, name) or name in ("tariff", "program")]
    money = [name for name in _MONEY if table[name].abs().max() >= 0.005]
    horizons = table["horizon_hours"].map(lambda hours: f"{hours:g}".replace("inf", "perfect"))
    table = table.assign(horizon_hours=horizons)
    words = table[[*labels, "status"]].astype(object).where(table[[*labels, "status"]].notna(), "")
    return {
        "words": [*(name.replace("_hours", ", h") for name in labels), "status"],
        "money": [_MONEY[name] for name in money],
        "rows": [
            (each, list(map(number, amounts)))
            for each, amounts in zip(words.to_numpy().tolist(), table[money].to_numpy().tolist(), strict=True)
        ],
    }


def _notes(table: pd.DataFrame) -> dict[str, Any]:
    noted = table[table["notes"].fillna("") != ""]
    grouped = [
        (", ".join(rows["tariff"].unique()), note) for note, rows in noted.groupby("notes", sort=False)
    ]
    return {"shown": grouped[: 2 * _MOST_NAMED], "more": len(grouped[2 * _MOST_NAMED :])}
