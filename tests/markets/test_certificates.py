from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from pydr.errors import InputError
from pydr.markets.adjusted import adjusted_tariff
from pydr.markets.certificates import certify
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Averaged
from pydr.markets.local_stability import stability
from pydr.markets.loop import simulate
from pydr.markets.market import Market
from pydr.markets.pricing import FlatRate, PassThrough
from tests.markets.curve_cases import linear, power


@pytest.mark.parametrize(
    ("market", "theta"),
    [
        (power(b=1.25), 0.5),
        (power(b=1.5), 1),
        (power(), 2),
        (power(3, 1.4), 0.6),
        (power(pricing=PassThrough(fraction=0.25, reference_usd_per_mwh=7, geometric=True)), 0.5),
        (power(pricing=FlatRate(1)), 0),
        (linear(1), 1),
        (
            linear(
                2, share=0.5, usual_mw=[8, 12], pricing=PassThrough(fraction=0.5, reference_usd_per_mwh=50)
            ),
            0.5,
        ),
        (Market(supply=4 * Supply.power(exponent=2), demand=3 * Demand.quadratic(c=90, d=1)), 0.75),
        (adjusted_tariff([Demand.log(scale=2)] * 3, Supply.power(exponent=2), behaviour="last-price"), 1),
    ],
)
def test_closed_forms_agree_with_the_grid(market, theta):
    found = certify(market)
    assert (found.theta, found.exact) == (approx(theta), True)
    assert found.verdict == ("certified" if theta < 1 else "inconclusive")
    hidden = replace(market, pricing=lambda price: market.pricing(price))
    on_grid = certify(hidden, weight=found.weight, prices_usd_per_mwh=(45, 55))
    assert on_grid.theta == approx(theta) and not on_grid.exact and "estimate" in repr(on_grid)


def test_the_weight_decides_whether_power_curves_are_certified():
    found = [
        certify(power(b=1.25), weight=weight, prices_usd_per_mwh=(0.1, 10))
        for weight in ("slopes", "curvatures", "elasticities", lambda mw: 3 / mw)
    ]
    assert [each.verdict for each in found] == ["inconclusive"] * 2 + ["certified"] * 2
    # At the lowest price, 0.1, demand is 25 MW.
    assert found[0].theta == approx(500 / (4 * 0.1**3 / 1.25**4))
    assert found[1].theta == approx(0.3125 * 25**-0.75 / (0.25 * 25**-1.5))
    assert found[3].theta == approx(0.5, rel=1e-4)


def test_prices_that_the_loop_leaves_certify_nothing():
    found = certify(linear(0.5), prices_usd_per_mwh=(51, 55))
    assert (found.verdict, found.theta) == ("inconclusive", approx(0.5))
    assert "47.5 to 49.5" in found.notes[0]


def test_a_share_is_weighed_at_the_whole_load():
    market = power(share=0.2, usual_mw=[0.3, 0.4, 0.6, 0.5])
    own_mw = 0.2 / (2 * 0.52) ** 2
    found = certify(market, weight="elasticities", prices_usd_per_mwh=(0.52, 1.4))
    assert (found.theta, found.verdict) == (approx(2 * own_mw / (own_mw + 0.8 * 0.3)), "certified")
    assert certify(market).verdict == "inconclusive"


def test_a_jump_in_a_rule_is_not_certified():
    market = linear(0.5, pricing=lambda price: np.where(price > 50.003, 53.0, 47.0))
    assert simulate(market, start_usd_per_mwh=47).verdict == "cycling"
    assert certify(market, prices_usd_per_mwh=(46, 56)).verdict == "inconclusive"


def test_lowering_a_concave_marginal_cost_can_end_stability():
    market, knee = Market(supply=Supply.quadratic(a=4, b=0.25), demand=Demand.quadratic(c=10, d=0.5)), 4 / 0.7
    lower = Supply.custom(
        total=lambda x: 0.6 * x**2 - 0.35 * max(x - knee, 0) ** 2,
        marginal=lambda x: min(1.2 * x, 4 + 0.5 * x),
    )
    assert certify(market).verdict == "certified"
    assert simulate(market, start_usd_per_mwh=5).table["spot_usd_per_mwh"].iloc[-1] == approx(6)
    history = simulate(replace(market, supply=lower), start_usd_per_mwh=5)
    assert history.verdict == "cycling" and sorted(history.table["spot_usd_per_mwh"][-2:]) == approx([3, 7.5])
    assert certify(history.market, prices_usd_per_mwh=(3, 7.5)).verdict == "inconclusive"


@given(
    a=st.floats(1.5, 5),
    b=st.floats(1.1, 2.5),
    share=st.floats(0.05, 1),
    usual_mw=st.lists(st.floats(0.2, 1), min_size=1, max_size=3),
    fraction=st.floats(0.05, 0.9),
    geometric=st.booleans(),
    start=st.sampled_from([0.1, 10]),
)
def test_certified_markets_converge(a, b, share, usual_mw, fraction, geometric, start):
    rule = PassThrough(fraction=fraction, reference_usd_per_mwh=1, geometric=geometric)
    market = power(a, b, share=share, usual_mw=usual_mw, pricing=rule)
    found = certify(market, prices_usd_per_mwh=(0.1, 10))
    assume(found.verdict == "certified" and found.theta < 0.98)
    assert simulate(market, start_usd_per_mwh=rule(np.array([start]))).verdict == "converged"
    # An estimate on a grid is no bound: the equilibrium may lie between two of its points.
    bound = found.theta ** len(usual_mw) * (1 + 1e-9) if found.exact else 1
    assert abs(stability(market).multiplier) <= bound


@pytest.mark.parametrize(
    ("market", "options", "words"),
    [
        (power(), {"weight": "slopes"}, "Give prices_usd_per_mwh"),
        (replace(linear(1), supply=Supply.power(exponent=2, scale=0.1)), {}, "Give prices_usd_per_mwh"),
        (power(), {"weight": "slope"}, "Did you mean"),
        (power(), {"prices_usd_per_mwh": (2, 1)}, "low, high"),
        (power(), {"prices_usd_per_mwh": (0, 1)}, "above 0"),
        (power(), {"prices_usd_per_mwh": (1, 2), "weight": lambda mw: -1}, "positive"),
        (
            power(pricing=PassThrough(adder_usd_per_mwh=-1)),
            {"prices_usd_per_mwh": (0.5, 2)},
            "no finite load",
        ),
        (power(forecast=Averaged(0.5)), {}, "Lagged"),
        (
            adjusted_tariff(
                Demand.log(scale=1), Supply.power(exponent=2), behaviour="risk-averse", risk_aversion=1
            ),
            {},
            "Use stability",
        ),
    ],
)
def test_bad_input_is_refused(market, options, words):
    with pytest.raises(InputError, match=words):
        certify(market, **options)
