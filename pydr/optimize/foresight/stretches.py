"""A consumer on a stretch of the span, starting from where its history has left it."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from pydr.consumers import Battery, Consumer, Dynamics, LinearSystem
from pydr.consumers.dynamics import TotalLimit
from pydr.consumers.storage import Demand, StorageConsumer, is_plain_storage
from pydr.optimize.problem import Problem
from pydr.site import Array, Site
from pydr.tariffs import Terms

Signals = dict[str, Array]


def _extent(total: TotalLimit) -> tuple[int, int]:
    """The first step that counts toward a total, and the one after its last."""
    steps = np.flatnonzero(np.any(list(total.weights.values()), axis=0))
    return (int(steps[0]), int(steps[-1]) + 1) if len(steps) else (0, 0)


def _tallies(dynamics: Dynamics) -> Iterator[tuple[int, int]]:
    """The extents of totals that are kept as states: these never fade, and matter only from some step on."""
    for number, name in enumerate(dynamics.states):
        matters = np.isfinite(dynamics.lower[name]) | np.isfinite(dynamics.upper[name])
        if name in dynamics.marginal:
            matters |= (dynamics.marginal[name] != 0) | (dynamics.curvature[name] != 0)
        if dynamics.a[number, number] == 1 and matters.any():
            yield 0, int(matters.argmax()) + 1


@dataclass(frozen=True, eq=False, repr=False)
class _StorageStretch(StorageConsumer):
    """What the battery kernel and the limits on the draw read of a consumer."""

    battery: Battery
    sliced: Demand
    name: str

    def demand(self, site: Site) -> Demand:
        return self.sliced


@dataclass(frozen=True, eq=False, repr=False)
class _Stretch(Consumer):
    """Any other consumer, whose own series are on the whole clock."""

    whole: Problem
    steps: slice

    def system(self, site: Site) -> LinearSystem:
        raise TypeError("A stretch's equations are cut from those of the whole span.")

    def _most_wanted_kw(self, site: Site, price_usd_per_kwh: Array) -> Signals:
        price = np.zeros(len(self.whole.site))
        price[self.steps] = price_usd_per_kwh
        wanted = self.whole.consumer._most_wanted_kw(self.whole.site, price)
        return {name: most_kw[self.steps] for name, most_kw in wanted.items()}


class Stretches:
    """Cuts the stretch from the step `first` up to `last`. A `history` is on the whole clock."""

    def __init__(self, problem: Problem) -> None:
        self._problem, consumer = problem, problem.consumer
        self._totals = {total: _extent(total) for total in problem.dynamics.totals}
        self._extents = sorted([*self._totals.values(), *_tallies(problem.dynamics)])
        self._demand = None
        if is_plain_storage(consumer):
            self._demand = consumer.demand(problem.site)
        # The terms are cut from the whole span's, so the calendar has only to find the billing periods.
        self._tariff = replace(problem.tariff, holidays=())

    def problem(self, history: Signals, first: int, last: int, terms: Terms) -> Problem:
        """It has no program, and its site is only a clock."""
        dynamics, consumer = self.dynamics(history, first, last), self._problem.consumer
        if self._demand is not None:
            assert isinstance(consumer, StorageConsumer)
            series = {each.name: getattr(self._demand, each.name)[first:last] for each in fields(Demand)}
            stored_kwh = float(np.clip(dynamics.initial[0], 0, consumer.battery.capacity_kwh))
            battery = replace(consumer.battery, initial_kwh=stored_kwh)
            consumer = _StorageStretch(battery, Demand(**series), consumer.name)
        else:
            consumer = _Stretch(self._problem, slice(first, last))
        return Problem(consumer, self._tariff, dynamics.site, None, dynamics, terms, None)

    def dynamics(self, history: Signals, first: int, last: int) -> Dynamics:
        """No total may be left unfinished at `last`."""
        whole = self._problem.dynamics

        def cut(series: Signals) -> Signals:
            return {name: values[first:last] for name, values in series.items()}

        totals = []
        for total, (start, end) in self._totals.items():
            if start < last and end > first:
                assert end <= last
                done = whole.site.step_hours * sum(
                    float(weight[start:first] @ history[name][start:first])
                    for name, weight in total.weights.items()
                )
                totals.append(
                    replace(
                        total, weights=cut(total.weights), lower=total.lower - done, upper=total.upper - done
                    )
                )
        return replace(
            whole,
            site=Site(pd.DataFrame(index=whole.site.index[first:last]), name=whole.site.name),
            initial=np.array([history[name][first - 1] for name in whole.states]) if first else whole.initial,
            drift=whole.drift[first:last],
            base_load_kw=whole.base_load_kw[first:last],
            lower=cut(whole.lower),
            upper=cut(whole.upper),
            marginal=cut(whole.marginal),
            curvature=cut(whole.curvature),
            totals=tuple(totals),
        )

    def with_totals_finished(self, step: int) -> int:
        """The first step from `step` on before which every total that has begun is over."""
        for start, end in self._extents:
            if start < step < end:
                step = end
        return step
