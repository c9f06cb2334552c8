"""The exact dynamic programme for one battery, compiled by numba.

The value of entering a step with x kWh stored is concave and piecewise quadratic in x. A *curve* holds its
slope: knots (x, m) joined by straight lines, x rising and the marginal value m falling. One step's own gain
from releasing s kWh is a curve too, and the best split of x between that step and the future adds the two
curves horizontally. So the programme runs backward exactly, with no grid.

Curves are arrays of shape (2, room); the number of knots in use travels beside them.
"""

from typing import NamedTuple

import numba
import numpy as np

from pydr.site import Array, Indices

# Returned as a number of knots when a curve has outgrown its array.
NO_ROOM = -1
_STEP_KNOTS = 6
_SAME = 1e-11
# The rows of `Store.demand`. `EXPORT` counts all of `SOLAR`, of which `CURTAILABLE` may be turned down.
MARGINAL, CURVATURE, FIXED, EXPORT, MOST_CHARGE, MOST_DISCHARGE, SOLAR, CURTAILABLE = range(8)


class Store(NamedTuple):
    """A battery and its owner's demand, in the plain form that numba takes."""

    capacity_kwh: float
    charge_efficiency: float
    discharge_efficiency: float
    retention: float
    initial_kwh: float
    step_hours: float
    wear_usd_per_kwh: float
    demand: Array


@numba.njit(cache=True, inline="always")
def _wanted_kw(marginal: float, curvature: float, fixed_kw: float, price: float) -> float:
    return max((marginal - price) / curvature, 0.0) if curvature > 0 else fixed_kw


@numba.njit(cache=True, inline="always")
def _step_curve(store: Store, step: int, price: float, own: Array) -> tuple[int, float, float]:
    """Write a step's curve. Returns its knots, its gain at full charge, and its largest overlap.

    The overlap is the release that goes on while charging, which pays only at a negative price.
    """
    demand, wear = store.demand, store.wear_usd_per_kwh
    marginal, curvature, fixed_kw = demand[MARGINAL, step], demand[CURVATURE, step], demand[FIXED, step]
    charge_kw, discharge_kw = demand[MOST_CHARGE, step], demand[MOST_DISCHARGE, step]
    into, out = store.charge_efficiency, store.discharge_efficiency
    kwh_per_kw = store.step_hours / out
    filling = charge_kw * into * store.step_hours
    wanted = _wanted_kw(marginal, curvature, fixed_kw, price)
    served = min(wanted, discharge_kw)
    buy = price / into
    sell = ((min(price, marginal) if curvature > 0 else price) - wear) * out
    overlap = 0.0
    if buy >= sell:
        own[0, 0], own[1, 0] = -filling, buy
        own[0, 1], own[1, 1] = 0.0, buy
        own[0, 2], own[1, 2] = 0.0, sell
        own[0, 3], own[1, 3] = served * kwh_per_kw, sell
        knots = 4
    else:
        own[0, 0], own[1, 0] = -filling, sell
        own[0, 1], own[1, 1] = served * kwh_per_kw - filling, sell
        served = min(_wanted_kw(marginal, curvature, fixed_kw, buy / out + wear), discharge_kw)
        overlap = served * kwh_per_kw
        last = (marginal - curvature * served - wear) * out if curvature > 0 else sell
        own[0, 2], own[1, 2] = overlap - filling, max(min(last, sell), buy)
        own[0, 3], own[1, 3] = overlap - filling, buy
        own[0, 4], own[1, 4] = overlap, buy
        knots = 5
    if curvature > 0 and served < discharge_kw:
        own[0, knots] = discharge_kw * kwh_per_kw
        own[1, knots] = min((marginal - curvature * discharge_kw - wear) * out, own[1, knots - 1])
        knots += 1
    drawn = wanted + charge_kw - demand[EXPORT, step] + (demand[CURTAILABLE, step] if price < 0 else 0.0)
    return knots, ((marginal - curvature * wanted / 2) * wanted - price * drawn) * store.step_hours, overlap


@numba.njit(cache=True, inline="always")
def _at_level(curve: Array, knots: int, ahead: int, level: float) -> float:
    """The x at which a curve's marginal value is `level`, given that knot `ahead` is the next one."""
    if ahead == 0:
        return curve[0, 0]
    x, m = curve[0, ahead - 1], curve[1, ahead - 1]
    if ahead == knots or m == level or curve[0, ahead] == x:
        return x
    return x + (curve[0, ahead] - x) * (m - level) / (m - curve[1, ahead])


@numba.njit(cache=True, inline="always")
def _add_curves(own: Array, own_knots: int, curve: Array, knots: int, both: Array, reach: float) -> int:
    """Rows of `both`: energy in hand, its marginal value, and how much of it this step releases."""
    i = j = count = 0
    while i < own_knots or j < knots:
        # On a tie, the order is the one that leaves the battery idle.
        if j == knots or (
            i < own_knots and (own[1, i] > curve[1, j] or (own[1, i] == curve[1, j] and own[0, i] <= 0))
        ):
            level, released = own[1, i], own[0, i]
            held = released + _at_level(curve, knots, j, level)
            i += 1
        else:
            level = curve[1, j]
            released = _at_level(own, own_knots, i, level)
            held = released + curve[0, j]
            j += 1
        if count == 0 or held > both[0, count - 1] or level < both[1, count - 1]:
            both[0, count] = max(held, both[0, count - 1]) if count else held
            both[1, count], both[2, count] = level, released
            count += 1
            if held > reach:
                break
    return count


@numba.njit(cache=True, inline="always")
def _clip(both: Array, count: int, capacity: float, retention: float, curve: Array) -> tuple[int, float]:
    """Keep what a battery can hold, as the curve before leakage. Also returns the area cut off below 0."""
    area, i = 0.0, 0
    while i + 1 < count and both[0, i + 1] <= 0:
        area += (both[0, i + 1] - both[0, i]) * (both[1, i + 1] + both[1, i]) / 2
        i += 1
    level = both[1, i]
    if i + 1 < count:
        level += (both[1, i + 1] - level) * -both[0, i] / (both[0, i + 1] - both[0, i])
        area -= both[0, i] * (level + both[1, i]) / 2
    curve[0, 0], curve[1, 0] = 0.0, level * retention
    knots, reach, growth = 1, capacity * retention, 1 / retention
    while capacity > 0 and i + 1 < count:
        i += 1
        if both[0, i] >= reach:
            share = (reach - both[0, i - 1]) / (both[0, i] - both[0, i - 1])
            level = max(both[1, i - 1] + (both[1, i] - both[1, i - 1]) * share, both[1, i])
            curve[0, knots], curve[1, knots] = capacity, min(level * retention, curve[1, knots - 1])
            return knots + 1, area
        x, m = min(both[0, i] * growth, capacity), min(both[1, i] * retention, curve[1, knots - 1])
        in_line = knots > 1 and (m == curve[1, knots - 2] or x == curve[0, knots - 2])
        knots -= in_line
        curve[0, knots], curve[1, knots] = x, m
        knots += 1
    return knots, area


@numba.njit(cache=True)
def sweep(
    store: Store, price: Array, first: int, curve: Array, knots: int, policy: Array, sizes: Indices
) -> tuple[int, float]:
    """Carry `curve` back over the steps from `first` on, whose prices are `price`.

    Returns its knots, and how much the value of an empty battery has grown. `policy` is left holding each
    step's added curves, and `sizes` their knots.
    """
    own = np.empty((2, _STEP_KNOTS))
    growth = 0.0
    for offset in range(len(price) - 1, -1, -1):
        if knots + _STEP_KNOTS > curve.shape[1]:
            return NO_ROOM, 0.0
        own_knots, gain, _ = _step_curve(store, first + offset, price[offset], own)
        both = policy[offset]
        sizes[offset] = _add_curves(own, own_knots, curve, knots, both, store.capacity_kwh * store.retention)
        knots, area = _clip(both, sizes[offset], store.capacity_kwh, store.retention, curve)
        growth += gain + area
    return knots, growth


@numba.njit(cache=True)
def area_to(curve: Array, knots: int, stored_kwh: float) -> float:
    """What `stored_kwh` is worth, over an empty battery."""
    area = 0.0
    for i in range(1, knots):
        width = min(curve[0, i], stored_kwh) - curve[0, i - 1]
        if width > 0:
            slope = (curve[1, i] - curve[1, i - 1]) / (curve[0, i] - curve[0, i - 1])
            area += width * (curve[1, i - 1] + slope * width / 2)
    return area


@numba.njit(cache=True)
def most_above(one: Array, one_knots: int, other: Array, other_knots: int) -> float:
    """The most by which stored energy, of any amount, is worth more on one curve than on the other."""
    i = j = 1
    x = lead = most = 0.0
    while i < one_knots and j < other_knots:
        end = min(one[0, i], other[0, j])
        if end > x:
            slope = (one[1, i] - one[1, i - 1]) / (one[0, i] - one[0, i - 1])
            other_slope = (other[1, j] - other[1, j - 1]) / (other[0, j] - other[0, j - 1])
            before = (
                one[1, i - 1]
                + slope * (x - one[0, i - 1])
                - other[1, j - 1]
                - other_slope * (x - other[0, j - 1])
            )
            after = before + (slope - other_slope) * (end - x)
            if before > 0 > after:
                most = max(most, lead + before * before / (before - after) * (end - x) / 2)
            lead += (before + after) * (end - x) / 2
            x, most = end, max(most, lead)
        i, j = i + (one[0, i] <= end), j + (other[0, j] <= end)
    return most


class Stages(NamedTuple):
    """The curve at the start of each stage (a day) and at the end, and each stage's growth in value."""

    edges: Indices
    curves: Array
    knots: Indices
    growth: Array


@numba.njit(cache=True, inline="always")
def _scratch(stages: Stages) -> tuple[Array, Array, Indices]:
    longest, room = stages.edges[1] - stages.edges[0], stages.curves.shape[2]
    return np.empty((2, room)), np.empty((longest, 3, room)), np.empty(longest, dtype=np.intp)


@numba.njit(cache=True, inline="always")
def copy_curve(source: Array, knots: int, target: Array) -> None:
    for i in range(knots):
        target[0, i], target[1, i] = source[0, i], source[1, i]


@numba.njit(cache=True)
def reprice(store: Store, price: Array, changed: Indices, stages: Stages, keep: bool) -> float:
    """The gain in value now that `price` differs in the stages `changed` (ascending); NaN if out of room.

    The battery forgets: once a curve has rejoined the stored one, the stages before it are unchanged.
    With `keep`, the new curves are stored.
    """
    curve, policy, sizes = _scratch(stages)
    gain, waiting = 0.0, len(changed) - 1
    while waiting >= 0:
        stage = changed[waiting]
        knots = stages.knots[stage + 1]
        copy_curve(stages.curves[stage + 1], knots, curve)
        rejoined = False
        while stage >= 0 and not rejoined:
            first, last = stages.edges[stage], stages.edges[stage + 1]
            knots, growth = sweep(store, price[first:last], first, curve, knots, policy, sizes)
            if knots == NO_ROOM:
                return np.nan
            gain += growth - stages.growth[stage]
            old = stages.curves[stage]
            rejoined = knots == stages.knots[stage]
            for i in range(knots if rejoined else 0):
                rejoined &= abs(curve[0, i] - old[0, i]) + abs(curve[1, i] - old[1, i]) < _SAME
            if stage == 0:
                gain += area_to(curve, knots, store.initial_kwh) - area_to(
                    old, stages.knots[0], store.initial_kwh
                )
            if keep:
                copy_curve(curve, knots, old)
                stages.knots[stage], stages.growth[stage] = knots, growth
            stage -= 1
        while waiting >= 0 and changed[waiting] > stage:
            waiting -= 1
    return gain


@numba.njit(cache=True)
def schedule(store: Store, price: Array, stages: Stages) -> Array:
    """Go forward from the initial charge. Rows: charge, discharge and direct use in kW, then kWh stored."""
    curve, policy, sizes = _scratch(stages)
    own, result = np.empty((2, _STEP_KNOTS)), np.empty((4, len(price)))
    into, out, hours = store.charge_efficiency, store.discharge_efficiency, store.step_hours
    stored = store.initial_kwh
    for stage in range(len(stages.growth)):
        first, last = stages.edges[stage], stages.edges[stage + 1]
        copy_curve(stages.curves[stage + 1], stages.knots[stage + 1], curve)
        sweep(store, price[first:last], first, curve, stages.knots[stage + 1], policy, sizes)
        for step in range(first, last):
            both, count, held = policy[step - first], sizes[step - first], stored * store.retention
            i = 0
            while i + 1 < count and both[0, i + 1] <= held:
                i += 1
            released = both[2, i]
            if i + 1 < count:
                released += (both[2, i + 1] - released) * (held - both[0, i]) / (both[0, i + 1] - both[0, i])
            overlap = _step_curve(store, step, price[step], own)[2]
            discharged = max(min(released - own[0, 0], overlap), released, 0.0)
            discharge_kw = min(discharged * out / hours, store.demand[MOST_DISCHARGE, step])
            wanted = _wanted_kw(
                store.demand[MARGINAL, step],
                store.demand[CURVATURE, step],
                store.demand[FIXED, step],
                price[step],
            )
            stored = min(max(held - released, 0.0), store.capacity_kwh)
            result[0, step] = min((discharged - released) / (into * hours), store.demand[MOST_CHARGE, step])
            result[1, step] = discharge_kw
            result[2, step] = max(wanted - discharge_kw, 0.0)
            result[3, step] = stored
    return result
