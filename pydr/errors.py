"""The exceptions that pydr raises, and the checks that word them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A file, argument or name that pydr cannot use. The message says why, and what to do."""


class UndefinedPairError(InputError):
    """A program that does not combine with a tariff. A study skips such pairs and counts them."""


class InfeasibleError(InputError):
    """No schedule keeps the consumer within its limits."""


class SolverError(RuntimeError):
    """A solver stopped without a usable answer."""


class AuditError(RuntimeError):
    """The optimiser's answer did not survive re-simulation and re-billing."""


def suggestion(name: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, and lists them."""
    known = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), known, n=1, cutoff=0.5)
    listed = ", ".join(list(known.values())[:20]) + (", ..." if len(known) > 20 else "")
    offer = f"Did you mean {known[nearest[0]]!r}? " if nearest else ""
    return f"{offer}Choose from: {listed}." if known else "There are none to choose from."


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} is {value!r}, which is not known. {suggestion(value, choices)}")


def check_flag(what: str, value: object) -> None:
    """The text "no" would count as true."""
    if str(value) not in ("True", "False") or isinstance(value, str):
        raise InputError(f"{what} is {value!r}; it must be True or False.")


def as_tuple(what: str, given: Any, kind: Any, example: str) -> tuple[Any, ...]:
    """One `kind`, or any number of them, as a tuple. A lone name is not split into its letters."""
    many = isinstance(given, Iterable) and not isinstance(given, str)
    members = tuple(given) if many else (given,)
    for member in members:
        if not isinstance(member, kind):
            raise InputError(f"{what} holds {member!r:.60}. Give {example}.")
    return members


def check_number(
    what: str,
    value: object,
    *,
    least: float = -math.inf,
    above: float = -math.inf,
    most: float = math.inf,
    whole: bool = False,
) -> None:
    """Raise unless `value` is a finite number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} is {value!r}; it must be a finite number.")
    number = float(value)
    if whole and not isinstance(value, Integral):
        raise InputError(f"{what} is {value!r}; it must be a whole number.")
    if number < least:
        raise InputError(f"{what} is {number:g}; it must be at least {least:g}.")
    if number <= above:
        raise InputError(f"{what} is {number:g}; it must be above {above:g}.")
    if number > most:
        raise InputError(f"{what} is {number:g}; it must be at most {most:g}.")
