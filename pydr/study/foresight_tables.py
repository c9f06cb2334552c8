"""The keys ``horizon_hours`` and ``forecast``, which a ``[[consumer]]`` table of any kind may have."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydr.consumers import Consumer
from pydr.consumers.planning import check_foresight
from pydr.errors import InputError
from pydr.site import Site
from pydr.study.consumer_tables import consumer_variants
from pydr.study.grid import Variant
from pydr.textfile import Table, check_table, plain_key

_PERFECT = "perfect"


class _ForesightTable(Table):
    horizon_hours: Any = _PERFECT
    forecast: Any = _PERFECT


def foreseeing_variants(content: dict[str, Any], folder: Path) -> tuple[str, list[Variant]]:
    """A consumer's name, and each of its kind's variants with each horizon and forecast."""
    ours = {key: value for key, value in content.items() if plain_key(key) in _ForesightTable.model_fields}
    table = check_table(_ForesightTable, ours, "foresight")
    name, variants = consumer_variants({key: content[key] for key in content if key not in ours}, folder)
    horizons, forecasts = _values("horizon_hours", table.horizon_hours), _values("forecast", table.forecast)
    if any(isinstance(each, str) for each in horizons):
        raise InputError(
            f"horizon_hours is {table.horizon_hours!r:.60}. Give whole hours without quotes, or {_PERFECT!r}."
        )
    # Perfect foresight has nothing to forecast, so it comes once beside the limited horizons.
    limited = any(each is not None for each in horizons)
    foresights = [
        (horizon, forecast)
        for horizon in horizons
        for forecast in ([None] if horizon is None and limited else forecasts)
    ]
    for foresight in foresights:
        check_foresight(*foresight)
    return name, [_with_foresight(each, *foresight) for each in variants for foresight in foresights]


def _values(key: str, given: Any) -> list[Any]:
    if given == []:
        raise InputError(f"{key} is an empty list. Give at least one value.")
    values = given if isinstance(given, list) else [given]
    words = [each.strip().lower() if isinstance(each, str) else each for each in values]
    # Any other forecast names a site column, in which letter case matters.
    return [
        None if word == _PERFECT else word if word == "persistence" else each
        for word, each in zip(words, values, strict=True)
    ]


def _with_foresight(variant: Variant, horizon_hours: int | None, forecast: str | None) -> Variant:
    if horizon_hours is None:
        return variant
    foresight: dict[str, Any] = {"horizon_hours": horizon_hours, "forecast": forecast}
    return replace(variant, make=partial(_made, variant.make, foresight), **foresight)


def _made(make: Consumer | Callable[[Site], Consumer], foresight: dict[str, Any], site: Site) -> Consumer:
    consumer: Any = make(site) if callable(make) else make
    changed: Consumer = replace(consumer, **foresight)
    return changed
