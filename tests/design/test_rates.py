"""Naming rates, what moves with them, and bad input."""

from dataclasses import replace

import pytest

import pydr
from pydr.design import design_tariff, scale_tariff
from pydr.design.rates import named
from pydr.tariffs.versions import Version, Versions
from tests.cases import days, shop
from tests.design.cases import OTHER, PEAK, two_rates

SITE = days(3)
LOAD = [(pydr.FixedLoad(), SITE)]
TOU = pydr.tariff("pge/A-10-TOU")
TIERS = pydr.Tiers(rates=[0.1, 0.3], up_to=[50])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("energy, summer-peak", [0.17891]),
        ("Energy.Summer_Peak", [0.17891]),
        ("energy", [0.17891, 0.17087, 0.14642, 0.1275, 0.10654]),
        ("fixed", [4.59959]),
        ("demand", [16.23, 8]),
        ("critical peak", [0.9]),
        ("Peak Day Pricing credit", [-0.00641, -2.89]),
        ("Peak Day Pricing credit, summer (charge 6)", [-2.89]),
    ],
)
def test_names(name, values):
    assert [rate.value for rate in named(TOU.with_critical_peak(), name)] == values


def test_a_tier_moves_alone_and_keeps_its_limit():
    tariff = pydr.Tariff("t", [pydr.EnergyCharge(usd_per_kwh=TIERS)])
    design = scale_tariff(LOAD, tariff, rates="energy, all hours, tier 2", revenue_usd=60)
    first, second = design.results[0].bill.items.to_dict("records")
    assert (first["quantity"], first["usd"]) == (50, 5)
    assert second["usd"] == pytest.approx(55)
    assert design.rates.index.tolist() == [second["item"]]


def test_what_stays_when_rates_move():
    energy = pydr.EnergyCharge(
        usd_per_kwh={PEAK: 0.3, OTHER: 0.2}, non_generation_usd_per_kwh=0.15, export_usd_per_kwh=0.03
    )
    tariff = pydr.Tariff("t", [energy, pydr.MinimumCharge(usd=5)], rider=TOU.rider)
    design = scale_tariff(LOAD, tariff, revenue_usd=pydr.bill(tariff, SITE).total / 2)
    moved, minimum = design.tariff.charges
    assert design.factor == pytest.approx(0.5)
    assert replace(moved, usd_per_kwh=energy.usd_per_kwh) == energy
    assert (minimum.usd, design.tariff.rider) == (5, TOU.rider)
    for words in ("below its non-generation part", "export prices", "minimum", "rider"):
        assert words in repr(design)


def test_a_real_time_tariff_keeps_the_lmp_as_its_generation_price():
    design = scale_tariff(LOAD, pydr.tariff("pge/A-1-RTP"), rates="energy", revenue_usd=80)
    assert design.factor > 1.5
    assert design.tariff.generation_usd_per_kwh(SITE) == pytest.approx(SITE.series("lmp_usd_per_mwh") / 1000)


def test_scaling_finds_its_way_out_from_under_a_minimum():
    tariff = two_rates(0.01, 0.01, 0, pydr.MinimumCharge(usd=3, per="day"))
    assert pydr.bill(tariff, SITE).total == 9
    assert pydr.bill(scale_tariff(LOAD, tariff, revenue_usd=12).tariff, SITE).total == pytest.approx(12)


def test_scaling_needs_no_wholesale_price_but_design_does():
    members = [(pydr.FixedLoad(), SITE.replace(SITE.to_frame()[["load_kw"]], capacity_usd_per_kw_month=0))]
    assert "nan" not in repr(scale_tariff(members, TOU, revenue_usd=100)).lower()
    with pytest.raises(pydr.InputError, match="lmp_usd_per_mwh"):
        design_tariff(members, TOU, free={"energy": (0, 1)})


def test_names_stay_text_in_a_notebook():
    design = design_tariff([(shop(SITE), SITE)], two_rates(0.3, 0.2), free={"energy": (0, 1)}, name="<b>mine")
    assert "<b>mine" in repr(design)
    assert "&lt;b&gt;mine" in design._repr_html_()
    assert f"{design.social_surplus:,.2f}" in design._repr_html_()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"free": {"energy, sumer-peak": (0, 1)}}, "Did you mean 'energy, summer-peak'.*'demand, winter'"),
        ({"free": {"critical peak": (0, 1)}}, "with_critical_peak"),
        ({"free": {}}, "at least one rate"),
        ({"free": ["energy"]}, "at least one rate"),
        ({"free": {"energy": 1}}, "two numbers"),
        ({"free": {"energy": (1, 0)}}, "upper bound of 'energy' is 0; it must be at least 1"),
        ({"free": {"energy": (0, float("inf"))}}, "finite"),
        ({"free": {"fixed": (0, 1), "customer charge": (0, 2)}}, "different bounds"),
        ({"free": {"fixed": (1, 1)}}, "reaches only"),
        ({"net_of": "cost"}, "energy-and-capacity"),
        ({"revenue_usd": 1, "same_revenue_as": TOU}, "Keep one"),
        ({"same_revenue_as": "pge/A-1"}, "Give a Tariff"),
        ({"tariff": pydr.tariff("smc-rtp")}, "no rate to move"),
        (
            {"tariff": pydr.Tariff("t", [Versions((Version("2019-01-01", "2020-01-01", TOU.charges),))])},
            "rates_on",
        ),
        ({"consumers": []}, "Give a list like"),
        ({"consumers": pydr.FixedLoad()}, "Give a list like"),
        ({"consumers": [(SITE, pydr.FixedLoad())]}, "Entry 1"),
        ({"consumers": [(pydr.FixedLoad(), SITE, 0)]}, "weight of consumer 1"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(pydr.InputError, match=words):
        design_tariff(**{"consumers": LOAD, "tariff": TOU, "free": {"energy": (0, 1)}} | options)
