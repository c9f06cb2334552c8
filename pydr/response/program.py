"""The description of a demand-response program, and of how a consumer treats it."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from pydr.errors import InputError, check_choice, check_number
from pydr.response.presets import PRESETS
from pydr.response.rules import FixedBaseline, Rule

Threshold = float | Mapping[str, Sequence[float]] | Sequence[tuple[str, Sequence[float]]]


@dataclass(frozen=True, kw_only=True)
class DemandResponse:
    """A program that pays for drawing less than a baseline in event hours.

    Parameters
    ----------
    events : int or sequence of times
        How many of the hours with the highest LMP are candidates, or the candidate hours' starts.
    max_per_day, lead_days : int
        With a number of events: the most in one day, and the days at the start of the span that have none.
    baseline : str or rule
        A name that `pydr.baseline` knows, or a `LikeDayBaseline`, `ExponentialBaseline` or `FixedBaseline`.
    reward : {"lmp", "lmp-g"}
        The LMP, or the LMP less the generation part of the retail price.
    behaviour : {"strategic", "baseline-taking"}
        A strategic consumer knows that its draw sets later baselines. A baseline-taker treats them as
        given, and the result is an equilibrium.
    start : {"no-dr", "strategic"}
        The load whose baseline the search for an equilibrium starts from.
    threshold_usd_per_mwh : float or mapping, optional
        The net-benefits threshold: hours with a lower LMP are dropped. A mapping gives on-peak and
        off-peak values by month, as in ``{"2016-07": (32.1, 30.9)}``.
    notice_hours : int, optional
        An event is hidden until this long before it starts, from a consumer with `horizon_hours`.
    """

    events: int | Sequence[str | datetime.datetime] = 75
    max_per_day: int = 2
    lead_days: int = 21
    baseline: str | Rule = "10-in-10"
    reward: str = "lmp"
    behaviour: str = "strategic"
    start: str = "no-dr"
    threshold_usd_per_mwh: Threshold | None = None
    notice_hours: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.events, str | datetime.date):
            raise InputError(
                f"DemandResponse: events is {str(self.events)!r}. Give a number, or a list of hours such as "
                "['2019-07-24 17:00']."
            )
        if not isinstance(self.events, Iterable):
            check_number("DemandResponse: events", self.events, least=0, whole=True)
            object.__setattr__(self, "events", int(self.events))
        else:
            object.__setattr__(self, "events", tuple(map(_hour_text, self.events)))
        check_number("DemandResponse: max_per_day", self.max_per_day, least=1, whole=True)
        check_number("DemandResponse: lead_days", self.lead_days, least=0, whole=True)
        if not isinstance(self.baseline, Rule):
            check_choice("DemandResponse: baseline", self.baseline, PRESETS)
            object.__setattr__(self, "baseline", PRESETS[self.baseline])
        check_choice("DemandResponse: reward", self.reward, ("lmp", "lmp-g"))
        check_choice("DemandResponse: behaviour", self.behaviour, ("strategic", "baseline-taking"))
        check_choice("DemandResponse: start", self.start, ("no-dr", "strategic"))
        if self.notice_hours is not None:
            check_number("DemandResponse: notice_hours", self.notice_hours, least=0, whole=True)
        if self.threshold_usd_per_mwh is not None:
            object.__setattr__(self, "threshold_usd_per_mwh", _checked_threshold(self.threshold_usd_per_mwh))

    @property
    def rule(self) -> Rule:
        assert not isinstance(self.baseline, str)
        return self.baseline

    @property
    def strategic(self) -> bool:
        """Whether the consumer sets out to move its baseline. No one can move a fixed one."""
        return self.behaviour == "strategic" and not isinstance(self.baseline, FixedBaseline)


def _hour_text(given: object) -> str:
    if re.fullmatch(r"\s*\d{4}-\d\d-\d\d\s*", str(given)):
        raise InputError(
            f"The event {str(given)!r} is a day, and events are hours. Add its time, as in '{given} 17:00'."
        )
    return str(given)


def _checked_threshold(threshold: Threshold) -> Threshold:
    what = "DemandResponse: threshold_usd_per_mwh"
    if not isinstance(threshold, Mapping | tuple | list):
        check_number(what, threshold)
        return threshold
    try:
        months = dict(threshold)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} is {threshold!r:.60}. Give a number, or months like {{'2016-07': (on_peak, off_peak)}}."
        ) from None
    for month, values in months.items():
        well_formed = isinstance(values, Sequence) and len(values) == 2
        if not (well_formed and re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", str(month))):
            raise InputError(
                f"{what} has {month!r}: {values!r}. Write it like '2016-07': (on_peak, off_peak)."
            )
        for value in values:
            check_number(f"{what} for {month}", value)
    return tuple(sorted((str(month), tuple(values)) for month, values in months.items()))
