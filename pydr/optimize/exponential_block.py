"""The exponential baseline as the strategic consumer's own doing: one chain for each day type and clock hour."""

import numpy as np

from pydr.optimize.formulation import ABSENT, Block
from pydr.response import Events
from pydr.site import Array, Indices


def add_smoothing(
    block: Block,
    events: Events,
    grid: Indices,
    limits_kw: tuple[Array, Array],
    taken: Indices,
    event_day: Indices,
) -> None:
    """A higher baseline is never worse, so upper limits are enough to define it."""
    clock = events.clock
    # A chain is known by its first day and its clock hour. Later events have the longer lists.
    chains = [
        (int(days[-1]), int(hour)) for days, hour in zip(events.like_days, events.clock_hour, strict=True)
    ]
    latest = {chain: event for event, chain in enumerate(chains)}
    sizes = [len(events.like_hours[event]) for event in latest.values()]
    hour, day = (
        np.concatenate([lists[event][::-1] for event in latest.values()])
        for lists in (events.like_hours, events.like_days)
    )
    starts = np.cumsum([0, *sizes[:-1]])
    weight = np.repeat([events.history.smoothing(events.day[event]) for event in latest.values()], sizes)
    weight[starts] = 1
    least, most = (
        np.repeat(extreme.reduceat(clock.hour_means(limit, hour), starts), sizes)
        for extreme, limit in zip((np.minimum, np.maximum), limits_kw, strict=True)
    )
    smoothed = block.add_variables("smoothed_kwh", hour, lower=least, upper=most)
    before, skipped, slack = smoothed - 1, event_day[day], weight * (most - least)
    before[starts] = ABSENT
    energy = grid[clock.hour_steps(hour)], -clock.step_hours * weight[:, None]
    block.add_rows(
        "smoothed_unless_event", [(smoothed, 1), (before, weight - 1), energy, (skipped, -slack)], upper=0
    )
    held = skipped != ABSENT
    terms = [(smoothed[held], 1), (before[held], -1), (skipped[held], slack[held])]
    block.add_rows("held_if_event", terms, upper=slack[held])

    start_of = dict(zip(latest, starts, strict=True))
    own = np.array(
        [start_of[chain] + len(days) - 1 for chain, days in zip(chains, events.like_days, strict=True)]
    )
    counted = block.add_variables("counted_kwh", events.hour)
    block.add_rows("counted_if_taken", [(counted, 1), (taken, -most[own])], upper=0)
    block.add_rows(
        "counted_as_smoothed", [(counted, 1), (smoothed[own], -1), (taken, -least[own])], upper=-least[own]
    )
    block.add_value(counted, np.maximum(events.reward_usd_per_kwh, 0))


def heaviest_weights(events: Events, event: int) -> Array:
    """The most that each like day can count for: when every later candidate day is skipped."""
    smoothing, counts = (
        events.history.smoothing(events.day[event]),
        ~np.isin(events.like_days[event], events.day),
    )
    weights = (1 - smoothing) ** (counts.cumsum() - counts)
    weights[:-1] *= smoothing
    return weights
