"""The labels of a table's rows: times or whole numbers, which must agree wherever inputs meet."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pydr.errors import InputError
from pydr.site.table import time_index

_HOUR = pd.Timedelta(hours=1)
_RENUMBER = "To take the rows as hours in their order, use reset_index(drop=True)."


def checked_hours(what: str, index: pd.Index) -> pd.Index:
    """Whole numbers, or times that rise by at least an hour."""
    if index.dtype.kind in "iu" or not len(index):
        return index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        text = pd.Index([str(each).strip() for each in index], name=index.name)
        if text.str.fullmatch(r"-?[0-9]{1,18}(\.0*)?").all():
            return pd.Index([int(each.partition(".")[0]) for each in text], name=index.name)
        index = _times(what, text)
    if index.hasnans:
        raise InputError(f"{what} has no time in row {index.isna().argmax() + 1}. Give each row one.")
    if (close := index[1:] - index[:-1] < _HOUR).any():
        row = close.argmax()
        raise InputError(
            f"{what} has rows less than an hour apart, or out of order: {index[row]} and {index[row + 1]}. "
            "Sort it and resample it to hours. Over a clock change, give the times their zone."
        )
    return index


def _times(what: str, text: pd.Index) -> pd.DatetimeIndex:
    try:
        times = time_index(text, "UTC").rename(text.name)
    except InputError as error:
        raise InputError(f"{what} needs times or whole numbers as its index. {error} {_RENUMBER}") from None
    if pd.Timestamp(text[0]).tz is None:
        return times.tz_localize(None)
    try:
        return time_index(text, None).rename(text.name)
    except InputError:
        # The offsets name no local clock, but the instants are known.
        return times


def shared_hours(labelled: Sequence[tuple[str, pd.Index]]) -> pd.Index | None:
    """The hours that all must have: times, if any has them. Hours numbered from 0 go with any times."""
    if not labelled:
        return None
    first, hours = next((each for each in labelled if isinstance(each[1], pd.DatetimeIndex)), labelled[0])
    for what, other in labelled:
        if other is hours:
            continue
        if len(other) != len(hours):
            raise InputError(
                f"The numbers of hours differ: {first} has {len(hours)} hours and {what} has {len(other)}. "
                "Give them the same."
            )
        if (differs := _differs(hours, other)).any():
            row = differs.argmax()
            raise InputError(
                f"The hours differ: row {row + 1} is {hours[row]} in {first}, and {other[row]} in {what}. "
                f"Give them the same hours in the same order. {_RENUMBER}"
            )
    return hours


def _differs(hours: pd.Index, other: pd.Index) -> np.ndarray:
    if isinstance(hours, pd.DatetimeIndex):
        if not isinstance(other, pd.DatetimeIndex):
            hours = pd.RangeIndex(len(hours))
        elif hours.tz is None or other.tz is None:
            # Times without a zone are compared as the clock reads.
            hours, other = hours.tz_localize(None), other.tz_localize(None)
    return np.asarray(_values(hours) != _values(other))


def _values(hours: pd.Index) -> np.ndarray:
    zoned = isinstance(hours, pd.DatetimeIndex) and hours.tz is not None
    return np.asarray(hours.tz_convert(None) if zoned else hours)


def check_consecutive(hours: pd.Index, why: str) -> None:
    dated = isinstance(hours, pd.DatetimeIndex)
    if (apart := np.diff(_values(hours)) != (_HOUR.to_timedelta64() if dated else 1)).any():
        row = apart.argmax()
        zone = " Over a clock change, give the times their zone." if dated and hours.tz is None else ""
        raise InputError(
            f"Hour {hours[row + 1]} does not follow hour {hours[row]}, and {why}. "
            f"Give one run of hours at a time.{zone} {_RENUMBER}"
        )
