"""The end of the horizon: whatever can keep its limits with perfect foresight can do so without."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from pydr import LinearSystem, Signal, Total
from tests.cases import days

TOU = pydr.tariff("pge/A-1-TOU")


def both(consumer, tariff, site, hours=24):
    """With perfect foresight, and with a horizon. The audit has checked every limit of each."""
    perfect, limited = (
        pydr.solve(replace(consumer, horizon_hours=each), tariff, site) for each in (None, hours)
    )
    assert limited.welfare.consumer_surplus <= perfect.welfare.consumer_surplus + 1e-3
    return perfect, limited


def went_past_the_horizon(result):
    return any("past the horizon" in note for note in result.notes)


def heat_wave(outdoor_c):
    site = days(8)
    wave = (site.clock.day >= 5) & (site.clock.day < 7)
    return site.replace(site.to_frame().assign(temp_c=np.where(wave, outdoor_c, 18.0)))


def test_a_weak_plant_cools_ahead_of_a_heat_wave_that_is_beyond_its_horizon():
    site, office = heat_wave(33), pydr.HVAC(cooling_kw=135)
    assert went_past_the_horizon(both(office, TOU, site)[1])
    assert not went_past_the_horizon(both(pydr.HVAC(), TOU, site)[1])


def test_a_building_that_cannot_cope_gets_the_same_error_as_with_perfect_foresight():
    messages = set()
    for hours in (None, 24):
        with pytest.raises(pydr.InfeasibleError) as error:
            pydr.solve(pydr.HVAC(cooling_kw=130, horizon_hours=hours), TOU, heat_wave(48))
        messages.add(str(error.value))
    assert len(messages) == 1


@pytest.mark.parametrize("full_kwh", [100, 240])
def test_a_final_state_is_reached_though_it_takes_days(full_kwh):
    tank = LinearSystem(
        inputs=[Signal("pump_kw", lower=0, upper=1)],
        states=[Signal("tank_kwh", lower=0, upper=250)],
        a=[[1]],
        b=[[1]],
        grid=[1],
        initial=[0],
        final={"tank_kwh": full_kwh},
    )
    pumped = both(tank, TOU, days(10))[1].schedule["pump_kw"]
    assert pumped.sum() == pytest.approx(full_kwh)
    assert pumped.iloc[:24].sum() == pytest.approx(24 * (full_kwh == 240), abs=1e-5)


def test_totals_are_neither_put_off_nor_used_up_at_once():
    """On working days that are all alike, expecting the same prices again is right."""
    site = days(5)
    night = (np.arange(len(site)) + 6) // 24 * ((site.index.hour >= 18) | (site.index.hour < 7))
    consumers = [
        LinearSystem(
            inputs=[Signal("car_kw", lower=0, upper=7)],
            grid=[1],
            totals=[Total(f"night {n}", {"car_kw": 1.0 * (night == n)}, lower=30) for n in range(1, 5)],
        ),
        LinearSystem(
            inputs=[Signal("use_kw", lower=0)],
            grid=[1],
            utility=[pydr.Utility("use_kw", marginal=1, curvature=0.1)],
            totals=[Total("budget", {"use_kw": 1}, upper=300)],
        ),
        pydr.PerfectSubstitution.calibrate(site, pydr.tariff("pge/A-1"), elasticity=-0.1),
        pydr.BufferedProduction(target_kwh=100, production_kw=3, capacity_kwh=10, charge_kw=4),
    ]
    for consumer in consumers:
        perfect, limited = both(consumer, TOU, site)
        assert limited.welfare.consumer_surplus == pytest.approx(perfect.welfare.consumer_surplus, abs=1e-4)


@settings(max_examples=18)
@given(
    st.integers(0, 10_000), st.integers(24, 50), st.sampled_from([0, 1e-3, 0.3]), st.booleans(), st.booleans()
)
def test_limits_drawn_tightly_round_any_schedule_are_kept(seed, hours, slack, final, total):
    site, random = days(7), np.random.default_rng(seed)
    a = np.array([[random.choice([0.9, 0.99, 1]), 0], [0.05, random.uniform(0.5, 0.95)]])
    b = np.array([[1, -random.uniform(0.5, 1)], [0, 0.2]]) * random.choice([0.1, 1, 30])
    # Running flat out for hours on end leaves no room to catch up.
    inputs = np.repeat(random.choice([0, 0.5, 1], (len(site) // 12, 2)), 12, axis=0)
    states = [np.zeros(2)]
    for each in inputs:
        states.append(a @ states[-1] + b @ each)
    path, limited = np.array(states[1:]).T, random.random((2, 2, len(site))) < 0.04
    used_kwh = inputs[30:130, 0].sum()
    during = (np.arange(len(site)) >= 30) & (np.arange(len(site)) < 130)
    system = LinearSystem(
        inputs=[Signal(name, lower=0, upper=1) for name in ("up_kw", "down_kw")],
        states=[
            Signal(name, lower=np.where(low, values - slack, -1e4), upper=np.where(high, values + slack, 1e4))
            for name, values, (low, high) in zip(("fast", "slow"), path, limited, strict=True)
        ],
        a=a,
        b=b,
        grid=[1, 1],
        initial=[0, 0],
        final={"fast": path[0, -1]} if final else {},
        totals=[Total("work", {"up_kw": 1.0 * during}, lower=used_kwh, upper=used_kwh)] if total else [],
    )
    both(system, pydr.tariff("smc-rtp"), site, hours)
