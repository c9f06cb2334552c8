import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import pydr
from pydr.errors import InputError
from pydr.markets.experiments.investment import investment_case
from pydr.markets.net_benefits import net_benefits_threshold
from pydr.markets.network import Network, five_bus


def offers(prices, quantity_mw=100.0):
    return pd.DataFrame({"price_usd_per_mwh": prices, "quantity_mw": quantity_mw})


def test_the_five_bus_threshold():
    assert net_benefits_threshold(five_bus()).price_usd_per_mwh == pytest.approx(36.53, abs=0.005)


def test_the_fit_of_the_investment_case():
    found = net_benefits_threshold(investment_case())
    rate = np.log(found.supply.slope(1) / found.supply.slope(0))
    scale = found.supply.slope(0) / rate
    assert found.supply.price_usd_per_mwh(0) - scale == pytest.approx(29.223, abs=5e-4)
    assert scale == pytest.approx(0.28254, abs=5e-6)
    assert rate == pytest.approx(0.003334, abs=5e-7)
    assert found.load_mw == pytest.approx(1097.9, abs=0.05)
    assert found.price_usd_per_mwh == pytest.approx(40.208, abs=5e-4)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(floor=st.floats(-2, 40), scale=st.floats(3, 10), bend=st.floats(3, 6), seed=st.integers(0, 99))
def test_a_table_is_fitted_as_by_another_solver_and_has_unit_elasticity(floor, scale, bend, seed):
    random = np.random.default_rng(seed)
    sizes_mw = random.uniform(10, 30, 50)
    table = offers(np.round(floor + scale * np.exp(bend * sizes_mw.cumsum() / 1000)), sizes_mw)
    found = net_benefits_threshold(table)
    load_mw, price = found.stack.to_numpy().T
    assert load_mw[-1] == pytest.approx(sizes_mw.sum())

    def curve(mw, floor, scale, bend):
        return floor + scale * np.exp(bend * mw / 1000)

    other = curve_fit(curve, load_mw, price, (20, 5, 4), ftol=1e-14, xtol=1e-14)[0]
    assert found.supply.price_usd_per_mwh(load_mw) == pytest.approx(curve(load_mw, *other), abs=1e-3)
    assert found.supply.price_usd_per_mwh(found.load_mw) == pytest.approx(found.price_usd_per_mwh)
    assert found.load_mw * found.supply.slope(found.load_mw) == pytest.approx(found.price_usd_per_mwh)
    shuffled = net_benefits_threshold(table.sample(frac=1, random_state=seed))
    assert shuffled.price_usd_per_mwh == found.price_usd_per_mwh


def test_a_generators_steps_count():
    generators = {"bus": [1], "a": 20, "b": 0.01, "max_mw": 100, "steps": [[(50, 30), (80, 90)]]}
    stack = net_benefits_threshold(Network(generators=pd.DataFrame(generators))).stack
    assert list(stack["price_usd_per_mwh"][[0, 49, 50, 99]]) == pytest.approx([20.01, 20.99, 31.01, 91.99])


def test_a_range_of_prices_keeps_outliers_out_of_the_fit_but_in_the_load():
    prices = [20, 21, 23, 27, 35, 51]
    plain = net_benefits_threshold(offers([0, *prices]), prices_usd_per_mwh=(10, 100))
    wild = net_benefits_threshold(offers([-150, *prices, 1000]), prices_usd_per_mwh=(10, 100))
    assert wild.price_usd_per_mwh == plain.price_usd_per_mwh
    assert list(wild.stack["load_mw"].iloc[[0, -1]]) == pytest.approx([101, 700])


def test_it_is_the_threshold_of_a_program():
    site = pydr.sample_site().between("2019-07-01", "2019-07-31")
    threshold = net_benefits_threshold(investment_case()).price_usd_per_mwh
    lmp = site.to_frame()["lmp_usd_per_mwh"]
    hours = lmp["2019-07-24"].sort_values().index[[0, -1]]
    assert lmp[hours[0]] < threshold < lmp[hours[1]]
    program = pydr.DemandResponse(events=list(hours), threshold_usd_per_mwh=threshold)
    shop = pydr.QuadraticUtility.calibrate(site, pydr.tariff("pge/A-1"), elasticity=-0.1)
    assert list(pydr.solve(shop, pydr.tariff("pge/A-1"), site, program).events.index) == [hours[1]]


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        (offers([30, 30.1, 30.3, 30.7]), {}, "no threshold.*above 1.*pays at no price"),
        (offers([30, 31, 32, 33]), {}, "no threshold.*above 1"),
        (offers([-20, -10, 10, 50]), {}, "no threshold.*every positive price"),
        (offers([20, 21, 25, 40, 100, 340, 1300]), {"prices_usd_per_mwh": (90, 2000)}, "no threshold"),
        (offers([30, 30, 40]), {}, "no threshold.*2 different price"),
        (offers([30, 40, 50], 0), {}, "0 different price"),
        (offers([20, 21, 22, 1e4], [1e3, 1e3, 1e3, 0.01]), {}, "too abruptly"),
        (offers([30, "dear", 50]), {}, "price_usd_per_mwh of offer 1 is dear"),
        (offers([30, 40, 50], [1, 1, np.nan]), {}, "quantity_mw of offer 2 is nan"),
        (offers([30, 40, 50], [1, -1, 1]), {}, "offer 1 is -1"),
        (offers([]), {}, "0 rows"),
        (pd.DataFrame({"price": [1]}), {}, "one column price_usd_per_mwh"),
        (offers([30, 40, 50]), {"prices_usd_per_mwh": (50, 30)}, "a low and a high"),
        ([30, 40], {}, "Give a Network"),
    ],
)
def test_no_threshold_and_bad_input(given, options, words):
    with pytest.raises(InputError, match=words):
        net_benefits_threshold(given, **options)
