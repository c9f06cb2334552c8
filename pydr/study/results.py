"""A study's stored results, read back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pydr.engine.result import Result
from pydr.errors import InputError, check_choice
from pydr.notebook_view import card
from pydr.site import Site
from pydr.study.labels import LABELS, for_display, having, varies
from pydr.study.record import decode, read_header
from pydr.study.store import Store
from pydr.textfile import FilePath

_FIGURES = (
    "gap_usd", "bill", "dr_payment", "events_taken", "consumer_surplus", "retail_surplus", "generation_cost",
    "capacity_cost", "social_surplus", "seconds", "deadweight_loss", "utility", "vsear", "vpear", "energy_kwh",
    "peak_kw", "simultaneous_steps", "regret_usd", "level_loss", "shifting_loss", "separable_loss",
    "bias_loss", "variance_loss", "paid_reduction_kwh", "true_reduction_kwh", "earned_payment",
)  # fmt: skip
# The columns up to seconds keep their places, for those who read the file by position.
_COLUMNS = (*LABELS[:6], "status", *_FIGURES, *LABELS[6:], "synthetic", "notes", "error", "key")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StudyResults:
    """What a study found.

    Attributes
    ----------
    table : DataFrame
        One row for each scenario that has ended, as in ``results.csv``.
    skipped : DataFrame
        The tariff-program pairs that are not defined, and why.
    unfinished : int
        Scenarios that a stopped run did not reach.
    provenance : dict
        Package and solver versions, the options of the run, and each input with its hash. Its ``designs``
        has each designed tariff's status, rates and file.
    """

    name: str
    folder: Path
    benchmark: str
    table: pd.DataFrame
    skipped: pd.DataFrame
    unfinished: int
    provenance: dict[str, Any]

    def result(self, **labels: object) -> Result:
        """One scenario in full, with its schedule and bill. Give enough labels to single it out.

        The labels are ``site``, ``consumer``, ``elasticity``, ``battery``, ``tariff``, ``program``,
        ``baseline``, ``horizon_hours`` and ``forecast``. ``horizon_hours=None`` is perfect foresight.
        """
        rows = self.table
        for name, value in labels.items():
            check_choice("A label", name, LABELS)
            if having(rows, {name: value}).empty:
                present = ", ".join(
                    repr(None if pd.isna(each) else each) for each in rows[name].unique().tolist()
                )
                raise InputError(
                    f"No scenario has {name}={value!r} with the other labels. There are: {present}."
                )
            rows = having(rows, {name: value})
        if len(rows) != 1:
            differing = [name for name in LABELS if varies(rows, name)]
            raise InputError(f"{len(rows)} scenarios match. Also give: {', '.join(differing)}.")
        if rows["status"].iloc[0] == "failed":
            raise InputError(f"That scenario failed, and has no result: {rows['error'].iloc[0]}")
        return decode(Store(self.folder).record_path(rows["key"].iloc[0]))

    def site(self, name: str) -> Site:
        """One of the study's sites, as it was when the study ran."""
        sites = {each["name"]: each for each in self.provenance["sites"]}
        check_choice("The site", name, sites)
        path = Store(self.folder).site_path(sites[name]["hash"])
        try:
            data = pd.read_parquet(path)
        except (OSError, ValueError):
            raise InputError(
                f"The stored site {path} is missing or damaged. Delete it and run the study again."
            ) from None
        kept = ("name", "carbon_usd_per_mwh", "capacity_usd_per_kw_month", "synthetic")
        return Site(
            data,
            timezone=data.index.tz,
            notes=tuple(sites[name]["notes"]),
            **{key: sites[name][key] for key in kept},
        )

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{count} {status}" for status, count in self.table["status"].value_counts().items()
        )
        rest = f"; {self.unfinished} unfinished" if self.unfinished else ""
        return f"Results of {self.name!r} in {self.folder}: {len(self.table)} scenarios ({counts}){rest}"

    def _repr_html_(self) -> str:
        shown = for_display(self.table)[
            [*LABELS, "status", "bill", "consumer_surplus", "social_surplus"]
        ].dropna(axis=1, how="all")
        return card(repr(self), shown.head(10), ["The rest is in .table."] if len(shown) > 10 else [])


def load_results(folder: FilePath) -> StudyResults:
    """Open the folder that a study was run into, even one that was stopped part of the way."""
    store = Store(folder)
    manifest = store.read_manifest()
    paths = {
        each["key"]: store.record_path(each["key"]) for each in manifest["scenarios"] if "error" not in each
    }
    summaries = {key: read_header(path)["summary"] for key, path in paths.items() if path.exists()}
    return assemble(store, manifest, summaries)


def assemble(store: Store, manifest: dict[str, Any], summaries: dict[str, dict[str, Any]]) -> StudyResults:
    synthetic = {site["name"]: site["synthetic"] for site in manifest["provenance"]["sites"]}
    rows = [
        {"error": "", "notes": "", "synthetic": synthetic[each["site"]], **each}
        | ({"status": "failed"} if "error" in each else summaries[each["key"]])
        for each in manifest["scenarios"]
        if "error" in each or each["key"] in summaries
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(
        dict.fromkeys(("elasticity", "horizon_hours", *_FIGURES), float)
    )
    return StudyResults(
        name=manifest["name"],
        folder=store.folder,
        benchmark=manifest["benchmark"],
        table=table.astype({"events_taken": "Int64", "simultaneous_steps": "Int64"}),
        skipped=pd.DataFrame(manifest["skipped"], columns=["tariff", "program", "reason"]),
        unfinished=len(manifest["scenarios"]) - len(rows),
        provenance=manifest["provenance"],
    )
