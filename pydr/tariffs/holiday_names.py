"""Checking a list of holidays."""

from pydr.errors import as_tuple, check_choice
from pydr.site.holidays import NAMES
from pydr.tariffs.critical_peak import iso_dates


def checked_holidays(owner: str, given: object) -> tuple[str, ...]:
    """The names, and then the dates in ISO form."""
    holidays = as_tuple(f"{owner}: holidays", given, object, "names or dates")
    names = [day for day in holidays if isinstance(day, str) and not day[:1].isdigit()]
    for name in names:
        check_choice(f"{owner}: a holiday", name, NAMES)
    return (*names, *iso_dates(f"{owner}: a holiday", [day for day in holidays if day not in names]))
