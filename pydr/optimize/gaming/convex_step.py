"""The best schedule near a position, where prices alone cannot hold it: at a ratio's limit, or in a ranking."""

from dataclasses import replace
from itertools import groupby, pairwise, product
from typing import Any

import numpy as np
from scipy import sparse

from pydr.optimize.convex_responder import ConvexResponder
from pydr.optimize.formulation import Matrices
from pydr.optimize.gaming.forms import Form, Linear, ratio_limits
from pydr.optimize.gaming.game import Game, Position
from pydr.optimize.interior_point import InteriorPoint
from pydr.optimize.timeline import Timeline
from pydr.response.baselines import NO_LOAD_KWH
from pydr.site import Array

# Keeps a solution clear of ties and of 0 / 0, where rounding would decide.
_MARGIN_KWH = 100 * NO_LOAD_KWH
# The ratio's slope is infinite where the like days draw nothing in the window.
_STEEPEST = 20.0


class _Rows:
    """Rows ``linear + weight * extra column >= lower``, to go below the timeline's."""

    def __init__(self, game: Game, timeline: Timeline) -> None:
        self.game, self.timeline = game, timeline
        self.columns: list[np.ndarray] = []
        self.weights: list[Array] = []
        self.lower: list[float] = []

    def add(self, linear: Linear, lower: float, *, less_column: int | None = None) -> None:
        steps, weights, outside = self.game.in_window(linear)
        columns, weights = self.timeline.grid[steps], weights * self.timeline.step_hours
        if less_column is not None:
            columns, weights = np.append(columns, less_column), np.append(weights, -1)
        if len(columns):
            self.columns.append(columns)
            self.weights.append(weights)
            self.lower.append(lower - outside)

    def below(self, value: Array, extra: int) -> Matrices:
        """The timeline with these rows, and `extra` free columns that are each worth a dollar."""
        own, count = self.timeline.matrices, len(self.lower)
        starts, width = np.cumsum([0, *map(len, self.columns)]), len(value) + extra
        entries = (
            np.concatenate([[], *self.weights]),
            np.concatenate([[], *self.columns]).astype(np.intp),
            starts,
        )
        widened = sparse.csr_array(
            (own.rows.data, own.rows.indices, own.rows.indptr), shape=(own.rows.shape[0], width)
        )
        ends = {"curvature": 0, "lower": -np.inf, "upper": np.inf, "integer": False, "step": 0}
        columns: dict[str, Any] = {
            name: np.append(getattr(own, name), np.full(extra, end)) for name, end in ends.items()
        }
        return replace(
            own,
            value=np.append(value, np.ones(extra)),
            rows=sparse.vstack([widened, sparse.csr_array(entries, shape=(count, width))], format="csr"),
            row_lower=np.append(own.row_lower, self.lower),
            row_upper=np.append(own.row_upper, np.full(count, np.inf)),
            **columns,
        )


def convex_step(game: Game, at: Position, *, hold_ranks: bool, bold: bool) -> Position | None:
    """With each ratio linearised below its upper limit. The forms that come back price that limit.

    A ratio at its lower limit gains nothing from a small push, so only a `bold` step tries to lift it.
    """
    responder, limits = game.responder, ratio_limits(game.events)
    timeline = responder.timeline if isinstance(responder, ConvexResponder) else Timeline.of(game.problem)
    rows, width = _Rows(game, timeline), len(timeline.matrices.value)
    tangents = {day: _tangent(form, *limits, bold) for day, form in at.forms.items()} if limits else {}
    for number, (day, (factor, pull)) in enumerate(tangents.items()):
        assert limits is not None
        form, column = at.forms[day], width + number
        rows.add(form.adjusted(factor, pull), pull * _MARGIN_KWH, less_column=column)
        rows.add(form.adjusted(limits[1] if pull else factor, 0), 0.0 if pull else -1.0, less_column=column)
    if hold_ranks:
        for form in at.forms.values():
            _hold_ranks(rows, form, at.grid_kw)
    priced = [replace(form, factor=0.0, pull=0.0) if limits else form for form in at.forms.values()]
    model = rows.below(timeline.value(game.price(priced)), len(tangents))
    point = InteriorPoint(model).solve(model.value)
    if point is None:
        return None
    found = game.position(timeline.signals(point.x[:width]), at.taken)
    binding = np.abs(point.row_value[len(timeline.matrices.row_lower) :: 2])
    pulls = {day: pull * share for (day, (_, pull)), share in zip(tangents.items(), binding, strict=False)}
    return replace(
        found, forms=found.forms | {day: replace(found.forms[day], pull=each) for day, each in pulls.items()}
    )


def _tangent(form: Form, least: float, most: float, bold: bool) -> tuple[float, float]:
    """The factor and the pull of a form that touches the ratio."""
    baseline, reward = form.baseline, float(form.rewards.sum())
    unadjusted_usd = float(form.rewards @ baseline.unadjusted_kwh)
    below = baseline.actual_kwh < least * baseline.usual_kwh - _MARGIN_KWH
    if unadjusted_usd <= 0 or baseline.usual_kwh < -NO_LOAD_KWH or (below and not bold):
        return baseline.factor, 0.0
    factor = most if baseline.usual_kwh <= NO_LOAD_KWH else baseline.factor
    return factor, min(unadjusted_usd / max(baseline.usual_kwh, NO_LOAD_KWH), _STEEPEST * reward)


def _hold_ranks(rows: _Rows, form: Form, grid_kw: Array) -> None:
    """Days that count alike may change places, but not pass a day that counts otherwise."""
    weight_of = dict(zip(form.baseline.days.tolist(), form.baseline.weights.tolist(), strict=True))
    by_load = form.events.history.like_days(form.day).weights_by == "load"
    ranked = form.baseline.collected.tolist()
    tiers = [list(days) for _, days in groupby(ranked, weight_of.get if by_load else weight_of.__contains__)]
    for higher, lower in pairwise(tiers):
        for one, other in product(map(form.rank, higher), list(map(form.rank, lower))):
            lead = one - other
            lead_kwh = float(form.events.clock.hour_means(grid_kw, lead.hours) @ lead.weights)
            # A tie that holds now may be one that the consumer cannot break.
            rows.add(lead, min(lead_kwh - NO_LOAD_KWH / 10, _MARGIN_KWH))
