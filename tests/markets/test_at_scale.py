"""A study's consumers as the demand side of their own site's market."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pydr
from pydr import markets
from tests.cases import days, sample, shop

FLAT, REAL_TIME = pydr.tariff("pge/A-1"), pydr.tariff("pge/A-1-RTP")
NET_BILLING = pydr.Tariff(
    "net billing",
    [
        pydr.WholesaleCharge(),
        pydr.EnergyCharge(usd_per_kwh=0.1, metering="net-billing", export_usd_per_kwh=0),
    ],
)
SITE = days(2, start="2019-07-23")
LINE = markets.Supply.quadratic(a=-20, b=0.001)


def market_of(members, site=SITE, **options):
    return markets.site_market(
        site, members, **{"tariff": FLAT, "real_time": REAL_TIME, "supply": LINE} | options
    )


def with_lmp(site, lmp):
    return site.replace(site.to_frame().assign(lmp_usd_per_mwh=lmp))


@pytest.mark.parametrize(
    ("shape", "curve"),
    [
        ("quadratic", LINE),
        (
            "exponential",
            markets.Supply.exponential(floor_usd_per_mwh=20, scale_usd_per_mwh=0.4, rate_per_mw=1.2e-4),
        ),
    ],
)
def test_the_fit_finds_a_curve_behind_noise_and_spikes(shape, curve):
    site, random = sample(), np.random.default_rng(0)
    noise = random.normal(0, 2, len(site)) + 900 * (random.random(len(site)) < 0.01)
    fitted = markets.fit_supply(
        with_lmp(site, curve.price_usd_per_mwh(site.series("system_load_mw")) + noise), shape=shape
    )
    assert fitted.slope([24_000, 34_000]) == pytest.approx(curve.slope([24_000, 34_000]), rel=0.03)


@pytest.mark.parametrize("minutes", [60, 30])
def test_with_no_one_on_it_the_market_is_the_site_and_the_first_to_join_gains_as_in_a_study(minutes):
    site = days(2, start="2019-07-23", step_minutes=minutes)
    consumer = shop(site, pydr.Battery.medium())
    market = market_of([(consumer, 1e5)], site, share=0)
    rest = markets.equilibrium(market)
    assert rest.wholesale_usd_per_mwh == pytest.approx(site.series("lmp_usd_per_mwh"))
    assert rest.load_mw == pytest.approx(site.series("system_load_mw"))
    before, after = (
        pydr.solve(consumer, tariff, site).welfare.social_surplus for tariff in (FLAT, REAL_TIME)
    )
    row = markets.gains_at_scale(market, [1e-4]).iloc[0]
    assert row["marginal_gain"] == pytest.approx(after - before)
    assert row["gain_per_consumer"] == pytest.approx(after - before, rel=1e-3)


@pytest.mark.parametrize("count", [2, 10])
def test_without_storage_the_multiplier_and_thresholds_have_closed_forms(count):
    """Ten days are past the size at which the Jacobian is formed."""
    site = days(count, start="2019-07-15")
    market = market_of(
        [(shop(site, elasticity=-0.5), 1e6)], site, supply=markets.Supply.quadratic(a=0, b=0.05)
    )
    # A shop gives up elasticity * load / price kW for each $/kWh.
    gain = 0.1 * (0.5 * site.series("load_kw") / FLAT.prices(site)).max()
    assert gain > 1
    assert markets.stability(replace(market, share=0.5)).multiplier == pytest.approx(-gain / 2, rel=0.02)
    if count == 2:
        assert markets.critical_share(market, method="jacobian") == pytest.approx(1 / gain, rel=0.005)
        assert markets.critical_share(market, method="run") == pytest.approx(1 / gain, rel=0.02)
        assert markets.largest_pass_through(market, method="jacobian") == pytest.approx(1 / gain, rel=0.005)


@settings(max_examples=8)
@given(share=st.floats(0.05, 1), exponential=st.booleans())
def test_at_the_equilibrium_no_consumer_could_do_better(share, exponential):
    members = [
        (shop(SITE, pydr.Battery.large()), 2e5),
        (pydr.HVAC(), 3e3),
        (pydr.FixedLoad(battery=pydr.Battery.medium()), 1e5),
    ]
    market = market_of(members, share=share, supply=markets.fit_supply(sample()) if exponential else LINE)
    rest, usual = markets.equilibrium(market), markets.equilibrium(replace(market, share=0))
    # Each on its own, as a price-taker in a study at the equilibrium's prices.
    priced = with_lmp(SITE, rest.wholesale_usd_per_mwh)
    best = sum(
        count * pydr.solve(each, REAL_TIME, priced).welfare.consumer_surplus for each, count in members
    )
    best += sum(count for _, count in members) * pydr.bill(REAL_TIME, SITE, load_kw=0).total
    usual_mw = SITE.series("system_load_mw") - market.other_mw[0]
    own_mw = (rest.load_mw - market.other_mw[0] - (1 - share) * usual_mw) / share
    utility = (rest.utility - (1 - share) * usual.utility) / share
    assert utility - rest.retail_usd_per_mwh @ own_mw == pytest.approx(best, rel=1e-6)


def test_batteries_oscillate_beyond_the_critical_share_and_gain_less_at_scale():
    market = market_of([(shop(SITE, pydr.Battery.medium()), 1e6)], real_time=pydr.tariff("smc-rtp"))
    share = markets.critical_share(market, method="run", resolution_usd_per_mwh=1)
    below, above = (
        markets.stability(replace(market, share=each * share), resolution_usd_per_mwh=1) for each in (0.5, 3)
    )
    assert (below.verdict, below.run.verdict) == ("stable", "converged")
    assert (above.verdict, above.run.verdict) == ("unstable", "cycling")
    gains = markets.gains_at_scale(market, [0.01, 0.3, 1])
    assert gains["realised"].is_monotonic_decreasing
    assert gains["realised"].iloc[-1] < 0.9


def test_a_market_pickles_after_use_and_a_one_way_battery_stays_one_way():
    battery = replace(pydr.Battery.large(), simultaneous=False)
    market = market_of([(pydr.FixedLoad(battery=battery), 10), (pydr.HVAC(), 1)])
    detail = market.demand.respond(np.full(48, -50.0)).detail
    assert np.minimum(detail["charge_kw"], detail["discharge_kw"]).max() < 1e-6
    copy = pickle.loads(pickle.dumps(market))
    assert markets.equilibrium(copy).social_surplus == pytest.approx(
        markets.equilibrium(market).social_surplus
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: market_of([(pydr.FixedLoad(), 1e9)]), "above the system load"),
        (lambda: market_of([(pydr.FixedLoad(), 1)], real_time=FLAT), "not the LMP plus"),
        (lambda: market_of([(pydr.FixedLoad(), 1)], real_time=pydr.tariff("opt-flat")), "not the LMP plus"),
        (lambda: market_of([(pydr.FixedLoad(), 1)], supply=None), "needs 90"),
        (
            lambda: market_of([(pydr.FixedLoad(solar=pydr.Solar(capacity_kw=50)), 1)], real_time=NET_BILLING),
            "export price",
        ),
        (
            lambda: replace(market_of([(pydr.FixedLoad(), 1)]), pricing=lambda price: min(price, 99)),
            "np.minimum",
        ),
        (lambda: market_of([pydr.FixedLoad()]), "consumers and counts"),
        (lambda: market_of([(pydr.HVAC(horizon_hours=24), 1)]), "Leave the horizon out"),
        (lambda: markets.fit_supply(with_lmp(SITE, -SITE.series("system_load_mw") / 1000)), "does not rise"),
        (
            lambda: markets.gains_at_scale(markets.Market(supply=LINE, demand=markets.Demand.log(scale=1))),
            "site_market",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(pydr.InputError, match=message):
        call()


def test_both_ways_to_the_multiplier_count_a_battery_s_jump_alike(monkeypatch):
    market = market_of(
        [(pydr.FixedLoad(battery=pydr.Battery.medium()), 3e5)], real_time=pydr.tariff("smc-rtp")
    )
    formed = markets.stability(market, resolution_usd_per_mwh=0.1).multiplier
    monkeypatch.setattr("pydr.markets.local_stability._MOST_FORMED", 0)
    assert formed < -1
    assert markets.stability(market, resolution_usd_per_mwh=0.1).multiplier == pytest.approx(formed, rel=0.3)


def test_losses_are_from_the_social_optimum_and_a_sweep_keeps_the_adder():
    market = market_of([(shop(SITE), 1e5)], SITE.replace(capacity_usd_per_kw_month=0, carbon_usd_per_mwh=20))
    losses = markets.efficiency_loss(market, wedges_usd_per_mwh=[0, 20, 40])["loss"]
    assert losses[1] == pytest.approx(0, abs=0.01)
    assert min(losses[0], losses[2]) > 100
    row = markets.sweep_contracts(market, start_usd_per_mwh=150, markups=[0], flat=False).iloc[0]
    assert row["retail_surplus"] == pytest.approx(
        markets.simulate(market, start_usd_per_mwh=150, rounds=20).by_round["retail_surplus"].iloc[-1]
    )


@pytest.mark.parametrize(("b", "weight", "verdict"), [(0.28, -0.8, "converged"), (0.3, -0.85, "diverged")])
def test_a_slow_spiral_is_not_called_a_cycle(b, weight, verdict):
    market = replace(
        markets.LinearCobweb(a=14, b=b, c=55.5, d=0.25).market(), forecast=markets.Extrapolated(weight)
    )
    verdicts = [
        markets.simulate(market, start_usd_per_mwh=35, rounds=each).verdict for each in (40, 120, None)
    ]
    assert verdicts == ["undecided", "undecided", verdict]
