"""Searching again from other rates. Above a price that stops consumption, no small move shows a way down."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pydr.design.requirement import MET_USD, first_met
from pydr.design.search import improved
from pydr.design.trials import Choice, Trial
from pydr.errors import InputError
from pydr.optimize.problem import Deadline
from pydr.site import Array


def restarted(
    choice: Choice,
    best: Trial,
    doubtful: Callable[[Trial], bool],
    proven: Callable[[Trial], bool] | None,
    deadline: Deadline,
) -> tuple[Trial, bool]:
    """The best trial from further starts, tried while it is `doubtful`; and whether they ended in time."""
    for start in _starts(choice):
        if not doubtful(best):
            break
        if deadline.passed:
            return best, False
        try:
            first = first_met(replace(choice, start=start), "revenue", "from this start")
        except InputError:
            continue
        found, finished = improved(choice, first, proven, deadline)
        better = found.outcome.surplus > best.outcome.surplus + choice.noise_usd or abs(best.miss) > MET_USD
        if better and abs(found.miss) <= MET_USD:
            best = found
        if not finished:
            return best, False
    return best, True


def _starts(choice: Choice) -> Iterator[Array]:
    """Every price at its lowest, and then each in turn at its highest, to raise the revenue alone."""
    prices = (choice.size > 0) & ~choice.lump_sum
    lowest = np.where(prices, choice.lower, choice.start)
    yield lowest
    for raised in np.diag(prices)[prices]:
        yield np.where(raised, choice.upper, lowest)
