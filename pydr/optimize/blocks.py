"""Composing the blocks into the whole model of a problem."""

from dataclasses import replace

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.consumers.storage import StorageConsumer
from pydr.errors import InputError
from pydr.optimize.consumer_block import add_consumer, add_exclusions
from pydr.optimize.formulation import Formulation
from pydr.optimize.problem import Problem
from pydr.optimize.quantities import is_convex, least_markup_usd_per_kwh
from pydr.optimize.response_block import Limits, add_baseline, add_events, most_discount_usd_per_kwh
from pydr.optimize.tariff_blocks import add_tariff
from pydr.site import Array


def retail_model(problem: Problem, limits_kw: Limits | None = None) -> Formulation:
    """The consumer and the tariff, without demand response and without exclusions between inputs."""
    model = Formulation()
    grid = add_consumer(model, problem.dynamics)
    if limits_kw is None:
        convex = is_convex(problem.terms)
        limits_kw = problem.dynamics.grid_limits_kw() if convex else draw_limits_kw(problem)
    add_tariff(model, problem.terms, problem.tariff.calendar(problem.site), grid, limits_kw)
    return model


def whole_model(problem: Problem, limits_kw: Limits | None = None) -> Formulation:
    """With those two as well. A baseline-taker's baseline enters later, as a value on ``taken``."""
    model = retail_model(problem, limits_kw)
    add_exclusions(model, problem.dynamics)
    if problem.program and problem.events:
        grid, limits_kw = model.columns("consumer", GRID), limits_kw or draw_limits_kw(problem)
        if not np.isfinite(limits_kw).all():
            raise InputError(
                f"Consumer {problem.dynamics.name!r} has no limit on its draw, which the model of demand "
                "response needs. Give its inputs finite limits, or pass max_grid_kw to build_model."
            )
        taken = add_events(model, problem.events, grid, limits_kw)
        if problem.program.strategic:
            add_baseline(model, problem.events, grid, limits_kw, taken)
    return model


def draw_limits_kw(problem: Problem) -> Limits:
    """Limits that hold in every optimum: the M of the big-M rows, step by step."""
    consumer, dynamics = problem.consumer, problem.dynamics
    wanted = consumer._most_wanted_kw(problem.site, lowest_price_usd_per_kwh(problem))
    least, most = replace(dynamics, upper=dynamics.upper | wanted).grid_limits_kw()
    if wanted and isinstance(consumer, StorageConsumer) and not problem.terms.coupled:
        needed = consumer.demand(problem.site).wanted_kw(highest_price_usd_per_kwh(problem))
        least += np.maximum(needed - consumer.battery.discharge_kw, 0)
    return least, most


def lowest_price_usd_per_kwh(problem: Problem) -> Array:
    """The price of each step if it counted toward every baseline that it could, in its cheapest tier."""
    price, events = problem.price_usd_per_kwh, problem.events
    price += least_markup_usd_per_kwh(problem.terms, problem.site.clock)
    if problem.terms.floors:
        # Below the minimum, more energy is free.
        price = np.minimum(price, 0)
    if events and problem.program and problem.program.strategic:
        price -= most_discount_usd_per_kwh(events)
    return price


def highest_price_usd_per_kwh(problem: Problem) -> Array:
    price, events = problem.price_usd_per_kwh, problem.events
    if events:
        price[events.clock.hour_steps(events.hour)] += np.maximum(events.reward_usd_per_kwh, 0)[:, None]
    return price
