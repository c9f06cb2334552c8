"""Consumers who must commit their load before the real-time price is known, and so forecast it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.markets.learning import QLearner
from pydr.markets.local_stability import local_verdict
from pydr.site import Array

# A forecast is the believed mean, plus these weights on how far the last two prices were from it.
_RULES = {"mean": (0.0, 0.0), "last": (1.0, 0.0), "average": (0.5, 0.5), "mirror": (-1.0, 0.0)}


def _weights(rules: Sequence[str]) -> Array:
    for rule in rules:
        check_choice("A forecast rule", rule, _RULES)
    if not rules or len(set(rules)) < len(rules):
        raise InputError(f"The forecast rules are {list(rules)}. Name one or more, each once.")
    return np.array([_RULES[rule] for rule in rules])


def forecast_stability(*, gain: float = 2.0, shares: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Whether the price settles if all consumers keep to one forecast rule, or to a fixed mix of them.

    The rules are ``mean``, a believed mean price; ``last``, the last price; ``average``, that of the last two;
    and ``mirror``, which is as far from the believed mean as the last price, on its other side.

    Parameters
    ----------
    gain : float
        What a dollar on everyone's forecast takes off the price: demand's MW per $/MWh over supply's.
    shares : mapping, optional
        The part of the consumers on each rule, such as ``{"last": 0.6, "mirror": 0.4}``. It adds the row ``mix``.

    Returns
    -------
    DataFrame
        By rule: the ``multiplier`` and ``verdict``, as in `stability`; the ``critical_gain`` below which it is
        stable; and if it is, the ``bias``: how far the price rests from the equilibrium for each dollar by which
        the believed mean is too high. It is NaN where the price does not come to rest.
    """
    check_number("gain", gain, least=0)
    weights = dict(_RULES)
    if shares is not None:
        if not isinstance(shares, Mapping):
            raise InputError(f"shares is {shares!r:.60}. Give a dict such as {{'last': 0.6, 'mirror': 0.4}}.")
        for rule, share in shares.items():
            check_number(f"The share of {rule!r}", share, least=0, most=1)
        if not math.isclose(total := sum(shares.values()), 1):
            raise InputError(f"The shares add up to {total:.10g}; they must add up to 1.")
        weights["mix"] = tuple(np.array(list(shares.values())) @ _weights(list(shares)))
    rows = {}
    for rule, (last, before) in weights.items():
        root = max(np.roots([1, gain * last, gain * before]), key=abs)
        verdict = local_verdict(abs(root))
        # A root leaves the unit circle as one of a complex pair, at 1 or at -1.
        tightest, remembered = max(before, -last - before, last - before), last + before
        rows[rule] = {
            "multiplier": math.copysign(abs(root), root.real) + 0.0,
            "verdict": verdict,
            "critical_gain": 1 / tightest if tightest > 0 else math.inf,
            "bias": gain * (remembered - 1) / (1 + gain * remembered) if verdict == "stable" else math.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")


def learning_forecasters(
    *,
    consumers: int = 20,
    rules: Sequence[str] = tuple(_RULES),
    mean_error_usd_per_mwh: float = 0.0,
    gain: float = 2.0,
    noise: float = 1.0,
    greed: float = 0.01,
    days: int = 1000,
    runs: int = 1,
    seed: int = 0,
) -> pd.DataFrame:
    """Consumers who each learn, by a `QLearner`, which forecast rule misses the price least.

    Supply is 3 MW for each $/MWh. Demand is linear in the forecasts, and meets it at 30 $/MWh if they are right.
    The two prices before day 1 are 33 $/MWh, and a price is held between 0 and 90 $/MWh.

    Parameters
    ----------
    rules : sequence of {"mean", "last", "average", "mirror"}
        Those that they choose from. See `forecast_stability`, also for `gain`.
    mean_error_usd_per_mwh : float
        The believed mean price less the equilibrium's.
    noise : float
        At 1, the total load has a daily standard deviation of 1 MW, and each consumer's slope one of 1%.
    greed : float
        The learner's [1 / ($/MWh)].
    runs : int
        Independent repeats, which cost little more than one.

    Returns
    -------
    DataFrame
        A row for each ``run`` and ``day``, with ``price_usd_per_mwh``, ``load_mw``, the mean size of the
        forecasts' ``miss_usd_per_mwh``, and the part of the consumers on each rule, as in ``share_last``.
    """
    names = as_tuple("rules", rules, str, "names such as ['last', 'mirror']")
    weights = _weights(names)
    for name, count in (("consumers", consumers), ("days", days), ("runs", runs)):
        check_number(name, count, least=1, whole=True)
    check_number("mean_error_usd_per_mwh", mean_error_usd_per_mwh)
    check_number("gain", gain, least=0)
    check_number("noise", noise, least=0)
    check_number("seed", seed, least=0, whole=True)

    supply_slope, equilibrium, start, cap = 3.0, 30.0, 33.0, 90.0
    believed, random = equilibrium + mean_error_usd_per_mwh, np.random.default_rng(seed)
    learner = QLearner(actions=len(names), agents=runs * consumers, seed=random, greed=greed)
    prices, (load_mw, miss) = np.full((runs, days + 2), start), np.empty((2, runs, days))
    shares = np.empty((len(names), runs, days))
    for day in range(days):
        chosen = learner.choose().reshape(runs, consumers)
        by_rule = believed + (prices[:, [day + 1, day]] - believed) @ weights.T
        forecasts = np.take_along_axis(by_rule, chosen, axis=1)
        felt = (forecasts * random.normal(1, 0.01 * noise, chosen.shape)).mean(axis=1)
        load_mw[:, day] = supply_slope * (equilibrium + gain * (equilibrium - felt))
        load_mw[:, day] += random.normal(0, noise, runs)
        prices[:, day + 2] = np.clip(load_mw[:, day] / supply_slope, 0, cap)
        misses = np.abs(forecasts - prices[:, [day + 2]])
        learner.learn(-misses.ravel())
        miss[:, day] = misses.mean(axis=1)
        shares[..., day] = (chosen == np.arange(len(names))[:, None, None]).mean(axis=2)
    columns = {"price_usd_per_mwh": prices[:, 2:], "load_mw": load_mw, "miss_usd_per_mwh": miss}
    columns |= {f"share_{name}": share for name, share in zip(names, shares, strict=True)}
    index = pd.MultiIndex.from_product([range(1, runs + 1), range(1, days + 1)], names=["run", "day"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()
