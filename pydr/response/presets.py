"""The baseline rules that have names."""

from pydr.errors import check_choice
from pydr.response.rules import (
    Adjustment,
    ExponentialBaseline,
    FixedBaseline,
    LikeDayBaseline,
    LikeDays,
    Rule,
)

_PJM_SKIPS = ("events", "clock-changes", "low-use")
_RULES: tuple[Rule, ...] = (
    LikeDayBaseline(name="10-in-10", business=LikeDays(target=10), other=LikeDays(target=4)),
    LikeDayBaseline(
        name="caiso-10-in-10",
        business=LikeDays(target=10, minimum=5),
        other=LikeDays(target=4),
        look_back_days=45,
        fall_back="minimum",
        adjustment=Adjustment(kind="ratio", hours_before=(4, 1), limits=(0.8, 1.2)),
    ),
    LikeDayBaseline(
        name="caiso-5-in-10",
        business=LikeDays(target=10, minimum=5, keep=5),
        other=LikeDays(target=5, minimum=3, keep=3, weights=(0.5, 0.3, 0.2)),
        look_back_days=45,
        fall_back="minimum",
        adjustment=Adjustment(kind="ratio", hours_before=(4, 2), hours_after=(2, 4), limits=(0.71, 1.4)),
    ),
    LikeDayBaseline(
        name="pjm-4-of-5",
        business=LikeDays(target=5, minimum=4, keep=4, skip=_PJM_SKIPS),
        other=LikeDays(target=3, minimum=2, keep=2, skip=_PJM_SKIPS),
        other_days="saturday-sunday",
        look_back_days=45,
        fall_back="minimum",
        adjustment=Adjustment(kind="additive", hours_before=(4, 1)),
    ),
    LikeDayBaseline(
        name="nyiso-5-of-10",
        business=LikeDays(target=10, minimum=5, keep=5, skip=("events", "day-before", "low-use")),
        other=LikeDays(target=3, minimum=2, keep=2, skip=()),
        other_days="same-weekday",
        look_back_days=30,
        fall_back="minimum",
        low_use_of="peak",
    ),
    LikeDayBaseline(
        name="ercot-8-of-10",
        business=LikeDays(target=10, minimum=5, keep=8, middle=True),
        other=LikeDays(target=10, minimum=5, keep=8, middle=True),
        fall_back="minimum",
        rank_by="whole-day",
        adjustment=Adjustment(kind="ratio", hours_before=(3, 1), limits=(0, 5)),
    ),
    ExponentialBaseline(),
    FixedBaseline(),
)
PRESETS = {rule.name: rule for rule in _RULES}


def baseline(name: str) -> Rule:
    """A baseline rule by name.

    The names are ``10-in-10``, ``caiso-10-in-10``, ``caiso-5-in-10``, ``pjm-4-of-5``, ``nyiso-5-of-10``,
    ``ercot-8-of-10``, ``exponential`` and ``fixed``. Some details of each operator's rule are not confirmed
    from its own text, so none is fit to settle a real contract unchecked. The manual lists them.
    """
    check_choice("The baseline", name, PRESETS)
    return PRESETS[name]
