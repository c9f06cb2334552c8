"""A ``baseline`` of a study file: a preset's name, or a table that changes a preset."""

import datetime
from dataclasses import fields, replace
from typing import Any

from pydr.errors import InputError, suggestion
from pydr.response import Adjustment, baseline
from pydr.response.rules import Rule
from pydr.textfile import Table, check_table, within


class _LikeDaysTable(Table):
    target: int | None = None
    minimum: int | None = None
    keep: int | None = None
    middle: bool | None = None
    weights: list[float] | None = None
    weights_by: str | None = None
    skip: list[str] | None = None


class _AdjustmentTable(Table):
    kind: str | None = None
    hours_before: list[int] | None = None
    hours_after: list[int] | None = None
    limits: list[float] | None = None


class _BaselineTable(Table):
    kind: str
    name: str | None = None
    business: _LikeDaysTable | None = None
    other: _LikeDaysTable | None = None
    other_days: str | None = None
    look_back_days: int | None = None
    fall_back: str | None = None
    rank_by: str | None = None
    low_use_share: float | None = None
    low_use_of: str | None = None
    adjustment: _AdjustmentTable | None = None
    holidays: list[str | datetime.date] | None = None
    outage_days: list[str | datetime.date] | None = None
    business_weight: float | None = None
    other_weight: float | None = None
    load_kw: float | str | None = None


def study_baseline(entry: str | dict[str, Any]) -> Rule:
    if isinstance(entry, str):
        return baseline(entry)
    changes = check_table(_BaselineTable, entry, "baseline").model_dump(exclude_none=True)
    preset = baseline(changes.pop("kind"))
    keys = [field.name for field in fields(preset)]
    for key in changes:
        if key not in keys:
            raise InputError(f"The baseline {preset.name!r} has no {key!r}. {suggestion(key, keys)}")
    for key in {"business", "other"} & changes.keys():
        with within(f"The baseline {preset.name!r}, with {key} changed and the rest as preset"):
            changes[key] = replace(getattr(preset, key), **changes[key])
    if "adjustment" in changes:
        changes["adjustment"] = _adjustment(getattr(preset, "adjustment", None), changes["adjustment"])
    # Results must not pass a changed rule off as the operator's.
    changed = changes and preset.name != "fixed"
    return replace(preset, **{"name": f"{preset.name}, changed" if changed else preset.name, **changes})


def _adjustment(preset: Adjustment | None, changes: dict[str, Any]) -> Adjustment | None:
    if changes == {"kind": "none"}:
        return None
    if preset is not None and changes.get("kind", preset.kind) == preset.kind:
        return replace(preset, **changes)
    return Adjustment(kind=changes.pop("kind", ""), **changes)
