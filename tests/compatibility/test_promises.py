"""Programs, study files and stored results of a release keep working."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import pydr
from pydr.study.record import FORMAT_VERSION
from tests.compatibility.interface import breaks, current, recorded

HERE = Path(__file__).parent
LABELS = ["site", "consumer", "battery", "tariff", "program", "baseline", "horizon_hours"]
FIGURES = ["bill", "dr_payment", "consumer_surplus", "social_surplus"]


def test_nothing_recorded_is_broken():
    assert breaks(recorded(), current()) == []


def test_everything_public_is_recorded():
    assert current() == recorded(), "Record the additions: python -m tests.compatibility.interface"


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (["a", "b=1", "c=0", "*", "d=2", "e=3"], False),
        (["a=0", "b=1", "d=2"], False),
        (None, True),
        (["b=1", "a=0", "*", "d=2"], True),
        (["a", "*", "b=1", "d=2"], True),
        (["a", "b", "*", "d=2"], True),
        (["a", "b=1", "*", "d=3"], True),
        (["a", "b=1", "*", "renamed=2"], True),
        (["a", "b=1", "*", "d=2", "needed"], True),
    ],
)
def test_what_counts_as_a_break(now, broken):
    assert bool(breaks({"f": ["a", "b=1", "*", "d=2"]}, {"f": now} if now else {})) == broken


@pytest.mark.parametrize("name", ["study", "consumers"])
def test_a_study_file_still_gives_its_results(name, tmp_path):
    table, before = (
        pydr.run_study(pydr.read_study(HERE / f"{name}.toml"), tmp_path).table,
        HERE / f"{name}-results.csv",
    )
    expected = pd.read_csv(before)
    assert set(expected.columns) <= set(table.columns)
    assert table[LABELS].to_csv() == expected[LABELS].to_csv()
    reopened = pydr.load_results(tmp_path).result(**table.iloc[-1][LABELS].dropna().to_dict())
    assert reopened.bill.total == pytest.approx(table["bill"].iloc[-1])
    assert "failed" not in set(table["status"])
    # A better search may improve a local result, and schedules that tie may differ in their social cost.
    proven = expected["status"] == "optimal"
    assert table["consumer_surplus"][proven].tolist() == pytest.approx(
        expected["consumer_surplus"][proven].tolist(), abs=0.01
    )


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_results_of_every_format_open_whole(version, tmp_path):
    folder = shutil.copytree(HERE / f"format-{version}", tmp_path / "results")
    results, expected = pydr.load_results(folder), pd.read_csv(folder / "results.csv")
    assert results.unfinished == 0
    assert results.table[FIGURES].to_numpy() == pytest.approx(expected[FIGURES].to_numpy())
    site = results.site("synthetic")
    assert site.to_frame().to_csv() == pydr.read_study(HERE / "study.toml").sites[0].to_frame().to_csv()
    for _, row in results.table.iterrows():
        result = results.result(**row[LABELS].dropna().to_dict())
        assert (result.bill.total, result.dr_payment) == pytest.approx((row["bill"], row["dr_payment"]))
        assert result.schedule["grid_kw"].sum() == pytest.approx(row["energy_kwh"])
        assert result.baseline_hours["weight"].sum() == pytest.approx(row["events_taken"])
        assert list(result.limits) == ["stored_kwh_lower", "stored_kwh_upper"]
    assert pydr.bill(pydr.tariff(folder / "designs/neutral.toml"), site).total > 0
    assert "Designed tariffs" in pydr.write_report(results).read_text(encoding="utf-8")
