"""A consumer facing a baseline rule: the prices that forms make, and what a schedule is truly worth."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pydr.consumers.linear_system import GRID
from pydr.optimize.gaming.forms import NOTHING, Form, Linear, exact_form, given_form, worth_usd
from pydr.optimize.gaming.outlook import Outlook
from pydr.optimize.problem import Deadline, Problem
from pydr.optimize.quantities import cost_usd
from pydr.optimize.responder import Responder
from pydr.response.baselines import day_baseline
from pydr.response.history import Metered
from pydr.site import Array, Flags, Indices


@dataclass(frozen=True, eq=False)
class Position:
    """A schedule, settled by the exact rule. `forms` are by event day, and `grid_kw` is on the events' clock."""

    signals: dict[str, Array]
    grid_kw: Array
    metered: Metered
    taken: Flags
    forms: dict[int, Form]
    payment_usd: float
    value_usd: float


class Game:
    def __init__(self, problem: Problem, responder: Responder, outlook: Outlook, deadline: Deadline) -> None:
        self.problem, self.responder, self.outlook, self.deadline = problem, responder, outlook, deadline
        self.events = events = outlook.events
        self.retail_price = problem.price_usd_per_kwh
        self.first, self.last = outlook.first, outlook.first + len(self.retail_price)
        self.open = outlook.open & events.rewarded & ~outlook.taken_before
        self.moves_baseline = outlook.given_baseline_kwh is None and events.contract_kwh is None
        # An adjustment can still change the payment for an event that is under way or just over.
        recent = outlook.taken_before & (events.day >= events.clock.day[self.first] - 1)
        self.days: list[int] = np.unique(events.day[self.open | recent]).tolist()
        self._outside_kw = outlook.around_kw.copy()
        self._outside_kw[self.first : self.last] = 0

    def members(self, day: int, taken: Flags) -> tuple[int, ...]:
        return tuple(each for each in self.events.on_day[day] if taken[each])

    def form(self, members: tuple[int, ...], metered: Metered, is_event_day: Flags) -> Form:
        if self.outlook.given_baseline_kwh is not None:
            return given_form(self.events, members, self.outlook.given_baseline_kwh)
        return exact_form(
            self.events, members, day_baseline(self.events, metered, np.array(members), is_event_day)
        )

    def position(self, signals: dict[str, Array], taken: Flags) -> Position:
        problem, grid_kw = self.problem, self._outside_kw.copy()
        grid_kw[self.first : self.last] = signals[GRID]
        metered, is_event_day = self.events.history.metered(grid_kw), self.events.event_days(taken)
        forms = {
            day: self.form(self.members(day, taken), metered, is_event_day)
            for day in self.days
            if is_event_day[day]
        }
        paid = sum(worth_usd(form, grid_kw) for form in forms.values())
        billed = cost_usd(problem.terms, problem.tariff.calendar(problem.site), signals[GRID])
        return Position(
            signals,
            grid_kw,
            metered,
            taken,
            forms,
            paid,
            problem.dynamics.utility_usd(signals) - billed + paid,
        )

    def in_window(self, linear: Linear) -> tuple[Indices, Array, float]:
        """The window's steps, ascending, with their weight for each kWh; and what the hours outside add up to."""
        clock = self.events.clock
        steps, weights = (
            clock.hour_steps(linear.hours).ravel(),
            np.repeat(linear.weights, clock.steps_per_hour),
        )
        outside = float(self._outside_kw[steps] @ weights) * clock.step_hours
        inside = (steps >= self.first) & (steps < self.last)
        distinct, place = np.unique(steps[inside], return_inverse=True)
        return (
            distinct - self.first,
            np.bincount(place, weights[inside], len(distinct)).astype(float),
            outside,
        )

    def price(self, forms: Iterable[Form]) -> Array:
        steps, earned, _ = self.in_window(sum((form.payment for form in forms), NOTHING))
        price = self.retail_price.copy()
        price[steps] -= earned
        return price

    def respond(self, forms: dict[int, Form], taken: Flags) -> Position:
        return self.position(self.responder.respond(self.price(forms.values())).signals, taken)
