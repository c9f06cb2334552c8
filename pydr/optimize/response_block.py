"""Demand response as part of the model: the block ``demand_response``, in big-M rows.

For event e and its k-th like day, ``reached`` says that the baseline looks back that far, ``selected``
that the day counts, and ``counted_kwh`` is that day's energy if it does. Rows grow with events times days.
"""

import numpy as np

from pydr.errors import InputError
from pydr.optimize.exponential_block import add_smoothing, heaviest_weights
from pydr.optimize.formulation import ABSENT, Block, Formulation, padded
from pydr.response import Events, ExponentialBaseline
from pydr.response.rules import Rule, is_plain_mean
from pydr.site import Array, Flags, Indices

BLOCK = "demand_response"
Limits = tuple[Array, Array]


def add_events(model: Formulation, events: Events, grid: Indices, limits_kw: Limits) -> Indices:
    """The choice of hours, and the cost of drawing in a taken one. Returns the columns of ``taken``."""
    block, clock = model.block(BLOCK), events.clock
    least, most = (clock.hour_means(limit, events.hour) for limit in limits_kw)
    taken = block.add_variables("taken", events.hour, lower=0, upper=events.rewarded, binary=True)
    metered = block.add_variables("metered_kwh", events.hour)
    energy = (grid[clock.hour_steps(events.hour)], -clock.step_hours)
    block.add_rows("metered_if_taken", [(metered, 1), energy, (taken, -most)], lower=-most)
    block.add_rows("metered_floor", [(metered, 1), (taken, -least)], lower=0)
    block.add_value(metered, -np.maximum(events.reward_usd_per_kwh, 0))
    return taken


def has_model(rule: Rule) -> bool:
    """Whether gaming this rule can be put as a mixed-integer model, and so be proven."""
    return is_plain_mean(rule) or isinstance(rule, ExponentialBaseline)


def add_baseline(
    model: Formulation, events: Events, grid: Indices, limits_kw: Limits, taken: Indices
) -> None:
    """The baseline as the strategic consumer's own doing."""
    block, clock, rule = model.block(BLOCK), events.clock, events.history.rule
    if not has_model(rule):
        raise InputError(
            f"The baseline {rule.name!r} ranks days or adjusts for the day, so the model has no form for gaming "
            "it. Use pydr.solve with the solver 'auto', or a baseline-taking consumer."
        )
    if isinstance(rule, ExponentialBaseline):
        add_smoothing(block, events, grid, limits_kw, taken, add_event_days(block, events, taken))
        return
    sizes = [len(days) for days in events.like_days]
    event = np.repeat(np.arange(len(events)), sizes)
    age = np.concatenate([np.arange(size) for size in sizes])
    hour = np.concatenate(events.like_hours)
    keys = list(zip(event.tolist(), age.tolist(), strict=True))
    skipped = add_event_days(block, events, taken)[np.concatenate(events.like_days)]

    reached = block.add_variables("reached", hour, keys=keys, lower=0, upper=1, binary=True)
    newer = np.where(age == 0, taken[event], reached - 1)
    # The latest days are reached whenever the hour is taken; older ones only after newer ones.
    slack = np.where(age < events.days_needed[event], 0, -np.inf)
    block.add_rows("reached_in_order", [(reached, 1), (newer, -1)], keys=keys, lower=slack, upper=0)

    selected = block.add_variables("selected", hour, keys=keys, lower=0, upper=1)
    block.add_rows("selected_if_reached", [(selected, 1), (reached, -1)], keys=keys, upper=0)
    block.add_rows("selected_if_no_event", [(selected, 1), (skipped, 1)], keys=keys, upper=1)
    block.add_rows("selected_otherwise", [(selected, 1), (reached, -1), (skipped, 1)], keys=keys, lower=0)
    by_event = padded(np.split(selected, np.cumsum(sizes)[:-1]))
    block.add_rows("enough_days", [(by_event, 1), (taken, -events.days_needed)], lower=0, upper=0)

    least, most = (clock.hour_means(limit, hour) for limit in limits_kw)
    counted = block.add_variables("counted_kwh", hour, keys=keys)
    energy = (grid[clock.hour_steps(hour)], -clock.step_hours)
    block.add_rows("counted_if_selected", [(counted, 1), (selected, -most)], keys=keys, upper=0)
    block.add_rows("counted_as_drawn", [(counted, 1), energy, (selected, -least)], keys=keys, upper=-least)
    block.add_value(counted, (np.maximum(events.reward_usd_per_kwh, 0) / events.days_needed)[event])


def most_discount_usd_per_kwh(events: Events) -> Array:
    """What a kWh in each step would earn if it counted toward every baseline that it could."""
    discount = np.zeros(events.clock.steps)
    smoothed = isinstance(events.history.rule, ExponentialBaseline)
    for event, reward in enumerate(np.maximum(events.reward_usd_per_kwh, 0)):
        weights = heaviest_weights(events, event)[:, None] if smoothed else 1 / events.days_needed[event]
        discount[events.clock.hour_steps(events.like_hours[event])] += reward * weights
    return discount


def add_event_days(block: Block, events: Events, taken: Indices) -> Indices:
    """For each day of the span, the column that says whether any of its hours is taken."""
    days, first, day_of_event = np.unique(events.day, return_index=True, return_inverse=True)
    keys = [str(date) for date in events.clock.dates[days]]
    event_day = block.add_variables("event_day", events.hour[first], keys=keys, lower=0, upper=1, binary=True)
    block.add_rows("event_day_if_taken", [(event_day[day_of_event], 1), (taken, -1)], lower=0)
    by_day = padded(np.split(taken, first[1:]))
    block.add_rows("event_day_only_if_taken", [(event_day, 1), (by_day, -1)], keys=keys, upper=0)
    columns = np.full(len(events.clock.dates), ABSENT, dtype=np.intp)
    columns[days] = event_day
    return columns


def set_decisions(model: Formulation, events: Events, taken: Flags, x: Array) -> None:
    """Write into `x` the binary variables that go with a choice of hours."""
    x[model.columns(BLOCK, "taken")] = taken
    variables, event_days = model.blocks[BLOCK].variables, events.day[taken]
    if "event_day" in variables:
        x[model.columns(BLOCK, "event_day")] = np.isin(np.unique(events.day), event_days)
    if "reached" in variables:
        counts = [~np.isin(days, event_days) for days in events.like_days]
        reached = [
            is_taken & (each.cumsum() - each < needed)
            for is_taken, each, needed in zip(taken, counts, events.days_needed, strict=True)
        ]
        x[model.columns(BLOCK, "reached")] = np.concatenate(reached)
