from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from pydr.errors import InputError
from pydr.markets.experiments.investment import investment_case, long_run_investment
from pydr.markets.network import Network, SupplyOffer, clear_hours, five_bus

VALUES = norm(150, 70)


@cache
def study(reward):
    return long_run_investment(reward=reward)


def one_hour(load_mw, **generators):
    return Network(generators=pd.DataFrame({"bus": 1, **generators}), load_mw={1: [load_mw]})


def test_the_market_without_dr():
    before, generators = study("lmp").years.loc[0], study("lmp").generators.query("year == 0")
    assert list(before[["peak_usd_per_mwh", "mean_usd_per_mwh"]]) == pytest.approx([44.370, 38.334], abs=5e-4)
    assert before["total_cost"] == pytest.approx(878_279, abs=0.5)
    usd_per_mw = generators["capacity_cost"] / generators["capacity_mw"]
    assert list(usd_per_mw) == pytest.approx([153.64, 136.78, 29.10, 0, 174.34], abs=0.005)
    assert study("none").settled
    assert study("none").years.loc[20].dropna().to_dict() == pytest.approx(before.dropna().to_dict())


def test_the_first_year_at_the_full_lmp():
    year = study("lmp").years.loc[1]
    assert year["threshold_usd_per_mwh"] == pytest.approx(40.208, abs=5e-4)
    assert year["peak_usd_per_mwh"] == pytest.approx(43.403, abs=5e-4)
    assert year["dr_mwh"] == pytest.approx(178.3, abs=0.05)
    assert year["total_cost"] == pytest.approx(879_987, abs=0.5)


@pytest.mark.parametrize(
    ("reward", "capacity_mw", "total_cost"),
    [
        ("lmp", [108.3, 98.1, 498.9, 200, 592.1], 880_262),
        ("lmp-g", [109.6, 99.6, 515.6, 200, 598.4], 877_856),
    ],
)
def test_year_20(reward, capacity_mw, total_cost):
    assert list(study(reward).generators.query("year == 20")["capacity_mw"]) == pytest.approx(
        capacity_mw, abs=0.05
    )
    assert study(reward).years.loc[20, "total_cost"] == pytest.approx(total_cost, abs=0.5)


def test_the_findings():
    full, less = study("lmp").years, study("lmp-g").years
    for column in ("mean_usd_per_mwh", "load_payment"):
        assert full.loc[1, column] < full.loc[20, column] < full.loc[0, column]
    assert full.loc[20, "total_cost"] > full.loc[0, "total_cost"] > less.loc[20, "total_cost"]
    assert less.loc[20, "load_payment"] < less.loc[0, "load_payment"]
    assert less.loc[20, "dr_mwh"] < full.loc[20, "dr_mwh"] / 4


@pytest.mark.parametrize(("reward", "dr_mw", "paid"), [("lmp", 29.625, 45), ("lmp-g", 7.071, 15)])
def test_dr_and_its_accounts_at_a_price_of_45(reward, dr_mw, paid):
    network = one_hour(500, a=[45], max_mw=1000)
    year = long_run_investment(reward=reward, network=network, threshold_usd_per_mwh=40, years=1).years.loc[1]
    assert year["dr_mwh"] == pytest.approx(dr_mw, abs=5e-4)
    assert year["dr_payment"] == pytest.approx(paid * year["dr_mwh"])
    assert year["load_payment"] == pytest.approx(45 * (500 - year["dr_mwh"]) + paid * year["dr_mwh"])
    assert year["lost_value"] == pytest.approx(300 * quad(lambda x: x * VALUES.pdf(x), 30, 30 + paid)[0])


@settings(max_examples=5, deadline=None, derandomize=True)
@given(threshold=st.floats(32, 44), volume_mw=st.floats(50, 700))
def test_a_year_agrees_with_the_clearing_engine(threshold, volume_mw):
    found = long_run_investment(threshold_usd_per_mwh=threshold, interruptible_mw=volume_mw, years=1)
    # One flat offer at the threshold, and the curve above it as chords.
    prices = np.linspace(threshold, 45, 21)
    mw = volume_mw * (VALUES.cdf(prices + 30) - VALUES.cdf(30))
    chords = zip(prices, np.diff(prices), np.diff(mw), strict=False)
    offers = [SupplyOffer(bus=1, max_mw=size, a=price, b=rise / size / 2) for price, rise, size in chords]
    cleared = clear_hours(investment_case(), offers=[SupplyOffer(bus=1, max_mw=mw[0], a=threshold), *offers])
    assert found.years.loc[1, "peak_usd_per_mwh"] == pytest.approx(cleared.lmp_usd_per_mwh[1].max(), abs=1e-3)
    output_mwh = found.generators.query("year == 1")["output_mwh"]
    assert list(output_mwh) == pytest.approx(list(cleared.dispatch_mw.sum()), abs=0.05)


def test_a_shortage_is_priced_at_the_cap():
    network = one_hour(500, a=[20], max_mw=400)
    years = long_run_investment(network=network, threshold_usd_per_mwh=40, interruptible_mw=50, years=1).years
    assert list(years["peak_usd_per_mwh"]) == [1000, 1000]
    assert list(years["unserved_mwh"]) == pytest.approx([100, 100 - 50 * VALUES.sf(30)])
    assert years.loc[0, "lost_value"] == pytest.approx(100_000)


def test_once_settled_each_generator_covers_its_capacity():
    network = one_hour(500, a=[20, 30], b=[0, 0.05], max_mw=[400, 300])
    found = long_run_investment(network=network, threshold_usd_per_mwh=35, years=None)
    last = found.generators.tail(2)
    assert found.settled
    assert not study("lmp").settled
    assert last["capacity_mw"].sum() < 690
    assert list(last["rent"]) == pytest.approx(list(last["capacity_cost"]), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reward": "lmp-r"}, "Did you mean 'lmp-g'"),
        ({"network": five_bus()}, "cannot honour limit_mw"),
        ({"network": one_hour(500, a=[20], max_mw=600, min_mw=5, ramp_up_mw_per_hour=9)}, "min_mw, ramp_up"),
        ({"network": replace(investment_case(), load_mw=None)}, "with a load_mw"),
        ({"network": one_hour(500, a=[20], max_mw=600)}, "Year 1: There is no threshold.*Give a fixed"),
        ({"interruptible_mw": 5000}, "at most 738"),
        ({"value_sd_usd_per_mwh": 0}, "above 0"),
        ({"years": 0}, "years is 0"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        long_run_investment(**options)
