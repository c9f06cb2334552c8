"""A column that adds up the other meters, and would count each of them twice."""

import re
from contextlib import suppress
from decimal import Decimal

import numpy as np

from pydr.errors import InputError
from pydr.readers.numbers import numbers
from pydr.readers.series_file import SeriesFile
from pydr.readers.table import TextTable
from pydr.readers.units import LOAD, unit_in, words

_TOTAL = re.compile(r"\b(?:totals?|sum|all|combined|aggregate)\b")


def without_total(table: TextTable, places: list[int], file: SeriesFile, notes: list[str]) -> list[int]:
    """A sum is left out if its heading calls it one. Otherwise it may be a meter, and is only pointed out."""
    for place in _sums(table, places, file):
        heading = table.headings[place]
        if _TOTAL.search(words(heading)):
            notes.append(f"{heading!r} is the sum of the other meters, so it is left out.")
            return [each for each in places if each != place]
        if len(places) > 2:
            notes.append(
                f"{heading!r} equals the sum of the other meters. If it is their total, name it in leave_out."
            )
    return places


def _sums(table: TextTable, places: list[int], file: SeriesFile) -> list[int]:
    """The columns that equal the sum of the rest, to within rounding, in every row without a gap."""
    loads, rounding = {}, 0.0
    for place in places:
        # A column that cannot be read gets its error when its meter is read.
        with suppress(InputError):
            values, unit = numbers(table, place, file.decimal), unit_in(table.headings[place])
            if np.isfinite(values).any():
                scale = float(unit.convert(np.ones(1), LOAD, np.ones(1))[0]) if unit else 1.0
                loads[place] = values * scale
                rounding += scale * _last_digit(values[np.isfinite(values)][:200].tolist()) / 2
    if len(loads) < 2:
        return []
    whole = np.sum(list(loads.values()), axis=0)
    full = np.isfinite(whole)
    return [
        place
        for place, load in loads.items()
        # Loads as small as the rounding would match by chance.
        if np.abs(load[full]).max(initial=0) > 2 * rounding
        and np.allclose((whole - load)[full], load[full], rtol=1e-6, atol=rounding)
    ]


def _last_digit(values: list[float]) -> float:
    return 10.0 ** min(int(Decimal(repr(value)).as_tuple().exponent) for value in values)
