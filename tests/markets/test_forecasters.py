from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pydr import markets
from pydr.errors import InputError
from pydr.markets.experiments.forecasters import forecast_stability, learning_forecasters

# Each rule in the feedback loop's own terms, for a believed mean. The retail price stands for the forecast.
IN_THE_LOOP = {
    "mean": lambda mean: {"pricing": markets.FlatRate(mean)},
    "last": lambda mean: {},
    "average": lambda mean: {"forecast": markets.Extrapolated(-0.5, of="price")},
    "mirror": lambda mean: {"pricing": lambda last: 2 * mean - last},
    "mix": lambda mean: {"pricing": lambda last: 0.6 * last + 0.4 * (2 * mean - last)},
}
MIX = {"last": 0.6, "mirror": 0.4}


def loop(rule, gain, mean=30):
    return markets.Market(
        supply=markets.Supply.quadratic(a=0, b=1 / 6),
        demand=markets.Demand.quadratic(c=30 + 30 / gain, d=1 / (6 * gain), allow_negative=True),
        **IN_THE_LOOP[rule](mean),
    )


def test_the_table_at_a_gain_of_two():
    table = forecast_stability(shares=MIX)
    assert list(table["verdict"]) == ["stable", "unstable", "marginal", "unstable", "stable"]
    assert list(table["multiplier"]) == pytest.approx([0, -2, -1, 2, -0.4])
    assert list(table["critical_gain"]) == pytest.approx([np.inf, 1, 2, 1, 5])
    assert table.loc["mean", "bias"] == -2
    assert set(forecast_stability(gain=0.5)["verdict"]) == {"stable"}


@pytest.mark.parametrize("gain", [0.5, 1.5, 2, 6])
@pytest.mark.parametrize("rule", IN_THE_LOOP)
def test_the_table_agrees_with_runs_of_the_loop(rule, gain):
    row = forecast_stability(gain=gain, shares=MIX).loc[rule]
    history = markets.simulate(loop(rule, gain, mean=31), start_usd_per_mwh=33)
    expected = {"stable": ("converged", 1), "marginal": ("cycling", 3), "unstable": ("diverged", None)}
    assert (history.verdict, history.period) == expected[row["verdict"]]
    if row["verdict"] == "stable":
        assert history.table["spot_usd_per_mwh"].iloc[-1] == pytest.approx(30 + row["bias"])
    if rule in ("mirror", "mix"):
        steps = np.diff(history.table["spot_usd_per_mwh"])
        assert steps[2] / steps[1] == pytest.approx(row["multiplier"])
    else:
        assert markets.stability(loop(rule, gain)).multiplier == pytest.approx(row["multiplier"])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(0, 9), min_size=4, max_size=4).filter(lambda parts: parts[2] or parts[1] != parts[3])
)
def test_the_largest_root_of_any_mix_has_size_one_at_its_critical_gain(parts):
    shares = dict(zip(("mean", "last", "average", "mirror"), np.divide(parts, sum(parts)), strict=True))
    critical = forecast_stability(shares=shares).loc["mix", "critical_gain"]
    verdicts = [
        forecast_stability(gain=critical * x, shares=shares).loc["mix", "verdict"] for x in (0.99, 1, 1.01)
    ]
    assert verdicts == ["stable", "marginal", "unstable"]


@pytest.mark.parametrize("rule", ["mean", "last", "average", "mirror"])
def test_a_population_with_one_rule_and_no_noise_follows_the_loop(rule):
    days = learning_forecasters(rules=[rule], gain=0.8, noise=0, mean_error_usd_per_mwh=1, days=12)
    market = loop(rule, 0.8, mean=31)
    # A forecast of 26.25 makes the price 33.
    table = markets.simulate(market, start_usd_per_mwh=26.25, rounds=14).table
    expected = table.iloc[2 if rule == "average" else 1 :][:12]
    assert list(days["price_usd_per_mwh"]) == pytest.approx(list(expected["spot_usd_per_mwh"]))
    assert list(days["load_mw"]) == pytest.approx(list(expected["load_mw"]))
    misses = (expected["retail_usd_per_mwh"] - expected["spot_usd_per_mwh"]).abs()
    assert list(days["miss_usd_per_mwh"]) == pytest.approx(list(misses))


@cache
def last_200_days(consumers=20, error=0, rules=("mean", "last", "average", "mirror")):
    runs = 40 if consumers == 5 else 8  # Runs of five consumers differ widely.
    days = learning_forecasters(consumers=consumers, mean_error_usd_per_mwh=error, rules=rules, runs=runs)
    late = days[days["day"] > 800]
    return late.groupby("run")["price_usd_per_mwh"].std().mean(), late.filter(like="share_").mean()


@pytest.mark.parametrize(
    ("case", "deviation", "shares"),
    [
        ((20, 0), 0.4, {"mean": 0.5}),
        ((20, 3), 1.1, {"average": 0.9}),
        ((100, 3), 0.9, {"average": 0.9}),
        ((5, 3), 1.4, {"average": 0.85}),
        ((20, 0, ("last", "average", "mirror")), 0.4, {"last": 1 / 3, "average": 1 / 3, "mirror": 1 / 3}),
        ((20, 0, ("last", "mirror")), 0.4, {"last": 0.5, "mirror": 0.5}),
    ],
)
def test_the_six_cases(case, deviation, shares):
    found_deviation, found = last_200_days(*case)
    assert found_deviation == pytest.approx(deviation, rel=0.2)
    assert found.sum() == pytest.approx(1)
    assert {rule: found[f"share_{rule}"] for rule in shares} == pytest.approx(shares, abs=0.1)


def test_a_wrong_mean_and_a_small_crowd_make_the_price_more_volatile():
    deviations = [last_200_days(*case)[0] for case in ((20, 0), (100, 3), (20, 3), (5, 3))]
    assert deviations == sorted(deviations)


def test_a_seed_repeats_and_prices_keep_to_their_limits():
    one, same, other = (learning_forecasters(rules="last", days=20, seed=seed) for seed in (1, 1, 2))
    assert one.equals(same)
    assert not one.equals(other)
    assert (one["price_usd_per_mwh"].min(), one["price_usd_per_mwh"].max()) == (0, 90)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: forecast_stability(shares={"last": 0.5}), "add up to 0.5"),
        (lambda: forecast_stability(shares={"miror": 1}), "Did you mean 'mirror'"),
        (lambda: forecast_stability(shares=[0.5, 0.5]), "Give a dict"),
        (lambda: forecast_stability(gain=-1), "gain is -1"),
        (lambda: learning_forecasters(rules=[]), "one or more"),
        (lambda: learning_forecasters(rules=["last", "last"]), "each once"),
        (lambda: learning_forecasters(rules=[2, 4]), "Give names"),
        (lambda: learning_forecasters(consumers=0), "consumers is 0"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
