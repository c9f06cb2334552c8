"""The one place where a user's file becomes text, and TOML becomes a checked table."""

import codecs
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from pydr.errors import InputError, suggestion

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 256 * 2**20
MAX_TOML_BYTES = 8 * 2**20
MAX_DEPTH = 64

# Keys whose values are words of ours, in which letter case means nothing.
_CHOICE_KEYS = (
    "baseline",
    "basis",
    "battery",
    "calibration_method",
    "days",
    "holidays",
    "metering",
    "net_of",
    "per",
    "programs",
    "start",
)
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u2212", "\"\"''-")


class Table(BaseModel):
    """A TOML table that refuses keys it does not know, and does not take ``true`` for the number 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


AnyTable = TypeVar("AnyTable", bound=Table)


def read_bytes(path: FilePath, *, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r:.60} is not a path. Give one such as 'year.csv'.")
    try:
        with Path(path).open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded too.
            size = os.fstat(file.fileno()).st_size
            raw = b"" if size > most_bytes else file.read(size + 1 if size else most_bytes + 1)
    except OSError as error:
        hint = "" if str(path).isprintable() else " In TOML, write it with / and not with a backslash."
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.{hint}") from None
    except ValueError:
        raise InputError(f"Cannot read {str(path)!r}: no file can have that name. Check the path.") from None
    if max(size, len(raw)) > most_bytes:
        raise InputError(
            f"{path} is larger than the limit of {most_bytes // 2**20} MiB. "
            "Split it, or export only what is needed."
        )
    return raw


def decode(raw: bytes) -> str:
    """`raw` in the encoding that it marks, or else UTF-8, with plain line ends."""
    try:
        text = raw.decode(_marked_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"byte {error.start} is not text in UTF-8 (line {line}). Save the file with the encoding UTF-8."
        ) from None
    return tidy(text)


def tidy(text: str) -> str:
    """Undo what editors and copying add: other line ends, byte-order marks and a Markdown fence."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    if text[:100].lstrip().startswith("```"):
        text = re.sub(r"(?m)^[ \t]*```\w*[ \t]*$", "", text)
    return unicodedata.normalize("NFC", text)


def _marked_encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if re.match(rb"(?:[^\0]\0){4}", raw):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){4}", raw):
        return "utf-16-be"
    declared = re.match(rb"(?i)<\?xml[^>]{1,60}encoding=[\"'](iso-8859-[1-9]|windows-125[0-8])[\"']", raw)
    return declared[1].decode() if declared else "utf-8"


def read_text(path: FilePath, *, most_bytes: int = MAX_FILE_BYTES) -> str:
    raw = read_bytes(path, most_bytes=most_bytes)
    with within(str(path)):
        return decode(raw)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def read_toml(path: FilePath) -> dict[str, Any]:
    text = read_text(path, most_bytes=MAX_TOML_BYTES).replace("\xa0", " ")
    try:
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Only now, because curly quotes inside a valid string are the user's own text.
            content = tomllib.loads(text.translate(_TYPOGRAPHY))
        return _with_plain_kinds(content, 0)
    except ValueError as error:
        hint = " Write paths with /, not a backslash." if re.search("(?i)escape|hex", str(error)) else ""
        line = re.search(r"at line (\d+)", str(error))
        shown = f" The line is {text.split(chr(10))[int(line[1]) - 1].strip()!r:.80}." if line else ""
        raise InputError(f"{path} is not valid TOML: {error}.{shown}{hint}") from None
    except RecursionError:
        raise InputError(f"{path} nests more than {MAX_DEPTH} levels deep. Flatten it.") from None


def _with_plain_kinds(content: Any, depth: int) -> Any:
    """A table's ``kind`` picks its schema, so it is spelled plainly before any schema is known."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(content, list):
        return [_with_plain_kinds(each, depth + 1) for each in content]
    if not isinstance(content, dict):
        return content
    return dict(
        ("kind", re.sub(r"[ _]", "-", value.strip().lower()))
        if key.lower() == "kind" and isinstance(value, str) and (key == "kind" or "kind" not in content)
        else (key, _with_plain_kinds(value, depth + 1))
        for key, value in content.items()
    )


def _respelled(annotation: Any, content: Any, place: str) -> Any:
    """`content` with its keys and choice words spelled as the schema has them. Users' own names stay."""
    if isinstance(content, list):
        return [_respelled(annotation, each, place) for each in content]
    schema = next(_tables_in(annotation), None)
    if schema is None or not isinstance(content, dict):
        return content
    if get_origin(annotation) is dict:
        return {name: _respelled(schema, each, place) for name, each in content.items()}
    fields = {field.alias or name: field.annotation for name, field in schema.model_fields.items()}
    respelled = {}
    for given, value in content.items():
        key = plain_key(given)
        key = key if key in fields and given not in fields else given
        if key in respelled:
            raise InputError(f"{place}: the key {key!r} is given twice, in two spellings. Keep one.")
        respelled[key] = _respelled(fields.get(key), _lowered(value) if key in _CHOICE_KEYS else value, place)
    return respelled


def plain_key(given: object) -> str:
    """A key as we spell it, whatever its letter case and its marks between words."""
    return re.sub(r"[ -]", "_", str(given).strip().lower())


def _lowered(value: Any) -> Any:
    if isinstance(value, list):
        return [_lowered(each) for each in value]
    return value.strip().lower() if isinstance(value, str) and not re.match(r"\d{4}-", value) else value


def check_table(schema: type[AnyTable], content: object, place: str) -> AnyTable:
    """Validate `content`, and word the first fault for a person. `place` names the file or table."""
    content = _respelled(schema, content, place)
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        # Of a union's members, the one that got furthest into the value is the one that was meant.
        fault = max(
            error.errors(),
            key=lambda each: (
                each["type"] == "extra_forbidden",
                len(list(_keys_along(content, each["loc"]))),
            ),
        )
    keys = list(_keys_along(content, fault["loc"]))
    where = ".".join(keys)
    if fault["type"] == "extra_forbidden":
        known = _fields_at(schema, fault["loc"][:-1])
        raise InputError(f"{place}: unknown key {where!r}. {suggestion(keys[-1], known)}")
    if fault["type"] == "missing":
        raise InputError(f"{place}: the key {'.'.join([*keys, str(fault['loc'][-1])])!r} is missing. Add it.")
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if fault["type"] in ("model_type", "dict_type"):
        reason = "it should be a table"
    elif fault["type"] == "list_type":
        reason = (
            f"it should be a list: write {f'[[{where}]]' if isinstance(fault['input'], dict) else '[...]'}"
        )
    raise InputError(f"{place}: {where or 'the content'} is {fault['input']!r:.80}; {reason}.")


def _keys_along(content: Any, location: tuple[int | str, ...]) -> Iterator[str]:
    """The parts of a location that are in the file: pydantic also lists the members of unions."""
    for part in location:
        if isinstance(content, dict) and part in content:
            yield str(part)
        elif isinstance(content, list) and isinstance(part, int):
            yield str(part + 1)
        else:
            continue
        content = content[part]


def _fields_at(schema: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        for name, field in schema.model_fields.items():
            if part == (field.alias or name):
                schema = next(_tables_in(field.annotation), schema)
                break
    return [field.alias or name for name, field in schema.model_fields.items()]


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
