"""Where the search over hours and days starts from."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pydr.optimize.gaming.climbing import climb, improves
from pydr.optimize.gaming.forms import Form
from pydr.optimize.gaming.game import Game, Position
from pydr.optimize.gaming.moves import improved, reranked
from pydr.optimize.gaming.outlook import Outlook
from pydr.optimize.problem import Answer, Deadline, Problem
from pydr.optimize.responder import Responder
from pydr.response import LikeDayBaseline
from pydr.site import Flags

# A start costs about steps times candidates. Further ones are made while they add up to less than this.
_SPARE_WORK = 20_000
_MOST_STARTS = 24


def choose_events(
    problem: Problem, responder: Responder, outlook: Outlook, deadline: Deadline, start: Flags | None = None
) -> Answer:
    """The best that is found from `start`, which by default has every open hour taken."""
    game = Game(problem, responder, outlook, deadline)
    plain = best = game.respond({}, outlook.taken_before)
    if plain.forms:
        best = climb(game, game.respond(plain.forms, plain.taken))
    for forms, taken in _starts(game, plain, game.open if start is None else game.open & start):
        found = improved(game, climb(game, game.respond(forms, taken)))
        best = found if improves(found, best) else best
        if deadline.passed:
            break
    return Answer(
        signals=best.signals,
        value_usd=best.value_usd,
        status="time_limit" if deadline.passed else "local",
        gap_usd=np.nan,
        taken=best.taken.copy(),
        given_baseline_kwh=outlook.given_baseline_kwh,
    )


def _starts(game: Game, plain: Position, first: Flags) -> Iterator[tuple[dict[int, Form], Flags]]:
    """The days that are highest anyway; then, on a small problem, the days in seeded random orders."""
    at = game.position(plain.signals, plain.taken | first)
    rule, clock = game.events.history.rule, game.events.clock
    if not (game.moves_baseline and isinstance(rule, LikeDayBaseline)):
        yield at.forms, at.taken
        return
    yield {day: _hopeful(form) for day, form in at.forms.items()}, at.taken
    # A plan on a window is one of hundreds.
    if game.last - game.first < clock.steps or all(
        each.kept == each.target for each in (rule.business, rule.other)
    ):
        return
    random = np.random.default_rng(0)
    for number in range(min(_SPARE_WORK // (clock.steps * len(game.events)), _MOST_STARTS)):
        taken = plain.taken | (game.open & (random.random(len(first)) < (0.6 if number % 2 else 1)))
        place = random.random(len(clock.dates))
        forms = {
            day: _hopeful(reranked(form, sorted(form.baseline.collected.tolist(), key=place.__getitem__)))
            for day, form in game.position(plain.signals, taken).forms.items()
        }
        yield forms, taken


def _hopeful(form: Form) -> Form:
    """A start that does not wait for the rule: a ratio can be lifted, and middle days rise with the highest."""
    baseline, wanted = form.baseline, form.events.history.like_days(form.day)
    if wanted.middle:
        days = baseline.collected[: len(baseline.days) + (wanted.target - wanted.kept) // 2]
        baseline = replace(baseline, days=days, weights=np.full(len(days), 1 / len(days)))
    return replace(form, baseline=baseline, factor=max(form.factor, 1.0))
