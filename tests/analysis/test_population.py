"""Who wins and who loses, against plain bills of synthetic loads."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import pydr
from pydr import analysis, plot
from tests.cases import days
from tests.report.test_report import words

FLAT, TOU = pydr.tariff("pge/A-1"), pydr.tariff("pge/A-6-TOU")


@pytest.fixture(scope="module")
def sites():
    """The same load at five times of day, so that time-of-use prices suit some."""
    frame = days(4).to_frame()[["load_kw", "lmp_usd_per_mwh"]]
    return [
        pydr.Site(frame.assign(load_kw=np.roll(frame["load_kw"] ** 3, hours) / 50), name=f"<b>{hours}")
        for hours in (0, 2, 8, 12, 14)
    ]


@pytest.fixture(scope="module")
def results(sites, tmp_path_factory):
    study = pydr.Study(sites=sites, consumers={"shop": pydr.FixedLoad()}, tariffs=[FLAT, TOU])
    return pydr.run_study(study, tmp_path_factory.mktemp("population"))


@pytest.fixture(scope="module")
def bills(sites):
    before, after = (np.array([pydr.bill(each, site).total for site in sites]) for each in (FLAT, TOU))
    assert 0 < (after < before).sum() < 5
    return before, after


def test_impacts_and_their_distribution(results, bills):
    before, after = bills
    impacts, spread = analysis.impacts(results), analysis.distribution(results).set_index(["account", "unit"])
    assert impacts["bill_change"].tolist() == pytest.approx(after - before)
    assert impacts["outcome"].tolist() == np.where(after < before, "wins", "loses").tolist()
    expected = {("bill", "usd"): after - before, ("consumer_surplus", "percent"): 100 * (1 - after / before)}
    for key, values in expected.items():
        row = spread.loc[key]
        assert row[["min", "p10", "p25", "median", "p75", "p90", "max"]].tolist() == pytest.approx(
            np.quantile(values, [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
        )
        assert (row["sites"], row["mean"]) == (5, pytest.approx(values.mean()))
        assert row[["winning_share", "losing_share"]].tolist() == [
            np.mean(after < before),
            np.mean(after > before),
        ]


def test_a_site_without_a_benchmark_is_unknown_and_counted_out(results, tmp_path):
    table = results.table.copy()
    table.loc[0, ["bill", "consumer_surplus", "retail_surplus", "social_surplus"]] = np.nan
    table.loc[0, "status"] = "failed"
    broken = replace(results, table=table, folder=tmp_path)
    assert analysis.impacts(broken).loc[0, ["status", "outcome"]].tolist() == ["failed", "unknown"]
    assert set(analysis.distribution(broken)["sites"]) == {4}
    assert "1 more without a result" in words(pydr.write_report(broken))


def test_the_plots_draw_each_site(results, bills):
    before, after = bills
    impacts = analysis.impacts(results)
    marks = plot.winners_and_losers(impacts, ax=Figure().subplots())
    drawn = {line.get_label(): sorted(line.get_xdata()) for line in marks.lines}
    percent = 100 * (1 - after / before)
    assert drawn["wins"] == pytest.approx(sorted(percent[percent > 0]))
    assert drawn["loses"] == pytest.approx(sorted(percent[percent < 0]))
    bars = plot.impacts_by_site(impacts, unit="usd", ax=Figure().subplots())
    names = [label.get_text() for label in bars.get_yticklabels()]
    widths = {names[round(bar.get_center()[1])]: bar.get_width() for bar in bars.patches}
    assert widths == pytest.approx(dict(zip(impacts["site"], before - after, strict=True)))


def test_the_report_tells_who_wins(results, bills):
    wins, page = (bills[1] < bills[0]).sum(), pydr.write_report(results)
    assert f"pge/A-6-TOU divides the sites most: {wins} of 5 win and {5 - wins} lose" in words(page)
    assert "<b>12" not in page.read_text(encoding="utf-8")
    for absent in ("Baseline rules", "limited foresight", "Designed tariffs"):
        assert absent not in words(page)


def test_thirteen_real_buildings(real_data, tmp_path):
    sites = pydr.read_population(
        real_data / "data/raw/meter_csv/pge_13_small_commercial_2016_watts.csv",
        real_data / "data/years/sf_rt_2016.csv",
        timezone="America/Los_Angeles",
    )
    study = pydr.Study(sites=sites, consumers={"shop": pydr.FixedLoad()}, tariffs=[FLAT, TOU])
    results = pydr.run_study(study, tmp_path)
    change = np.array([pydr.bill(TOU, site).total - pydr.bill(FLAT, site).total for site in sites])
    assert analysis.impacts(results)["bill_change"].tolist() == pytest.approx(change)
    row = analysis.distribution(results).set_index(["account", "unit"]).loc["bill", "usd"]
    assert (row["sites"], row["median"]) == (13, pytest.approx(np.median(change)))
    assert row["winning_share"] == np.mean(change < 0)
