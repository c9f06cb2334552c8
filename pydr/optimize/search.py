"""Local search over which candidate hours are taken."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.gaming import Outlook, choose_events
from pydr.optimize.incentives import Incentives
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.responder import Responder
from pydr.response.rules import is_plain_mean
from pydr.site import Flags

Move = tuple[int, ...]

# Gains below these are rounding: of the exact kernel, and of an interior-point solve.
_EXACT_USD, _ESTIMATE_USD = 1e-8, 1e-4
# By whether trials are exact and cheap.
_CLUSTER_SIZE = {True: 4, False: 3}
_CLOSE_DAYS = {True: 3.0, False: 1.0}


def best_from(
    problem: Problem,
    responder: Responder,
    incentives: Incentives,
    deadline: Deadline,
    start: Flags | None = None,
) -> Answer:
    """By the search that fits the rule. Both start, by default, with every hour taken."""
    if incentives.strategic and not is_plain_mean(incentives.events.history.rule):
        return choose_events(problem, responder, Outlook.whole(incentives.events), deadline, start)
    return search(responder, incentives, deadline, start)


def search(
    responder: Responder, incentives: Incentives, deadline: Deadline, start: Flags | None = None
) -> Answer:
    """For a given baseline or a plain mean: flip hours, days and groups of close calls until nothing improves."""
    rewarded = incentives.events.rewarded
    return _Search(
        responder, incentives, deadline, rewarded.copy() if start is None else start & rewarded
    ).run()


class _Search:
    def __init__(
        self, responder: Responder, incentives: Incentives, deadline: Deadline, taken: Flags
    ) -> None:
        self.responder, self.incentives, self.deadline, self.taken = responder, incentives, deadline, taken
        self.least_gain = _EXACT_USD if responder.exact else _ESTIMATE_USD
        self.losses: dict[Move, float] = {}
        self.seen: set[bytes] = set()
        # Once estimates have misled, each move is confirmed on the whole horizon before it is kept.
        self.wary = False

    def run(self) -> Answer:
        best = self._confirm()
        events, grid_kw = self.incentives.events, best.signals[GRID]
        highest_kwh = [events.clock.hour_means(grid_kw, hours).max(initial=0) for hours in events.like_hours]
        self.day_worth_usd = events.reward_usd_per_kwh / events.days_needed * np.abs(highest_kwh)
        while not self.deadline.passed:
            self.seen = {self.taken.tobytes()}
            improved = False
            while self._flip_simple() or self._flip_groups():
                improved = True
            if not improved:
                break
            found = self._confirm()
            if found.value_usd > best.value_usd:
                best = found
                if self.responder.exact:
                    break
            elif self.wary:
                break
            else:
                assert best.taken is not None
                self.wary, self.taken = True, best.taken.copy()
                self._confirm()
        if not self.deadline.passed:
            return replace(best, status="local", gap_usd=np.nan)
        # The start may be worse than staying out of the program, and there was no time to leave it.
        self.taken = np.zeros_like(self.taken)
        best = max(best, self._confirm(), key=lambda answer: answer.value_usd)
        return replace(best, status="time_limit", gap_usd=np.nan)

    def _confirm(self) -> Answer:
        answer = self.responder.respond(self.incentives.price(self.taken))
        value = answer.value_usd + float(self.incentives.credit_usd @ self.taken)
        given = self.incentives.given_baseline_kwh
        return replace(answer, value_usd=value, taken=self.taken.copy(), given_baseline_kwh=given)

    def _try(self, move: Move) -> float:
        """Make the move if it gains. Returns its gain."""
        other = self.taken.copy()
        other[list(move)] ^= True
        if self.deadline.passed:
            return -np.inf
        change = self.incentives.change(self.taken, other)
        credit = sum(self.incentives.credit_usd[event] * (1 if other[event] else -1) for event in move)
        gain = credit + self.responder.gain(*change, self.least_gain - credit)
        # Estimates could lead round in a circle.
        if gain > self.least_gain and other.tobytes() not in self.seen:
            self.seen.add(other.tobytes())
            if not self.wary:
                self.responder.accept(*change)
                self.taken = other
                return gain
            before, value = self.taken, self._confirm().value_usd
            self.taken = other
            gain = self._confirm().value_usd - value
            if gain <= self.least_gain:
                self.taken = before
                self._confirm()
        return gain

    def _flip_simple(self) -> bool:
        """One pass over single hours and whole days."""
        events = self.incentives.events
        candidates = np.flatnonzero(events.rewarded)
        before = self.taken
        self.losses = {}
        for hours in np.split(candidates, np.flatnonzero(np.diff(events.day[candidates])) + 1):
            day = tuple(hours.tolist())
            moves = [(event,) for event in day]
            if len(day) > 1:
                moves += sorted({*combinations(day, 2), day})
            for move in moves:
                self.losses[move] = -self._try(move)
        return self.taken is not before

    def _flip_groups(self) -> bool:
        """Try every combination in each cluster of close calls: swaps, and what else no one flip reaches.

        A close call loses less than a few baseline days can be worth, which is all that flips change for
        each other.
        """
        events, first_day = self.incentives.events, self.incentives.first_day
        reach = _CLOSE_DAYS[self.responder.exact]
        stake = {move: float(self.day_worth_usd[list(move)].sum()) for move in self.losses}
        typical = float(self.day_worth_usd[events.rewarded].mean())
        close = [move for move, loss in self.losses.items() if loss < reach * max(stake[move], typical)]
        before, size = self.taken, _CLUSTER_SIZE[self.responder.exact]
        for position, move in enumerate(close):
            day = events.day[move[0]]
            near = [
                other
                for other in close[position + 1 : position + 40]
                if events.day[other[0]] != day and first_day[list(other)].min() <= day + 1
            ]
            near = sorted(near, key=self.losses.__getitem__)[: size - 1]
            for count in range(1, len(near) + 1):
                for others in combinations(near, count):
                    group = [move, *others]
                    hours = tuple(sorted({hour for each in group for hour in each}))
                    affordable = sum(self.losses[each] for each in group) < reach * max(
                        typical, *(stake[each] for each in group)
                    )
                    if affordable and self._try(hours) > self.least_gain:
                        break
        return self.taken is not before
