"""Telling a meter's name, such as ``Price Hall (kW)``, from a quantity, such as ``Hall price (kWh)``."""

import re

from pydr.readers.units import LOAD, unit_in, words

EXPORTS = r"exports?|exported|received"
_IMPORTS = r"imports?|imported|delivered"
# Words that can stand beside a unit of load, and yet mean something else than a meter's draw.
_NO_LOAD = rf"{EXPORTS}|system|gas|loss|losses|reactive|prices?|lmp|cost|credit|flag|quality"
_GENERAL = (
    r"load|usage|use|consumption|demand|net|power|energy|value|real|active|total|peak|average|forecast"
    r"|to|from|per|in|grid|channel|reading|\d+"
)
_QUANTITY = re.compile(rf"\b(?:{_NO_LOAD})(?: (?:{_GENERAL})\b|$)")


def names_a_meter(heading: str, series: str | None) -> bool:
    """Whether the heading is a name and then a unit of load. MW counts only if `series` asks for a load."""
    name, _, last = words(heading).rpartition(" ")
    unit = unit_in(last)
    if unit is None or unit != unit_in(heading) or re.search(r"(?i)/\s*[km]?wh", heading):
        return False
    is_load = unit.column == LOAD or (series == LOAD and unit.fits(LOAD))
    return is_load and bool(_own_words(heading)) and not _QUANTITY.search(name)


def is_export(heading: str, others: list[str], series: str | None) -> bool:
    """``Export Hall (kW)`` is a meter, but not beside ``Import Hall (kW)``, ``Hall (kW)`` or ``Usage (kW)``."""
    if not re.search(rf"\b(?:{EXPORTS})\b", words(heading)):
        return False
    return not names_a_meter(heading, series) or any(
        _own_words(other) in ([], _own_words(heading)) for other in others
    )


def _own_words(heading: str) -> list[str]:
    known = rf"{_NO_LOAD}|{_IMPORTS}|{_GENERAL}|[kmg]?wh?"
    return [word for word in words(heading).split() if word.isdigit() or not re.fullmatch(known, word)]
