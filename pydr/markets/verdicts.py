"""Telling from a path of prices whether it has settled, repeats, or runs away."""

from dataclasses import dataclass

import numpy as np

from pydr.site import Array

_LONGEST_CYCLE = 48
# A path repeats if it comes back this much closer than it moves in a step, and has run away at this
# many first steps.
_REPEATS, _RUNAWAY = 1e-7, 1e6
_FEWEST_WANDERING = 100


@dataclass(frozen=True)
class Verdict:
    word: str
    reason: str
    period: int | None = None


class Path:
    """Prices, a row for each round. Rounds are compared `pattern` apart, the period of the load that is given."""

    def __init__(self, pattern: int, memory: int, tolerance_usd_per_mwh: float) -> None:
        self.pattern, self.tolerance = pattern, tolerance_usd_per_mwh
        # So many rounds in a row must agree, since all of them are the loop's state.
        self.span = max(memory, pattern)
        self.prices: list[Array] = []
        self.steps: list[float] = []

    def add(self, prices: Array) -> None:
        self.prices.append(prices)
        if len(self.prices) > self.pattern:
            self.steps.append(float(np.abs(prices - self.prices[-1 - self.pattern]).max()))

    @property
    def swing(self) -> float:
        """The largest move of any interval's price in the last rounds."""
        return max(self.steps[-2 * self.span :], default=0.0)

    def certain(self) -> Verdict | None:
        """The verdict, if more rounds could not change it."""
        if len(self.steps) <= self.span:
            return None
        step = max(self.steps[-self.span - 1 :])
        if step <= self.tolerance:
            settled = "settled" if self.pattern == 1 else f"settled on a pattern of {self.pattern} rounds"
            return Verdict(
                "converged", f"The prices {settled}, to within {self.tolerance:g} $/MWh.", self.pattern
            )
        if step > _RUNAWAY * max(*self.steps[: self.span + 1], float(np.abs(self.prices[0]).max())):
            return Verdict(
                "diverged", f"The swings grew to {step:.3g} $/MWh, over a million times their start."
            )
        recent = np.array(self.prices[-(_LONGEST_CYCLE * self.pattern + self.span + 1) :])
        near = np.abs(recent[::-1][:: self.pattern] - recent[-1]).max(axis=1) <= _REPEATS * step
        for period in (np.flatnonzero(near[2:]) + 2) * self.pattern:
            count = self.span + 1
            if period + count <= len(recent) and (
                np.abs(recent[-count:] - recent[-count - period : -period]).max() <= _REPEATS * step
            ):
                reason = (
                    f"The prices repeat every {period} rounds, and swing by up to {self.swing:.3g} $/MWh."
                )
                return Verdict("cycling", reason, int(period))
        return None

    def growth(self) -> float:
        """The largest swing in the last quarter of the run over that in the quarter before."""
        quarter = max(len(self.steps) // 4, 2 * self.span)
        earlier = max(self.steps[-2 * quarter : -quarter], default=0.0)
        return max(self.steps[-quarter:]) / earlier if earlier else 1.0

    def _has_no_trend(self) -> bool:
        """Over the last three quarters, the largest swings stay the same, or go both up and down."""
        largest = np.array([part.max() for part in np.array_split(self.steps, 4)[1:]])
        first, second = np.diff(largest)
        return bool(largest.max() < (2 if first * second < 0 else 1.01) * largest.min())

    def at_the_end(self) -> Verdict:
        if verdict := self.certain():
            return verdict
        growth = self.growth()
        if len(self.steps) >= _FEWEST_WANDERING and self._has_no_trend():
            reason = (
                f"The prices keep swinging, by up to {self.swing:.3g} $/MWh, with "
                "no trend and no exact period."
            )
            return Verdict("cycling", reason)
        trend = "" if growth == 1 else f", and the swings are {'shrinking' if growth < 1 else 'growing'}"
        return Verdict(
            "undecided", f"The prices still move by {self.swing:.3g} $/MWh{trend}. Run more rounds."
        )
