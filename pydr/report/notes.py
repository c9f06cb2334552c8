"""Cautions that the report and the terminal word alike."""

import math
from collections import defaultdict
from typing import Any

from pydr.study import StudyResults

_MOST_NAMED = 3
_PROVABLE_RULES = {"10-in-10", "exponential", "fixed"}


def site_notes(sites: list[dict[str, Any]], prefix: str = "") -> list[tuple[str, str]]:
    """Each note once, after the sites that have it. `prefix` goes before the name of a lone site."""
    owners = defaultdict(list)
    for site in sites:
        for note in dict.fromkeys(site["notes"]):
            owners[note].append(site["name"])

    def named(names: list[str]) -> str:
        if len(names) == 1:
            return prefix + names[0]
        if len(names) == len(sites):
            return "Every site"
        rest = len(names[_MOST_NAMED:])
        return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest else "")

    return [(named(names), note) for note, names in owners.items()]


def local_meaning(results: StudyResults) -> str:
    """Why the ``local`` rows are not proven, and what can be done about it."""
    limited = results.table.loc[results.table["status"] == "local", "horizon_hours"] < math.inf
    rules = (results.provenance["demand_response"] or {}).get("baselines", [])
    sentences = []
    if not limited.all():
        sentences.append(
            f"{'With perfect foresight, no' if limited.any() else 'No'} move of the search improves them."
        )
        if results.provenance["options"]["prove_usd"] is None:
            sentences.append("Running with --prove USD looks for a proof.")
        if not set(rules) <= _PROVABLE_RULES:
            sentences.append(
                "No proof is available for a strategic consumer under a rule that ranks days or adjusts for the "
                "event day."
            )
    if limited.any():
        sentences.append(
            "A consumer with a horizon plans a day at a time, which need not be best over the span, so --prove "
            "does not apply to it."
        )
    return " ".join(sentences)
