"""The public interface as data, and what breaks between two versions of it. Run this module to record it."""

import dataclasses
import inspect
import json
import re
from functools import cache
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from pydr.cli import app
from pydr.textfile import Table
from tests.compatibility.outputs import output_names

RECORD = Path(__file__).with_name("interface.json")
MODULES = [
    "pydr",
    "pydr.analysis",
    "pydr.plot",
    "pydr.markets",
    "pydr.markets.experiments",
    "pydr.markets.plot",
]
# pydr makes these and users read them, so their constructors are not promised.
RESULTS = """
    AggregatorResult BiddingGame Bill Certificate ClearedHours Clearing CobwebWelfare Demand DemandFit Design
    Equilibrium History Investment Losses NetBenefitsThreshold ProviderTables Result RetailerTables Settlement
    Stability StudyResults Supply TwoSettlements UniformOffer Welfare
""".split()  # noqa: SIM905
ENGINE_FIELDS = {"Site.clock", "Bill.lines"}


def documented_members():
    """From the manual's own table, so that the record and the promise cannot differ."""
    page = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    members = {}
    for classes, names in re.findall(
        r"^\| (`.*?) \| (`.*?) \|$", page.partition("## What stays fixed")[2].partition("\n## ")[0], re.M
    ):
        for each in re.findall(r"\w+", classes):
            members.setdefault(each, []).extend(re.findall(r"\w+", names))
    return members


def parameters(function):
    """Each as it is written: ``name``, ``name=default``, ``*`` or ``**name``."""
    signature, written = inspect.signature(function), []
    for each in signature.parameters.values():
        if each.kind == each.KEYWORD_ONLY and not any(text.startswith("*") for text in written):
            written.append("*")
        default = (
            each.default if dataclasses.is_dataclass(each.default) is False else type(each.default).__name__
        )
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        written.append(stars + each.name + ("" if each.default is each.empty else f"={default!r}"))
    return [text for text in written if text != "self" and not text.startswith("needed_by")]


def _python():
    members, found = documented_members(), {}
    for module in MODULES:
        for name in import_module(module).__all__:
            thing, path = getattr(import_module(module), name), f"{module}.{name}"
            if inspect.isclass(thing) and issubclass(thing, Exception):
                found |= {f"{path} is a {base.__name__}": None for base in thing.__mro__[1:-2]}
                continue
            found[path] = None if name in RESULTS or inspect.isabstract(thing) else parameters(thing)
            for field in dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ():
                if not field.name.startswith("_") and f"{name}.{field.name}" not in ENGINE_FIELDS:
                    found[f"{path}.{field.name}"] = None
            for member in members.get(name, ()):
                value = getattr(thing, member)
                found[f"{path}.{member}"] = parameters(value) if callable(value) else None
    return found


def _commands():
    found = {}
    for name, command in get_command(app).commands.items():
        for place, option in enumerate(command.params):
            plain = isinstance(option.default, str | int | float | Path) and option.default
            for flag in (*option.opts, *option.secondary_opts):
                given = flag if flag.startswith("-") else f"argument {place + 1}"
                found[f"pydr {name} {given}" + (f", by default {option.default}" if plain else "")] = None
    return found


def _file_keys(table=Table):
    keys = {
        f"TOML table {table.__name__.strip('_')} has {field.alias or name}": None
        for name, field in table.model_fields.items()
    }
    for each in table.__subclasses__():
        keys |= _file_keys(each) if each.__module__.startswith("pydr.") else {}
    return keys


@cache
def current():
    return dict(sorted((_python() | _commands() | _file_keys() | output_names()).items()))


def breaks(recorded, now):
    """Why a program written against `recorded` might not run, or might do something else."""
    found = []
    for name, old in recorded.items():
        new = now.get(name)
        if name not in now or (old is None) != (new is None):
            found.append(f"{name} is gone")
        elif old is not None:
            if _positional(new)[: len(_positional(old))] != _positional(old):
                found.append(f"{name} takes {_positional(new)} by position, where it took {_positional(old)}")
            loosened = {text.partition("=")[0] for text in new}
            found += [f"{name} no longer takes {text}" for text in old if text not in (*new, *loosened, "*")]
            found += [f"{name} now needs {text}" for text in new if text not in old and text.isidentifier()]
    return found


def _positional(written):
    starred = [place for place, text in enumerate(written) if text.startswith("*")]
    return [text.partition("=")[0] for text in written[: min(starred, default=len(written))]]


def recorded():
    return json.loads(RECORD.read_text(encoding="utf-8"))


if __name__ == "__main__":
    if RECORD.exists() and (broken := breaks(recorded(), current())):
        raise SystemExit("\n".join(["Not recorded, since programs would break:", *broken]))
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in current().items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
