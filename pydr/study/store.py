"""A study's folder. Every file in it appears whole or not at all."""

import json
import os
import re
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

from pydr.errors import InputError
from pydr.study.record import check_version, to_json
from pydr.textfile import FilePath

_MANIFEST_KEYS = {"format_version", "name", "benchmark", "provenance", "skipped", "scenarios"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Store:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        self.manifest_path = self.folder / "study.json"

    def record_path(self, key: str) -> Path:
        return self._keyed("scenarios", key)

    def site_path(self, key: str) -> Path:
        return self._keyed("sites", key)

    def design_path(self, key: str) -> Path:
        return self._keyed("designs", key).with_suffix(".json")

    def _keyed(self, kind: str, key: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{32}", key):
            raise InputError(
                f"{self.manifest_path} names the result {key!r}, which is no key. Run the study again."
            )
        return self.folder / kind / f"{key}.parquet"

    def write(self, path: Path, content: bytes) -> None:
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                with partial.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Close it if it is open, or choose another folder. "
                "Scenarios that were finished stay stored."
            ) from None

    def read_manifest(self) -> dict[str, Any]:
        try:
            manifest = dict(json.loads(self.manifest_path.read_bytes()))
        except OSError:
            raise InputError(
                f"{self.folder} holds no study.json. Give the folder that a study was run into."
            ) from None
        except (ValueError, TypeError):
            raise self._damaged() from None
        if "format_version" in manifest:
            check_version(self.manifest_path, manifest)
        if not manifest.keys() >= _MANIFEST_KEYS:
            raise self._damaged()
        return manifest

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.manifest_path} is damaged, or is not pydr's. Delete it and run the study again, or "
            "choose another folder."
        )

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        self.write(self.manifest_path, to_json(manifest).encode())

    def write_table(self, table: pd.DataFrame) -> None:
        table = table.astype({"horizon_hours": "Int64"})
        # Adding 0 turns -0.0 into 0.0.
        amounts = table.select_dtypes(float).round(6) + 0.0
        text = table.select_dtypes(exclude="number").map(spreadsheet_text)
        safe = table.assign(**amounts, **text)
        self.write(self.folder / "results.csv", safe.to_csv(index=False, lineterminator="\n").encode())


def spreadsheet_text(cell: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
