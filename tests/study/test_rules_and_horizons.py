"""Studies in which the baseline rule and the horizon vary, on a synthetic month."""

from dataclasses import replace

import pandas as pd
import pytest
from matplotlib.figure import Figure

import pydr
from pydr import InputError, analysis, plot
from pydr.cli.display import show_results
from pydr.study.grid import multiply_out
from pydr.study.plan import plan
from tests.cases import days, with_spikes
from tests.report.test_report import words

EVENTS = ["2019-06-18 17:00", "2019-06-20 17:00"]
RULES = ["10-in-10", "exponential", "fixed"]
TARIFF = pydr.tariff("pge/A-1")
STUDY = """
tariffs = ["pge/A-1"]
programs = ["none", "dr"]
site = [{ sample = {} }]
[[consumer]]
kind = "fixed-load"
Horizon-Hours = [48, "Perfect"]
forecast = ["perfect", "persistence"]
[demand_response]
baseline = ["PJM-4-of-5", { kind = "exponential", name = "Slow", business_weight = 0.05 }]
notice_hours = 6
"""


def owner(horizon_hours):
    return pydr.FixedLoad(battery=pydr.Battery.medium(), horizon_hours=horizon_hours)


@pytest.fixture(scope="module")
def study():
    return pydr.Study(
        sites=[with_spikes(days(19), EVENTS, [2000, 1500])],
        consumers={"shop": [owner(48), owner(None)]},
        tariffs=[TARIFF],
        programs=["none", "dr", "dr-blt"],
        demand_response=pydr.DemandResponse(events=EVENTS),
        baselines=RULES,
    )


@pytest.fixture(scope="module")
def results(study, tmp_path_factory):
    return pydr.run_study(study, tmp_path_factory.mktemp("rules"))


def read(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return pydr.read_study(folder / "study.toml")


def surplus(results, program, baseline, horizon_hours):
    return results.result(
        program=program, baseline=baseline, horizon_hours=horizon_hours
    ).welfare.consumer_surplus


def test_lists_in_a_study_file_multiply_out(tmp_path):
    study = read(tmp_path, STUDY)
    scenarios = multiply_out(study)[0]
    assert [
        tuple(each.labels[name] for name in ("horizon_hours", "forecast", "baseline")) for each in scenarios
    ] == [
        (*foresight, rule)
        for foresight in [(48, None), (48, "persistence"), (None, None)]
        for rule in (None, "pjm-4-of-5", "Slow")
    ]
    assert [(each.consumer.horizon_hours, each.consumer.forecast) for each in scenarios[2::3]] == [
        (48, None),
        (48, "persistence"),
        (None, None),
    ]
    assert (scenarios[2].program.baseline.business_weight, scenarios[2].program.notice_hours) == (0.05, 6)
    assert len(plan(study, {"solver": "auto", "prove_usd": None}).work) == 9


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("48,", '"48",', "without quotes, or 'perfect'"),
        ("48,", "6,", "at least 24"),
        ("48,", "48, 48,", "2 times"),
        ('[48, "Perfect"]', "[]", "empty list"),
        ('[48, "Perfect"]', '"perfect"', "needs a consumer who re-plans"),
        ('"Slow"', '"pjm-4-of-5"', "baseline 'pjm-4-of-5' 2 times"),
    ],
)
def test_bad_lists(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        multiply_out(read(tmp_path, STUDY.replace(old, new)))


@pytest.mark.parametrize("horizon_hours", [48, None])
def test_a_row_is_the_solve_that_its_labels_name(study, results, horizon_hours):
    program = pydr.DemandResponse(events=EVENTS, baseline="exponential")
    fresh = pydr.solve(owner(horizon_hours), TARIFF, study.sites[0], program).welfare.consumer_surplus
    assert surplus(results, "dr", "exponential", horizon_hours) == pytest.approx(fresh)
    assert results.table["key"].nunique() == 14
    assert set(pd.read_csv(results.folder / "results.csv", dtype=str)["horizon_hours"].dropna()) == {"48"}
    with pytest.raises(InputError, match="Also give: baseline, horizon_hours"):
        results.result(program="dr")


def test_gains_compare_like_with_like(results):
    gains = analysis.gaming_gains(results)
    assert len(gains) == 6
    for row in gains.itertuples():
        own = surplus(results, "dr", row.baseline, row.horizon_hours)
        taker = surplus(results, "dr-blt", row.baseline, row.horizon_hours)
        plain = surplus(results, "none", None, row.horizon_hours)
        assert (row.gain_over_baseline_taking, row.gain_over_no_program) == pytest.approx(
            (own - taker, own - plain)
        )
    lines = {
        line.get_label(): line.get_ydata()
        for line in plot.gaming_by_horizon(gains, ax=Figure().subplots()).lines
    }
    short, perfect = gains.loc[gains["baseline"] == "10-in-10", "gain_over_baseline_taking"]
    assert list(lines["baseline 10-in-10"]) == [short, perfect]
    assert short < perfect


def test_rules_are_ranked_within_each_case(results):
    table = analysis.baseline_ranking(results)
    assert table["rank"].tolist() == [1, 2, 3] * 4
    for _, rows in table.groupby(["program", "horizon_hours"], dropna=False):
        assert rows["unearned_share"].is_monotonic_increasing
        assert rows.set_index("baseline").loc["fixed", "unearned_payment"] == pytest.approx(0, abs=1e-6)
    with pytest.raises(InputError, match="2 values of horizon_hours"):
        plot.baseline_ranking(table)
    gamed = table[table["horizon_hours"].isna() & (table["program"] == "dr")]
    ax = plot.baseline_ranking(gamed, ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == gamed["baseline"].tolist()
    assert list(ax.lines[0].get_xdata()) == pytest.approx(100 * gamed["unearned_share"])


@pytest.mark.parametrize(
    ("figure", "analyse", "rows"),
    [
        (plot.surplus_arrows, analysis.changes, 7),
        (plot.surplus_by_battery, analysis.changes, 7),
        (plot.loss_parts, analysis.losses, 7),
        (plot.distortions, analysis.distortions, 3),
    ],
)
def test_no_figure_averages_over_rules_or_horizons(results, figure, analyse, rows):
    table = analyse(results)
    with pytest.raises(InputError, match="2 values of horizon_hours"):
        figure(table)
    ax = figure(table[table["horizon_hours"] == 48], ax=Figure().subplots())
    assert len({label.get_text() for label in ax.get_yticklabels()}) == rows
    assert "horizon 48 h" in ax.get_title("left")


def test_without_the_program_none_the_benchmark_is_the_first_rule(results):
    changes = analysis.changes(replace(results, table=results.table[results.table["program"] == "dr"]))
    last = changes.iloc[-1]
    assert last["consumer_surplus_change"] == pytest.approx(
        surplus(results, "dr", "fixed", None) - surplus(results, "dr", "10-in-10", None)
    )


def test_the_days_before_an_event_with_a_fixed_baseline(results):
    fixed = results.result(program="dr", baseline="fixed", horizon_hours=None)
    assert plot.event_days({"fixed": fixed}, ax=Figure().subplots()).patches


def test_the_report_and_the_terminal_name_both(results, capsys):
    text, gains = words(pydr.write_report(results)), analysis.gaming_gains(results)
    assert "the baseline rules rank: fixed 0%, " in text
    assert f"gains {gains['gain_over_baseline_taking'].max():.0f} $ with perfect foresight, " in text
    assert "--prove does not apply to it" in text
    assert "Each consumer has perfect foresight" not in text
    show_results(results, 14)
    shown = capsys.readouterr().out
    assert [part for part in (*RULES, "horizon 48 h", "perfect foresight") if part not in shown] == []
