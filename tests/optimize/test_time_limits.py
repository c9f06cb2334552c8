"""What is returned when time runs out. The clock is stopped by hand, so nothing depends on the machine."""

import math
from dataclasses import replace

import numpy as np
import pytest

import pydr
from pydr.engine import solving
from pydr.optimize.highs import Highs
from pydr.optimize.problem import Deadline, OutOfTimeError
from tests.cases import days, with_spikes

HOURS = ["2019-06-24 17:00", "2019-06-25 17:00"]
OWNER = pydr.FixedLoad(battery=pydr.Battery.medium())


@pytest.fixture
def time_for_one_solve(monkeypatch):
    first_solve = Highs.solve

    def too_late(*_, **__):
        raise OutOfTimeError

    def solve_once(*arguments, **options):
        found = first_solve(*arguments, **options)
        monkeypatch.setattr(Highs, "solve", too_late)
        monkeypatch.setattr(Deadline, "left_s", 0.0)
        return found

    monkeypatch.setattr(Highs, "solve", solve_once)


def test_with_no_time_to_branch_no_hour_is_taken(monkeypatch):
    monkeypatch.setattr(Highs, "_branch", lambda *_: (None, math.inf))
    problem = OWNER, pydr.tariff("pge/A-6-TOU"), with_spikes(days(24), HOURS, [900, 300])
    result = pydr.solve(*problem, pydr.DemandResponse(events=HOURS), solver="highs")
    assert (result.status, result.events_taken) == ("time_limit", 0)
    assert math.isnan(result.gap_usd)
    assert result.bill.total == pytest.approx(pydr.solve(*problem).bill.total, abs=0.001)


def test_a_baseline_taker_keeps_the_schedule_that_it_has(time_for_one_solve):
    problem = OWNER, pydr.tariff("pge/A-6-TOU"), with_spikes(days(24), HOURS, [900, 300])
    result = pydr.solve(
        *problem, pydr.DemandResponse(events=HOURS, behaviour="baseline-taking"), solver="highs"
    )
    assert result.status == "time_limit"
    assert math.isnan(result.gap_usd)
    assert result.bill.total + result.dr_payment == pytest.approx(pydr.solve(*problem).bill.total, abs=0.001)


def test_linearised_tiers_say_that_time_ran_out(time_for_one_solve):
    late = pydr.Period("late", [pydr.Window(hours="16:00-21:00")])
    rates = {
        late: pydr.Tiers(rates=[0.3, 1.5], up_to=[20]),
        pydr.Period("rest", excluding=[late]): pydr.Tiers(rates=[0.2, 0.3], up_to=[20]),
    }
    tariff = pydr.Tariff("shared", [pydr.EnergyCharge(usd_per_kwh=rates)])
    assert pydr.solve(OWNER, tariff, days(1), solver="highs").status == "time_limit"


def test_merging_labels_looks_at_the_clock(monkeypatch):
    merges = []

    def merge_until_late(earlier, order, *_):
        merges.append(len(order))
        monkeypatch.setattr(Deadline, "left_s", 0.0)
        return np.concatenate([earlier, order])

    monkeypatch.setattr("pydr.optimize.labelling._BATCH", 1)
    monkeypatch.setattr("pydr.optimize.labelling._merge", merge_until_late)
    site, program = with_spikes(days(24), HOURS, [900, 300]), pydr.DemandResponse(events=HOURS)
    result = pydr.solve(OWNER, pydr.tariff("pge/A-1"), site, program, prove_usd=0.01)
    assert (result.status, merges) == ("time_limit", [1])


def test_a_search_cut_short_is_no_worse_than_taking_no_hour():
    frame = with_spikes(days(24), HOURS, [900, 900]).to_frame()
    frame.loc[HOURS, "load_kw"] = 100
    problem = OWNER, pydr.tariff("pge/A-1"), pydr.Site(frame)
    result = pydr.solve(*problem, pydr.DemandResponse(events=HOURS), time_limit_s=1e-9)
    assert result.status == "time_limit"
    assert result.bill.total == pytest.approx(pydr.solve(*problem).bill.total)


@pytest.mark.parametrize("status", ["optimal", "time_limit"])
def test_the_solve_for_a_default_fixed_baseline_shares_the_time_limit(status, monkeypatch):
    limits, solve_tuned = [], solving.solve_tuned

    def timed(problem, prove_usd, deadline):
        limits.append(deadline.seconds)
        answer = solve_tuned(problem, prove_usd, deadline)
        return answer if problem.program else replace(answer, status=status)

    monkeypatch.setattr(solving, "solve_tuned", timed)
    program = pydr.DemandResponse(events=HOURS, baseline=pydr.FixedBaseline())
    site = with_spikes(days(24), HOURS, [900, 300])
    result = pydr.solve(OWNER, pydr.tariff("pge/A-6-TOU"), site, program, time_limit_s=200)
    assert limits == [100, 200]
    hurried = status == "time_limit"
    assert (result.status == "time_limit") == hurried
    assert any("sets the fixed baseline" in note for note in result.notes) == hurried
