"""Local search over the hours taken and the days kept."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from pydr.optimize.gaming.climbing import climb, improves
from pydr.optimize.gaming.forms import NOTHING, Form, ratio_limits
from pydr.optimize.gaming.game import Game, Position
from pydr.optimize.gaming.outlook import Outlook
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.responder import Responder
from pydr.response import LikeDayBaseline
from pydr.response.baselines import keep
from pydr.site import Flags

# By whether the responder's trials are exact and cheap: the least gain, and the least change of price, to heed.
_LEAST_GAIN_USD = {True: 1e-6, False: 1e-3}
_LEAST_USD_PER_KWH = {True: 1e-12, False: 1e-4}


def choose_events(
    problem: Problem, responder: Responder, outlook: Outlook, deadline: Deadline, start: Flags | None = None
) -> Answer:
    """Start with every open hour taken. Prices screen the moves, and the exact rule decides what is kept."""
    game = Game(problem, responder, outlook, deadline)
    outside = game.respond({}, outlook.taken_before)
    taken = outlook.taken_before | (game.open if start is None else game.open & start)
    best = climb(game, game.respond(_hopeful(game, game.position(outside.signals, taken)), taken))
    while not deadline.passed and (found := _better(game, best)) is not None:
        best = found
    if outside.forms:
        outside = climb(game, game.respond(outside.forms, outside.taken))
    best = max(outside, best, key=lambda position: position.value_usd)
    return Answer(
        signals=best.signals,
        value_usd=best.value_usd,
        status="time_limit" if deadline.passed else "local",
        gap_usd=np.nan,
        taken=best.taken.copy(),
        given_baseline_kwh=outlook.given_baseline_kwh,
    )


def _hopeful(game: Game, at: Position) -> dict[int, Form]:
    """A baseline is worth inflating on the hope that its ratio can then be lifted too."""
    limits = ratio_limits(game.events) if game.moves_baseline else None
    return {
        day: replace(form, factor=max(form.factor, 1.0)) if limits else form for day, form in at.forms.items()
    }


def _better(game: Game, at: Position) -> Position | None:
    for kind in (_Screen.flip_hours, _Screen.swap_days):
        screen = _Screen(game, at)
        kind(screen)
        # If the moves together disappoint, the earlier ones may still hold.
        count = len(screen.path)
        while count and not game.deadline.passed:
            found = climb(game, game.respond(*screen.path[count - 1]))
            if improves(found, at):
                return found
            count //= 2
    return None


class _Screen:
    """Moves judged as changes of price, with the rule applied to the load of one position."""

    def __init__(self, game: Game, at: Position) -> None:
        self.game, self.at, self.forms, self.taken = game, at, at.forms, at.taken
        self.path: list[tuple[dict[int, Form], Flags]] = []
        self._priced = False
        self._known: dict[tuple[object, ...], Form] = {}

    def flip_hours(self) -> None:
        seen, before = {self.taken.tobytes()}, -1
        while len(self.path) > before:
            before = len(self.path)
            for day, move in self._flips():
                taken = self.taken.copy()
                taken[list(move)] ^= True
                if taken.tobytes() not in seen and self._try(self._forms_with(taken, day), taken):
                    seen.add(taken.tobytes())

    def swap_days(self) -> None:
        """Inflate another of the days collected, in place of one that is kept."""
        history = self.game.events.history
        if not (self.game.moves_baseline and isinstance(history.rule, LikeDayBaseline)):
            return
        for day in self.at.forms:
            wanted, count = history.like_days(day), len(self.forms[day].baseline.collected)
            edge = [wanted.kept - 1] if not self.game.responder.exact else range(wanted.kept)
            for one, other in product(() if wanted.middle else edge, range(wanted.kept, count)):
                form = self.forms[day]
                ranked = form.baseline.collected.copy()
                ranked[[one, other]] = ranked[[other, one]]
                days, weights = keep(wanted, ranked)
                swapped = replace(form.baseline, collected=ranked, days=days, weights=weights)
                self._try(self.forms | {day: replace(form, baseline=swapped)}, self.taken)

    def _flips(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        for day in self.game.days:
            hours = self.game.members(day, self.game.open)
            moves = {*combinations(hours, 1), *combinations(hours, 2), hours} - {()}
            yield from ((day, move) for move in sorted(moves, key=lambda move: (len(move), move)))

    def _forms_with(self, taken: Flags, day: int) -> dict[int, Form]:
        """A day that gains or loses its event changes what later baselines draw on."""
        game, forms = self.game, dict(self.forms)
        events, is_event_day = game.events, game.events.event_days(taken)
        touched = [day]
        if game.moves_baseline and is_event_day[day] != (day in forms):
            touched += [
                each for each in forms if each > day and day in events.like_days[forms[each].members[0]]
            ]
        for each in touched:
            forms.pop(each, None)
            if members := game.members(each, taken):
                key = members, is_event_day[events.like_days[members[0]]].tobytes()
                if key not in self._known:
                    self._known[key] = self._like_before(game.form(members, self.at.metered, is_event_day))
                forms[each] = self._known[key]
        return forms

    def _like_before(self, form: Form) -> Form:
        """A ratio is taken to stay where the consumer holds it now, at the same cost."""
        before = self.at.forms.get(form.day)
        if before is None or not self.game.moves_baseline or ratio_limits(self.game.events) is None:
            return form
        return replace(
            form, factor=before.factor, pull=before.pull * form.rewards.sum() / before.rewards.sum()
        )

    def _try(self, forms: dict[int, Form], taken: Flags) -> bool:
        game, responder = self.game, self.game.responder
        if game.deadline.passed:
            return False
        if not self._priced:
            responder.respond(game.price(self.forms.values()))
            self._priced = True
        change, credit = NOTHING, 0.0
        for sign, own, other in ((1, forms, self.forms), (-1, self.forms, forms)):
            for day, form in own.items():
                if other.get(day) is not form:
                    change, credit = change + form.payment * sign, credit + sign * form.credit_usd
        steps, earned, outside = game.in_window(change)
        heeded = np.abs(earned) > _LEAST_USD_PER_KWH[responder.exact]
        faint = (
            float(earned[~heeded] @ self.at.grid_kw[game.first + steps[~heeded]])
            * game.events.clock.step_hours
        )
        needed = _LEAST_GAIN_USD[responder.exact] - credit - outside - faint
        steps, earned = steps[heeded], earned[heeded]
        if (responder.gain(steps, -earned, needed) if len(steps) else 0.0) <= needed:
            return False
        if len(steps):
            responder.accept(steps, -earned)
        self.forms, self.taken = forms, taken
        self.path.append((forms, taken))
        return True
