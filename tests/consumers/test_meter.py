import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pydr
from pydr.consumers import BufferedProduction, Meter, PerfectSubstitution, Solar, TwoStateOffice
from tests.cases import brute_force, days, shop, with_spikes
from tests.consumers.sites import FLAT, WHOLESALE, priced, surplus
from tests.consumers.test_solar_and_wear import IDEAL, net_billing

TOU = pydr.tariff("pge/A-6-TOU")


def pump(**options):
    """It must use 4 kWh, at up to 4 kW."""
    work = pydr.Total("work", {"grid_kw": 1}, lower=4)
    return pydr.LinearSystem(
        inputs=[pydr.Signal("pump_kw", lower=0, upper=4)], grid=[1], totals=[work], **options
    )


def test_under_energy_prices_devices_do_what_they_would_do_alone():
    site, tariff = days(3), WHOLESALE
    devices = {
        "shop": shop(site, replace(pydr.Battery.medium(), wear_usd_per_kwh=0.001)),
        "shop_2": pydr.FixedLoad(battery=pydr.Battery.large(), solar=Solar(capacity_kw=9)),
        "office": pydr.HVAC(cooling_cop=3, discomfort_usd_per_degree_hour=1),
        "annex": Meter({"office": TwoStateOffice(), "pump": pump(base_load_kw=0.01)}),
        "laundry": PerfectSubstitution.calibrate(site, FLAT, elasticity=-0.2),
        "plant": BufferedProduction(target_kwh=90, production_kw=3, capacity_kwh=9, charge_kw=9),
    }
    together = pydr.solve(pickle.loads(pickle.dumps(Meter(devices))), tariff, site)
    alone = [pydr.solve(device, tariff, site).welfare for device in devices.values()]
    for account in ("consumer_surplus", "utility", "vpear"):
        assert getattr(together.welfare, account) == pytest.approx(
            sum(getattr(each, account) for each in alone), abs=1e-3
        )
    own_draws = together.schedule[[f"{name}_grid_kw" for name in devices]].sum(axis=1)
    assert own_draws.to_numpy() == pytest.approx(together.schedule["grid_kw"].to_numpy())


def test_a_demand_charge_is_on_the_summed_draw():
    meter = Meter({"load": pydr.FixedLoad(load_kw=[5, 3]), "pump": pump()})
    tariff = pydr.Tariff("demand", [pydr.DemandCharge(usd_per_kw=10)])
    assert pydr.solve(meter, tariff, priced([0, 0])).schedule["pump_pump_kw"].tolist() == pytest.approx(
        [1, 3]
    )


@pytest.mark.parametrize("tariff", [TOU, pydr.tariff("pge/E-19-TOU"), net_billing(0.03)])
@pytest.mark.parametrize("own_solar", [False, True])
def test_a_battery_and_solar_as_devices_equal_a_consumers_own(tariff, own_solar):
    site, solar = days(3), Solar(capacity_kw=8, curtailable=True)
    battery = replace(pydr.Battery.large(), wear_usd_per_kwh=0.01)
    devices = {"shop": replace(shop(site), solar=solar)} if own_solar else {"shop": shop(site), "roof": solar}
    shared = pydr.solve(Meter(devices | {"battery": battery}), tariff, site).welfare
    own = pydr.solve(replace(shop(site, battery), solar=solar), tariff, site).welfare
    assert (shared.consumer_surplus, shared.vpear) == pytest.approx(
        (own.consumer_surplus, own.vpear), abs=1e-4
    )


@pytest.mark.parametrize(("batteries_export", "delivered_kw"), [(False, 1), (True, 4)])
def test_a_battery_exports_only_if_it_is_let(batteries_export, delivered_kw):
    meter = Meter({"load": pydr.FixedLoad(load_kw=1), "battery": IDEAL}, batteries_export=batteries_export)
    assert surplus(meter, WHOLESALE, priced([0.1, 0.3])) == pytest.approx(-0.4 + 0.2 * delivered_kw)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_a_meter_games_its_baseline_as_brute_force_does(solver):
    hours = ["2019-06-17 17:00", "2019-06-18 17:00"]
    site = with_spikes(days(16), hours, [4000, 45])
    meter = Meter({"shop": shop(site), "roof": Solar(capacity_kw=5), "battery": pydr.Battery.medium()})
    problem = meter, FLAT, site, pydr.DemandResponse(events=hours)
    result = pydr.solve(*problem, solver=solver, prove_usd=0.01)
    assert result.status == "optimal"
    assert result.welfare.consumer_surplus == pytest.approx(brute_force(*problem), abs=0.01)


def test_a_device_that_changes_between_solves_is_solved_as_it_now_is():
    class Lamp(pydr.Consumer):
        def system(self, site):
            return pydr.LinearSystem(inputs=[pydr.Signal("kw", lower=self.kw, upper=9)], grid=[1])

    lamp, site = Lamp(), priced([0, 0])
    meter = Meter({"lamp": lamp})
    for lamp.kw in (1, 3):
        assert surplus(meter, FLAT, site) == pytest.approx(-0.4 * lamp.kw)


TWO_WAY = pydr.LinearSystem(inputs=[pydr.Signal("kw", lower=-1, upper=1)], grid=[1])


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ({}, "needs devices by name"),
        ([pydr.HVAC()], "needs devices by name"),
        ({"heat pump": pydr.HVAC()}, "as in 'heat_pump'"),
        ({"office": "hvac"}, "Give a consumer, a Battery or a Solar"),
        ({"office": pydr.HVAC(horizon_hours=48)}, "Set them on the Meter"),
        ({"roof": Solar(output_kw=np.ones(3))}, "Device 'roof': There are 3 values"),
        ({"car": TWO_WAY, "battery": IDEAL}, "'car' can both draw and export"),
        ({"office": pydr.HVAC(cooling_kw=1, occupied_c=(15, 22))}, "office_room_c must be at most 22"),
    ],
)
def test_bad_input(devices, words):
    with pytest.raises(pydr.InputError, match=words):
        pydr.solve(Meter(devices), FLAT, days(2, start="2019-07-15"))


@pytest.mark.parametrize("pickled", [False, True])
def test_the_mappings_of_a_consumer_cannot_change(pickled):
    tank = pump(states=[pydr.Signal("level")], initial=[0], final={"level": 0})
    meter = Meter({"tank": tank})
    meter = pickle.loads(pickle.dumps(meter)) if pickled else meter
    tank = meter.devices["tank"]
    for mapping in (meter.devices, tank.final, tank.totals[0].weights):
        with pytest.raises(TypeError, match="item assignment"):
            mapping["roof"] = Solar(capacity_kw=5)
    assert tank.final == {"level": 0}
    assert list(replace(meter, devices={**meter.devices, "roof": Solar(capacity_kw=5)}).devices) == [
        "tank",
        "roof",
    ]


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
def test_a_profile_cannot_be_changed_in_place(kind):
    weights = pydr.Total("work", {"grid_kw": kind([1.0, 2.0])}).weights
    with pytest.raises((TypeError, ValueError), match=r"item assignment|read-only"):
        weights["grid_kw"][0] = 5.0
