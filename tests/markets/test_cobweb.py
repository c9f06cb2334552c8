from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pydr.errors import InputError
from pydr.markets.balance import equilibrium
from pydr.markets.cobweb import LinearCobweb
from pydr.markets.estimates import fit_demand, gain_from_path
from pydr.markets.forecasts import Averaged
from pydr.markets.local_stability import stability
from pydr.markets.loop import simulate

BASE = LinearCobweb(a=14, b=0.2, c=55.5, d=0.25)
PARTIES = ["generator_surplus", "retail_surplus", "consumer_surplus"]
cobwebs = st.builds(
    LinearCobweb,
    a=st.floats(1, 20),
    b=st.floats(0.05, 0.5),
    c=st.floats(45, 90),
    d=st.floats(0.1, 0.5),
    markup=st.floats(0, 1),
)
prices = st.floats(5, 100)


@pytest.mark.parametrize(
    ("b", "markup", "gain", "rest", "day_2", "day_4", "verdict"),
    [
        (0.2, 0, 0.8, (46.1111, 32.4444), (74.2, 18.4), (23.64, 43.68), "converged"),
        (0.25, 0, 1, (41.5, 34.75), (72, 19.5), (11, 50), "cycling"),
        (0.3, 0, 1.2, (37.7273, 36.6364), (69.8, 20.6), (-0.76, 55.88), "diverged"),
        (0.2, 0.2, 0.96, (39.4898, 35.7551), (66.84, 22.08), (13.2336, 48.8832), "converged"),
        (0.2, 0.4, 1.12, (33.8679, 38.5660), (59.48, 25.76), (5.1824, 52.9088), "diverged"),
    ],
)
def test_reference_paths(b, markup, gain, rest, day_2, day_4, verdict):
    cobweb = replace(BASE, b=b, markup=markup)
    assert cobweb.gain == approx(gain)
    assert (cobweb.equilibrium_load_mw, cobweb.equilibrium_retail_usd_per_mwh) == approx(rest, abs=5e-5)
    path, history = (
        cobweb.path(start_usd_per_mwh=50, rounds=5),
        simulate(cobweb.market(), start_usd_per_mwh=50),
    )
    for table in (path, history.table.loc[path.index, path.columns]):
        assert table.to_numpy() == approx(np.array([(11, 50), day_2, day_4]))
    assert cobweb.verdict() == history.verdict == verdict
    assert gain_from_path(history) == approx(gain)
    assert (history.period == 4) == (verdict == "cycling")
    assert any("load is negative" in note for note in history.notes) == (verdict == "diverged")


@pytest.mark.parametrize(
    ("markup", "bid_mw", "flat", "expected"),
    [
        (0, 11, None, (823.048, -1597.696, 1376.410, 355.044)),
        (0.2, 11, None, (647.821, -1001.271, 1116.896, 193.359)),
        (0.2, None, None, (311.889, 235.327, 389.861, 19.729)),
        (0, 11, BASE.equilibrium_wholesale_usd_per_mwh, (270.758, 154.489, 531.559, 0)),
        (0, 41, 35, (336.200, 188.600, 420.250, 11.756)),
    ],
)
def test_reference_welfare(markup, bid_mw, flat, expected):
    found = replace(BASE, markup=markup).welfare(bid_mw=bid_mw, flat_usd_per_mwh=flat)
    assert [getattr(found, name) for name in (*PARTIES, "deadweight_loss")] == approx(expected, abs=5e-4)
    assert found.social_surplus + found.deadweight_loss == approx(956.806, abs=5e-4)


@given(cobwebs, st.floats(0, 100), st.none() | prices)
def test_welfare_is_the_loops(cobweb, bid_mw, flat):
    row = simulate(cobweb.market(flat_usd_per_mwh=flat), start_mw=bid_mw, rounds=3).table.iloc[0]
    found = cobweb.welfare(bid_mw=bid_mw, flat_usd_per_mwh=flat)
    for name in (*PARTIES, "social_surplus", "load_mw", "retail_usd_per_mwh"):
        assert getattr(found, name) == approx(row[name], abs=1e-7)


@given(cobwebs, prices)
def test_dynamics_are_the_loops(cobweb, start):
    history, rest = simulate(cobweb.market(), start_usd_per_mwh=start, rounds=9), equilibrium(cobweb.market())
    path = cobweb.path(start_usd_per_mwh=start, rounds=9)
    assert history.table.loc[path.index, path.columns].to_numpy() == approx(path.to_numpy(), abs=1e-6)
    assert rest.load_mw == approx(cobweb.equilibrium_load_mw)
    assert rest.wholesale_usd_per_mwh == approx(cobweb.equilibrium_wholesale_usd_per_mwh)


@given(cobwebs, prices, prices, st.booleans())
def test_accounts_balance(cobweb, first, second, clip):
    table = simulate(cobweb.market(clip=clip), start_usd_per_mwh=[first, second], rounds=7).table
    load = table.load_mw
    cost, value = cobweb.a * load + cobweb.b * load**2, cobweb.c * load - cobweb.d * load**2
    received = (table.generator_surplus + cost) + table.retail_surplus + (table.consumer_surplus - value)
    assert received.to_numpy() == approx(0, abs=1e-9 * cost.abs().max() + 1e-9)
    assert table[PARTIES].sum(axis=1).to_numpy() == approx((value - cost).to_numpy(), abs=1e-6)
    assert table.spot_usd_per_mwh[:-2].tolist() == table.forward_usd_per_mwh[2:].tolist()


@given(cobwebs, prices)
def test_without_a_markup_the_retailer_never_gains(cobweb, start):
    table = simulate(replace(cobweb, markup=0).market(), start_usd_per_mwh=start, rounds=8).table
    assert table.retail_surplus[2:].max() <= 1e-9


@given(cobwebs, prices, prices)
def test_odd_days_do_not_touch_even_ones(cobweb, even, odd):
    one, other = (
        simulate(cobweb.market(), start_usd_per_mwh=[even, each], rounds=8).table for each in (odd, odd + 1)
    )
    assert one[::2].equals(other[::2])
    assert (one.load_mw[1::2] != other.load_mw[1::2]).all()


def test_the_critical_markup_turns_the_loop():
    assert BASE.critical_markup == approx(0.25)
    assert replace(BASE, b=0.3).critical_markup < 0
    markets = (replace(BASE, markup=BASE.critical_markup + more).market() for more in (-0.1, 0, 0.1))
    assert [stability(market).verdict for market in markets] == ["stable", "marginal", "unstable"]
    assert replace(BASE, markup=0.2499).verdict() == "converged"
    assert replace(BASE, markup=0.2499).verdict(tolerance=1e-3) == "cycling"


def test_at_the_efficient_flat_rate_a_wrong_bid_only_moves_money():
    rate, rest = BASE.equilibrium_wholesale_usd_per_mwh, BASE.welfare()
    table = simulate(BASE.market(flat_usd_per_mwh=rate), start_mw=70, rounds=5).table
    moved = (14 + 0.4 * 70 - rate) * 70
    assert table.load_mw.to_numpy() == approx(BASE.efficient_load_mw)
    assert table.retail_surplus.to_numpy() == approx([-moved, -moved, 0], abs=1e-9)
    assert (table.generator_surplus - rest.generator_surplus).to_numpy() == approx(
        [moved, moved, 0], abs=1e-9
    )
    assert table.consumer_surplus.to_numpy() == approx(rest.consumer_surplus)


def test_clipping_bounds_a_divergent_path():
    history = simulate(replace(BASE, b=0.3).market(clip=True), start_usd_per_mwh=50)
    assert (history.verdict, history.period) == ("cycling", 4)
    assert (history.table.load_mw.min(), history.table.load_mw.max()) == approx((0, 83))


def test_a_negative_load_or_price_is_noted():
    assert BASE.notes == BASE.welfare().notes == ()
    assert "load is negative" in replace(BASE, markup=3).notes[0]
    assert "price is negative" in BASE.welfare(bid_mw=-50).notes[0]


def test_the_fit_recovers_a_clipped_line():
    cobweb = replace(BASE, b=0.3, markup=0.1)
    fit = fit_demand(cobweb.market(clip=True), starts_usd_per_mwh=[35, 45, 70])
    assert (fit.c, fit.d, fit.gain, fit.r_squared) == approx((55.5, 0.25, cobweb.gain, 1))
    assert fit.dropped > 0
    assert fit.points + fit.dropped == 60


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: replace(BASE, b=0), "b is 0"),
        (lambda: replace(BASE, d=-1), "d is -1"),
        (lambda: replace(BASE, markup=-0.1), "markup is -0.1"),
        (lambda: replace(BASE, c=14), "above a"),
        (lambda: BASE.welfare(bid_mw=np.nan), "finite"),
        (lambda: replace(BASE, b=9).path(start_usd_per_mwh=50, rounds=999), "diverges"),
        (lambda: gain_from_path(simulate(BASE.market(), start_usd_per_mwh=50, rounds=4)), "at least 5"),
        (lambda: gain_from_path(simulate(BASE.market(), start_mw=BASE.equilibrium_load_mw)), "away from"),
        (
            lambda: gain_from_path(simulate(replace(BASE.market(), forecast=Averaged(0.5)), start_mw=9)),
            "Lagged",
        ),
        (lambda: fit_demand(BASE.market(flat_usd_per_mwh=30), starts_usd_per_mwh=[30]), "does not fall"),
        (lambda: fit_demand(BASE.market(), starts_usd_per_mwh=[30], interval=1), "at most 0"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
