"""The best schedule for one choice of hours, by successive linearisation of the baseline rule."""

from collections.abc import Iterator

from pydr.optimize.gaming.convex_step import convex_step
from pydr.optimize.gaming.forms import ratio_limits
from pydr.optimize.gaming.game import Game, Position

_LEAST_USD, _LEAST_SHARE = 1e-4, 1e-4
_SHORTER = (0.5, 0.2)


def improves(found: Position, at: Position) -> bool:
    return found.value_usd - at.value_usd > max(_LEAST_USD, _LEAST_SHARE * abs(at.payment_usd))


def climb(game: Game, at: Position) -> Position:
    """Every step is judged by the exact rule, so the value only rises."""
    bold = True
    while game.moves_baseline and at.forms and not game.deadline.passed:
        best = at
        for found in _steps(game, at, bold):
            best = found if found.value_usd > best.value_usd - _LEAST_USD / 10 else best
            if improves(best, at):
                break
        else:
            return best
        at, bold = best, False
    return at


def _steps(game: Game, at: Position, bold: bool) -> Iterator[Position]:
    """From the longest step to the safest."""
    found: Position | None
    if ratio_limits(game.events) is None:
        yield (found := game.respond(at.forms, at.taken))
    else:
        found = convex_step(game, at, hold_ranks=False, bold=bold)
        if found is not None:
            yield found
        if bold and (found := convex_step(game, at, hold_ranks=False, bold=False)) is not None:
            yield found
    if found is None or not all(form.keeps_as(at.forms[day]) for day, form in found.forms.items()):
        found = convex_step(game, at, hold_ranks=True, bold=False) or found
        if found is not None:
            yield found
    if found is not None and found.value_usd < at.value_usd - _LEAST_USD:
        # Any mix of two schedules keeps the consumer's limits.
        for share in _SHORTER:
            names = game.problem.dynamics.signals
            mixed = {
                name: at.signals[name] + share * (found.signals[name] - at.signals[name]) for name in names
            }
            yield game.position(mixed, at.taken)
