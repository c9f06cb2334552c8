from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from pydr.consumers import Solar
from pydr.optimize.problem import Problem
from pydr.optimize.storage_responder import store_of
from tests.cases import batteries, brute_force, days, shop, with_spikes
from tests.consumers.sites import FLAT, WHOLESALE, priced, surplus

IDEAL = pydr.Battery(
    capacity_kwh=4,
    charge_kw=4,
    discharge_kw=4,
    charge_efficiency=1,
    discharge_efficiency=1,
    leakage_hours=np.inf,
)


def net_billing(export_usd_per_kwh):
    charge = pydr.EnergyCharge(usd_per_kwh=0.2, export_usd_per_kwh=export_usd_per_kwh, metering="net-billing")
    return pydr.Tariff("net billing", [charge])


def test_panels_follow_the_irradiance_and_are_netted_on_the_bill():
    site = days(2)
    result = pydr.solve(pydr.FixedLoad(solar=Solar(capacity_kw=20, performance_ratio=0.8)), FLAT, site)
    solar_kw = 0.016 * site.series("ghi_w_per_m2")
    assert result.schedule["solar_kw"].to_numpy() == pytest.approx(solar_kw)
    assert result.schedule["grid_kw"].min() < 0
    assert result.bill.total == pytest.approx(0.2 * (site.series("load_kw") - solar_kw).sum())


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(("curtailable", "bill"), [(False, -0.4 + 0.2), (True, -0.4 - 0.05)])
def test_curtailment_pays_only_at_a_negative_price(solver, curtailable, bill):
    owner = pydr.FixedLoad(load_kw=1, solar=Solar(output_kw=5, curtailable=curtailable))
    assert surplus(owner, WHOLESALE, priced([0.1, -0.05]), solver=solver) == pytest.approx(-bill)


def test_a_battery_stores_what_would_be_exported_cheaply():
    owner = pydr.FixedLoad(load_kw=[1, 3], solar=Solar(output_kw=[6, 0]), battery=IDEAL)
    result = pydr.solve(owner, net_billing(0.05), priced([0, 0]))
    assert result.schedule["grid_kw"].tolist() == pytest.approx([-2, 0], abs=1e-6)
    assert result.bill.total == pytest.approx(-0.1)


def test_an_exporter_consumes_up_to_the_export_price():
    owner = pydr.QuadraticUtility(
        load_kw=2, price_usd_per_kwh=0.2, elasticity=-0.4, solar=Solar(output_kw=[9, 0])
    )
    result = pydr.solve(owner, net_billing(0.05), priced([0, 0]))
    assert result.schedule["consumption_kw"].tolist() == pytest.approx([2 * (1 + 0.4 * 0.75), 2], abs=1e-5)


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(("wear", "cycled_kwh"), [(0.19, 4), (0.21, 0)])
def test_a_battery_cycles_only_for_a_spread_above_its_wear(solver, wear, cycled_kwh):
    owner = pydr.FixedLoad(load_kw=5, battery=replace(IDEAL, wear_usd_per_kwh=wear))
    welfare = pydr.solve(owner, WHOLESALE, priced([0.1, 0.3]), solver=solver).welfare
    assert welfare.utility == pytest.approx(-wear * cycled_kwh)
    assert welfare.social_surplus == pytest.approx(-2 + (0.2 - wear) * cycled_kwh)


@settings(max_examples=60)
@given(
    battery=batteries,
    wear=st.sampled_from([0, 0.004, 0.03, 0.5]),
    elastic=st.booleans(),
    curtailable=st.booleans(),
    seed=st.integers(0, 99),
)
def test_the_dynamic_programme_equals_the_general_solver(battery, wear, elastic, curtailable, seed):
    random = np.random.default_rng(seed)
    load_kw = random.uniform(-1, 6, 60).clip(0)
    site = priced(random.normal(0.05, 0.4, 60), step_minutes=30, load_kw=load_kw)
    devices = {
        "battery": replace(battery, wear_usd_per_kwh=wear),
        "solar": Solar(output_kw=random.uniform(0, 8, 60), curtailable=curtailable),
    }
    owner = (
        pydr.QuadraticUtility.calibrate(site, FLAT, elasticity=-0.5, **devices)
        if elastic
        else pydr.FixedLoad(**devices)
    )
    assert store_of(Problem.of(owner, WHOLESALE, site, None)) is not None
    assert surplus(owner, WHOLESALE, site) == pytest.approx(
        surplus(owner.system(site), WHOLESALE, site), abs=1e-5
    )


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_a_proof_holds_with_wear_and_with_solar_curtailed_to_raise_a_baseline(solver):
    hours = ["2019-06-18 12:00", "2019-06-19 12:00", "2019-06-20 13:00"]
    site = with_spikes(days(18), hours, [4000, 45, 900])
    battery = replace(pydr.Battery.medium(), wear_usd_per_kwh=0.03)
    owner = replace(shop(site, battery), solar=Solar(capacity_kw=15, curtailable=True))
    program = pydr.DemandResponse(events=hours)
    result = pydr.solve(owner, FLAT, site, program, solver=solver, prove_usd=0.01)
    assert result.status == "optimal"
    assert (owner.solar.available_kw(site) - result.schedule["solar_kw"]).max() > 5
    best = brute_force(owner.system(site), FLAT, site, program)
    assert result.welfare.consumer_surplus == pytest.approx(best, abs=0.01)


def test_a_fixed_load_with_solar_and_wear_loses_only_by_shifting():
    site, battery = days(7), replace(pydr.Battery.medium(), wear_usd_per_kwh=0.02)
    owner = pydr.FixedLoad(battery=battery, solar=Solar(capacity_kw=15))
    losses = pydr.deadweight_loss(pydr.solve(owner, pydr.tariff("pge/A-6-TOU"), site))
    assert losses.shifting > 0.1
    assert losses.level == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Solar(), "Give one, and not both"),
        (lambda: Solar(capacity_kw=1, output_kw=1), "Give one, and not both"),
        (lambda: Solar(capacity_kw=-1), "capacity_kw is -1"),
        (lambda: Solar(capacity_kw=1, performance_ratio=85), "at most 1"),
        (lambda: Solar(output_kw=1, performance_ratio=0.5), "already net of losses"),
        (lambda: Solar(capacity_kw=1, curtailable="no"), "True or False"),
        (lambda: Solar(output_kw=[0, -2]).available_kw(priced([0, 0])), "-2 at 2019-06-03 01:00"),
        (lambda: Solar(capacity_kw=1).available_kw(priced([0, 0])), "ghi_w_per_m2"),
        (lambda: pydr.FixedLoad(solar=5), "Give a Solar"),
        (lambda: replace(IDEAL, wear_usd_per_kwh=-0.1), "at least 0"),
        (lambda: replace(IDEAL, simultaneous="no"), "True or False"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(pydr.InputError, match=words):
        make()


def test_the_separable_loss_needs_one_price_for_use_and_export():
    site = days(2)
    owner = replace(shop(site), solar=Solar(capacity_kw=15))
    losses = pydr.deadweight_loss(pydr.solve(owner, FLAT, site))
    assert losses.separable == pytest.approx(losses.total)
    assert np.isnan(pydr.deadweight_loss(pydr.solve(owner, net_billing(0.03), site)).separable)
