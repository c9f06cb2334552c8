"""Choosing and drawing the report's figures. However large the study, they are few."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from pydr import analysis, plot
from pydr.plot.canvas import rows_height
from pydr.report.gaming import best_foresight, middle_elasticity
from pydr.report.parts import Picture, draw
from pydr.study import StudyResults
from pydr.study.labels import FORESIGHT, OFFER, WHO, describe, having

_MOST_CONSUMERS = 3
_MOST_BATTERIES = 3
_MOST_ROWS = 30


def pictures(results: StudyResults, changes: pd.DataFrame) -> tuple[list[Picture], list[str]]:
    """The figures, and sentences on what they leave out."""
    tables = changes, analysis.losses(results), analysis.distortions(results), analysis.reductions(results)
    names, drawn, omitted = changes["consumer"].unique(), [], []
    if len(names) > _MOST_CONSUMERS:
        omitted.append(f"The figures show the first {_MOST_CONSUMERS} of {len(names)} consumers.")
    if len(changes.drop_duplicates(OFFER)) > _MOST_ROWS:
        omitted.append(
            f"A figure with a row for each tariff shows {_MOST_ROWS} at most: the two ends of its ranking."
        )
    for name in names[:_MOST_CONSUMERS]:
        own = [table[table["consumer"] == name] for table in tables]
        if len(own[0].drop_duplicates(FORESIGHT)) > 1:
            foresight = best_foresight(own[0])
            own = [having(table, foresight) for table in own]
            omitted.append(
                f"For {name}, a figure that does not compare horizons is for {describe(foresight)}."
            )
        middle, elasticities = middle_elasticity(own[0]), own[0]["elasticity"].nunique()
        focus = [having(table, {"elasticity": middle}) for table in own]
        if elasticities > 1:
            omitted.append(
                f"For {name}, a figure that names an elasticity shows {middle:g}, of the study's {elasticities}."
            )
        if own[0]["battery"].nunique() > _MOST_BATTERIES:
            omitted.append(f"For {name}, the arrows are drawn for the first {_MOST_BATTERIES} batteries.")
        drawn += [
            *_surplus(focus[0]),
            *_response(results, focus[2], own[3], focus[3]),
            *_losses(focus[1], own[1]),
        ]
    sections = list(dict.fromkeys(picture.section for picture in drawn))
    return sorted(drawn, key=lambda picture: sections.index(picture.section)), omitted


def _ends(
    rows: pd.DataFrame, column: str, keys: tuple[str, ...] = tuple(OFFER), most: int = _MOST_ROWS
) -> pd.DataFrame:
    mean = rows.groupby(list(keys), dropna=False)[column].transform("mean")
    ranked = rows.assign(mean=mean).drop_duplicates(list(keys)).sort_values("mean")[list(keys)]
    return rows.merge(pd.concat([ranked.head(most // 2), ranked.tail(most // 2)]).drop_duplicates())


def _surplus(changes: pd.DataFrame) -> Iterator[Picture]:
    section, column = "Who gains and who loses", "social_surplus_change"
    rows = _ends(changes.dropna(subset=column), column)
    height = rows_height(len(rows.drop_duplicates(OFFER)))
    if rows["battery"].nunique() > 1:
        caption = "Social surplus by battery, each against the benchmark with the same battery."
        yield draw(section, caption, partial(plot.surplus_by_battery, rows), height=height)
    for _, each in list(rows.groupby("battery", sort=False, dropna=False))[:_MOST_BATTERIES]:
        caption = (
            "Tip to tail: the consumer's gain, the retailer's and the saving in capacity add up to society's."
        )
        yield draw(section, caption, partial(plot.surplus_arrows, each), height=height)


def _response(
    results: StudyResults, effects: pd.DataFrame, reductions: pd.DataFrame, focus: pd.DataFrame
) -> Iterator[Picture]:
    section, column = "Demand response", "social_surplus_change"
    effects = effects.dropna(subset=column)
    if len(effects):
        effects = _ends(
            effects,
            column,
            ("tariff", "baseline"),
            max(_MOST_ROWS // max(effects["battery"].nunique(), 1), 2),
        )
        height = (
            rows_height(len(effects.drop_duplicates(["tariff", "baseline", "battery"])))
            + 0.04 * len(effects)
            + 0.2
        )
        caption = "What demand response adds to each tariff. Bars to the left are social losses."
        yield draw(section, caption, partial(plot.distortions, effects), height=height)
    if reductions["true_reduction_kwh"].notna().any():
        each = "tariff, baseline rule" if reductions["baseline"].notna().any() else "tariff"
        caption = (
            f"Paid against true reduction, for each {each} and reward. Height above the line is an "
            "inflated baseline."
        )
        yield draw(section, caption, partial(plot.reductions, reductions))
    gamed = focus[(focus["behaviour"] == "strategic") & (focus["dr_payment"] > 0)]
    if len(gamed):
        row = gamed.loc[(gamed["dr_payment"] - gamed["earned_payment"]).fillna(0).idxmax()]
        labels, rule = row[[*WHO, "tariff"]].to_dict(), {"baseline": row["baseline"]}
        alike = having(results.table[results.table["status"] != "failed"], labels)
        offers = {
            "strategic": {"program": row["program"], **rule},
            "baseline-taking": {"program": row["program"] + "-blt", **rule},
            "no program": {"program": "none"},
        }
        site = having(alike[alike["dr_payment"] > 0], offers["strategic"])["site"].iloc[0]
        shown = {
            name: results.result(site=site, **labels, **offer)
            for name, offer in offers.items()
            if len(having(alike, {"site": site, **offer}))
        }
        who = describe({"site": site, **row[WHO].to_dict(), **rule})
        caption = f"The days before the best-paid event, where the baseline is inflated most ({who})."
        yield draw(section, caption, partial(plot.event_days, shown), height=3.3, width=9.4)


def _losses(focus: pd.DataFrame, losses: pd.DataFrame) -> Iterator[Picture]:
    section, batteries = "Deadweight loss", focus["battery"].dropna().unique()
    splits = {
        "bias-variance": (
            "bias_loss",
            batteries[:1],
            "The closed form without storage: prices wrong on average (bias), and at the wrong times (variance).",
        ),
        "level-shifting": (
            "shifting_loss",
            [b for b in batteries if b != "none"][-1:],
            "Consuming the wrong amounts (level), and running the battery at the wrong times (shifting).",
        ),
    }
    for split, (column, chosen, caption) in splits.items():
        rows = _ends(focus[focus["battery"].isin(chosen)].dropna(subset=column), "deadweight_loss")
        if len(rows):
            yield draw(
                section, caption, partial(plot.loss_parts, rows, split=split), height=rows_height(len(rows))
            )
    stored = losses[losses["battery"].notna() & (losses["battery"] != "none") & (losses["program"] == "none")]
    if stored["separable_loss"].notna().any():
        caption = (
            "Without a battery the closed form is the loss, unless it drives consumption to zero. With "
            "one it misleads."
        )
        yield draw(section, caption, partial(plot.separable_loss, losses))
    if stored["vsear"].notna().any():
        caption = (
            "What the battery earns its owner, and what it saves society, with no program. Below 0 it "
            "does harm."
        )
        yield draw(section, caption, partial(plot.arbitrage, _ends(stored, "vsear", ("tariff",), 14)))
