"""One result as a Parquet file: the schedule as its table, and everything else as JSON in its metadata."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet

from pydr.engine.result import Result
from pydr.errors import InputError
from pydr.response.ledger import hour_pairs
from pydr.tariffs import Bill, Line
from pydr.welfare import Welfare

FORMAT_VERSION = 1
_KEY = b"pydr"


def summarise(result: Result) -> dict[str, Any]:
    """A result's row of ``results.csv``."""
    grid_kw = result.schedule["grid_kw"].to_numpy()
    step_hours = (result.schedule.index[1] - result.schedule.index[0]) / pd.Timedelta(hours=1)
    return {
        "status": result.status,
        "gap_usd": result.gap_usd,
        "bill": result.bill.total,
        "dr_payment": result.dr_payment,
        "events_taken": result.events_taken,
        **asdict(result.welfare),
        "energy_kwh": float(grid_kw.sum() * step_hours),
        "peak_kw": float(grid_kw.max()),
        "simultaneous_steps": result.simultaneous_steps,
        "regret_usd": result.regret_usd,
        "seconds": result.seconds,
        "notes": " ".join(result.notes),
    }


def encode(result: Result, summary: dict[str, Any], provenance: dict[str, Any]) -> bytes:
    index, events, bill = result.schedule.index, result.events, result.bill
    header = {
        "format_version": FORMAT_VERSION,
        "provenance": provenance,
        "summary": summary,
        "notes": result.notes,
        "limits": list(result.limits),
        "baseline_hours": [
            *(index.searchsorted(result.baseline_hours[name]).tolist() for name in ("event", "hour")),
            result.baseline_hours["weight"].tolist(),
        ],
        "bill": {
            "tariff": bill.tariff,
            "periods": bill.periods,
            "lines": [
                {**vars(line), "quantity": line.quantity.tolist(), "usd": line.usd.tolist()}
                for line in bill.lines
            ],
            "notes": bill.notes,
        },
        "events": None
        if events is None
        else {"step": index.searchsorted(events.index).tolist(), **events.to_dict("list")},
    }
    columns = {
        "timestamp": pa.array(index),
        **{name: column.to_numpy() for name, column in result.schedule.items()},
        # No signal has a space in its name.
        **{f"limit {name}": column.to_numpy() for name, column in result.limits.items()},
    }
    sink = pa.BufferOutputStream()
    parquet.write_table(
        pa.table(columns, metadata={_KEY: to_json(header)}),
        sink,
        compression="zstd",
        use_dictionary=False,
        column_encoding={"timestamp": "DELTA_BINARY_PACKED"},
        write_statistics=False,
        write_page_checksum=True,
    )
    return bytes(sink.getvalue())


def read_header(path: Path) -> dict[str, Any]:
    try:
        header = json.loads(parquet.read_schema(path).metadata[_KEY])
    except (OSError, pa.ArrowException, KeyError, TypeError, ValueError):
        raise _unreadable(path) from None
    check_version(path, header)
    header["summary"] = {
        name: math.nan if value is None else value for name, value in header["summary"].items()
    }
    return dict(header)


def read_schedule(path: Path) -> pa.Table:
    try:
        with parquet.ParquetFile(path, page_checksum_verification=True) as file:
            return file.read()
    except (OSError, pa.ArrowException):
        raise _unreadable(path) from None


def decode(path: Path) -> Result:
    header = read_header(path)
    schedule = read_schedule(path).to_pandas().set_index("timestamp")
    limits = pd.DataFrame({name: schedule.pop(f"limit {name}") for name in header["limits"]}, schedule.index)
    summary, bill, events = header["summary"], header["bill"], header["events"]
    if events is not None:
        steps = events.pop("step")
        events = pd.DataFrame(events, index=schedule.index[steps], dtype=float).astype({"taken": bool})
    lines = [
        Line(**each | {name: np.array(each[name]) for name in ("quantity", "usd")}) for each in bill["lines"]
    ]
    return Result(
        **{
            name: summary[name]
            for name in ("status", "gap_usd", "regret_usd", "simultaneous_steps", "seconds")
        },
        bill=Bill(bill["tariff"], tuple(bill["periods"]), tuple(lines), tuple(bill["notes"])),
        welfare=Welfare(**{name: summary[name] for name in Welfare.__dataclass_fields__}),
        schedule=schedule,
        events=events,
        limits=limits,
        baseline_hours=hour_pairs(schedule.index, *header["baseline_hours"]),
        notes=tuple(header["notes"]),
    )


def check_version(path: Path, header: dict[str, Any]) -> None:
    if header.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} is in results format {header.get('format_version')!r}; this pydr reads format "
            f"{FORMAT_VERSION}. Upgrade pydr, or run the study into another folder."
        )


def to_json(content: Any) -> str:
    """Strict JSON, which has no NaN: a figure that is not known is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(each) for key, each in value.items()}
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(content), allow_nan=False, default=str)


def _unreadable(path: Path) -> InputError:
    return InputError(f"The stored result {path} is missing or damaged. Delete it and run the study again.")
