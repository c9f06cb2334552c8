"""Amounts, programs and consumers as the report writes them."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pydr.study.labels import WHO, describe

PROGRAM_WORDS = {
    "none": "no program",
    "pdp": "Peak Day Pricing",
    "dr": "strategic DR",
    "dr-lmp-g": "strategic DR paid LMP - G",
    "dr-blt": "baseline-taking DR",
    "dr-lmp-g-blt": "baseline-taking DR paid LMP - G",
}
MARKS = {
    "time_limit": "\N{DAGGER}",
    "no_equilibrium": "\N{DOUBLE DAGGER}",
    "failed": "\N{SECTION SIGN}",
    "local": "*",
}


def number(amount: float, *, digits: int = 2, signed: bool = False) -> str:
    if not math.isfinite(amount):
        return ""
    rounded = round(amount, digits) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{digits}f}".replace("-", "\N{MINUS SIGN}")


def usd(amount: float, *, signed: bool = False) -> str:
    digits = 2 if 0.005 <= abs(amount) < 1 else 0
    shown = f"{round(amount, digits) + 0.0:{'+' if signed else ''},.{digits}f}"
    return shown.replace("-", "\N{MINUS SIGN}") + "\N{NO-BREAK SPACE}$"


def percent(share: float, *, digits: int = 0, signed: bool = False) -> str:
    return number(100 * share, digits=digits, signed=signed) + "%" if math.isfinite(share) else ""


def pair(row: Mapping[str, Any]) -> str:
    program = "" if row["program"] == "none" else f" with {PROGRAM_WORDS[row['program']]}"
    rule = "" if pd.isna(row["baseline"]) else f" under the {row['baseline']} baseline"
    return f"{row['tariff']}{program}{rule}"


def short_pair(row: Mapping[str, Any]) -> str:
    program = "" if row["program"] == "none" else f" + {row['program']}"
    return f"{row['tariff']}{program}" + ("" if pd.isna(row["baseline"]) else f", {row['baseline']}")


def who(row: pd.Series, names: list[str] = WHO) -> str:
    return describe(row[names].to_dict())
