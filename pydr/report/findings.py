"""The main findings of a study, in sentences worked out from its results."""

from collections.abc import Iterator

import pandas as pd

from pydr import analysis
from pydr.report.wording import PROGRAM_WORDS, pair, usd, who
from pydr.study import StudyResults
from pydr.study.comparison import differences, over_sites
from pydr.study.labels import FORESIGHT, OFFER, OWNER, SUBJECT, WHO, varies

_CASE = [*WHO, "baseline"]
_SOCIAL = "social_surplus_change"
# Less than this rounds to no dollars, and is not called a gain or a loss.
_NOTICEABLE_USD = 0.5
_MOST_REVERSALS = 3


def _span(amounts: pd.Series) -> str:
    low, high = usd(amounts.min(), signed=True), usd(amounts.max(), signed=True)
    return low if low == high else f"{low} to {high}"


def _battery(name: str) -> str:
    return {"none": "no battery", "medium": "a medium battery", "large": "a large battery"}.get(
        name, f"the {name} battery"
    )


def findings(results: StudyResults, changes: pd.DataFrame) -> list[str]:
    effects = analysis.distortions(results).dropna(subset=_SOCIAL)
    return [
        *_best_and_worst(changes),
        *_reversals(effects),
        *_program_effects(results, effects),
        *_gaming(analysis.reductions(results)),
        *_losses(analysis.losses(results), results.benchmark),
    ]


def _best_and_worst(changes: pd.DataFrame) -> Iterator[str]:
    social = changes[_SOCIAL].notna().any()
    column, side = (_SOCIAL, "society") if social else ("consumer_surplus_change", "the consumer")
    rows = changes.dropna(subset=column)
    groups = rows.groupby(WHO, dropna=False, sort=False)[column]
    if not len(rows) or groups.size().max() < 2:
        return
    for word, picked in (("best", groups.idxmax()), ("worst", groups.idxmin())):
        chosen = rows.loc[picked.to_numpy()]
        usual = max((each for _, each in chosen.groupby(OFFER, dropna=False, sort=False)), key=len)
        share = f"all {len(chosen)}" if len(usual) == len(chosen) else f"{len(usual)} of the {len(chosen)}"
        sentence = (
            f"{pair(usual.iloc[0])} is {word} for {side}{f' in {share} cases' if len(chosen) > 1 else ''}"
        )
        if usual[column].abs().max() < 0.005:
            yield f"{sentence}: nothing does {'better' if word == 'best' else 'worse'} than the benchmark."
        elif social:
            yield (
                f"{sentence}: {_span(usual[column])} against the benchmark. The consumer's surplus changes by "
                f"{_span(usual['consumer_surplus_change'])} and the retailer's by "
                f"{_span(usual['retail_surplus_change'])}."
            )
        else:
            yield f"{sentence}: {_span(usual[column])} against the benchmark."


def _reversals(effects: pd.DataFrame) -> Iterator[str]:
    """Where one battery makes a program a social loss, though it is a gain with the study's first battery."""
    found = []
    for _, rows in effects.groupby([*OWNER, *OFFER], dropna=False, sort=False):
        worst = rows.loc[rows[_SOCIAL].idxmin()]
        if rows[_SOCIAL].iloc[0] > 0 and worst[_SOCIAL] < -_NOTICEABLE_USD:
            found.append((worst, rows[rows[_SOCIAL] > 0]))
    told: set[tuple[str, str]] = set()
    for worst, gains in sorted(found, key=lambda each: each[0][_SOCIAL]):
        if (worst["consumer"], worst["tariff"]) in told or len(told) == _MOST_REVERSALS:
            continue
        told.add((worst["consumer"], worst["tariff"]))
        others = " and ".join(
            f"{usd(row[_SOCIAL], signed=True)} with {_battery(row['battery'])}" for _, row in gains.iterrows()
        )
        battery = _battery(worst["battery"])
        yield (
            f"{battery[0].upper()}{battery[1:]} turns {PROGRAM_WORDS[worst['program']]} on "
            f"{worst['tariff']} into a social "
            f"loss: {usd(worst[_SOCIAL], signed=True)} against the same tariff with no program, where "
            f"it is {others}. "
            f"The consumer still gains {usd(worst['consumer_surplus_change'])} "
            f"({who(worst, [*OWNER, 'baseline'])})."
        )


def _program_effects(results: StudyResults, effects: pd.DataFrame) -> Iterator[str]:
    table = results.table
    against_none = over_sites(
        differences(table, table["program"] == "none", [*SUBJECT, "tariff"], ["social_surplus"]), False
    )
    kinds = {f"{name.capitalize()} DR": rows for name, rows in effects.groupby("behaviour", sort=False)}
    kinds[PROGRAM_WORDS["pdp"]] = against_none[against_none["program"] == "pdp"].dropna(subset=_SOCIAL)
    for name, rows in kinds.items():
        if len(rows):
            losing, worst = (rows[_SOCIAL] <= -0.005).sum(), rows.loc[rows[_SOCIAL].idxmin()]
            where = f", most of all on {worst['tariff']} ({who(worst, _CASE)})" if losing else ""
            count = (
                f" It is a loss in {losing or 'none'} of {len(rows)} cases{where}." if len(rows) > 1 else ""
            )
            yield (
                f"{name} changes social surplus by {_span(rows[_SOCIAL])} against the same tariff with no "
                f"program.{count}"
            )


def _gaming(reductions: pd.DataFrame) -> Iterator[str]:
    rows = reductions.dropna(subset="unearned_share")
    for behaviour, each in rows.groupby("behaviour", sort=False):
        share = 1 - each["earned_payment"].sum() / each["dr_payment"].sum()
        most = each.loc[each["unearned_share"].idxmax()]
        pooled = [
            words
            for words, names in (("baseline rules", ["baseline"]), ("kinds of foresight", FORESIGHT))
            if any(varies(each, name) for name in names)
        ]
        across = f" across all {' and '.join(pooled)}" if pooled else ""
        if share < 0.005:
            yield (
                f"Taken together{across}, {behaviour} consumers are paid no more than their true reductions "
                "are worth."
            )
        else:
            peak = (
                f"; the most is {most['unearned_share']:.0%}, on {most['tariff']} ({who(most, _CASE)})"
                if len(each) > 1
                else ""
            )
            yield f"Of all that {behaviour} consumers are paid{across}, {share:.0%} buys no true reduction{peak}."


def _losses(losses: pd.DataFrame, benchmark: str) -> Iterator[str]:
    plain = losses[losses["program"] == "none"]
    own = plain[(plain["tariff"] == benchmark) & (plain["separable_loss"] > _NOTICEABLE_USD)]
    if len(own):
        share = own["bias_loss"].sum() / own["separable_loss"].sum()
        yield (
            f"Ignoring storage, {share:.0%} of the deadweight loss of {benchmark} comes from the "
            "level of its prices "
            f"(bias), and {1 - share:.0%} from their not following cost over time (variance)."
        )
    harmful = plain[(plain["vpear"] > _NOTICEABLE_USD) & (plain["vsear"] < -_NOTICEABLE_USD)]
    if len(harmful):
        worst = harmful.loc[harmful["vsear"].idxmin()]
        yield (
            f"On {worst['tariff']} the battery earns its owner {usd(worst['vpear'])} and adds "
            f"{usd(-worst['vsear'])} "
            f"to the social cost of energy ({who(worst, _CASE)})."
        )
