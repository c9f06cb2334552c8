"""Writing a tariff as the TOML that `tariff_file` reads."""

import dataclasses
import itertools
import re
from collections.abc import Collection
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pydr.errors import InputError
from pydr.tariffs.charge import Charge
from pydr.tariffs.definition import Tariff
from pydr.tariffs.periods import ALWAYS, Period
from pydr.tariffs.tariff_file import KINDS
from pydr.tariffs.tiers import Tiers
from pydr.tariffs.versions import Versions
from pydr.textfile import FilePath

_KIND_OF = {kind: name for name, (_, kind) in KINDS.items()} | {Versions: "versions"}
# Keys that a file must have, even at the class's default.
_REQUIRED = {"fixed": ("per",), "minimum": ("per",), "critical-peak": ("hours",)}
# In a table of rates, these would be read as the built-in period or as a key of tiers.
_RESERVED = ("all", "rates", "per", "up_to", "up to", "up-to")
# tomli-w gives each member of a list its own line. It escapes the line ends in text, so no text matches.
_LIST = re.compile(r"\[\n((?: +[^\s\[\]{].*,\n)+) *\]")


def write_tariff_file(tariff: Tariff, path: FilePath) -> None:
    if not isinstance(path, str | PathLike):
        raise InputError(f"{path!r:.60} is not a path. Give one such as 'tariff.toml'.")
    if Path(path).suffix.casefold() == ".json":
        raise InputError(
            f"{path} would be read as URDB JSON, and tariffs are saved as TOML. End it in .toml."
        )
    try:
        Path(path).write_bytes(_Writer().text(tariff).encode())
    except InputError as error:
        raise InputError(f"Tariff {tariff.name!r} cannot be saved: {error}") from None
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"Cannot write {path}: {reason}. Check the path.") from None


class _Writer:
    """Gathers the periods as the charges mention them."""

    def __init__(self) -> None:
        self.periods: dict[str, dict[str, Any]] = {}
        self.keys: dict[Period, list[str]] = {ALWAYS: ["all"]}

    def text(self, tariff: Tariff) -> str:
        head = self.table(tariff)
        charges = {"charge": head.pop("charges"), "rider": head.pop("rider", [])}
        parts = [tomli_w.dumps(head | ({"periods": self.periods} if self.periods else {}))]
        # One at a time, so that each stands under a heading of its own.
        parts += [_under_heading(key, table) for key, tables in charges.items() for table in tables]
        return _LIST.sub(_on_one_line, "\n".join(parts))

    def table(self, thing: Any, required: Collection[str] = ()) -> dict[str, Any]:
        """The fields of a dataclass that are not at their defaults."""
        return {
            field.name: self.plain(value)
            for field in dataclasses.fields(thing)
            if (value := getattr(thing, field.name)) != field.default or field.name in required
        }

    def plain(self, value: Any) -> Any:
        if isinstance(value, Charge):
            return self.charge(value)
        if isinstance(value, Period):
            return self.key(value)
        if isinstance(value, Tiers):
            return self.table(value, ("up_to",))
        if dataclasses.is_dataclass(value):
            return self.table(value)
        if isinstance(value, tuple):
            return [self.plain(each) for each in value]
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, Real):
            return int(value) if isinstance(value, Integral) else float(value)
        return str(value)

    def charge(self, charge: Any) -> dict[str, Any]:
        kind = _KIND_OF.get(type(charge))
        if kind is None:
            raise InputError(
                f"a file cannot hold its {type(charge).__name__}, a class of your own. Keep that in Python, "
                "or state it with pydr's charges."
            )
        table = {"kind": kind, **self.table(charge, _REQUIRED.get(kind, ()))}
        for field in table:
            if "usd_per_kw" in field and isinstance(getattr(charge, field), tuple):
                table[field] = self.rates(getattr(charge, field))
        for version in table.get("versions", ()):
            version["charge"] = version.pop("charges")
        return table

    def rates(self, pairs: tuple[tuple[Period, Any], ...]) -> Any:
        rates: dict[str, Any] = {}
        for period, rate in pairs:
            rates[self.key(period, used=rates)] = self.plain(rate)
        return rates["all"] if list(rates) == ["all"] and not isinstance(rates["all"], dict) else rates

    def key(self, period: Period, used: Collection[str] = ()) -> str:
        """The period's name, numbered if another period has it."""
        keys = self.keys.setdefault(period, [])
        if known := [key for key in keys if key not in used]:
            return known[0]
        if not period.windows:
            raise InputError(f"its period {period.name!r} has no windows. Give it one, or remove it.")
        windows = self.plain(period.windows)
        table = windows[0] if len(windows) == 1 else {"windows": windows}
        if period.excluding:
            table["excluding"] = self.plain(period.excluding)
        numbered = (f"{period.name} ({number})" for number in itertools.count(2))
        key = next(
            key
            for key in itertools.chain([str(period.name)], numbered)
            if key not in self.periods and key.strip().lower() not in _RESERVED
        )
        self.periods[key] = table if key == period.name else {"name": str(period.name), **table}
        keys.append(key)
        return key


def _on_one_line(match: re.Match[str]) -> str:
    members = " ".join(line.lstrip(" ") for line in match[1].split("\n")[:-1]).removesuffix(",")
    return f"[{members}]" if len(members) < 90 else match[0]


def _under_heading(key: str, table: dict[str, Any]) -> str:
    return tomli_w.dumps({key: table}).replace(f"[{key}]", f"[[{key}]]", 1)
