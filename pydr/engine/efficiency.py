"""A result against what the same consumer does otherwise: at social cost, or without demand response."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from pydr.consumers import Consumer, FixedLoad, QuadraticUtility
from pydr.consumers.dynamics import cache_key
from pydr.consumers.storage import is_plain_storage
from pydr.engine.result import Result
from pydr.engine.solving import solve
from pydr.errors import InputError
from pydr.site import Array, Site
from pydr.tariffs import Tariff, WholesaleCharge
from pydr.welfare import social_cost_usd_per_kwh

_SOCIAL_COST = Tariff("smc-rtp", [WholesaleCharge(carbon=True)])


@dataclass(frozen=True, kw_only=True)
class Losses:
    """Deadweight loss and two ways to split it, in dollars. A part that is not defined is NaN.

    Attributes
    ----------
    total
        Consumer plus retail surplus under ``smc-rtp`` with perfect foresight, less the same here. Capacity
        cost is left out.
    shifting, level
        With a battery or quadratic utility. Shifting is what running the battery at social cost would gain,
        net of wear, with consumption held; level is the rest, from consuming or curtailing the wrong amounts.
    separable, bias, variance
        With quadratic utility, energy prices only and no demand response: the closed form that ignores
        storage, and its parts from the mean of the price error and from its spread.
    """

    total: float
    shifting: float = math.nan
    level: float = math.nan
    separable: float = math.nan
    bias: float = math.nan
    variance: float = math.nan


def deadweight_loss(result: Result) -> Losses:
    """How far a result of `solve` falls short of the best that the same consumer could do for society."""
    consumer, tariff, site = _described(result)
    best = site.remember(
        ("first best", cache_key(consumer, site)),
        lambda: solve(_farsighted(consumer), _SOCIAL_COST, site).welfare,
    )
    own = result.welfare
    total = best.consumer_surplus + best.retail_surplus - own.consumer_surplus - own.retail_surplus
    # Both splits rest on the battery's own equations.
    if not is_plain_storage(consumer):
        return Losses(total=total)
    shifting = 0.0
    if consumer.battery.charge_kw or consumer.battery.initial_kwh:
        schedule = result.schedule
        released_kw = schedule["discharge_kw"] - schedule["charge_kw"]
        used_kw = (schedule["grid_kw"] + released_kw + schedule.get("solar_kw", 0)).to_numpy()
        held = solve(FixedLoad(battery=consumer.battery, load_kw=used_kw), _SOCIAL_COST, site).welfare
        wear_usd = consumer.battery.wear_usd_per_kwh * float(schedule["discharge_kw"].sum()) * site.step_hours
        # The held load's utility is minus its wear.
        shifting = held.vsear + held.utility - (own.vsear - wear_usd)
    parts = {"shifting": shifting, "level": total - shifting}
    terms = tariff.terms(site).without_exports() if consumer.solar is None else tariff.terms(site)
    if isinstance(consumer, QuadraticUtility) and result.events is None and not terms.coupled:
        slope = demand_slope(consumer, site)
        error = result.schedule["price_usd_per_kwh"].to_numpy() - social_cost_usd_per_kwh(site)
        separable = float(slope @ error**2 / 2)
        bias = float((slope @ error) ** 2 / (2 * slope.sum())) if slope.any() else 0.0
        parts |= {"separable": separable, "bias": bias, "variance": separable - bias}
    return Losses(total=total, **parts)


def _farsighted(consumer: Consumer) -> Consumer:
    if consumer.horizon_hours is None:
        return consumer
    # A user's class need not be a dataclass.
    consumer = copy.copy(consumer)
    for name in ("horizon_hours", "forecast"):
        object.__setattr__(consumer, name, None)
    return consumer


def demand_slope(consumer: QuadraticUtility, site: Site) -> Array:
    """The kWh that each step gives up for a dollar more on the price."""
    curvature = consumer.demand(site).curvature
    return np.divide(site.step_hours, curvature, out=np.zeros(len(site)), where=curvature > 0)


def solve_plain(consumer: Consumer, tariff: Tariff, site: Site, time_limit_s: float) -> Result:
    """The result without demand response. The latest is kept, since a study's programs come in a row."""
    latest: dict[object, Result] = site.remember("plain result", dict)
    key = cache_key(consumer, site), tariff, time_limit_s
    if key not in latest:
        latest.clear()
        latest[key] = solve(consumer, tariff, site, time_limit_s=time_limit_s)
    return latest[key]


def reductions(result: Result, plain: Result) -> dict[str, float]:
    """In the taken hours: the reduction that is paid for, and the one from the load without the program."""
    assert result.events is not None
    site, events = _described(result)[2], result.events[result.events["taken"]]
    usual_kwh = site.clock.hour_means(
        plain.schedule["grid_kw"].to_numpy(), site.index.searchsorted(events.index)
    )
    true_kwh = usual_kwh - events["metered_kwh"]
    return {
        "paid_reduction_kwh": float((events["baseline_kwh"] - events["metered_kwh"]).sum()),
        "true_reduction_kwh": float(true_kwh.sum()),
        "earned_payment": float(true_kwh @ events["reward_usd_per_kwh"]),
    }


def _described(result: Result) -> tuple[Consumer, Tariff, Site]:
    if (
        not isinstance(result, Result)
        or result.consumer is None
        or result.tariff is None
        or result.site is None
    ):
        raise InputError(
            "This needs a result straight from pydr.solve. A stored study has its losses already: "
            "see pydr.analysis.losses."
        )
    return result.consumer, result.tariff, result.site
