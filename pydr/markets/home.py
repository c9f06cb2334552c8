"""A house that weighs comfort against the cost of its air conditioning."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pydr.consumers import Consumer, LinearSystem, Signal, Total, Utility
from pydr.consumers.dynamics import zero_order_hold
from pydr.errors import InputError, check_number
from pydr.optimize.problem import Problem
from pydr.optimize.tuned import responder_for
from pydr.site import Array, Site
from pydr.tariffs import EnergyCharge, Tariff

_BTU_PER_KWH = 3413


@dataclass(frozen=True, kw_only=True)
class AirConditionedHome(Consumer):
    """The household of Thomas and Tesfatsion's "Braided Cobwebs". The default values are our own.

    ::

        T' = loss (To - T) + air_to_mass (M - T) - cooling e          M' = mass_to_air (T - M)
        comfort     = -squared (T - preferred)**2 - absolute |T - preferred|      an hour, T at each step's end
        net benefit = comfort - utils_per_usd * bill

    Its signals include ``power_kw`` (e), ``indoor_f`` (T) and ``mass_f`` (M). To is the site's ``temp_c``, in F.
    Its utility in dollars is comfort over `utils_per_usd`.

    Parameters
    ----------
    utils_per_usd : float
        The marginal utility of money. At 0 the house keeps its most comfortable schedule at any price; comfort
        then has no price, and the utility in dollars is 0.
    loss_per_hour, cooling_f_per_kwh : float
        How fast the air follows the outdoors [1/h], and how far a kWh cools it [F/kWh].
    rating_kw : float
        The most that the air conditioner draws. Any mean power up to this is possible in a step.
    squared_utils, absolute_utils : float
        The two weights of discomfort [utils/(F2 h), utils/(F h)].
    limits_f : pair of float, optional
        The lowest and the highest indoor temperature allowed.
    initial_f : float, optional
        The air at the start, or a pair for air and mass. By default the house ends the span as it began it, at
        whatever temperature suits it.
    air_to_mass_per_hour, mass_to_air_per_hour : float
        Give the house a second state. `two_state` works them out.
    """

    utils_per_usd: float = 2000.0
    loss_per_hour: float = 0.25
    cooling_f_per_kwh: float = 2.5
    rating_kw: float = 4.0
    preferred_f: float = 70.0
    squared_utils: float = 1.0
    absolute_utils: float = 0.0
    limits_f: tuple[float, float] | None = None
    initial_f: float | tuple[float, ...] | None = None
    air_to_mass_per_hour: float = 0.0
    mass_to_air_per_hour: float = 0.0

    def __post_init__(self) -> None:
        for name in ("loss_per_hour", "cooling_f_per_kwh", "rating_kw"):
            check_number(f"AirConditionedHome: {name}", getattr(self, name), above=0)
        for name in (
            "utils_per_usd", "squared_utils", "absolute_utils", "air_to_mass_per_hour", "mass_to_air_per_hour"
        ):  # fmt: skip
            check_number(f"AirConditionedHome: {name}", getattr(self, name), least=0)
        check_number("AirConditionedHome: preferred_f", self.preferred_f)
        if not (self.squared_utils or self.absolute_utils):
            raise InputError(
                "AirConditionedHome: squared_utils and absolute_utils are both 0. Set one above 0."
            )
        if bool(self.air_to_mass_per_hour) != bool(self.mass_to_air_per_hour):
            raise InputError(
                "AirConditionedHome: only one of air_to_mass_per_hour and mass_to_air_per_hour is above 0. "
                "Give both, or neither."
            )
        if self.limits_f is not None:
            low, high = self._temperatures("limits_f", (2,), "a pair, such as (66, 76)")
            check_number("AirConditionedHome: the upper of limits_f", high, above=low)
        if self.initial_f is not None:
            self._temperatures("initial_f", (1, len(self._nodes)), "one number, or a pair if it has a mass")

    def _temperatures(self, name: str, sizes: tuple[int, ...], wanted: str) -> tuple[float, ...]:
        given = getattr(self, name)
        values = tuple(given) if isinstance(given, tuple | list) else (given,)
        if len(values) not in sizes:
            raise InputError(f"AirConditionedHome: {name} is {given!r:.60}. Give {wanted}.")
        for value in values:
            check_number(f"AirConditionedHome: {name}", value)
        object.__setattr__(self, name, values if values[1:] else values[0])
        return values

    @classmethod
    def two_state(
        cls,
        *,
        envelope_btu_per_f_hour: float = 520.0,
        coupling_btu_per_f_hour: float = 9300.0,
        air_btu_per_f: float = 1080.0,
        mass_btu_per_f: float = 4300.0,
        cop: float = 3.5,
        **options: Any,
    ) -> "AirConditionedHome":
        """The equivalent-thermal-parameter house, from UA, Hm, Ca, Cm and COP. It has no other heat gains."""
        for name, value in {
            "envelope_btu_per_f_hour": envelope_btu_per_f_hour,
            "coupling_btu_per_f_hour": coupling_btu_per_f_hour,
            "air_btu_per_f": air_btu_per_f,
            "mass_btu_per_f": mass_btu_per_f,
            "cop": cop,
        }.items():
            check_number(f"AirConditionedHome.two_state: {name}", value, above=0)
        return cls(
            loss_per_hour=envelope_btu_per_f_hour / air_btu_per_f,
            cooling_f_per_kwh=_BTU_PER_KWH * cop / air_btu_per_f,
            air_to_mass_per_hour=coupling_btu_per_f_hour / air_btu_per_f,
            mass_to_air_per_hour=coupling_btu_per_f_hour / mass_btu_per_f,
            **options,
        )

    @property
    def _nodes(self) -> tuple[str, ...]:
        return ("indoor_f", "mass_f") if self.air_to_mass_per_hour else ("indoor_f",)

    def _comfort_utils_per_hour(self, indoor_f: Array) -> Array:
        distance_f = np.abs(indoor_f - self.preferred_f)
        return -(self.squared_utils * distance_f + self.absolute_utils) * distance_f

    def system(self, site: Site) -> LinearSystem:
        """The house's equations in the weather of `site`."""
        system: LinearSystem = site.remember(("home", self), lambda: self._system(site))
        return system

    def _system(self, site: Site) -> LinearSystem:
        outdoor_f = site.series("temp_c", needed_by="an air-conditioned home") * 1.8 + 32
        nodes, (a, b, e) = self._nodes, self._held(site.step_hours)
        initial = np.zeros(len(nodes)) + (self.preferred_f if self.initial_f is None else self.initial_f)
        if self.utils_per_usd:
            inputs, limits = [Signal("power_kw", lower=0, upper=self.rating_kw)], self.limits_f
        else:
            power_kw = self._most_comfortable_kw(site, outdoor_f)
            inputs, limits = [Signal("power_kw", lower=power_kw, upper=power_kw)], None
        low, high = limits or (-math.inf, math.inf)
        states = [Signal("indoor_f", lower=low, upper=high), *map(Signal, nodes[1:])]

        totals = []
        if self.initial_f is None:
            # An input that acts in the first step only moves the start, and a total ties the end to it.
            first = np.arange(len(site)) == 0
            free, last = np.where(first, math.inf, 0), first[::-1] / site.step_hours
            for node in nodes:
                inputs.append(Signal(f"start_shift_{node}", lower=-free, upper=free))
                weights = {node: last, inputs[-1].name: -last[::-1]}
                totals.append(
                    Total(f"cyclic {node}", weights, lower=self.preferred_f, upper=self.preferred_f)
                )
            b = np.hstack([b, a])

        # Comfort is at a step's end, which only a state can see. Each is `sign` times T less the preferred.
        signs, utility = [], []
        if self.utils_per_usd and self.squared_utils:
            signs.append(1)
            states.append(Signal("above_preferred_f"))
            utility.append(
                Utility("above_preferred_f", curvature=2 * self.squared_utils / self.utils_per_usd)
            )
        kinked = bool(self.utils_per_usd and self.absolute_utils)
        if kinked:
            signs += [-1, 1]
            states += [Signal("warm_slack_f", lower=0), Signal("cold_slack_f", lower=0)]
            inputs.append(Signal("distance_f"))
            utility.append(Utility("distance_f", marginal=-self.absolute_utils / self.utils_per_usd))
        e = np.hstack([e, np.zeros_like(e)])
        a, b, e = (np.vstack([each, np.outer(signs, each[0])]) for each in (a, b, e))
        e[len(nodes) :, 1] = np.negative(signs)
        if kinked:
            b = np.column_stack([b, np.arange(len(states)) >= len(states) - 2])
        return LinearSystem(
            name="air-conditioned home",
            inputs=inputs,
            states=states,
            disturbances=[outdoor_f, self.preferred_f],
            a=np.pad(a, [(0, 0), (0, len(signs))]),
            b=b,
            e=e,
            grid=np.eye(len(inputs))[0],
            initial=np.pad(initial, (0, len(signs))),
            utility=utility,
            totals=totals,
        )

    def _held(self, step_hours: float) -> tuple[Array, Array, Array]:
        count, to_mass, to_air = len(self._nodes), self.air_to_mass_per_hour, self.mass_to_air_per_hour
        rates = np.array([[-self.loss_per_hour - to_mass, to_mass], [to_air, -to_air]])[:count, :count]
        air = np.eye(count)[:, :1]
        return zero_order_hold(rates, -self.cooling_f_per_kwh * air, self.loss_per_hour * air, step_hours)

    def _most_comfortable_kw(self, site: Site, outdoor_f: Array) -> Array:
        holding_kw = self.loss_per_hour * (outdoor_f - self.preferred_f) / self.cooling_f_per_kwh
        unhindered = self.initial_f is None and self.limits_f is None
        if unhindered and 0 <= holding_kw.min() <= holding_kw.max() <= self.rating_kw:
            return holding_kw
        free = Tariff("free", [EnergyCharge(usd_per_kwh=0)])
        problem = Problem.of(replace(self, utils_per_usd=1.0), free, site, None)
        return responder_for(problem).respond(np.zeros(len(site))).signals["power_kw"]
