"""Local search over the hours taken and the days kept."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from pydr.optimize.gaming.climbing import climb, improves
from pydr.optimize.gaming.forms import NOTHING, Form, ratio_limits
from pydr.optimize.gaming.game import Game, Position
from pydr.response import LikeDayBaseline
from pydr.response.baselines import keep
from pydr.site import Flags

# By whether the responder's trials are exact and cheap: the least gain, and the least change of price, to heed.
_LEAST_GAIN_USD = {True: 1e-6, False: 1e-3}
_LEAST_USD_PER_KWH = {True: 1e-12, False: 1e-4}


def improved(game: Game, at: Position) -> Position:
    """Prices screen the moves, and the exact rule decides which are kept."""
    while not game.deadline.passed and (found := _better(game, at)) is not None:
        at = found
    return at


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


def reranked(form: Form, ranked: list[int]) -> Form:
    days, weights = keep(form.events.history.like_days(form.day), np.array(ranked))
    return replace(
        form, baseline=replace(form.baseline, collected=np.array(ranked), days=days, weights=weights)
    )


def _swapped(form: Form, out: int, into: int) -> Form | None:
    """With the day `into` kept instead of `out`, if the form keeps the one and has only collected the other."""
    ranked, kept = form.baseline.collected.tolist(), len(form.baseline.days)
    if out not in ranked[:kept] or into not in ranked[kept:]:
        return None
    return reranked(form, [{out: into, into: out}.get(day, day) for day in ranked])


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
        """Inflate other days than those kept: for one event, or for all that could share them."""
        history, thorough = self.game.events.history, self.game.responder.exact
        if not (self.game.moves_baseline and isinstance(history.rule, LikeDayBaseline)):
            return
        choosy = [day for day in self.forms if not history.like_days(day).middle]
        tried: set[tuple[int, int]] = set()
        for day in choosy:
            kept, collected = history.like_days(day).kept, self.forms[day].baseline.collected.tolist()
            for pair in product(collected[0 if thorough else kept - 1 : kept], collected[kept:]):
                shared = {each: form for each in choosy if (form := _swapped(self.forms[each], *pair))}
                if day in shared and not self._try(self.forms | {day: shared[day]}, self.taken):
                    if len(shared) > 1 and pair not in tried:
                        self._try(self.forms | shared, self.taken)
                    tried.add(pair)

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
