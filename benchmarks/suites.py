"""The benchmarks. Each yields the rows of one table."""

import math
import resource
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pydr
from benchmarks.contenders import Case, highs_to_value, piqp, repriced, stock_pyomo, tuned
from benchmarks.eeco_battery import battery_case, with_eeco
from benchmarks.measuring import Run, in_new_process, measure, peak_mb
from benchmarks.sam_billing import with_pydr, with_sam
from pydr.response.presets import PRESETS

Rows = Iterator[dict[str, Any]]
_STUDIES = Path(__file__).parent.parent / "data"


@dataclass(frozen=True)
class Setting:
    shop_site: pydr.Site
    office_site: pydr.Site
    limit_s: float

    def shop(self, tariff: str, battery: pydr.Battery, program: pydr.DemandResponse | None = None) -> Case:
        return Case(_shop(self.shop_site, battery), pydr.tariff(tariff), self.shop_site, program)

    def office(self, tariff: str, program: pydr.DemandResponse | None = None) -> Case:
        return Case(pydr.HVAC(), pydr.tariff(tariff), self.office_site, program)


def _shop(site: pydr.Site, battery: pydr.Battery) -> pydr.Consumer:
    return pydr.QuadraticUtility.calibrate(site, pydr.tariff("pge/A-1"), elasticity=-0.1, battery=battery)


def _row(problem: str, route: str, run: Run, ours: Run | None = None) -> dict[str, Any]:
    ratio = (
        ""
        if ours is None or not run.seconds
        else f"{'' if run.finished else '> '}{run.seconds / ours.seconds:,.1f}"
    )
    if ours is not None and "audit" in run.phases_s:
        ratio += f" (solve alone: {run.phases_s['solve'] / ours.phases_s['solve']:,.0f})"
    return {
        "problem": problem,
        "route": route + (f" ({run.note})" if run.note else ""),
        "seconds": run.seconds or math.nan,
        "times slower": ratio,
        "phases, s": ", ".join(f"{name} {seconds:.3g}" for name, seconds in run.phases_s.items()),
        "peak MB": run.peak_mb,
        "objective $": run.objective_usd,
        "gap $": run.gap_usd,
    }


def convex(setting: Setting) -> Rows:
    comparisons = [
        ("battery, smc-rtp", setting.shop("smc-rtp", pydr.Battery.medium()), {"pydr": tuned}, "PIQP", piqp),
        (
            "HVAC, A-1-TOU",
            setting.office("pge/A-1-TOU"),
            {"pydr": tuned, "pydr, re-priced": repriced},
            "Pyomo + HiGHS",
            stock_pyomo,
        ),
        (
            "fixed load, demand charges",
            battery_case(setting.shop_site),
            {"pydr": tuned},
            "eeco + CVXPY + HiGHS",
            with_eeco,
        ),
    ]
    for problem, case, routes, rival_name, rival in comparisons:
        theirs = measure(rival, case)
        for name, route in routes.items():
            ours = measure(route, case)
            yield _row(problem, name, ours)
            yield _row(problem, rival_name, theirs, ours)


def billing(setting: Setting) -> Rows:
    case = battery_case(setting.shop_site)
    theirs = measure(with_sam, case)
    for route, first_time in (("pydr, first bill on a site", True), ("pydr, later bills", False)):
        ours = measure(with_pydr, case, first_time)
        yield _row("a year's bill", route, ours)
        yield _row("a year's bill", "PySAM", theirs, ours)


def strategic(setting: Setting) -> Rows:
    program, medium = pydr.DemandResponse(), pydr.Battery.medium()
    cases = {
        "medium battery, A-1-TOU": setting.shop("pge/A-1-TOU", medium, program),
        "large battery, opt-flat": setting.shop("opt-flat", pydr.Battery.large(), program),
        "HVAC, A-1-TOU": setting.office("pge/A-1-TOU", program),
        "HVAC, opt-flat": setting.office("opt-flat", program),
        "medium battery, A-1-TOU, 25 events": setting.shop(
            "pge/A-1-TOU", medium, replace(program, events=25)
        ),
    }
    for problem, case in cases.items():
        ours = measure(tuned, case)
        yield _row(problem, "pydr", ours)
        for exponential in (False, True) if problem.startswith("medium") else (False,):
            theirs = measure(highs_to_value, case, ours.objective_usd, setting.limit_s, exponential)
            yield _row(problem, "HiGHS, 2^k rows" if exponential else "HiGHS", theirs, ours)


def proofs(setting: Setting) -> Rows:
    batteries = pydr.Battery.none(), pydr.Battery.medium(), pydr.Battery.large()
    tariffs = "pge/A-1", "pge/A-1-TOU", "pge/A-6-TOU", "opt-flat"
    for behaviour in ("strategic", "baseline-taking"):
        programs = [pydr.DemandResponse(reward=reward, behaviour=behaviour) for reward in ("lmp", "lmp-g")]
        groups = {
            "battery": [setting.shop(*each) for each in product(tariffs, batteries, programs)],
            "HVAC": [setting.office(tariff, programs[0]) for tariff in tariffs],
            "HVAC with demand charges": [
                setting.office(f"pge/{name}", programs[0]) for name in ("A-10", "A-10-TOU", "E-19-TOU")
            ],
        }
        for name, cases in groups.items():
            pairs = []
            for case in cases:
                described = case.consumer, case.tariff, case.site, case.program
                searched = pydr.solve(*described)
                gap_usd = 0.5 if name == "battery" else 1e-4 * abs(searched.bill.total)
                pairs.append((searched, pydr.solve(*described, prove_usd=gap_usd, time_limit_s=60)))
            # The search is known to be optimal only where the bound meets its value.
            short = [
                proven.welfare.consumer_surplus + proven.gap_usd - first.welfare.consumer_surplus
                for first, proven in pairs
            ]
            yield {
                "problems": f"{name}, {behaviour}",
                "count": len(pairs),
                "proven": sum(proven.status == "optimal" for _, proven in pairs),
                "no equilibrium": sum(proven.status == "no_equilibrium" for _, proven in pairs),
                "largest gap $": max(
                    (proven.gap_usd for _, proven in pairs if proven.gap_usd >= 0), default=math.nan
                ),
                "slowest, s": max(proven.seconds for _, proven in pairs),
                "search shown optimal to 0.01 $": sum(each <= 0.01 for each in short),
                "search improved on": sum(
                    b.welfare.consumer_surplus > a.welfare.consumer_surplus + 0.01 for a, b in pairs
                ),
            }


def scaling(setting: Setting) -> Rows:
    sizes = [(1, 60, 75), (1, 60, 750), (1, 15, 75), (10, 60, 75), (10, 60, 750), (10, 15, 750)]
    for problem, (years, minutes, events) in product(("strategic battery", "HVAC", "strategic HVAC"), sizes):
        if (problem != "strategic battery" and events != 75 * years) or (problem, years, minutes) == (
            "strategic HVAC",
            10,
            15,
        ):
            continue
        site = pydr.sample_site(years=years, step_minutes=minutes)
        program = (
            pydr.DemandResponse(events=events, max_per_day=3 if events > 600 * years else 2)
            if "strategic" in problem
            else None
        )
        consumer = pydr.HVAC() if "HVAC" in problem else _shop(site, pydr.Battery.medium())
        run = measure(tuned, Case(consumer, pydr.tariff("pge/A-1-TOU"), site, program))
        counts = {
            "years": years,
            "step, min": minutes,
            "steps": len(site),
            "events": events if program else 0,
        }
        yield {"problem": problem, **counts, "seconds": run.seconds, "peak MB": run.peak_mb}


def rules(setting: Setting) -> Rows:
    """Each baseline rule gamed once. For the battery, also what three more starts would have found."""
    for name in PRESETS:
        row: dict[str, Any] = {"rule": name}
        program = pydr.DemandResponse(baseline=name)
        cases = {
            "battery": setting.shop("pge/A-1-TOU", pydr.Battery.medium(), program),
            "HVAC": setting.office("pge/A-1-TOU", program),
        }
        for who, case in cases.items():
            described = case.consumer, case.tariff, case.site
            if name == "10-in-10":
                pydr.solve(*described, program)  # Loads the kernels.
            plain, start = pydr.solve(*described), time.process_time()
            gamed = pydr.solve(*described, program, time_limit_s=math.inf)
            row[f"{who}, CPU s"] = time.process_time() - start
            row[f"{who}, gain $"] = gamed.welfare.consumer_surplus - plain.welfare.consumer_surplus
            if who == "battery":
                with patch("pydr.optimize.gaming.starts._SPARE_WORK", 3 * len(case.site) * len(gamed.events)):
                    more = pydr.solve(*described, program, time_limit_s=math.inf).welfare.consumer_surplus
                row["more starts add $"] = more - gamed.welfare.consumer_surplus
        yield row


def grid(setting: Setting) -> Rows:
    for name in ("grid-shops", "grid-offices"):
        yield in_new_process(_run_grid, name)


def _run_grid(name: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        table = pydr.run_study(pydr.read_study(_STUDIES / f"{name}.toml"), folder, workers=2).table
        return {
            "study": name,
            "scenarios": len(table),
            "seconds, 2 workers": time.perf_counter() - start,
            "peak MB a worker": peak_mb(resource.RUSAGE_CHILDREN),
            "stored MB": sum(path.stat().st_size for path in Path(folder).rglob("*")) / 2**20,
            "statuses": ", ".join(
                f"{count} {status}" for status, count in table["status"].value_counts().items()
            ),
        }


SUITES = {each.__name__: each for each in (convex, billing, strategic, proofs, rules, scaling, grid)}
