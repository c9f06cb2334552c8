"""The aggregator against Campaigne's formulas, brute force and its own linear programme."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import integrate, stats

import pydr
from pydr import markets
from pydr.markets.aggregator.menu import audited_menu

COLUMNS = ["weight", "output_mw", "day_ahead_usd_per_mwh", "surplus_usd_per_mwh", "shortfall_usd_per_mwh"]
U = markets.Pool(capacity_mw=100, types=(30, 130), retail_usd_per_mwh=30)
V = replace(U, penalty_usd_per_mwh=100, noise=10)
Z = pd.DataFrame(
    [(0.2, 10, 45, 30, 120), (0.3, 40, 45, 20, 80), (0.3, 60, 45, 10, 60), (0.2, 90, 45, -5, 40)],
    columns=COLUMNS,
)
BASE = {"nu": 0.01, "price": 40, "surplus_price": 20, "shortfall_price": 80}


def uniform_output(price=40, surplus=20, shortfall=80, count=4000):
    """A plant of 100 MW, so figures are 100 times those of the closed form."""
    return pd.DataFrame(
        dict(
            zip(
                COLUMNS, [1.0, (np.arange(count) + 0.5) * 100 / count, price, surplus, shortfall], strict=True
            )
        )
    )


def best(pool, scenarios, **options):
    return markets.best_offers(markets.Aggregator(pool=pool, **options), scenarios)


def offer_and_profit(offering):
    return [*offering.offers["offer_mw"], offering.profit]


def net_payment(offering):
    return offering.accounts["mean"]["gross_payment"] - offering.accounts["mean"]["penalties"]


@pytest.mark.parametrize(
    ("nu", "price", "firms", "expected"),
    [
        (0.01, 10, 1, (0, 11, 0.1, 1)),
        (0.01, 24, 1, (0.3, 11.93333, 0.12, 1.66667)),
        (0.01, 40, 1, (0.58333, 19.10833, 0.2, 5.55)),
        (0.01, 76, 1, (1.2, 50.93333, 0.38, 14.66667)),
        (0.05, 25, 1, (1, 19.16667, 0.625, 8.33333)),
        (0.05, 45, 1, (1.625, 46.14583, 1.125, 26.97917)),
        (0.05, 75, 1, (2.5, 106.66667, 1.875, 70.83333)),
        (0.01, 40, 2, (0.66667, 18.53333, 0.26667, 9.6)),
        (0.01, 40, math.inf, (0.83333, 14.23333, 0.4, 20.4)),
    ],
)
def test_the_closed_form_and_the_general_method_give_the_reference_values(nu, price, firms, expected):
    found = markets.uniform_offer(**BASE | {"nu": nu, "price": price}, firms=firms)
    assert (found.offer, found.profit, found.curtailed, found.payment) == pytest.approx(expected, abs=1e-5)
    general = best(replace(U, capacity_mw=1e4 * nu), uniform_output(price), firms=firms)
    figures = [*offer_and_profit(general), general.accounts["mean"]["curtailed_mw"], net_payment(general)]
    assert figures == pytest.approx(100 * np.array(expected), rel=1e-3)


def test_the_base_case_s_regimes_welfare_and_comparisons():
    base, competitive, alone = (
        markets.uniform_offer(**BASE | each) for each in ({}, {"firms": math.inf}, {"nu": 0})
    )
    assert (base.shortfall_probability, base.surplus_probability) == pytest.approx(
        (0.18333, 0.51667), abs=1e-5
    )
    assert (base.total_surplus, competitive.total_surplus, alone.offer, alone.profit) == pytest.approx(
        (21.88333, 24.43333, 0.33333, 13.33333), abs=1e-5
    )
    names = [
        "shortfall_probability",
        "surplus_probability",
        "total_surplus",
        "gain_over_plant_alone",
        "surplus_lost_to_market_power",
    ]
    assert best(U, uniform_output()).accounts["mean"][names].tolist() == pytest.approx(
        [0.18333, 0.51667, 2188.333, 577.5, 255], rel=1e-3
    )


def test_the_base_menu():
    expected = np.array([(1, 20), (0.38333, 13.33333), (0.28333, 10.83333), (0, 0)])
    closed = markets.uniform_offer(**BASE).menu([5, 20, 30, 45])
    assert closed[["probability", "payment_usd_per_mwh"]].to_numpy() == pytest.approx(expected, abs=1e-5)
    general = markets.contract_menu(best(U, uniform_output()), [35, 50, 60, 75])
    assert general[["probability", "payment_usd_per_mwh"]].to_numpy() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("pool", "scenarios", "expected"),
    [
        (U, uniform_output(surplus=-20), (76, 1674.67)),
        (replace(U, capacity_mw=25, types=(30, 55)), uniform_output(), (54.583, 1851.30)),
        (V, uniform_output(), (54.172, 1757.27)),
    ],
)
def test_cases_beyond_the_closed_form(pool, scenarios, expected):
    assert offer_and_profit(best(pool, scenarios)) == pytest.approx(expected, rel=2e-4)


def test_a_rising_curve_merges_offers_that_fall():
    scenarios = pd.concat([uniform_output(), uniform_output(45, 40, 120)])
    free, rising = (
        markets.best_offers(markets.Aggregator(pool=U), scenarios, by="day_ahead_usd_per_mwh", rising=each)
        for each in (None, "day_ahead_usd_per_mwh")
    )
    assert free.offers["offer_mw"].tolist() == pytest.approx([58.333, 42.361], rel=1e-3)
    assert offer_and_profit(rising) == pytest.approx([50.828, 50.828, 2225.21], rel=2e-4)


def worked_market(nodes):
    points, weights = np.polynomial.legendre.leggauss(nodes)
    price, spread = (each.ravel() for each in np.meshgrid(55 + 45 * points, 0.5 + 0.4 * points))
    return price, spread, np.outer(weights, weights).ravel() / 4


def test_the_worked_market_in_closed_form():
    price, spread, weight = worked_market(40)
    cases = [
        {"price": p, "surplus_price": (1 - d) * p, "shortfall_price": (1 + d) * p}
        for p, d in zip(price, spread, strict=True)
    ]
    found = [markets.uniform_offer(nu=0.01, type_range=100, **each) for each in cases]
    means = weight @ [(each.offer, each.curtailed, each.payment, each.profit) for each in found]
    assert means == pytest.approx([0.775, 0.275, 11.1069, 32.2063], abs=1e-4)
    assert weight @ [markets.uniform_offer(nu=0, **each).profit for each in cases] == pytest.approx(20.625)
    with pytest.raises(pydr.InputError, match="the pool runs out"):
        markets.uniform_offer(nu=0.01, type_range=100, firms=2, **cases[-1])


def test_the_worked_market_s_menu():
    # The chance of a signal jumps with the prices, so it takes a fine grid. The offers are the closed form's.
    grid, output = stats.qmc.Sobol(3, seed=0).random(2**19).T, 100
    price, spread = 10 + 90 * grid[0].round(4), 0.1 + 0.8 * grid[1]
    scenarios = pd.DataFrame(
        dict(
            zip(
                COLUMNS,
                [1.0, output * grid[2], price, (1 - spread) * price, (1 + spread) * price],
                strict=True,
            )
        )
    )
    prices = pd.Index(np.unique(price), name="day_ahead_usd_per_mwh")
    pool = markets.Pool.from_elasticity(capacity_mw=100, retail_usd_per_mwh=30, elasticity=-0.3)
    offering = markets.value_offers(
        markets.Aggregator(pool=pool), pd.Series(50 + prices / 2, prices), scenarios
    )
    expected = [(1, 27.5), (0.57305, 22.9717), (0.24646, 13.4463), (0.06891, 4.7495), (0, 0)]
    menu = markets.contract_menu(offering, [30, 50, 70, 90, 125])
    assert menu[["probability", "payment_usd_per_mwh"]].to_numpy() == pytest.approx(
        np.array(expected), rel=1e-3
    )


@pytest.mark.parametrize(("lowest", "cutoff"), [(30, 60), (20, 55)])
def test_types_below_the_retail_rate_shrink_purchases(lowest, cutoff):
    pool = replace(U, capacity_mw=130 - lowest, types=(lowest, 130))
    worth_60 = markets.value_offers(markets.Aggregator(pool=pool), 0, uniform_output(40, 60, 60, count=1))
    assert worth_60.dispatch["cutoff_usd_per_mwh"].item() == pytest.approx(cutoff)


@pytest.mark.parametrize("noise", [10, stats.norm(0, 10)])
def test_the_curves_of_a_noisy_pool(noise):
    row = replace(V, noise=noise).curves([90]).iloc[0]
    assert row.tolist() == pytest.approx([0.84134, 59.1669, 98.5417, 117.124, 55.1774, 3491.69], rel=1e-5)


def test_four_scenarios():
    plain, noisy = best(U, Z), best(V, Z)
    assert [*offer_and_profit(plain), net_payment(plain)] == pytest.approx([68.75, 2111.25, 961.25])
    assert plain.dispatch["curtailed_mw"].tolist() == pytest.approx([58.75, 28.75, 8.75, 0])
    assert plain.dispatch["marginal_cost_usd_per_mwh"].tolist() == pytest.approx([117.5, 57.5, 17.5, -5])
    assert [*offer_and_profit(noisy), net_payment(noisy)] == pytest.approx(
        [64.660, 1932.99, 951.35], rel=1e-5
    )


def test_any_types_and_noise_cost_what_the_definitions_say():
    types, noise = stats.gamma(4, loc=20, scale=15), stats.logistic(0, 6)
    pool = markets.Pool(
        capacity_mw=50,
        types=types,
        retail_usd_per_mwh=30,
        penalty_usd_per_mwh=110,
        noise=noise,
        retailer=True,
    )
    grid = np.linspace(20, 85, 2001)
    curtailed_mw, paying_mw = (
        50 * integrate.simpson(chance * types.pdf(grid), x=grid)
        for chance in (noise.cdf(110 - grid) - noise.cdf(30 - grid), noise.sf(110 - grid))
    )
    lost = noise.expect(lambda e: min(max(85 + e - 30, 0), 80))
    paid = lost * 50 * types.cdf(85) - 80 * paying_mw + 30 * curtailed_mw
    curves = pool.curves([84.5, 85, 85.5])
    assert curves.loc[85, ["curtailed_mw", "net_payment"]].tolist() == pytest.approx(
        [curtailed_mw, paid], rel=1e-3
    )
    rise = curves.loc[85.5] - curves.loc[84.5]
    assert curves.loc[85, "marginal_cost_usd_per_mwh"] == pytest.approx(
        rise["net_payment"] / rise["curtailed_mw"], rel=1e-2
    )


POOLS = [
    None,
    markets.Pool.from_elasticity(capacity_mw=300, retail_usd_per_mwh=150, elasticity=-0.05),
    replace(U, types=stats.lognorm(1.5, scale=200)),
    U,
    V,
    replace(U, types=pd.Series([0, 0.1, 0.5, 0.9, 1], [25, 50, 100, 200, 1000]), retailer=True),
    {"mild": U, "hot": replace(V, noise=20)},
]


def random_scenarios(seed, count=24):
    random = np.random.default_rng(seed)
    low, high = np.sort(random.uniform(-30, 150, (2, count)), axis=0)
    columns = [
        random.uniform(0.1, 1, count),
        random.uniform(0, 100, count),
        random.uniform(-10, 110, count),
        low,
        high,
    ]
    labels = {
        name: random.choice(each, count)
        for name, each in {"hour": [1, 2], "bin": [0, 1, 2], "pool": ["mild", "hot"]}.items()
    }
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)) | labels)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 9999),
    pool=st.sampled_from(POOLS),
    spill=st.booleans(),
    rising=st.sampled_from([None, "bin"]),
    least=st.sampled_from([0, 20]),
)
def test_the_two_methods_agree(seed, pool, spill, rising, least):
    aggregator = markets.Aggregator(pool=pool, min_offer_mw=least, max_offer_mw=150, spill=spill)
    described, options = (aggregator, random_scenarios(seed)), {"by": ["hour", "bin"], "rising": rising}
    searched = markets.best_offers(*described, **options)
    model = markets.build_offer_model(*described, **options, segments=100)
    modelled = markets.solve_offer_model(model)
    assert [modelled.profit, pyo.value(model.profit)] == pytest.approx([searched.profit] * 2, abs=1)
    assert searched.profit >= modelled.profit - 0.01
    if pool is not None:
        menu = markets.contract_menu(searched)
        assert (
            menu[["probability", "payment_usd_per_mwh", "information_rent_usd_per_mwh"]].diff().iloc[1:]
            <= 1e-9
        ).all(axis=None)


def test_several_firms_agree_too_and_a_side_constraint_binds():
    aggregator, scenarios = markets.Aggregator(pool=U, firms=3), uniform_output(count=50)
    model = markets.build_offer_model(aggregator, scenarios, segments=200)
    free = markets.solve_offer_model(model)
    assert offer_and_profit(free) == pytest.approx(
        offer_and_profit(markets.best_offers(aggregator, scenarios)), rel=5e-3
    )
    model.budget = pyo.Constraint(
        expr=sum(model.weight[j] * model.curtailed_mw[j] for j in model.scenarios) <= 10
    )
    assert markets.solve_offer_model(model).accounts["mean"]["curtailed_mw"] == pytest.approx(10)


@given(nu=st.floats(0.001, 0.1), prices=st.lists(st.integers(0, 100), min_size=3, max_size=3))
def test_no_other_offer_beats_the_closed_form(nu, prices):
    """By Campaigne's polynomial for the profit of any offer."""
    a, p, b = sorted(prices)

    def profit(q):
        cubes = [
            np.maximum(q - shift, 0) ** 3
            for shift in (nu * a / 2, nu * b / 2, 1 + nu * a / 2, 1 + nu * b / 2)
        ]
        return (p - a) * q + a / 2 + nu * a**2 / 4 - (cubes[0] - cubes[1] - cubes[2] + cubes[3]) / (3 * nu)

    found = markets.uniform_offer(nu=nu, price=p, surplus_price=a, shortfall_price=b)
    assert found.profit == pytest.approx(profit(found.offer), abs=1e-8)
    assert found.profit >= profit(np.linspace(0, 7, 7001)).max() - 1e-8


@pytest.mark.parametrize(
    "types", [stats.lognorm(1.5, scale=200), stats.pareto(2, scale=30), stats.norm(80, 20)]
)
def test_a_long_tail_does_not_crowd_out_the_types_that_are_called(types):
    cutoffs = np.linspace(30, 110, 80_001)
    profit = 100 * (80 * (types.cdf(cutoffs) - types.cdf(30)) - (cutoffs - 30) * types.cdf(cutoffs))
    found = best(
        replace(U, types=types), uniform_output(80, 80, 80, count=1).assign(output_mw=0), max_offer_mw=0
    )
    assert found.profit == pytest.approx(profit.max(), rel=1e-4)
    assert (markets.contract_menu(found)["probability"] > 0).sum() == 100


def test_a_table_of_a_bell_shape_acts_as_its_distribution():
    bell, at = stats.truncnorm(-2.5, 2.5, loc=80, scale=20), np.arange(30, 131, 5)
    tabulated = best(replace(U, types=pd.Series(bell.cdf(at), at)), Z)
    assert tabulated.profit == pytest.approx(best(replace(U, types=bell), Z).profit, rel=1e-3)


def test_comparisons_carry_over_only_for_the_same_aggregator_and_offers_survive_a_csv(tmp_path):
    aggregator, scenarios = markets.Aggregator(pool=U, max_offer_mw=150), random_scenarios(0)
    scenarios["bin"] = pd.cut(scenarios["day_ahead_usd_per_mwh"], [-np.inf, 50, np.inf])
    chosen = markets.best_offers(aggregator, scenarios, by=["hour", "bin"])
    chosen.offers.to_csv(tmp_path / "offers.csv")
    saved = pd.read_csv(tmp_path / "offers.csv", index_col=["hour", "bin"])["offer_mw"]
    assert markets.value_offers(aggregator, saved, scenarios).profit == pytest.approx(chosen.profit)
    assert markets.value_offers(aggregator, chosen, scenarios).accounts.equals(chosen.accounts)
    other = markets.value_offers(replace(aggregator, firms=math.inf), chosen, scenarios)
    assert "surplus_lost_to_market_power" not in other.accounts.index


def test_spilt_output_is_not_delivered():
    scenarios = pd.DataFrame([(1, 80, 5, -20, 9), (1, 80, 5, -20, -9)], columns=COLUMNS)
    dispatch = markets.value_offers(markets.Aggregator(spill=True), 10, scenarios).dispatch
    assert dispatch[["spilt_mw", "imbalance_mw"]].to_numpy().tolist() == [[70, 0], [80, -10]]


def test_spilling_is_the_best_choice_of_output():
    scenarios = random_scenarios(1, 200)
    spilt = markets.value_offers(markets.Aggregator(pool=U, spill=True), 40, scenarios).dispatch["profit"]
    kept = [scenarios["output_mw"].clip(upper=most) for most in (0, 40, 100)]
    profits = [
        markets.value_offers(markets.Aggregator(pool=U), 40, scenarios.assign(output_mw=each)).dispatch[
            "profit"
        ]
        for each in kept
    ]
    assert spilt.to_numpy() == pytest.approx(np.max(profits, axis=0))


def test_held_out_rows_have_a_standard_error_that_clusters_keep_honest():
    aggregator, bins = markets.Aggregator(pool=U, max_offer_mw=150), [-10, 30, 70, 110]
    first, later = (
        each.drop(columns="weight").assign(bin=pd.cut(each["day_ahead_usd_per_mwh"], bins))
        for each in (random_scenarios(seed, 400) for seed in (0, 1))
    )
    offers = markets.best_offers(aggregator, first, by=["hour", "bin"])
    held_out = markets.value_offers(aggregator, offers, later)
    assert held_out.profit < markets.best_offers(aggregator, later, by=["hour", "bin"]).profit
    error = held_out.accounts.loc["profit", "standard_error"]
    assert error == pytest.approx(stats.sem(held_out.dispatch["profit"]))
    repeated = markets.value_offers(
        aggregator, offers, pd.concat([later.assign(day=range(400))] * 4), cluster="day"
    )
    assert repeated.accounts.loc["profit", "standard_error"] == pytest.approx(error)
    assert "perfect foresight" in markets.best_offers(aggregator, first, by="output_mw").notes[1]


def test_the_menu_s_check_catches_a_contract_that_tempts_another_type():
    types, chances = np.array([10.0, 20.0]), np.array([[1, 0.5]])
    assert audited_menu(types, chances, types[None], np.array([15.0, 10.0]))[
        "information_rent_usd_per_mwh"
    ].tolist() == [5, 0]
    with pytest.raises(pydr.AuditError, match="type 10 gains 5"):
        audited_menu(types, chances, types[None], np.array([10.0, 10.0]))


def test_the_figures_draw_the_offers_and_the_menu():
    scenarios = pd.concat([uniform_output(price, count=500) for price in (60, 30)])
    offering = markets.best_offers(markets.Aggregator(pool=U), scenarios, by="day_ahead_usd_per_mwh")
    bundled, alone = markets.plot.offer_curve(offering, ax=Figure().subplots()).lines[:2]
    assert bundled.get_xydata() == pytest.approx(np.array([[41.667, 30], [91.667, 60]]), abs=0.2)
    assert alone.get_xdata() == pytest.approx([16.667, 66.667], abs=0.2)
    paid = (
        markets.plot.contract_menu(markets.contract_menu(offering), ax=Figure().subplots())
        .lines[0]
        .get_xydata()
    )
    assert paid[[0, -1]].ravel() == pytest.approx([0, 0, 100, offering.dispatch["curtailed_mw"].mean()])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: markets.uniform_offer(**BASE | {"surplus_price": -20}), "needs at least 0"),
        (lambda: markets.uniform_offer(**BASE | {"price": 81}), "unbounded"),
        (lambda: markets.uniform_offer(**BASE | {"surplus_price": 90}), "swapped"),
        (lambda: markets.uniform_offer(**BASE | {"nu": math.nan}), "finite"),
        (lambda: markets.uniform_offer(**BASE, firms=0.5), "at least 1"),
        (lambda: markets.uniform_offer(**BASE, type_range=25), "runs out"),
        (lambda: replace(U, types=(130, 30)), "highest type is 30"),
        (lambda: replace(U, penalty_usd_per_mwh=30), "above 30"),
        (lambda: best(replace(U, types=(0, 20)), Z), "curtails nothing"),
        (
            lambda: best(replace(U, types=pd.Series([0, 0.5, 0.51, 1], [30, 40, 100, 110])), Z),
            "stops rising at the type",
        ),
        (lambda: best(U, Z, spill="no"), "True or False"),
        (lambda: best(U, Z.assign(output_mw=pd.Timestamp("2019-07-01"))), "not a finite number"),
        (lambda: best(U, Z.assign(weight=0)), "has no weight"),
        (lambda: best(U, Z.assign(weight=-1)), "weight is negative"),
        (
            lambda: best(U, Z.assign(output_mw=[1, 2, None, 4])),
            r"scenario 2 \(1 in all\), output_mw is not a finite",
        ),
        (lambda: best(U, Z.assign(surplus_usd_per_mwh=100)), "not concave"),
        (lambda: best(U, Z.rename(columns={"output_mw": "output"})), "Did you mean 'output'"),
        (lambda: best(U, Z.assign(day_ahead_usd_per_mwh=80)), "unbounded in the group all"),
        (
            lambda: markets.solve_offer_model(
                markets.build_offer_model(markets.Aggregator(), Z.assign(day_ahead_usd_per_mwh=80))
            ),
            "unbounded",
        ),
        (lambda: best({"mild": U}, Z.assign(pool="hot")), "hot"),
        (
            lambda: markets.value_offers(
                markets.Aggregator(), pd.Series([5], pd.Index([10], name="output_mw")), Z
            ),
            "no offer for output_mw = 40",
        ),
        (lambda: markets.contract_menu(best(U, Z), [5]), "with the retail rate in it"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(pydr.InputError, match=message):
        call()
