"""Each figure draws the numbers that it is given, on the axes that it is given, with units."""

import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

import pydr
from pydr import analysis, plot
from tests.cases import days, sample


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def large(table):
    return table[table["battery"] == "large"]


def stored(results, program):
    return results.result(
        site=results.table["site"].iloc[0], battery="large", tariff="opt-flat", program=program
    )


FIGURES = {
    "surplus_arrows": lambda results: [large(analysis.changes(results))],
    "surplus_by_battery": lambda results: [analysis.changes(results)],
    "loss_parts": lambda results: [large(analysis.losses(results))],
    "separable_loss": lambda results: [analysis.losses(results)],
    "arbitrage": lambda results: [analysis.losses(results)],
    "distortions": lambda results: [analysis.distortions(results)],
    "reductions": lambda results: [analysis.reductions(results)],
    "baseline_ranking": lambda results: [analysis.baseline_ranking(results).query("tariff == 'opt-flat'")],
    "gaming_by_horizon": lambda results: [large(analysis.gaming_gains(results))],
    "winners_and_losers": lambda results: [large(analysis.impacts(results))],
    "impacts_by_site": lambda results: [large(analysis.impacts(results)).query("tariff == 'smc-rtp'")],
    "event_days": lambda results: [
        {program: stored(results, program) for program in ("dr", "dr-blt", "none")}
    ],
    "monthly_bill": lambda results: [stored(results, "dr").bill],
    "tariff_heat_map": lambda results: [pydr.tariff("pge/A-6-TOU"), sample()],
}


@pytest.mark.parametrize("name", FIGURES)
def test_axes_in_and_out_with_units(small_study, name):
    arguments, given = FIGURES[name](small_study), Figure().subplots()
    assert getattr(plot, name)(*arguments, ax=given) is given
    assert not plt.get_fignums()
    made = getattr(plot, name)(*arguments)
    made.figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert any(
        unit in made.get_xlabel() + made.get_ylabel() for unit in ("($)", "(kW)", "(kWh)", "(h)", "(%")
    )


def test_every_figure_is_tested():
    assert {*FIGURES, "schedule"} == set(plot.__all__)


def test_arrows_run_tip_to_tail_and_end_at_the_social_change(small_study):
    changes = large(analysis.changes(small_study))
    ax, social = plot.surplus_arrows(changes), np.sort(changes["social_surplus_change"])[::-1]
    consumer, retail, capacity = np.split(
        np.array([line.get_xdata() for line in ax.lines[: 3 * len(social)]]), 3
    )
    assert consumer[:, 0] == pytest.approx(0)
    assert retail[:, 0] == pytest.approx(consumer[:, 1])
    assert capacity[:, 0] == pytest.approx(retail[:, 1])
    assert capacity[:, 1] == pytest.approx(social)


def test_a_bills_bars_add_up_to_it(small_study):
    bill = stored(small_study, "dr").bill
    assert sum(bar.get_height() for bar in plot.monthly_bill(bill).patches) == pytest.approx(bill.total)


def test_the_heat_map_is_on_the_local_clock():
    image = plot.tariff_heat_map(pydr.tariff("pge/A-6-TOU"), sample()).images[0].get_array()
    july_first, spring_change = 181, 68
    assert image[[11, 12, 17, 18], july_first].tolist() == [0.28551, 0.61173, 0.61173, 0.28551]
    assert np.ma.is_masked(image[2, spring_change])


def test_a_schedule_shows_the_room_against_its_limits_across_a_clock_change():
    result = pydr.solve(pydr.HVAC(), pydr.tariff("pge/A-1"), days(6, start="2019-11-01"))
    price, draw, room = plot.schedule(result, "2019-11-03", "2019-11-04")
    assert [each.get_ylabel() for each in (price, draw, room)] == [
        "price ($/kWh)",
        "draw (kW)",
        "room (\N{DEGREE SIGN}C)",
    ]
    assert draw.patches[0].get_data().values == pytest.approx(
        result.schedule.loc["2019-11-03", "grid_kw"].to_numpy()
    )
    assert len(room.lines[0].get_ydata()) == 25
    assert [set(line.get_ydata()) for line in room.lines[1:]] == [{19, 21}, {26, 30}]


def test_the_shaded_hours_are_the_events_baseline(small_study):
    result = stored(small_study, "dr")
    event = result.events["payment_usd"].idxmax()
    shaded = [patch.get_x() for patch in plot.event_days({"strategic": result}).patches[1:]]
    hours = sorted(result.baseline_hours.query("event == @event")["hour"])
    assert shaded == pytest.approx(dates.date2num([*hours, event]), abs=1e-6)


def test_the_event_its_baseline_and_other_events_are_pointed_out(small_study):
    result = stored(small_study, "dr")
    taken = result.events.index[result.events["taken"]]
    ax = plot.event_days({"strategic": result}, event=taken[-1])
    marks = {line.get_label(): line.get_xdata() - 1 / 48 for line in ax.lines}
    hours = result.baseline_hours.loc[result.baseline_hours["event"] == taken[-1], "hour"]
    others = [hour for hour in dates.date2num(list(taken[:-1])) if hour >= ax.get_xlim()[0]]
    assert marks["event"] == pytest.approx([dates.date2num(taken[-1])], abs=1e-6)
    assert marks["baseline hour"] == pytest.approx(dates.date2num(list(hours)), abs=1e-6)
    assert marks["other event"] == pytest.approx(others, abs=1e-6)


def test_a_schedules_scales_include_zero_and_do_not_magnify_noise(small_study):
    result = stored(small_study, "none")
    noise_kw = np.linspace(0, 1e-9, len(result.schedule))
    price, draw, _ = plot.schedule(replace(result, schedule=result.schedule.assign(grid_kw=noise_kw)))
    assert price.get_ylim()[0] < 0
    assert draw.get_ylim()[1] >= 0.1


def test_days_are_not_labelled_like_hours():
    result = pydr.solve(pydr.FixedLoad(), pydr.tariff("pge/A-1"), days(6, start="2019-07-11"))
    assert plot.schedule(result)[-1].get_xticklabels()[1].get_text() == "Jul 12"


def test_names_are_not_read_as_formulas(small_study):
    ax = plot.monthly_bill(replace(stored(small_study, "none").bill, tariff=r"$5 \frac or $6"))
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert ax.get_title("left") == r"\$5 \frac or \$6"


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (
            lambda results: plot.surplus_arrows(analysis.changes(results)),
            r"2 values of battery \(none, large\)",
        ),
        (lambda results: plot.arbitrage(analysis.changes(results)), r"pydr.analysis.losses\(results\)"),
        (lambda results: plot.schedule(stored(results, "dr"), "2018-01-01"), "No step lies"),
        (lambda results: plot.schedule(stored(results, "dr"), ax=Figure().subplots()), "3 panels"),
        (lambda results: plot.event_days({"plain": stored(results, "none")}), "must have taken"),
        (
            lambda results: plot.event_days({"dr": stored(results, "dr")}, event="2019-07-02 03:00"),
            "The nearest is",
        ),
    ],
)
def test_bad_input(small_study, draw, words):
    with pytest.raises(pydr.InputError, match=words):
        draw(small_study)
