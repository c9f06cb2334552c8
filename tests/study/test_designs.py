"""Tariffs that a study designs, on a few synthetic days."""

from dataclasses import replace

import pytest

import pydr
from pydr import InputError
from pydr.study import designs
from tests.cases import days, shop
from tests.report.test_report import words

NAME = "../Best <b>ToU"
FLAT, TOU = pydr.tariff("pge/A-1"), pydr.tariff("pge/A-1-TOU")


@pytest.fixture
def study():
    request = pydr.DesignRequest(
        name=NAME, tariff=TOU, free={"energy": (0, 1)}, same_revenue_as=FLAT, consumers={"shop": 3}
    )
    consumers = {"shop": shop, "other": pydr.FixedLoad()}
    return pydr.Study(sites=[days(3)], consumers=consumers, tariffs=[FLAT], designs=[request])


@pytest.fixture
def designed(monkeypatch):
    """The names of the designs that are worked out."""
    names, run = [], designs.run_design
    monkeypatch.setattr(
        designs, "run_design", lambda each, *a, **k: names.append(each.name) or run(each, *a, **k)
    )
    return names


def test_a_design_joins_the_tariffs_and_is_saved_and_reported(study, tmp_path):
    results = pydr.run_study(study, tmp_path)
    site, (summary,) = study.sites[0], results.provenance["designs"]
    direct = pydr.design_tariff([(shop(site), site, 3)], TOU, free={"energy": (0, 1)}, same_revenue_as=FLAT)
    assert [rate["after"] for rate in summary["rates"]] == pytest.approx(direct.rates["after"].tolist())
    bills = results.table.set_index(["consumer", "tariff"])["bill"]
    assert bills["shop", NAME] == pytest.approx(bills["shop", "pge/A-1"], abs=0.01)
    (path,) = tmp_path.rglob("*.toml")
    assert path.parent == tmp_path / "designs"
    assert pydr.bill(pydr.tariff(path), site).total == pytest.approx(bills["other", NAME])
    text = words(pydr.write_report(pydr.load_results(tmp_path)))
    assert f"{NAME}, from pge/A-1-TOU: {direct.status}" in text
    assert f"{direct.rates['after'].iloc[0]:.5f}" in text


def test_it_is_designed_again_only_if_its_inputs_change_or_it_is_damaged(study, designed, tmp_path):
    keys = pydr.run_study(study, tmp_path).table["key"].tolist()
    next(tmp_path.rglob("*.toml")).unlink()
    assert pydr.run_study(study, tmp_path).table["key"].tolist() == keys
    pydr.run_study(replace(study, consumers={"shop": shop}), tmp_path)
    assert len(designed) == 1
    next(tmp_path.glob("designs/*.json")).write_text("{")
    assert pydr.run_study(study, tmp_path).table["key"].tolist() == keys
    pydr.run_study(replace(study, consumers={"shop": lambda site: shop(site, elasticity=-0.2)}), tmp_path)
    assert len(designed) == 3


def test_reading_a_study_designs_nothing(designed, tmp_path):
    text = """tariffs = ["pge/A-1"]
        benchmark = "NEUTRAL"
        site = [{ sample = {} }]
        consumer = [{ kind = "fixed-load" }]
        design = [{ name = "neutral", tariff = "pge/A-6-TOU", scale = true, same_revenue_as = "pge/A-1" }]"""
    (tmp_path / "study.toml").write_text(text)
    study = pydr.read_study(tmp_path / "study.toml")
    assert (designed, study.benchmark) == ([], "neutral")
    results = pydr.run_study(replace(study, sites=[days(3)]), tmp_path)
    assert pydr.analysis.changes(results)["bill_change"].tolist() == pytest.approx([0, 0], abs=0.01)
    assert (tmp_path / "designs/neutral.toml").exists()


def test_bad_designs(study):
    (request,) = study.designs
    with pytest.raises(InputError, match="'pge/A-1' 2 times"):
        replace(study, designs=[replace(request, name="pge/A-1")])
    with pytest.raises(InputError, match="Did you mean 'shop'"):
        replace(study, designs=[replace(request, consumers=["shops"])])


def test_file_names_are_safe_and_distinct():
    names = ["tou", "ToU", "t/ou", "../tou", "con", "\N{CJK UNIFIED IDEOGRAPH-96FB}", "x" * 300, "x" * 301]
    files = list(map(designs.file_name, names))
    assert len({each.casefold() for each in files} - {"con.toml"}) == len(names)
    assert all(len(each) < 80 and each.isascii() and "/" not in each for each in files)
