"""Running a study into a folder, resuming from whatever is stored there."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

from pydr.engine.solving import DEFAULT_TIME_LIMIT_S, check_options
from pydr.errors import InputError, check_number
from pydr.study.cluster import on_cluster
from pydr.study.designs import with_designs
from pydr.study.grid import Study
from pydr.study.plan import plan
from pydr.study.record import read_header, read_schedule
from pydr.study.results import StudyResults, assemble
from pydr.study.store import Store
from pydr.study.workers import Outcomes, Work, in_local_processes, in_this_process
from pydr.textfile import FilePath


def run_study(
    study: Study,
    folder: FilePath,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    solver: str = "auto",
    prove_usd: float | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResults:
    """Solve every scenario that `folder` does not already hold, and write ``results.csv`` there.

    The study's designs are worked out first, in this process, unless the folder holds them too.
    A scenario that fails becomes a row with the status ``failed``, and the rest go on.

    Parameters
    ----------
    workers : int
        Processes on this machine. In a script, more than 1 needs ``if __name__ == "__main__":``.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used instead.
    solver, prove_usd, time_limit_s
        As for `solve`; they apply to each scenario.
    progress : function, optional
        Called with the scenarios solved so far and the number to solve: first with 0, then after each.
    """
    if not isinstance(study, Study):
        raise InputError(
            f"run_study takes a Study, not {study!r:.60}. For a file, use pydr.read_study(path)."
        )
    check_options(solver, prove_usd, time_limit_s)
    check_number("workers", workers, least=1, whole=True)
    if scheduler is not None and workers > 1:
        raise InputError(
            "Both workers and a scheduler are given. A cluster has workers of its own: give one of the two."
        )
    store = Store(folder)
    if store.manifest_path.exists():
        store.read_manifest()  # Refuses to write over a later format.
    study, designs = with_designs(study, store, time_limit_s)
    planned = plan(study, {"solver": solver, "prove_usd": prove_usd, "time_limit_s": time_limit_s})
    planned.manifest["provenance"]["designs"] = designs
    for key, site in planned.sites.items():
        store.write(store.site_path(key), site.to_frame().to_parquet())
    store.write_manifest(planned.manifest)

    summaries = {key: found for key in planned.work if (found := _reusable(store, key, time_limit_s))}
    work = [each for key, each in planned.work.items() if key not in summaries]
    # Should this run be killed, an earlier study's table must not pass for its results.
    store.write_table(assemble(store, planned.manifest, summaries).table)
    errors = {}
    report = progress or (lambda done, total: None)
    try:
        report(0, len(work))
        with closing(_outcomes(work, workers, scheduler)) as outcomes:
            for done, outcome in enumerate(outcomes, 1):
                if outcome.summary is None:
                    errors[outcome.key] = outcome.error
                else:
                    store.write(store.record_path(outcome.key), outcome.record)
                    summaries[outcome.key] = outcome.summary
                report(done, len(work))
    finally:
        for row in planned.manifest["scenarios"]:
            if row["key"] in errors:
                row["error"] = errors[row["key"]]
        store.write_manifest(planned.manifest)
        results = assemble(store, planned.manifest, summaries)
        store.write_table(results.table)
    return results


def _outcomes(work: list[Work], workers: int, scheduler: str | None) -> Outcomes:
    if scheduler is not None and work:
        return on_cluster(work, scheduler)
    return in_local_processes(work, workers) if min(workers, len(work)) > 1 else in_this_process(work)


def _reusable(store: Store, key: str, time_limit_s: float) -> dict[str, Any] | None:
    """A stored scenario's summary, unless it is damaged or more time might improve it."""
    try:
        header = read_header(store.record_path(key))
        read_schedule(store.record_path(key))
    except InputError:
        return None
    had_s = header["provenance"]["options"]["time_limit_s"] or math.inf
    return (
        None
        if header["summary"]["status"] == "time_limit" and had_s < time_limit_s
        else dict(header["summary"])
    )
