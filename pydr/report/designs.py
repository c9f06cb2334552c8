"""The section on the tariffs that a study designed."""

from collections.abc import Iterator
from typing import Any

from pydr.report.parts import Grid, Topic
from pydr.report.wording import number, usd
from pydr.study import StudyResults

_STATUSES = {
    "optimal": "proven the best at that revenue, within its bounds",
    "local": "a local optimum, not proven the best",
    "time_limit": "the best found in the time allowed",
    "scaled": "scaled by one factor, not optimised",
    "missed": "short of meeting its revenue requirement to the cent",
}
_COLUMNS = {"before": "before", "after": "designed", "lower": "lowest allowed", "upper": "highest allowed"}


def designed_tariffs(results: StudyResults) -> Iterator[Topic]:
    if designs := results.provenance.get("designs"):
        yield Topic(
            "Designed tariffs",
            findings=list(map(_finding, designs)),
            grids=list(map(_grid, designs)),
            notes=[
                "A design is made with no program. Its totals are weighted sums, where the rest of this "
                "page has means."
            ],
        )


def _finding(design: dict[str, Any]) -> str:
    change, count = design["social_surplus_change"], design["consumers"]
    gain = (
        ""
        if change is None
        else f" and changes social surplus by {usd(change, signed=True)} from {design['start']}"
    )
    target = f", as {design['same_revenue_as']} does," if design["same_revenue_as"] else ""
    whom = f", summed over {count} consumers" if count > 1 else ""
    weighted = f", with a total weight of {design['weight']:g}" if design["weight"] != count else ""
    return (
        f"The design {design['name']} raises {usd(design['revenue_usd'])} of {design['revenue_is']}"
        f"{target if gain else target[:-1]}{gain}{whom}"
        f"{weighted}. It is {_STATUSES[design['status']]}."
    )


def _grid(design: dict[str, Any]) -> Grid:
    detail = "" if design["factor"] is None else f" by {design['factor']:.6g}"
    detail += f", within {number(design['gap_usd'])} $" if (design["gap_usd"] or 0) >= 0.005 else ""
    rows = [
        [
            rate["rate"],
            rate["unit"],
            *(number(rate[key], digits=5 if "kWh" in rate["unit"] else 2) for key in _COLUMNS),
        ]
        for rate in design["rates"]
    ]
    revenue = (
        f"It raises {number(design['revenue_usd'])} $ of the {number(design['required_usd'])} $ required."
    )
    return Grid(
        f"{design['name']}, from {design['start']}: {design['status']}{detail}",
        ["rate", "unit", *_COLUMNS.values()],
        rows,
        words=2,
        note=" ".join([revenue, *design["notes"], f"Its tariff file is {design['file']}."]),
    )
