from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pydr
from pydr.consumers import HVAC, Dynamics, TwoStateOffice
from tests.cases import brute_force, days, with_spikes
from tests.consumers.sites import FLAT, surplus

BUILDINGS = pytest.mark.parametrize("building", [HVAC, TwoStateOffice])


def test_a_day_of_the_two_state_office_matches_its_heat_balances():
    site, temperatures = days(1), [22.0, 22.0]
    heating_kw, cooling_kw = np.linspace(50, 0, 24), np.linspace(0, 120, 24)
    dynamics = Dynamics.of(TwoStateOffice(), site)
    signals = dynamics.simulate({"heating_kw": heating_kw, "cooling_kw": cooling_kw})

    def rates(_, x, hour):
        outdoor, solar = site.series("temp_c")[hour], 0.06 * site.series("ghi_w_per_m2")[hour]
        gains = 90 if 8 <= hour < 18 else 60 if 18 <= hour < 20 else 20
        resistances = np.array([0.00544246, 0.00195669, 0.15653660])
        surface = ((np.array([*x, outdoor]) / resistances).sum() + solar + 0.43 * gains) / (
            1 / resistances
        ).sum()
        room = (surface - x[0]) / resistances[0] + 0.57 * gains + heating_kw[hour] - cooling_kw[hour]
        mass = (surface - x[1]) / resistances[1] + (outdoor - x[1]) / 0.51995606
        return room / 215552.47, mass / 8533970.43

    for hour in range(24):
        temperatures = solve_ivp(rates, (0, 3600), temperatures, args=(hour,), rtol=1e-9, atol=1e-9).y[:, -1]
        assert [signals[name][hour] for name in ("room_c", "mass_c")] == pytest.approx(temperatures, abs=1e-6)


@BUILDINGS
def test_efficiencies_divide_the_draw(building):
    site, band = days(3), {"occupied_c": (23, 23), "unoccupied_c": (23, 23), "heating_kw": 900}
    plain = pydr.solve(building(**band), FLAT, site).schedule[["heating_kw", "cooling_kw"]].sum()
    assert plain.min() > 10
    bill = pydr.solve(building(**band, heating_cop=2.5, cooling_cop=4), FLAT, site).bill.total
    assert bill == pytest.approx(0.2 * (plain["heating_kw"] / 2.5 + plain["cooling_kw"] / 4))


@BUILDINGS
@pytest.mark.parametrize("step_minutes", [15, 60])
def test_cheap_discomfort_leaves_the_plant_off_and_is_paid_by_the_degree_hour(building, step_minutes):
    site, band = (
        days(2, step_minutes=step_minutes),
        {"occupied_c": (22.6, 22.9), "unoccupied_c": (22.6, 22.9)},
    )
    off = {"heating_kw": np.zeros(len(site)), "cooling_kw": np.zeros(len(site))}
    room_c = Dynamics.of(building(), site).simulate(off)["room_c"]
    result = pydr.solve(building(**band, discomfort_usd_per_degree_hour=0.01), FLAT, site)
    assert result.bill.total == pytest.approx(0, abs=1e-5)
    for name, degrees in {"too_cold_c": 22.6 - room_c, "too_warm_c": room_c - 22.9}.items():
        assert degrees.max() > 0.5
        assert result.schedule[name].to_numpy() == pytest.approx(degrees.clip(0), abs=1e-3)
    degree_hours = np.abs(room_c - room_c.clip(22.6, 22.9)).sum() * site.step_hours
    assert result.welfare.utility == pytest.approx(-0.01 * degree_hours, abs=1e-5)


@BUILDINGS
def test_dear_discomfort_is_the_hard_band(building):
    problem = pydr.tariff("pge/E-19-TOU"), days(3, start="2019-07-15")
    soft = surplus(building(discomfort_usd_per_degree_hour=1e5), *problem)
    assert soft == pytest.approx(surplus(building(), *problem, solver="highs"), abs=1e-3)


def test_priced_discomfort_lets_a_small_plant_through():
    site, small = days(3, start="2019-08-15"), HVAC(cooling_kw=5, occupied_c=(21, 24))
    with pytest.raises(pydr.InfeasibleError):
        pydr.solve(small, FLAT, site)
    office = replace(small, discomfort_usd_per_degree_hour=50)
    result = pydr.solve(office, FLAT, site)
    assert result.schedule["room_c"].max() > 25
    assert result.welfare.consumer_surplus == pytest.approx(surplus(office, FLAT, site, solver="highs"))


def test_a_proof_holds_with_priced_discomfort():
    hours = ["2019-07-29 15:00", "2019-07-30 15:00"]
    site = with_spikes(days(16, start="2019-07-15"), hours, [3000, 60])
    office = TwoStateOffice(cooling_cop=3, discomfort_usd_per_degree_hour=20)
    problem = office, FLAT, site, pydr.DemandResponse(events=hours)
    result = pydr.solve(*problem, prove_usd=0.01)
    assert result.status == "optimal"
    assert result.welfare.utility < -1
    assert result.welfare.consumer_surplus == pytest.approx(brute_force(*problem), abs=0.01)


@pytest.mark.parametrize("option", ["heating_cop", "cooling_cop", "discomfort_usd_per_degree_hour"])
def test_bad_input(option):
    with pytest.raises(pydr.InputError, match=f"TwoStateOffice: {option} is 0; it must be above 0"):
        TwoStateOffice(**{option: 0})
