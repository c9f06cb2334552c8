"""The two-settlement market with straight supply and demand, in closed form."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pydr.errors import InputError, check_number
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Lagged
from pydr.markets.market import Market
from pydr.markets.pricing import FlatRate, PassThrough


@dataclass(frozen=True, kw_only=True)
class CobwebWelfare:
    """One hour's load, price and accounts [$]. The deadweight loss is the social surplus short of its most."""

    load_mw: float
    retail_usd_per_mwh: float
    generator_surplus: float
    retail_surplus: float
    consumer_surplus: float
    social_surplus: float
    deadweight_loss: float
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class LinearCobweb:
    """One hour of the day in Thomas and Tesfatsion's "Braided Cobwebs".

    ::

        forward = a + 2 b load[t - 2]        retail = (1 + markup) forward        load[t] = (c - retail) / (2 d)

    The formulas let the load go below zero, and `notes` say when it does.

    Parameters
    ----------
    a, b : float
        Generation costs ``a x + b x**2`` for x MW [$/MWh, $/(MW2 h)].
    c, d : float
        Consumers value it at ``c x - d x**2``, in the same units.
    markup : float
        The retailer's, as a fraction of the forward price.
    """

    a: float
    b: float
    c: float
    d: float
    markup: float = 0.0

    def __post_init__(self) -> None:
        check_number("LinearCobweb: a", self.a)
        check_number("LinearCobweb: b", self.b, above=0)
        check_number("LinearCobweb: c", self.c)
        check_number("LinearCobweb: d", self.d, above=0)
        check_number("LinearCobweb: markup", self.markup, least=0)
        if self.c <= self.a:
            raise InputError(
                f"LinearCobweb: c is {self.c:g}; it must be above a, {self.a:g}, or no load is worth its cost."
            )

    @property
    def gain(self) -> float:
        """Every two days the distance from the equilibrium changes sides and grows by this factor."""
        return (1 + self.markup) * self.b / self.d

    @property
    def critical_markup(self) -> float:
        """The mark-up at which the gain is 1. If it is not above 0, no mark-up is stable."""
        return self.d / self.b - 1

    @property
    def equilibrium_load_mw(self) -> float:
        """The load that repeats from day to day."""
        return (self.c - (1 + self.markup) * self.a) / (2 * ((1 + self.markup) * self.b + self.d))

    @property
    def equilibrium_wholesale_usd_per_mwh(self) -> float:
        """The forward and the spot price at that load."""
        return self.a + 2 * self.b * self.equilibrium_load_mw

    @property
    def equilibrium_retail_usd_per_mwh(self) -> float:
        """That price with the mark-up."""
        return (1 + self.markup) * self.equilibrium_wholesale_usd_per_mwh

    @property
    def efficient_load_mw(self) -> float:
        """The load with the most social surplus, which is the equilibrium without a mark-up."""
        return (self.c - self.a) / (2 * (self.b + self.d))

    @property
    def notes(self) -> tuple[str, ...]:
        """A warning for a load or a price that is negative at the equilibrium."""
        return _negatives(self.equilibrium_load_mw, self.equilibrium_retail_usd_per_mwh)

    def verdict(self, *, tolerance: float = 1e-9) -> str:
        """How a run ends: ``converged``, ``diverged``, or ``cycling`` if the gain is within `tolerance` of 1."""
        check_number("tolerance", tolerance, least=0)
        if abs(self.gain - 1) <= tolerance:
            return "cycling"
        return "converged" if self.gain < 1 else "diverged"

    def path(self, *, start_usd_per_mwh: float, rounds: int = 20) -> pd.DataFrame:
        """The load and the retail price on days 0, 2, 4 and so on, below `rounds`. Odd days are a strand apart."""
        check_number("start_usd_per_mwh", start_usd_per_mwh)
        check_number("rounds", rounds, least=1, most=1_000_000, whole=True)
        days, rest = np.arange(0, rounds, 2), self.equilibrium_retail_usd_per_mwh
        with np.errstate(all="ignore"):
            retail = rest + (start_usd_per_mwh - rest) * (-self.gain) ** (days // 2)
            load_mw = (self.c - retail) / (2 * self.d)
        if not np.isfinite(load_mw).all():
            raise InputError(
                f"With a gain of {self.gain:g} the path diverges beyond any number in round "
                f"{days[~np.isfinite(load_mw)][0]}. Ask for fewer rounds."
            )
        return pd.DataFrame(
            {"load_mw": load_mw, "retail_usd_per_mwh": retail}, pd.Index(days, name="round_number")
        )

    def welfare(self, *, bid_mw: float | None = None, flat_usd_per_mwh: float | None = None) -> CobwebWelfare:
        """Each party's surplus in an hour, and the deadweight loss.

        Parameters
        ----------
        bid_mw : float, optional
            What the retailer bought a day ahead. By default it is the load that comes.
        flat_usd_per_mwh : float, optional
            A flat rate, in place of the marked-up forward price.
        """
        if bid_mw is not None:
            check_number("bid_mw", bid_mw)
        if flat_usd_per_mwh is not None:
            check_number("flat_usd_per_mwh", flat_usd_per_mwh)
            retail = flat_usd_per_mwh
        elif bid_mw is None:
            retail = self.equilibrium_retail_usd_per_mwh
        else:
            retail = (1 + self.markup) * (self.a + 2 * self.b * bid_mw)
        load_mw = (self.c - retail) / (2 * self.d)
        bid_mw = load_mw if bid_mw is None else bid_mw
        forward = self.a + 2 * self.b * bid_mw
        return CobwebWelfare(
            load_mw=load_mw,
            retail_usd_per_mwh=retail,
            generator_surplus=self.b * (bid_mw**2 + (bid_mw - load_mw) ** 2),
            retail_surplus=(retail - forward) * load_mw - 2 * self.b * (bid_mw - load_mw) ** 2,
            consumer_surplus=self.d * load_mw**2,
            social_surplus=(self.c - self.a) * load_mw - (self.b + self.d) * load_mw**2,
            deadweight_loss=(self.b + self.d) * (load_mw - self.efficient_load_mw) ** 2,
            notes=_negatives(load_mw, retail),
        )

    def market(self, *, flat_usd_per_mwh: float | None = None, clip: bool = False) -> Market:
        """The same market for `simulate`. `clip` keeps the load from going below 0, which bounds every path."""
        return Market(
            supply=Supply.quadratic(a=self.a, b=self.b),
            demand=Demand.quadratic(c=self.c, d=self.d, allow_negative=not clip),
            pricing=PassThrough(markup=self.markup)
            if flat_usd_per_mwh is None
            else FlatRate(flat_usd_per_mwh),
            forecast=Lagged(2),
            settlement="two-settlement",
        )


def _negatives(load_mw: float, retail_usd_per_mwh: float) -> tuple[str, ...]:
    figures = ("load", load_mw, "MW"), ("retail price", retail_usd_per_mwh, "$/MWh")
    return tuple(f"The {what} is negative: {value:g} {unit}." for what, value, unit in figures if value < 0)
