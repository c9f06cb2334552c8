"""Trying rates on the consumers, and adding up what follows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pydr.consumers import Consumer
from pydr.engine.result import Result
from pydr.engine.solving import solve
from pydr.errors import InputError, check_number
from pydr.optimize.one_way import RUNNING_KW
from pydr.site import Array, Flags, Site
from pydr.tariffs import Tariff

# Whether the costs of energy and of capacity come off the bills.
NET_OF = {"nothing": (False, False), "energy": (True, False), "energy-and-capacity": (True, True)}


class Member(NamedTuple):
    consumer: Consumer
    site: Site
    weight: float = 1.0


def members_of(consumers: Iterable[Any]) -> tuple[Member, ...]:
    example = "Give a list like [(shop, site), (office, site, 20)]: a consumer, its site, and any weight."
    entries = list(consumers) if isinstance(consumers, Iterable) else []
    if not entries:
        raise InputError(f"consumers is {consumers!r:.60}. {example}")
    for number, entry in enumerate(entries, 1):
        if not (
            isinstance(entry, tuple | list)
            and len(entry) in (2, 3)
            and isinstance(entry[0], Consumer)
            and isinstance(entry[1], Site)
        ):
            raise InputError(f"Entry {number} of consumers is {entry!r:.60}. {example}")
        check_number(f"The weight of consumer {number}", Member(*entry).weight, above=0)
    return tuple(Member(*entry) for entry in entries)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Weighted sums over the consumers, in dollars."""

    tariff: Tariff
    results: tuple[Result, ...]
    bills: float
    revenue: float
    surplus: float

    @property
    def unused(self) -> list[int]:
        """The places of the consumers that use nothing."""
        schedules = (result.schedule for result in self.results)
        used_kw = (each.get("consumption_kw", each["grid_kw"]) for each in schedules)
        return [place for place, each in enumerate(used_kw) if each.abs().max() <= RUNNING_KW]


def outcome(tariff: Tariff, members: Sequence[Member], net_of: str, time_limit_s: float) -> Outcome:
    results = tuple(solve(each.consumer, tariff, each.site, time_limit_s=time_limit_s) for each in members)
    amounts = [
        (r.bill.total, r.welfare.generation_cost, r.welfare.capacity_cost, r.welfare.social_surplus)
        for r in results
    ]
    bills, energy, capacity, surplus = map(float, np.array([each.weight for each in members]) @ amounts)
    costs = sum(cost for cost, counts in zip((energy, capacity), NET_OF[net_of], strict=True) if counts)
    return Outcome(tariff, results, bills, bills - costs, surplus)


@dataclass(frozen=True, eq=False)
class Trial:
    """`miss` is the revenue less the requirement [$]."""

    values: Array
    outcome: Outcome
    miss: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Choice:
    """The values to choose, and how to judge them. `build` makes the tariff, whose charges are linear in them.

    `size` is a large move in each value; `lump_sum` marks those that change no one's behaviour; and
    `noise_usd` is the least difference that the solves can be trusted to show.
    """

    build: Callable[[Array], Tariff]
    start: Array
    lower: Array
    upper: Array
    size: Array
    lump_sum: Flags
    members: tuple[Member, ...]
    net_of: str
    required_usd: float
    noise_usd: float
    time_limit_s: float

    def attempt(self, values: Array) -> Trial:
        values = np.clip(values, self.lower, self.upper)
        found = outcome(self.build(values), self.members, self.net_of, self.time_limit_s)
        return Trial(values, found, found.revenue - self.required_usd)

    @cached_property
    def unit_tariffs(self) -> list[Tariff]:
        """The tariff at the start, and then with each value in turn higher by 1."""
        return [self.build(each) for each in (self.start, *(self.start + np.eye(len(self.start))))]

    def quantities(self, trial: Trial) -> Array:
        """What each value is paid on: the kWh, kW or days of all consumers, before any minimum bill."""
        charged = np.zeros(len(self.unit_tariffs))
        for member, result in zip(self.members, trial.outcome.results, strict=True):
            grid_kw = result.schedule["grid_kw"].to_numpy()
            for number, tariff in enumerate(self.unit_tariffs):
                calendar = tariff.calendar(member.site)
                lines = (line for charge in tariff.charges for line in charge.lines(calendar, grid_kw))
                charged[number] += member.weight * sum(line.usd.sum() for line in lines)
        quantities = charged[1:] - charged[0]
        return np.where(np.abs(quantities) > 1e-12 * abs(charged[0]), quantities, 0)
