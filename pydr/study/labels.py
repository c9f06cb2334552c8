"""The labels that tell one scenario from another, and how they are put in words."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from pydr.errors import InputError

LABELS = (
    "site", "consumer", "elasticity", "battery", "tariff", "program", "baseline", "horizon_hours", "forecast",
)  # fmt: skip
FORESIGHT = ["horizon_hours", "forecast"]
# A consumer but for its battery; a consumer; and a consumer on a site.
OWNER = ["consumer", "elasticity", *FORESIGHT]
WHO = ["consumer", "elasticity", "battery", *FORESIGHT]
SUBJECT = ["site", *WHO]
# What a consumer is offered.
OFFER = ["tariff", "program", "baseline"]


def check_names(what: str, names: Iterable[object]) -> None:
    counts = Counter(iter(names))
    if not counts:
        raise InputError(f"The study has no {what}. Give it at least one.")
    name, count = counts.most_common(1)[0]
    if count > 1:
        raise InputError(
            f"The study has the {what} {name!r} {count} times. Give each once, under its own name."
        )


def describe(labels: Mapping[str, Any]) -> str:
    return ", ".join(_words(name, value) for name, value in labels.items() if pd.notna(value))


def _words(name: str, value: Any) -> str:
    if name == "horizon_hours":
        return "perfect foresight" if value == math.inf else f"horizon {value:g} h"
    return f"{name} {value}" if name in ("elasticity", "battery", "baseline", "forecast") else str(value)


def varies(table: pd.DataFrame, name: str) -> bool:
    """A row without demand response has no baseline, whereas no horizon is a horizon of its own."""
    return bool(table[name].nunique(dropna=name == "baseline") > 1)


def for_display(table: pd.DataFrame) -> pd.DataFrame:
    """A lone baseline goes unsaid, and perfect foresight is named where it stands beside a limited one."""
    if not varies(table, "baseline"):
        table = table.assign(baseline=None)
    limited = table["horizon_hours"] < math.inf
    if varies(table[limited], "forecast"):
        table = table.assign(forecast=table["forecast"].mask(limited & table["forecast"].isna(), "perfect"))
    if varies(table, "horizon_hours"):
        table = table.assign(horizon_hours=table["horizon_hours"].fillna(math.inf))
    return table


def having(table: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    """The rows with these labels. None or NaN picks those that lack one."""
    for name, value in labels.items():
        table = table[table[name].isna() if pd.isna(value) else table[name] == value]
    return table
