from dataclasses import replace

import pytest

import pydr
from pydr.study.baseline_tables import study_baseline


def test_a_table_changes_only_what_it_names_and_the_name_says_so():
    preset = pydr.baseline("caiso-5-in-10")
    rule = study_baseline({"kind": preset.name, "business": {"keep": 3}, "adjustment": {"limits": [1, 2]}})
    changes = {
        "business": replace(preset.business, keep=3),
        "adjustment": replace(preset.adjustment, limits=(1, 2)),
    }
    assert rule == replace(preset, name="caiso-5-in-10, changed", **changes)


def test_an_adjustment_is_added_or_removed():
    added = study_baseline({"kind": "10-in-10", "name": "ours", "adjustment": {"kind": "additive"}})
    assert (added.name, added.adjustment) == ("ours", pydr.Adjustment(kind="additive"))
    assert study_baseline({"kind": "pjm-4-of-5", "adjustment": {"kind": "none"}}).adjustment is None


def test_a_key_of_another_rule_is_refused():
    with pytest.raises(pydr.InputError, match="'exponential' has no 'look_back_days'"):
        study_baseline({"kind": "exponential", "look_back_days": 30})
