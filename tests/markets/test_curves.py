import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from pydr.errors import InputError
from pydr.markets.balance import equilibrium
from pydr.markets.curves import Demand, Supply
from pydr.markets.local_stability import stability
from pydr.markets.market import Market
from pydr.markets.pricing import FlatRate

CURVES = [
    Supply.quadratic(a=3, b=0.4),
    Supply.power(exponent=1.3, scale=2),
    Supply.exponential(floor_usd_per_mwh=-1, scale_usd_per_mwh=2, rate_per_mw=0.3),
    Supply.custom(total=lambda x: x**3 + x, marginal=lambda x: 3 * x**2 + 1),
    Supply.power(exponent=2) + 3 * Supply.quadratic(a=2, b=1),
    Demand.quadratic(c=20, d=0.5),
    Demand.power(exponent=0.4, scale=3),
    Demand.log(scale=5, shift_mw=1),
    Demand.custom(total=math.log, marginal=lambda x: 1 / x),
    sum([Demand.log(scale=2), Demand.quadratic(c=3, d=1), 2 * Demand.power(exponent=0.5)]),
]


@pytest.mark.parametrize("curve", CURVES)
def test_a_curves_functions_agree(curve):
    mw, step = np.array([0.3, 2.0, 7.0]), 1e-5
    for function, derivative in (
        (curve.total_usd_per_hour, curve.price_usd_per_mwh),
        (curve.price_usd_per_mwh, curve.slope),
    ):
        assert (function(mw + step) - function(mw - step)) / (2 * step) == approx(derivative(mw))
    assert curve.load_mw(curve.price_usd_per_mwh(mw)) == approx(mw)


def test_power_curves_have_their_closed_forms():
    a, b, price = 3, 1.4, np.array([0.2, 1.7])
    assert Demand.power(exponent=1 / a).load_mw(price) == approx((a * price) ** (a / (1 - a)))
    assert Supply.power(exponent=b).load_mw(price) == approx((price / b) ** (1 / (b - 1)))


def test_loads_stop_at_zero_unless_asked():
    assert Demand.quadratic(c=5, d=1).load_mw(9) == Supply.quadratic(a=5, b=1).load_mw(2) == 0
    assert Demand.quadratic(c=5, d=1, allow_negative=True).load_mw(9) == -2


def test_copies_share_a_load_equally():
    one = Demand.power(exponent=0.5)
    for four in (4 * one, one + one + one + one):
        assert four.total_usd_per_hour(9) == approx(4 * (9 / 4) ** 0.5)


def test_shifted_logs_add_while_all_of_them_buy():
    together = sum(Demand.log(scale=scale, shift_mw=1) for scale in (2, 3, 5))
    assert together.price_usd_per_mwh(7) == approx(10 / (3 + 7))
    assert np.diff(together.total_usd_per_hour([7, 17])) == approx(10 * np.log(20 / 10))
    # Above the smallest scale the first has dropped out.
    assert together.load_mw(2.5) == approx(8 / 2.5 - 2)


def test_consumers_who_may_sell_still_may_together():
    one = Demand.quadratic(c=5, d=1, allow_negative=True)
    for two in (2 * one, one + one):
        market = Market(supply=Supply.quadratic(a=1, b=1), demand=two, pricing=FlatRate(9), other_mw=10)
        assert equilibrium(market).load_mw == approx([6])
        assert (two.slope(0), two.price_usd_per_mwh(-4)) == approx((-1, 9))


def test_a_market_clears_though_supply_has_no_price_for_some_loads():
    supply, demand = Supply.power(exponent=2), Demand.quadratic(c=2, d=1, allow_negative=True)
    assert equilibrium(Market(supply=supply, demand=demand)).load_mw == approx([0.5])
    assert equilibrium(Market(supply=supply, demand=Demand.log(scale=8), other_mw=-3)).load_mw == approx([1])
    with pytest.raises(InputError, match="No equilibrium"):
        equilibrium(Market(supply=supply, demand=demand, other_mw=-3))


def test_the_clearing_price_allocates_as_a_planner_would():
    buyers = [Demand.log(scale=6), Demand.quadratic(c=9, d=0.7)]
    sellers = [Supply.power(exponent=2.5), Supply.quadratic(a=1, b=0.5)]
    market = Market(supply=sum(sellers), demand=sum(buyers))

    def welfare(mw):
        value = sum(each.total_usd_per_hour(x) for each, x in zip(buyers, mw, strict=False))
        return (
            value
            - sellers[0].total_usd_per_hour(mw[2])
            - sellers[1].total_usd_per_hour(mw[0] + mw[1] - mw[2])
        )

    plan = minimize(lambda mw: -welfare(mw), [1, 1, 1], bounds=[(0.1, 9)] * 3, tol=1e-13)
    found = stability(market)
    price, (mw,) = found.equilibrium.wholesale_usd_per_mwh[0], found.equilibrium.load_mw
    assert [each.load_mw(price) for each in (*buyers, sellers[0])] == approx(plan.x, abs=1e-5)
    assert found.equilibrium.social_surplus == approx(-plan.fun)
    assert found.gain == approx(-market.supply.slope(mw) / market.demand.slope(mw))


def test_a_fixed_load_is_dispatched_in_merit_order():
    supply = Supply.quadratic(a=10, b=1) + Supply.quadratic(a=20, b=1)
    assert supply.price_usd_per_mwh([0, 3, 9]) == approx([10, 16, 24])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Supply.power(exponent=1), "above 1"),
        (lambda: Demand.power(exponent=1), "below 1"),
        (lambda: Demand.log(scale=math.nan), "finite"),
        (lambda: 0 * Demand.log(scale=1), "copies"),
        (lambda: Demand.log(scale=1).load_mw(0), "no finite load at 0"),
        (lambda: Demand.log(scale=1).load_mw(-0.0), "no finite load"),
        (lambda: Supply.power(exponent=2).price_usd_per_mwh([1, -1]), "no finite price at -1"),
        (lambda: Supply.power(exponent=2).load_mw("dear"), "Give a number"),
        (lambda: Supply.custom(total=lambda x: x**2, marginal=lambda x: x), "not the derivative"),
        (lambda: Demand.custom(total=lambda x: x**2, marginal=lambda x: 2 * x), "concave"),
    ],
)
def test_bad_curves_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
