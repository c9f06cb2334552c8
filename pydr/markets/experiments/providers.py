"""Providers of paid demand response, who learn when an offer pays and what it does to their baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from numbers import Integral

import numpy as np
import pandas as pd

from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.markets.experiments.tables import tidy
from pydr.markets.learning import QLearner
from pydr.markets.network import Network, SupplyOffer, clear_hours, five_bus
from pydr.markets.network.tables import Label
from pydr.markets.pricing import numbers
from pydr.response.rules import ExponentialBaseline
from pydr.site import Array, Indices

_STATES, _USUAL_MW, _STAY = ("low", "high"), np.array([2.5, 7.5]), 0.9
_SHARES = np.array([0.0, 0.3, 0.6, 1.0])
_FIRST_BASELINE_MW, _CURTAILING_USD_PER_MWH, _RISE_USD_PER_MWH_PER_MW = 5.0, 20.0, 10.0
_DISCOUNT, _LEAST_CLEARED_MW = 0.9, 1e-6
_SMOOTHING = ExponentialBaseline(business_weight=0.1, other_weight=0.1)
_INTEGRITY = "integrity_usd_per_mwh"
_SUMS = {"paid_mw": "paid_mwh", "true_mw": "true_mwh", "phantom_mw": "phantom_mwh"}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ProviderTables:
    """What `learning_providers` returns. ``bus`` names a provider, and ``integrity_usd_per_mwh`` a run.

    Attributes
    ----------
    days : DataFrame
        By run, ``day`` and ``bus``: the ``state``, the ``share`` offered, the mean baseline, and the hours' sums.
    hours : DataFrame
        By run, ``day``, ``hour`` and ``bus``: the LMP, the baseline, the metered load, ``payment_usd`` and
        ``reward_usd``. ``paid_mw`` is the reduction that cleared, ``true_mw`` the usual load less the metered one,
        and ``phantom_mw`` what was paid for beyond that.
    probabilities : DataFrame
        Of each share in each state, at the start of each day.
    first_rewards : DataFrame
        A day's ``reward_usd`` for each ``bus``, ``state`` and ``share``, at the first baseline and with no other
        provider offering.
    """

    days: pd.DataFrame
    hours: pd.DataFrame
    probabilities: pd.DataFrame
    first_rewards: pd.DataFrame

    def __repr__(self) -> str:
        last = self.days["day"].max()
        first = last - (last - 1) // 5
        late = self.days[self.days["day"] >= first]
        means = late.groupby([_INTEGRITY, "bus"])[["baseline_mw", *_SUMS.values(), "reward_usd"]].mean()
        shares = late.pivot_table("share", [_INTEGRITY, "bus"], "state").add_prefix("share_")
        shown = shares.join(means).to_string(float_format="{:,.2f}".format, na_rep="-")
        note = "\n-: the provider's load was never in that state on these days." * bool(
            shares.isna().any(axis=None)
        )
        return f"Providers' daily means, days {first} to {last}\n{shown}{note}"


@dataclass(frozen=True, eq=False, kw_only=True)
class _Program:
    network: Network
    buses: list[Label]
    hours: Indices
    least_usd_per_mwh: float
    withheld_usd_per_mwh: float

    def day(self, states: Indices, shares: Array, baseline_mw: Array) -> dict[str, Array]:
        """Each array is the program's hours by provider."""
        usual_mw, max_mw = _USUAL_MW[states], np.zeros((len(self.network.load_mw), len(self.buses)))
        max_mw[self.hours] = np.minimum(shares * usual_mw, baseline_mw)
        offers = [
            SupplyOffer(bus=bus, max_mw=mw, a=self.least_usd_per_mwh, b=_RISE_USD_PER_MWH_PER_MW / 2)
            for bus, mw in zip(self.buses, max_mw.T, strict=True)
        ]
        cleared = clear_hours(self.network, offers=offers)
        lmp = cleared.lmp_usd_per_mwh[self.buses].to_numpy()[self.hours]
        paid_mw = cleared.offers_mw.to_numpy()[self.hours]
        paid_mw = np.where(paid_mw > _LEAST_CLEARED_MW, paid_mw, 0)
        metered_mw = np.where(paid_mw > 0, np.minimum(baseline_mw - paid_mw, usual_mw), usual_mw)
        true_mw, payment = usual_mw - metered_mw, (lmp - self.withheld_usd_per_mwh) * paid_mw + 0.0
        return {
            "lmp_usd_per_mwh": lmp,
            "baseline_mw": baseline_mw,
            "metered_mw": metered_mw,
            "paid_mw": paid_mw,
            "true_mw": true_mw,
            "phantom_mw": np.maximum(paid_mw - true_mw, 0),
            "payment_usd": payment,
            "reward_usd": payment - _CURTAILING_USD_PER_MWH * true_mw,
        }

    @property
    def first_baseline_mw(self) -> Array:
        return np.full((len(self.hours), len(self.buses)), _FIRST_BASELINE_MW)

    def first_rewards(self) -> pd.DataFrame:
        rewards, alone = [], np.eye(len(self.buses))
        for provider, state, share in product(range(len(alone)), range(len(_STATES)), _SHARES):
            day = self.day(np.full(len(alone), state), share * alone[provider], self.first_baseline_mw)
            rewards.append(day["reward_usd"][:, provider].sum())
        return tidy({"reward_usd": rewards}, bus=self.buses, state=_STATES, share=_SHARES)


def learning_providers(
    *,
    integrity_usd_per_mwh: float | Sequence[float] = (0, 30, 60),
    hours: int | Sequence[int] | None = None,
    reward: str = "lmp",
    retail_usd_per_mwh: float = 30.0,
    threshold_usd_per_mwh: float = 20.0,
    baseline: ExponentialBaseline = _SMOOTHING,
    network: Network | None = None,
    greed: float = 1e-5,
    days: int = 1000,
    seed: int = 0,
) -> ProviderTables:
    """A provider at each bus with load learns, by a `QLearner`, how much of its load to offer as a reduction.

    Its usual load S is 2.5 or 7.5 MW all day, and stays so the next day with a chance of 0.9. It sees S, and offers
    up to 0, 30, 60 or 100% of it, but no more than its baseline BL, which starts at 5 MW. If q MW clear, it meters
    ``min(BL - q, S)``. Its reward is the payment less 20 $/MWh of true reduction, and tomorrow's counts for 0.9.

    Parameters
    ----------
    integrity_usd_per_mwh : float or sequence
        An hour's baseline follows the meter only while its LMP is below this price. Each has a run of its own,
        with the same days of low and high load.
    hours : int or sequence, optional
        The hours, from 0, in which providers offer and are rewarded. By default all.
    reward : {"lmp", "lmp-g"}
        The payment for each MWh that clears: the LMP, or the LMP less `retail_usd_per_mwh`.
    threshold_usd_per_mwh : float
        The price of the first MW offered; it rises by 10 $/MWh for each MW. Under ``lmp-g`` it is at least the
        retail rate, so that no payment is negative.
    baseline : ExponentialBaseline
        Every day is a business day here, so its ``business_weight`` applies.
    network : Network, optional
        With one day of load, which S does not change. By default `five_bus`.
    greed : float
        The learner's [1/$]. The default suits rewards of thousands of dollars a day.
    """
    prices = numbers(_INTEGRITY, integrity_usd_per_mwh).ravel()
    if len(set(prices)) < len(prices):
        raise InputError(f"{_INTEGRITY} is {prices.tolist()}. Give each price once.")
    if not isinstance(baseline, ExponentialBaseline) or baseline.outage_days:
        raise InputError(
            f"baseline is {baseline!r:.60}. Give a pydr.ExponentialBaseline with no outage days."
        )
    check_choice("reward", reward, ("lmp", "lmp-g"))
    check_number("retail_usd_per_mwh", retail_usd_per_mwh, least=0)
    check_number("threshold_usd_per_mwh", threshold_usd_per_mwh, least=0)
    check_number("days", days, least=1, most=100_000, whole=True)
    check_number("seed", seed, least=0, whole=True)
    network = five_bus() if network is None else network
    load_mw = network.load_mw if isinstance(network, Network) else None
    if load_mw is None or not (load_mw > 0).any(axis=None):
        raise InputError(f"network is {network!r:.60}. Give one with a load_mw, such as markets.five_bus().")
    withheld = retail_usd_per_mwh if reward == "lmp-g" else 0.0
    program = _Program(
        network=network,
        buses=load_mw.columns[(load_mw > 0).any()].tolist(),
        hours=_checked_hours(hours, len(load_mw)),
        least_usd_per_mwh=max(threshold_usd_per_mwh, withheld),
        withheld_usd_per_mwh=withheld,
    )
    runs = [_run(program, price, baseline.business_weight, greed, days, seed) for price in prices]
    by_day, by_hour, chances = (pd.concat(each, ignore_index=True) for each in zip(*runs, strict=True))
    return ProviderTables(
        days=by_day, hours=by_hour, probabilities=chances, first_rewards=program.first_rewards()
    )


def _checked_hours(given: int | Sequence[int] | None, count: int) -> Indices:
    hours = (
        range(count) if given is None else as_tuple("hours", given, Integral, "whole numbers, such as [17]")
    )
    for hour in hours:
        check_number("An hour", hour, least=0, most=count - 1, whole=True)
    if not hours or len(set(hours)) < len(hours):
        raise InputError(f"hours is {given!r:.60}. Give one or more, each once.")
    return np.array(sorted(hours), dtype=np.intp)


def _run(
    program: _Program, integrity_usd_per_mwh: float, weight: float, greed: float, days: int, seed: int
) -> list[pd.DataFrame]:
    """The tables by day, by hour and of probabilities."""
    random, count = np.random.default_rng(seed), len(program.buses)
    draws = random.spawn(1)[0].random((days + 1, count))
    states = np.cumsum(np.vstack([draws[:1] < 0.5, draws[1:] >= _STAY]), axis=0) % 2
    learner = QLearner(
        actions=len(_SHARES), states=len(_STATES), agents=count, seed=random, discount=_DISCOUNT, greed=greed
    )
    baseline_mw, chances, shares, settled = program.first_baseline_mw, [], [], []
    for today, tomorrow in pairwise(states):
        chances.append(learner.probabilities)
        shares.append(_SHARES[learner.choose(today)])
        settled.append(day := program.day(today, shares[-1], baseline_mw))
        learner.learn(day["reward_usd"].sum(axis=0), tomorrow)
        moved_mw = weight * day["metered_mw"] + (1 - weight) * baseline_mw
        baseline_mw = np.where(day["lmp_usd_per_mwh"] < integrity_usd_per_mwh, moved_mw, baseline_mw)

    hourly = {name: np.array([day[name] for day in settled]) for name in settled[0]}
    daily = {"state": np.array(_STATES)[states[:-1]], "share": shares}
    daily["baseline_mw"] = hourly["baseline_mw"].mean(axis=1)
    daily |= {
        _SUMS.get(name, name): hourly[name].sum(axis=1) for name in (*_SUMS, "payment_usd", "reward_usd")
    }
    levels = {_INTEGRITY: [integrity_usd_per_mwh], "day": range(1, days + 1)}
    return [
        tidy(daily, **levels, bus=program.buses),
        tidy(hourly, **levels, hour=program.hours, bus=program.buses),
        tidy({"probability": chances}, **levels, bus=program.buses, state=_STATES, share=_SHARES),
    ]
