"""What a consumer knows of a program when it plans."""

from dataclasses import dataclass

import numpy as np

from pydr.response import Events
from pydr.site import Array, Flags


@dataclass(frozen=True, eq=False)
class Outlook:
    """A plan covers a window that starts at the step `first` of the events' clock.

    `around_kw` is the draw outside it: history before, and a guess after. The plan decides the `open`
    candidates. With `given_baseline_kwh`, the consumer does not reckon on moving its baselines.
    """

    events: Events
    first: int
    around_kw: Array
    open: Flags
    taken_before: Flags
    given_baseline_kwh: Array | None = None

    @classmethod
    def whole(cls, events: Events) -> "Outlook":
        return cls(
            events, 0, np.zeros(events.clock.steps), events.rewarded, np.zeros(len(events), dtype=bool)
        )
