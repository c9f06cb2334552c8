from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pydr
from pydr.markets.experiments.providers import learning_providers
from pydr.markets.network import five_bus

GRID = five_bus()
# Hour 17 alone, which is quicker to clear.
PEAK = replace(GRID, load_mw=GRID.load_mw.loc[[17]])


def first_rewards(**options):
    run = learning_providers(integrity_usd_per_mwh=0, days=1, **options)
    return run.first_rewards.pivot_table("reward_usd", ["state", "bus"], "share")


@pytest.fixture(scope="module")
def peak_rewards():
    return first_rewards(hours=17)


@pytest.fixture(scope="module")
def exploring():
    return learning_providers(integrity_usd_per_mwh=[0, 35], greed=0, days=30)


def test_rewards_for_offering_everything_at_the_peak(peak_rewards):
    assert peak_rewards.loc["low", 1.0].tolist() == pytest.approx([193.45, 163.81, 41.00], abs=0.005)
    assert peak_rewards.loc["high", 1.0].tolist() == pytest.approx([232.58, 153.24, -34.16], abs=0.005)


def test_the_best_shares_under_a_frozen_baseline_are_the_published_ones_up_to_one_tie(peak_rewards):
    best = {key: row.index[row > row.max() - 1e-6].tolist() for key, row in peak_rewards.iterrows()}
    assert [best["low", bus] for bus in (2, 3, 4)] == [[1], [1], [0.6, 1]]
    assert [best["high", bus] for bus in (2, 3, 4)] == [[1], [1], [0]]


def test_over_the_whole_day_all_prefer_to_stay_out_when_their_load_is_high(exploring):
    high = exploring.first_rewards.query("state == 'high'")
    assert (high.query("share == 0")["reward_usd"] == 0).all()
    assert (high.query("share > 0")["reward_usd"] < 0).all()


def test_providers_learn_to_sell_phantom_reductions():
    run = learning_providers(integrity_usd_per_mwh=0, network=PEAK, greed=2e-4, days=400)
    late = run.days.query("day > 350")
    low, high = late.query("state == 'low'"), late.query("state == 'high' and bus == 4")
    assert low["phantom_mwh"].sum() > 0.9 * low["paid_mwh"].sum() > 0
    assert low["share"].mean() > 0.7
    assert high["share"].mean() < 0.3
    stays = run.days.pivot(index="day", columns="bus", values="state").pipe(lambda each: each == each.shift())
    assert stays.mean(axis=None) == pytest.approx(0.9, abs=0.03)
    assert "days 321 to 400" in repr(run)


def test_the_meter_and_the_baseline_keep_to_their_rules(exploring):
    hours = exploring.hours.merge(exploring.days[["integrity_usd_per_mwh", "day", "bus", "state", "share"]])
    usual_mw = hours["state"].map({"low": 2.5, "high": 7.5}).astype(float)
    wanted_mw = ((hours["lmp_usd_per_mwh"] - 20) / 10).clip(0, hours["share"] * usual_mw)
    assert hours["paid_mw"].tolist() == pytest.approx(
        wanted_mw.clip(0, hours["baseline_mw"]).tolist(), abs=1e-6
    )
    assert hours["metered_mw"].between(0, usual_mw).all()
    assert (hours["true_mw"][hours["paid_mw"] == 0] == 0).all()
    move = (
        hours.groupby(["integrity_usd_per_mwh", "hour", "bus"])["baseline_mw"].shift(-1)
        - hours["baseline_mw"]
    )
    follows = hours["lmp_usd_per_mwh"] < hours["integrity_usd_per_mwh"]
    assert 0 < follows.mean() < 0.5
    expected = 0.1 * (hours["metered_mw"] - hours["baseline_mw"]) * follows
    assert (move - expected).abs().max() < 1e-12
    states = exploring.days.groupby("integrity_usd_per_mwh")["state"].agg(tuple)
    assert states[0] == states[35]


def test_the_baseline_and_the_payment_are_those_that_settle_gives():
    rule, integrity = pydr.ExponentialBaseline(business_weight=0.2, holidays=()), 77.0
    run = learning_providers(integrity_usd_per_mwh=integrity, network=PEAK, baseline=rule, greed=0, days=40)
    own = run.hours.query("bus == 2")
    # Each day is a business day's 17:00, after one whose load starts the baseline.
    times = pd.bdate_range("2019-04-01 17:00", periods=41, normalize=False, tz="America/Chicago")[1:]
    index = pd.date_range("2019-04-01", "2019-06-01", freq="h", tz="America/Chicago", inclusive="left")
    frame = pd.DataFrame({"load_kw": 5000.0, "lmp_usd_per_mwh": 1.0}, index)
    frame.loc[times] = np.column_stack([1000 * own["metered_mw"], own["lmp_usd_per_mwh"]])
    held = (own["lmp_usd_per_mwh"] >= integrity).to_numpy()
    program = pydr.DemandResponse(events=list(times[held]), baseline=rule)
    settled, events = pydr.settle(program, pydr.Site(frame)).events, own[held]
    assert events["baseline_mw"].nunique() > 3
    assert settled["baseline_kwh"].tolist() == pytest.approx((1000 * events["baseline_mw"]).tolist())
    # The meter shows just the reduction that cleared, unless the usual load is lower still.
    exact = np.isclose(events["baseline_mw"] - events["metered_mw"], events["paid_mw"])
    assert exact.any()
    assert settled["payment_usd"][exact].tolist() == pytest.approx(events["payment_usd"][exact].tolist())


def test_withholding_the_retail_rate(peak_rewards):
    less = first_rewards(hours=17, reward="lmp-g")
    assert less.loc[("low", 2), 1.0] == pytest.approx(peak_rewards.loc[("low", 2), 1.0] - 30 * 2.5)
    hours = learning_providers(integrity_usd_per_mwh=0, reward="lmp-g", days=5).hours
    assert hours["payment_usd"].min() == 0
    assert hours["paid_mw"][hours["lmp_usd_per_mwh"] < 30].max() == 0


def test_a_seed_repeats(exploring):
    again = learning_providers(integrity_usd_per_mwh=0, greed=0, days=4)
    pd.testing.assert_frame_equal(again.days, exploring.days.head(12))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hours": 24}, "at most 23"),
        ({"hours": []}, "one or more"),
        ({"hours": [17.5]}, "whole numbers"),
        ({"reward": "lmp-r"}, "Did you mean 'lmp-g'"),
        ({"integrity_usd_per_mwh": [30, 30]}, "each price once"),
        ({"baseline": "10-in-10"}, "ExponentialBaseline"),
        ({"network": replace(GRID, load_mw=None)}, "with a load_mw"),
        ({"days": 0}, "at least 1"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(pydr.InputError, match=words):
        learning_providers(**options)


def test_a_state_that_never_came_is_explained():
    shown = repr(learning_providers(integrity_usd_per_mwh=0, days=1, seed=1))
    assert "NaN" not in shown
    assert "never in that state" in shown
