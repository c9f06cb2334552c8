"""Moving the values until revenue meets the requirement, though it may jump on the way."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from pydr.design.survey import survey
from pydr.design.trials import Choice, Trial
from pydr.errors import InputError
from pydr.site import Array

MET_USD = 0.005
_QUICK_TRIES = 5
_THOROUGH_TRIES = 60


def directions(choice: Choice, values: Array, revenue_slope: Array) -> list[Array]:
    """Ways to raise revenue, the least disturbing first.

    A fixed charge changes no behaviour, and prices that move in proportion rarely change a battery's.
    """
    raising = np.sign(revenue_slope) * np.maximum(np.abs(values), choice.size / 1000) * (choice.size > 0)
    inside = (choice.lower < values) & (values < choice.upper)
    masks = [inside & choice.lump_sum, inside & ~choice.lump_sum, np.ones_like(inside)]
    distinct = dict.fromkeys(tuple(raising * mask) for mask in masks)
    return [np.array(each) for each in distinct if any(each)]


def corrected(choice: Choice, trial: Trial, ways: list[Array], revenue_slope: Array) -> Trial:
    """A quick attempt to bring a trial to the requirement, which may fail."""
    for way in ways[:2]:
        trial = _along(choice, trial, _move(trial, way, revenue_slope), choice.noise_usd, _QUICK_TRIES)
    return trial


def settled(choice: Choice, trial: Trial) -> Trial:
    """The trial that comes nearest to the requirement. If revenue jumps over it, other ways are tried."""
    within_usd, slope = min(choice.noise_usd, MET_USD / 10), choice.quantities(trial)
    ways = directions(choice, trial.values, slope)
    alone = [each for each in np.diag(ways[-1]) if each.any()] if ways and len(slope) > 1 else []
    for way in (*ways, *alone):
        trial = _along(choice, trial, _move(trial, way, slope), within_usd, _THOROUGH_TRIES)
        if abs(trial.miss) <= MET_USD:
            break
    return trial


def first_met(choice: Choice, what: str, within: str) -> Trial:
    """From the start to the requirement, or as near as a jump allows. Raises if it is out of reach."""
    start = choice.attempt(choice.start)
    slope = choice.quantities(start)
    trial = corrected(choice, start, directions(choice, start.values, slope), slope)
    if abs(trial.miss) <= choice.noise_usd:
        return settled(choice, trial)
    sign = -np.sign(start.miss)
    for furthest in _towards(choice, trial, sign):
        if abs(furthest.miss) <= MET_USD:
            return furthest
        if sign * furthest.miss > 0:
            way = furthest.values - start.values
            nearest = _along(choice, start, way, MET_USD / 10, _THOROUGH_TRIES)
            return settled(choice, nearest)
    *_, opposite = _towards(choice, start, -sign)
    least, most = sorted(each.outcome.revenue for each in (furthest, opposite))
    raise InputError(
        f"The requirement is {choice.required_usd:,.2f} $ of {what}, but {within} the search reaches only "
        f"{least:,.2f} $ to {most:,.2f} $. Widen the bounds, move more rates, or change the requirement."
    )


def _towards(choice: Choice, best: Trial, sign: float) -> Iterator[Trial]:
    """Trials with ever more revenue, or with a negative `sign` ever less.

    Revenue is flat under a minimum bill and at prices that stop consumption, so the bounds are starts too.
    """
    yield best
    for start in chain([best], map(choice.attempt, (choice.lower, choice.upper))):
        for trial in _climb(choice, start, sign):
            if sign * trial.miss > sign * best.miss:
                best = trial
                yield best


def _climb(choice: Choice, best: Trial, sign: float) -> Iterator[Trial]:
    yield best
    step = 1 / 8
    while step > 1e-3:
        around = survey(choice, best, step)
        targets = [around.extreme(sign, reach) for reach in (np.inf, 2 * step)]
        trials = [best, *around.probes, *map(choice.attempt, targets)]
        furthest = max(trials, key=lambda each: sign * each.miss)
        if sign * (furthest.miss - best.miss) > choice.noise_usd:
            best = furthest
            yield best
        else:
            step /= 8


def _move(trial: Trial, way: Array, revenue_slope: Array) -> Array:
    """The move along `way` that would meet the requirement if revenue were linear."""
    slope = revenue_slope @ way
    return way * (-trial.miss / slope if slope else 0)


def _along(choice: Choice, start: Trial, way: Array, within_usd: float, tries: int) -> Trial:
    """The nearest to the requirement on a line: `way`, secants until it is bracketed, then Brent's method."""
    from scipy.optimize import brentq

    if abs(start.miss) <= within_usd:
        return start
    nearest, misses = start, {tuple(start.values): start.miss}

    def miss(distance: float) -> float:
        nonlocal nearest
        values = np.clip(start.values + distance * way, choice.lower, choice.upper)
        if tuple(values) not in misses:
            trial = choice.attempt(values)
            misses[tuple(values)] = trial.miss
            nearest = min(nearest, trial, key=lambda each: abs(each.miss))
        return 0.0 if abs(misses[tuple(values)]) <= within_usd else misses[tuple(values)]

    near, far = 0.0, 1.0
    for _ in range(tries):
        if miss(far) * miss(near) < 0:
            brentq(miss, near, far, xtol=1e-11, maxiter=tries, disp=False)
            break
        if miss(far) == 0 or abs(miss(far)) >= abs(miss(near)):
            break
        near, far = far, far - miss(far) * (far - near) / (miss(far) - miss(near))
    return nearest
