"""What the reader of a design should know."""

from collections.abc import Iterator, Sequence

import numpy as np

from pydr.design.rates import NamedRate
from pydr.design.requirement import MET_USD
from pydr.design.trials import Choice, Trial
from pydr.tariffs import EnergyCharge, MinimumCharge


def remarks(choice: Choice, trial: Trial, rates: Sequence[NamedRate]) -> Iterator[str]:
    tariff, sites = trial.outcome.tariff, list(dict.fromkeys(member.site for member in choice.members))
    if abs(trial.miss) > MET_USD:
        yield (
            f"Revenue is {abs(trial.miss):,.2f} $ {'above' if trial.miss > 0 else 'below'} the requirement: "
            "it jumps over it as a consumer changes its schedule. Let a fixed charge move to close the gap."
        )
    if unused := trial.outcome.unused:
        yield (
            f"At these rates consumer(s) {', '.join(str(place + 1) for place in unused)} use nothing. "
            "If they are priced out, lower the upper bounds or the requirement."
        )
    if unproven := sum(result.status != "optimal" for result in trial.outcome.results):
        yield f"The responses of {unproven} of the consumers are not proven optimal: see each result's status."
    if len({site.clock.end - site.index[0] for site in sites}) > 1:
        yield "The sites' spans differ in length, and each consumer counts for the whole of its own."
    if any(site.synthetic for site in sites):
        yield "The data are synthetic."
    moved = [tariff.charges[number] for number in {rate.charge for rate in rates}]
    energy = [charge for charge in moved if isinstance(charge, EnergyCharge)]
    if any(
        np.min(charge.generation_usd_per_kwh(tariff.calendar(site))) < -1e-12
        for charge in energy
        if charge.states_generation
        for site in sites
    ):
        yield "An energy rate is now below its non-generation part, which is unchanged, so G is negative there."
    kept = {
        "export prices": any(charge.export_usd_per_kwh is not None for charge in energy),
        "the minimum bill": any(isinstance(charge, MinimumCharge) for charge in tariff.charges),
        "the rider, which is not in force": bool(tariff.rider),
    }
    if any(kept.values()):
        yield f"Unchanged: {'; '.join(name for name, present in kept.items() if present)}."
