import pickle
import tomllib
from pathlib import Path

import pytest

import pydr
from pydr.design import design_tariff
from pydr.study.design_request import run_design
from pydr.study.design_tables import DesignTable, design_request
from pydr.textfile import check_table
from tests.cases import days, shop

NORTH, SOUTH = days(3).replace(name="north"), days(3, start="2019-08-05").replace(name="south")
MEMBERS = [
    *(("shop", site, shop(site)) for site in (NORTH, SOUTH)),
    ("meter", NORTH, pydr.FixedLoad()),
    ("meter", SOUTH, pydr.InputError("It has no load.")),
]


def request(text, **options):
    content = tomllib.loads(f'name = "mine"\ntariff = "pge/A-1-TOU"\n{text}')
    return design_request(check_table(DesignTable, content, "design 1"), Path(), **options)


def test_a_table_gives_what_python_does():
    text = """
        critical_peak = true
        net_of = "energy"
        consumers = { shop = 10 }
        sites = { north = 1, south = 3 }
        free = { energy.summer-peak = [0, 1], "energy, summer-off-peak" = [0, 1], critical-peak = [0, 2] }
    """
    design = run_design(pickle.loads(pickle.dumps(request(text, peak_days=["2019-08-06"]))), MEMBERS)
    expected = design_tariff(
        [(shop(NORTH), NORTH, 10), (shop(SOUTH), SOUTH, 30)],
        pydr.tariff("pge/A-1-TOU").with_critical_peak(days=["2019-08-06"]),
        free={"energy, summer-peak": (0, 1), "energy, summer-off-peak": (0, 1), "critical peak": (0, 2)},
        net_of="energy",
        name="mine",
    )
    assert design.tariff == expected.tariff
    assert design.social_surplus > design.social_surplus_before


def test_scaling_to_another_tariffs_revenue():
    text = 'scale = "energy"\nsame_revenue_as = "pge/A-1"\nconsumers = ["meter"]\nsites = ["north"]'
    tariff = run_design(request(text), MEMBERS).tariff
    assert tariff.charges[0] == pydr.tariff("pge/A-1-TOU").charges[0]
    assert pydr.bill(tariff, NORTH).total == pytest.approx(pydr.bill(pydr.tariff("pge/A-1"), NORTH).total)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "either free"),
        ("scale = true\nfree.energy = [0, 1]", "either free"),
        ("free.enrgy = [0, 1]", "Its rates are"),
        ("free.energy = [0]", "two numbers"),
        ("free.energy = [0, 1]\nfactor_bounds = [0, 2]", "goes with scale"),
        ("scale = []", "empty"),
        ("scale = true\nconsumers = { shop = -1 }", "weight of 'shop'"),
        ('scale = true\nconsumers = ["shops"]', "Did you mean 'shop'"),
        ("scale = true", "'meter' on site 'south': It has no load"),
    ],
)
def test_bad_tables(text, words):
    with pytest.raises(pydr.InputError, match=f"design 'mine'.*{words}"):
        run_design(request(text), MEMBERS)
