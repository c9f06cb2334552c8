"""Small synthetic problems, and brute force to judge the solvers by."""

from functools import cache
from itertools import product

import numpy as np
from hypothesis import strategies as st

import pydr
from pydr.optimize.problem import Problem
from pydr.optimize.tuned import responder_for
from pydr.response import settle_events

# In the five weeks from Monday 2019-06-03; the 4th of July is a holiday.
EVENT_LISTS = {
    "clustered": [
        "2019-06-24 17:00",
        "2019-06-25 17:00",
        "2019-06-26 18:00",
        "2019-06-27 17:00",
        "2019-07-01 17:00",
    ],
    "two a day": [
        "2019-06-25 17:00",
        "2019-06-25 18:00",
        "2019-06-27 09:00",
        "2019-06-27 18:00",
        "2019-07-02 18:00",
    ],
    "weekends": [
        "2019-06-22 18:00",
        "2019-06-23 18:00",
        "2019-06-28 18:00",
        "2019-06-29 19:00",
        "2019-07-04 18:00",
    ],
}


@cache
def sample(step_minutes=60):
    return pydr.sample_site(step_minutes=step_minutes)


def days(count, *, start="2019-06-03", step_minutes=60):
    return sample(step_minutes).between(start, str(np.datetime64(start) + np.timedelta64(count, "D")))


def with_spikes(site, hours, lmp_usd_per_mwh):
    frame = site.to_frame()
    local_hour = frame.index.tz_localize(None).floor("h")
    for hour, price in zip(hours, lmp_usd_per_mwh, strict=True):
        frame.loc[local_hour == hour, "lmp_usd_per_mwh"] = price
    return site.replace(frame)


def shop(site, battery=None, elasticity=-0.1):
    return pydr.QuadraticUtility.calibrate(
        site, pydr.tariff("pge/A-1"), elasticity=elasticity, battery=battery
    )


batteries = st.builds(
    lambda capacity, share, **rest: pydr.Battery(capacity_kwh=capacity, initial_kwh=capacity * share, **rest),
    capacity=st.sampled_from([0, 1, 10, 25, 300]),
    share=st.sampled_from([0, 0.37, 1]),
    charge_kw=st.sampled_from([0, 0.5, 5, 25]),
    discharge_kw=st.sampled_from([0, 1, 7.5, 30]),
    charge_efficiency=st.sampled_from([0.7, 0.95, 1]),
    discharge_efficiency=st.sampled_from([0.8, 0.95, 1]),
    leakage_hours=st.sampled_from([5, 96, np.inf]),
)


def value_of_every_choice(consumer, tariff, site, program, baseline_kwh=None):
    """Consumer surplus for each set of taken hours. The prices come from the settlement, not the search."""
    problem = Problem.of(consumer, tariff, site, program)
    events, responder, values = problem.events, responder_for(problem), {}
    for choice in product(*[(False, True) if rewarded else (False,) for rewarded in events.rewarded]):
        taken, price, credit = np.array(choice), problem.price_usd_per_kwh, 0.0
        used = settle_events(events, np.zeros(len(site)), taken).baseline_hours
        for event in np.flatnonzero(taken):
            reward = events.reward_usd_per_kwh[event]
            price[site.clock.hour_steps(events.hour[event : event + 1])] += reward
            if baseline_kwh is None:
                price[site.clock.hour_steps(used[event])] -= reward / len(used[event])
            else:
                credit += reward * baseline_kwh[event]
        values[choice] = responder.respond(price).value_usd + credit
    return values


def brute_force(*problem, baseline_kwh=None):
    return max(value_of_every_choice(*problem, baseline_kwh).values())
