import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from pydr.errors import InputError
from pydr.markets.efficiency import efficiency_loss
from pydr.markets.forecasts import Averaged, Extrapolated, Lagged
from pydr.markets.local_stability import stability
from pydr.markets.loop import simulate
from pydr.markets.pricing import FlatRate, PassThrough
from pydr.markets.thresholds import critical_share, largest_pass_through
from tests.markets.curve_cases import linear, power

BEST_MW = 4 ** (-2 / 3)


@pytest.mark.parametrize(
    ("b", "verdict", "run"),
    [(1.25, "stable", "converged"), (1.5, "marginal", "cycling"), (2, "unstable", "diverged")],
)
def test_power_curves_are_stable_below_a_limit(b, verdict, run):
    found = stability(power(b=b))
    assert (found.multiplier, found.gain) == approx((-2 * (b - 1), 2 * (b - 1)))
    assert (found.verdict, found.run.verdict) == (verdict, run)


@given(
    st.floats(0.05, 3),
    st.one_of(
        st.builds(Lagged, st.integers(1, 3)),
        st.builds(Averaged, st.floats(0.2, 1.5), of=st.sampled_from(["load", "price"])),
        st.builds(Extrapolated, st.floats(-0.8, 0.8), of=st.sampled_from(["load", "price"])),
    ),
)
def test_the_multiplier_predicts_the_run(gain, forecast):
    found = stability(linear(gain, forecast=forecast))
    assume(abs(abs(found.multiplier) - 1) > 0.05)
    assert found.run.verdict == {"stable": "converged", "unstable": "diverged"}[found.verdict]


@pytest.mark.parametrize(("usual_mw", "expected"), [(0.1, 0.054155), (BEST_MW, 0.5), (1, 0.770781)])
def test_critical_shares(usual_mw, expected):
    share = critical_share(power(usual_mw=usual_mw))
    assert share == approx(expected, abs=5e-7)
    assert share == approx(64 * usual_mw**3 * (1 - share) ** 3)


def test_a_market_that_is_always_stable_has_no_limit():
    assert critical_share(power(b=1.25, usual_mw=1)) is None
    assert largest_pass_through(power(b=1.25)) == 1


def test_the_multiplier_goes_with_the_responsive_share_of_energy():
    found = stability(power(share=0.3, usual_mw=0.5))
    assert found.multiplier == approx(-2 * (1 - 0.7 * 0.5 / found.equilibrium.load_mw[0]))


def test_an_orbits_multiplier():
    found = stability(power(share=0.2, usual_mw=[0.3, 0.4, 0.6, 0.5]))
    assert found.multiplier == approx(0.010773, abs=5e-7)
    assert found.run.verdict == "converged"


@pytest.mark.parametrize("geometric", [False, True])
def test_a_rule_around_the_efficient_price_loses_nothing(geometric):
    market = power(pricing=PassThrough(fraction=0.3, reference_usd_per_mwh=2 * BEST_MW, geometric=geometric))
    assert list(efficiency_loss(market).loc[0, ["loss", "multiplier"]]) == approx([0, -0.6])
    assert largest_pass_through(market) == approx(0.5)


@pytest.mark.parametrize(("fraction", "verdict"), [(0.45, "converged"), (0.55, "diverged")])
@pytest.mark.parametrize("reference", [0.1, 5])
def test_a_geometric_rules_limit_holds_for_any_reference(fraction, verdict, reference):
    rule = PassThrough(fraction=fraction, reference_usd_per_mwh=reference, geometric=True)
    assert simulate(power(pricing=rule), start_usd_per_mwh=30).verdict == verdict


def test_rules_are_assessed():
    rules = {
        "one": FlatRate(1),
        "low": FlatRate(0.6),
        "geometric": PassThrough(fraction=0.25, reference_usd_per_mwh=1, geometric=True),
        "affine": PassThrough(fraction=0.25, reference_usd_per_mwh=1),
    }
    table = efficiency_loss(power(), rules).set_index("rule")
    expected = {
        "wholesale_usd_per_mwh": [0.5, 1.388889, 0.629961, 0.612888],
        "retail_usd_per_mwh": [1, 0.6, 0.890899, 0.903222],
        "loss": [0.034970, 0.121390, 0.010452, 0.012804],
        "multiplier": [0, 0, -0.5, -0.339279],
    }
    for column, values in expected.items():
        assert list(table[column]) == approx(values, abs=5e-7)
    assert list(table.loc["one", ["load_mw", "wedge_usd_per_mwh"]]) == approx([0.25, 0.5])
    assert set(table["verdict"]) == {"stable"}


def test_the_loss_grows_with_the_wedge_on_both_sides():
    table = efficiency_loss(power(), wedges_usd_per_mwh=np.linspace(-1, 1, 9))
    assert list(table["wedge_usd_per_mwh"]) == approx(np.linspace(-1, 1, 9))
    assert list(np.sign(np.diff(table["loss"]))) == [-1] * 4 + [1] * 4 and table["loss"][4] == 0


@pytest.mark.parametrize("wedge", [-0.4, 0.7])
def test_the_surpluss_derivatives(wedge):
    table = efficiency_loss(power(), wedges_usd_per_mwh=wedge + np.array([-1e-4, 0, 1e-4]))
    change = table.drop(columns=["rule", "verdict"]).diff(2).iloc[2]
    curvature = -0.25 * table["load_mw"][1] ** -1.5
    assert change["social_surplus"] / change["wholesale_usd_per_mwh"] == approx(wedge / 2)
    assert change["social_surplus"] / change["wedge_usd_per_mwh"] == approx(wedge / 2 / (curvature / 2 - 1))


def test_a_small_wedge_loses_a_triangle():
    loss = efficiency_loss(power(), wedges_usd_per_mwh=1e-4)["loss"][0]
    assert loss / 1e-8 == approx(1 / (2 * (2 + 0.25 * BEST_MW**-1.5)), rel=1e-4)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: stability("market"), "Market"),
        (lambda: critical_share(power()), "usual_mw"),
        (lambda: largest_pass_through(power(pricing=FlatRate(1))), "no fraction"),
        (lambda: efficiency_loss(power(), [FlatRate(1)]), "by name"),
        (lambda: efficiency_loss(power(), {"free": FlatRate(0)}), "'free'.*No equilibrium"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
