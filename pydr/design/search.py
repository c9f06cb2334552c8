"""The search for more social surplus among the rates that meet the requirement."""

from collections.abc import Callable, Iterator

import numpy as np

from pydr.design.requirement import MET_USD, corrected, directions, settled
from pydr.design.survey import Survey, survey
from pydr.design.trials import Choice, Trial
from pydr.optimize.problem import Deadline
from pydr.site import Array

# Shares of each rate's size. The long one leaves a plateau, on which a battery ignores small changes.
_STEPS = (1 / 16, 1 / 3, 1 / 64, 1 / 512, 1 / 4096)
# A gain below this share of the bills is kept, but does not earn another round at the same step.
_SLIGHT = 1e-5


def improved(
    choice: Choice, best: Trial, proven: Callable[[Trial], bool] | None, deadline: Deadline
) -> tuple[Trial, bool]:
    """The best trial found, and whether the search came to its end in time."""
    # Where no proof applies the solves may be inexact, and their noise must not move the rates.
    level, least_usd = 0, 0.0 if proven else choice.noise_usd
    while level < len(_STEPS) and not (proven and proven(best)):
        before, step = best, _STEPS[level]
        if deadline.passed:
            return settled(choice, best), False
        for trial in _candidates(survey(choice, best, step), step):
            better = trial.outcome.surplus > best.outcome.surplus + least_usd or not _meets(choice, best)
            if better and _meets(choice, trial):
                best = trial
            if _gained(before, best):
                level = 0 if step > _STEPS[0] else level
                break
            if deadline.passed:
                break
        else:
            level += 1
    return settled(choice, best), True


def _meets(choice: Choice, trial: Trial) -> bool:
    return abs(trial.miss) <= max(choice.noise_usd, MET_USD / 10)


def _gained(before: Trial, after: Trial) -> bool:
    slight_usd = max(_SLIGHT * abs(before.outcome.bills), MET_USD / 10)
    return after.outcome.surplus - before.outcome.surplus > slight_usd


def _candidates(around: Survey, step: float) -> Iterator[Trial]:
    """The model's best rates, far and near; then moves that need no model, which is wrong beside a jump."""
    choice, centre = around.choice, around.centre
    ways = directions(choice, centre.values, around.revenue_slope)
    if not ways:
        return
    # The surplus that a dollar of revenue costs, so that a trial can be judged before it is corrected.
    price = -float(around.surplus_slope @ ways[0] / (around.revenue_slope @ ways[0]))

    def promise(trial: Trial) -> float:
        if not _meets(choice, centre):
            return np.inf
        return trial.outcome.surplus - centre.outcome.surplus + price * (trial.miss - centre.miss)

    tried = [centre.values]
    for reach in (np.inf if step >= _STEPS[0] else 8 * step, step):
        values = around.best(reach)
        if not any(np.array_equal(values, each) for each in tried):
            tried.append(values)
            trial, slope = choice.attempt(values), around.revenue_slope_at(values)
            if promise(trial) > 0 or _meets(choice, trial):
                yield corrected(choice, trial, directions(choice, values, slope), slope)

    def followed(trials: list[Trial]) -> Iterator[Trial]:
        for trial in sorted(trials, key=promise, reverse=True):
            if promise(trial) <= choice.noise_usd:
                return
            furthest = trial
            while True:
                further = choice.attempt(2 * furthest.values - centre.values)
                if promise(further) <= promise(furthest) + choice.noise_usd:
                    break
                furthest = further
            for each in dict.fromkeys([furthest, trial]):
                yield corrected(choice, each, ways, around.revenue_slope_at(each.values))

    yield from followed(list(around.probes))
    for move in _joint_moves(around, step):
        yield from followed([choice.attempt(centre.values + sign * move) for sign in (1, -1)])


def _joint_moves(around: Survey, step: float) -> Iterator[Array]:
    """Prices between which load shifts, moved in proportion: along the edge at which a battery would switch."""
    values, size = around.centre.values, around.choice.size
    shifts = np.triu(around.response * np.outer(values, values), 1)
    groups = np.arange(len(values))
    for first, second in zip(*np.unravel_index(np.argsort(-shifts, axis=None), shifts.shape), strict=True):
        if shifts[first, second] > around.choice.noise_usd and groups[first] != groups[second]:
            groups[groups == groups[second]] = groups[first]
            together = groups == groups[first]
            yield values * together * step * size[together].min() / np.abs(values[together]).max()
