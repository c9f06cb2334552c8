"""Many of pydr's consumers as the demand side of a market."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pydr.consumers import Consumer
from pydr.consumers.linear_system import GRID
from pydr.engine.solving import solve
from pydr.errors import InputError, SolverError, check_number
from pydr.markets.sides import DemandSide, PriceOfLoad, Response
from pydr.optimize.convex_responder import ConvexResponder
from pydr.optimize.formulation import Matrices
from pydr.optimize.interior_point import InteriorPoint
from pydr.optimize.one_way import with_one_way_flows
from pydr.optimize.problem import Deadline, Problem
from pydr.optimize.responder import Responder
from pydr.optimize.timeline import Timeline
from pydr.optimize.tuned import responder_for
from pydr.site import Array, Site
from pydr.tariffs import EnergyCharge, Tariff, Terms

_FREE = Tariff("free", [EnergyCharge(usd_per_kwh=0)])
_MOST_NEWTON_STEPS = 40
_SETTLED_USD_PER_MWH = 1e-5
# The solver's usual gap is a hundred-thousandth of a cent, which blurs the slope of one small consumer's response.
_FINER = 1e4
Signals = dict[str, Array]


@dataclass(frozen=True, eq=False, repr=False)
class Crowd(DemandSide):
    """So many of each of some consumers, who all see one round's prices ahead. A round is the site's span.

    Each starts every round from its initial state. A response's ``detail`` has one consumer's signals of each
    kind, a row for each kind that has the signal.

    Parameters
    ----------
    members : sequence of (Consumer, count)
    tariff : Tariff, optional
        What those pay who are not on the dynamic price.
    """

    site: Site
    members: Sequence[tuple[Consumer, float]]
    _: KW_ONLY
    tariff: Tariff | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.site, Site) or not isinstance(self.tariff, Tariff | None):
            raise InputError(
                "A crowd takes a Site, then its members, and a tariff such as pydr.tariff('pge/A-1')."
            )
        members = tuple(self.members) if isinstance(self.members, Sequence) else ()
        pairs = all(
            isinstance(each, tuple | list) and len(each) == 2 and isinstance(each[0], Consumer)
            for each in members
        )
        if not members or not pairs:
            raise InputError(
                f"The crowd's members are {self.members!r:.60}. Give consumers and "
                "counts, as in [(pydr.HVAC(), 500)]. A battery or solar goes into one: pydr.FixedLoad(battery=...)."
            )
        for consumer, count in members:
            check_number("A count of consumers", count, above=0)
            if consumer.horizon_hours is not None:
                raise InputError(
                    f"A member has horizon_hours={consumer.horizon_hours}, but in a market it sees the whole "
                    "round. Leave the horizon out, and shorten the site's span instead."
                )
        object.__setattr__(self, "members", tuple(map(tuple, members)))

    def __getstate__(self) -> dict[str, object]:
        # Solvers do not pickle.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        return f"Crowd of {self._counts.sum():,.0f} consumers of {len(self.members)} kind(s) on {self.site.name!r}"

    @property
    def intervals(self) -> int:
        return len(self.site)

    @property
    def step_hours(self) -> float:
        return self.site.step_hours

    @cached_property
    def _counts(self) -> Array:
        return np.array([count for _, count in self.members], dtype=float)

    @cached_property
    def _problems(self) -> list[Problem]:
        return [Problem.of(consumer, _FREE, self.site, None) for consumer, _ in self.members]

    @cached_property
    def _responders(self) -> list[Responder]:
        return [responder_for(_relaxed(problem)) for problem in self._problems]

    @cached_property
    def _fine_solvers(self) -> list[tuple[Timeline, InteriorPoint] | None]:
        """For consumers with a curved utility that the storage kernel does not solve exactly."""
        return [
            (responder.timeline, InteriorPoint(responder.timeline.matrices, _FINER))
            if isinstance(responder, ConvexResponder) and responder.timeline.matrices.curvature.any()
            else None
            for responder in self._responders
        ]

    def respond(self, price_usd_per_mwh: Array, last: Response | None = None) -> Response:
        """Every consumer's best schedule at these prices, added up."""
        price = np.zeros(self.intervals) + np.asarray(price_usd_per_mwh) / 1000
        schedules = []
        for problem, responder, fine in zip(
            self._problems, self._responders, self._fine_solvers, strict=True
        ):
            if problem.dynamics.exclusive:
                priced = replace(problem, terms=Terms(energy_usd_per_kwh=price))
                answer = with_one_way_flows(
                    priced, lambda each: responder_for(each).respond(price), Deadline()
                )
                schedules.append(answer.signals)
            elif fine and (point := fine[1].solve(fine[0].value(price))):
                schedules.append(fine[0].signals(point.x))
            else:
                schedules.append(responder.respond(price).signals)
        return self._added(schedules)

    def _added(self, schedules: list[Signals]) -> Response:
        utility = np.zeros(self.intervals)
        for problem, count, signals in zip(self._problems, self._counts, schedules, strict=True):
            for name, marginal in problem.dynamics.marginal.items():
                utility += (
                    count * (marginal - problem.dynamics.curvature[name] * signals[name] / 2) * signals[name]
                )
        names = dict.fromkeys(name for problem in self._problems for name in problem.dynamics.signals)
        detail = {name: np.array([each[name] for each in schedules if name in each]) for name in names}
        return Response(self._counts @ detail[GRID] / 1000, utility, detail)

    @cached_property
    def _under_tariff(self) -> Response | None:
        if self.tariff is None:
            return None
        schedules = (solve(consumer, self.tariff, self.site).schedule for consumer, _ in self.members)
        return self._added([{name: column.to_numpy() for name, column in each.items()} for each in schedules])

    def _usual(self) -> Response | None:
        return self._under_tariff

    @cached_property
    def _timelines(self) -> list[Timeline]:
        return [Timeline(_relaxed(problem)) for problem in self._problems]

    def _balance(self, price_of: PriceOfLoad, guess_usd_per_mwh: Array) -> Response:
        """Where a response jumps, consumers of one kind split between schedules, so no best response is the answer.

        The equilibrium maximises utility less the area under `price_of`. Newton's method makes that a series of
        quadratic programmes.
        """
        load_mw = (self._usual() or self.respond(guess_usd_per_mwh)).load_mw
        for _ in range(_MOST_NEWTON_STEPS):
            price, step_mw = price_of(load_mw), 1e-4 * max(float(np.abs(load_mw).max()), 1e-3)
            slope = (price_of(load_mw + step_mw) - price_of(load_mw - step_mw)) / (2 * step_mw)
            if not np.isfinite(price + slope).all() or slope.min() < -1e-9:
                raise InputError(
                    "The retail price must be finite, and not fall as the load rises. A geometric "
                    "rule has none where the wholesale price is negative. Change the pricing."
                )
            if not slope.any():
                return self.respond(price)
            schedules = self._against_line(price - slope * load_mw, np.maximum(slope, 0))
            found = self._added(schedules)
            if (
                np.abs(price_of(found.load_mw) - price - slope * (found.load_mw - load_mw)).max()
                < _SETTLED_USD_PER_MWH
            ):
                self._check_one_way(schedules)
                return found
            load_mw = found.load_mw
        raise SolverError("The search for the equilibrium did not settle. Try a smoother supply curve.")

    def _against_line(self, intercept_usd_per_mwh: Array, slope: Array) -> list[Signals]:
        """Per consumer, so that the numbers stay near 1. The last columns are the mean draw in kW."""
        total, hours, steps = self._counts.sum(), self.step_hours, self.intervals
        weights, parts = self._counts / total, [timeline.matrices for timeline in self._timelines]
        draws = [
            sparse.csr_array(
                (np.full(steps, weight), (np.arange(steps), timeline.grid)), shape=(steps, len(part.value))
            )
            for weight, timeline, part in zip(weights, self._timelines, parts, strict=True)
        ]

        def joined(name: str, last: Array | float, *, weighted: bool = False) -> Array:
            own = [
                getattr(part, name) * (weight if weighted else 1)
                for part, weight in zip(parts, weights, strict=True)
            ]
            return np.concatenate([*own, np.zeros(steps) + last])

        own_rows = sparse.block_diag([part.rows for part in parts])
        model = Matrices(
            value=joined("value", -intercept_usd_per_mwh / 1000 * hours, weighted=True),
            curvature=joined("curvature", slope * total / 1e6 * hours, weighted=True),
            constant=0.0,
            lower=joined("lower", -np.inf),
            upper=joined("upper", np.inf),
            integer=joined("integer", 0).astype(bool),
            step=joined("step", 0).astype(np.intp),
            rows=sparse.block_array(
                [[own_rows, None], [sparse.hstack(draws), -sparse.eye_array(steps)]], format="csr"
            ),
            row_lower=joined("row_lower", 0),
            row_upper=joined("row_upper", 0),
        )
        point = InteriorPoint(model).solve(model.value)
        if point is None:
            self.respond(intercept_usd_per_mwh)  # It explains a consumer that cannot keep its limits.
            raise SolverError(
                "The solver found no equilibrium of the crowd. Look for a count or a slope of extreme size."
            )
        pieces = np.split(point.x, np.cumsum([len(part.value) for part in parts]))
        return [timeline.signals(x) for timeline, x in zip(self._timelines, pieces, strict=False)]

    def _check_one_way(self, schedules: list[Signals]) -> None:
        for problem, signals in zip(self._problems, schedules, strict=True):
            for one, other in problem.dynamics.exclusive:
                if np.minimum(signals[one], signals[other]).max() > 1e-3:
                    raise InputError(
                        f"At the equilibrium's prices, {problem.dynamics.name!r} would run {one} and {other} "
                        "in one step. With that forbidden the market may have no equilibrium. Allow it, or "
                        "use simulate."
                    )


def _relaxed(problem: Problem) -> Problem:
    return replace(problem, dynamics=problem.dynamics.relaxed) if problem.dynamics.exclusive else problem
