from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import lsq_linear

import pydr
from pydr.errors import InputError
from pydr.markets.crowd import Crowd
from pydr.markets.curves import Demand, Supply
from pydr.markets.estimates import fit_demand, gain_from_path
from pydr.markets.forecasts import Lagged
from pydr.markets.home import AirConditionedHome
from pydr.markets.homes import air_conditioned_homes, home_accounts
from pydr.markets.local_stability import stability
from pydr.markets.loop import simulate
from pydr.markets.market import Market

HOURS = np.arange(24)
OUTDOOR_F = 85 + 10 * np.cos(2 * np.pi * (HOURS - 15) / 24)
PEAK = np.where((HOURS >= 14) & (HOURS <= 18), 60.0, 30.0)
ZIGZAG = (-1.0) ** HOURS
HOMES = air_conditioned_homes()
KINKED = AirConditionedHome(utils_per_usd=1000, squared_utils=0, absolute_utils=4, limits_f=(66, 76))
day_prices = st.lists(st.floats(-20, 120), min_size=24, max_size=24).map(np.array)


def schedule(home, price):
    return {name: rows[0] for name, rows in Crowd(HOMES.site, [(home, 1)]).respond(price).detail.items()}


def market(demand=HOMES, b=0.5):
    return Market(
        supply=Supply.quadratic(a=27, b=b), demand=demand, forecast=Lagged(2), settlement="two-settlement"
    )


def least_squares_kw(home, price):
    """The cyclic house with its temperatures eliminated, by an active-set method."""
    kept = np.exp(-home.loss_per_hour)
    spread = (1 - kept) * np.linalg.inv(np.eye(24) - kept * np.roll(np.eye(24), 1, axis=0))
    cooling = spread * home.cooling_f_per_kwh / home.loss_per_hour
    target = spread @ OUTDOOR_F - 70 - np.linalg.solve(cooling.T, home.utils_per_usd * price / 2000)
    return lsq_linear(cooling, target, bounds=(0, home.rating_kw), method="bvls", tol=1e-14, max_iter=500).x


@pytest.mark.parametrize(
    ("price", "utils_per_usd", "kwh", "squares"),
    [(30, 0, 36.0, 0), (30, 2000, 28.8, 216), (PEAK, 2000, 27.345, 471.259)],
)
def test_reference_house(price, utils_per_usd, kwh, squares):
    found = schedule(AirConditionedHome(utils_per_usd=utils_per_usd), price)
    assert (found["power_kw"].sum(), ((found["indoor_f"] - 70) ** 2).sum()) == approx(
        (kwh, squares), abs=5e-4
    )


def test_the_house_cools_ahead_of_a_peak():
    power_kw = schedule(AirConditionedHome(), PEAK)["power_kw"]
    assert power_kw @ PEAK / 1000 == approx(0.91977, abs=5e-6)
    assert power_kw[[13, 19, 14, 18]] == approx([4, 4, 0, 0], abs=1e-5)


@pytest.mark.parametrize(("price", "kwh"), [(30, 36.0), (50, 21.713)])
def test_reference_house_with_piecewise_linear_comfort(price, kwh):
    found = schedule(KINKED, price)
    assert found["power_kw"].sum() == approx(kwh, abs=5e-4)
    assert found["indoor_f"].max() <= 76


@given(day_prices, st.floats(0.1, 0.4), st.floats(1.5, 3), st.floats(100, 3000))
def test_a_second_solver_agrees(price, loss, cooling, utils_per_usd):
    home = AirConditionedHome(loss_per_hour=loss, cooling_f_per_kwh=cooling, utils_per_usd=utils_per_usd)
    assert schedule(home, price)["power_kw"] == approx(least_squares_kw(home, price), abs=2e-3)


@settings(max_examples=10)
@given(day_prices, st.floats(0.5, 4))
def test_a_house_that_ignores_money_ignores_prices(price, rating_kw):
    home = AirConditionedHome(utils_per_usd=0, rating_kw=rating_kw)
    assert schedule(home, price)["power_kw"] == approx(least_squares_kw(home, 0 * price), abs=1e-4)


@pytest.mark.parametrize("utils_per_usd", [0, 2000])
def test_the_house_is_a_consumer_at_any_step(utils_per_usd):
    index = pd.date_range("2025-07-01", periods=48, freq="30min", tz="America/Chicago")
    site = pydr.Site(pd.DataFrame({"temp_c": 30.0}, index))
    flat = pydr.Tariff("flat", [pydr.EnergyCharge(usd_per_kwh=0.03)])
    found = pydr.solve(AirConditionedHome(utils_per_usd=utils_per_usd), flat, site).schedule
    indoor_f = 70 + 3 * utils_per_usd / 2000
    assert found["indoor_f"].to_numpy() == approx(indoor_f, abs=1e-4)
    assert found["grid_kw"].to_numpy() == approx((86 - indoor_f) / 10, abs=1e-4)


def test_the_two_state_house_keeps_its_heat_balance():
    found = schedule(AirConditionedHome.two_state(), PEAK)

    def rates(_, state, outdoor_f, power_kw):
        air, mass = state
        gained = 520 * (outdoor_f - air) + 9300 * (mass - air) - 3413 * 3.5 * power_kw
        return gained / 1080, 9300 * (air - mass) / 4300

    ends = np.column_stack([found["indoor_f"], found["mass_f"]])
    for hour in (0, 13, 14, 23):
        given = OUTDOOR_F[hour], found["power_kw"][hour]
        assert solve_ivp(rates, (0, 1), ends[hour - 1], args=given, rtol=1e-9).y[:, -1] == approx(ends[hour])
    assert found["power_kw"][13] > found["power_kw"][14] + 0.5


@pytest.mark.parametrize("home", [AirConditionedHome(), AirConditionedHome.two_state(), KINKED])
def test_carried_temperatures_join_up_and_settle_on_the_cyclic_day(home):
    homes = air_conditioned_homes(home=home, houses=1, carry=True)
    days = [homes.respond(np.full(24, 50.0))]
    for _ in range(3):
        days.append(homes.respond(PEAK, days[-1]))
    started = replace(homes.members[0][0], initial_f=[days[0].detail[node][0, -1] for node in home._nodes])
    a, b, e = started._held(1)
    start, power_kw = np.atleast_1d(started.initial_f), days[1].detail["power_kw"][0, 0]
    assert days[1].detail["indoor_f"][0, 0] == approx(
        a[0] @ start + b[0, 0] * power_kw + e[0, 0] * OUTDOOR_F[0]
    )
    assert days[1].load_mw[0] > days[3].load_mw[0] + 1e-5
    assert days[3].load_mw == approx(homes.respond(PEAK).load_mw, abs=1e-7)


def test_populations():
    assert HOMES.site.synthetic
    assert [count for _, count in HOMES.members] == [20] * 25
    assert sorted({home.loss_per_hour for home, _ in HOMES.members}) == approx([0.2, 0.225, 0.25, 0.275, 0.3])
    one, again, other = (air_conditioned_homes(houses=6, seed=seed).members for seed in (1, 1, 2))
    assert one == again != other
    assert len({home.cooling_f_per_kwh for home, _ in one if 2 <= home.cooling_f_per_kwh <= 3}) == 6


def test_accounts_by_house_keep_utils_and_dollars_apart():
    money = np.array([0, 1000, 3000])
    history = simulate(market(air_conditioned_homes(houses=3, utils_per_usd=money)), start_usd_per_mwh=30)
    day, totals = home_accounts(history).query("round_number == 0"), history.by_round.loc[0]
    above_f = money * 0.03 / 2 * 0.2 / np.array([2, 2.25, 2.5])
    assert day.comfort_utils.to_numpy() == approx(-24 * above_f**2, abs=1e-3)
    assert day.net_benefit_utils.to_numpy() == approx(
        -24 * above_f**2 - money * 0.03 * day.energy_kwh, abs=1e-3
    )
    assert day.bill.sum() == approx(totals.bill)
    assert (day.comfort_utils[1:] / money[1:]).sum() == approx(totals.utility)


def test_the_jacobian_finds_the_alternating_mode():
    multiplier = stability(market(), resolution_usd_per_mwh=0.1).multiplier
    assert multiplier == approx(-2 * 0.5 * 2000 * 1.719859e-4, abs=5e-7)
    assert 0.5 / -multiplier == approx(1.4536, abs=5e-5)


@pytest.mark.parametrize(("b", "factor"), [(0.5, -0.343972), (1.6, -1.100710)])
def test_the_alternating_part_of_the_price(b, factor):
    history = simulate(market(b=b), start_usd_per_mwh=30 + 0.01 * ZIGZAG, rounds=13)
    parts = history.table.retail_usd_per_mwh.to_numpy().reshape(-1, 24) @ ZIGZAG
    assert parts[2] / parts[0] == approx(factor, abs=5e-7)
    assert gain_from_path(history) == approx(-factor, rel=0.01)


def test_a_smooth_start_and_a_fitted_curve_both_miss_an_unstable_mode():
    steep = market(b=2)
    assert simulate(steep, start_usd_per_mwh=30, rounds=20).verdict == "converged"
    assert gain_from_path(simulate(steep, start_usd_per_mwh=30 + 0.01 * ZIGZAG, rounds=11)) == approx(
        1.38, abs=5e-3
    )
    fit = fit_demand(steep, starts_usd_per_mwh=[30, 45, 60], interval=18, rounds=4)
    level_mw = sum(
        count * (home.loss_per_hour / home.cooling_f_per_kwh) ** 2 for home, count in HOMES.members
    )
    assert fit.gain == approx(2 * 2 * level_mw / 1000, rel=0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: AirConditionedHome(utils_per_usd=-1), "at least 0"),
        (lambda: AirConditionedHome(squared_utils=0), "both 0"),
        (lambda: AirConditionedHome(limits_f=(76, 66)), "above 76"),
        (lambda: AirConditionedHome(initial_f=(70, 70)), "one number"),
        (lambda: AirConditionedHome(air_to_mass_per_hour=1), "both, or neither"),
        (lambda: AirConditionedHome.two_state(cop=0), "cop is 0"),
        (lambda: air_conditioned_homes(utils_per_usd=[1, 2]), "list of 500"),
        (lambda: air_conditioned_homes(outdoor_f=[80] * 23), "list of 24"),
        (lambda: air_conditioned_homes(home=AirConditionedHome(initial_f=70), carry=True), "initial_f"),
        (lambda: schedule(replace(KINKED, rating_kw=0.1), 30), "indoor_f"),
        (lambda: home_accounts(simulate(market(Demand.quadratic(c=50, d=1)), start_mw=1)), "homes only"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
