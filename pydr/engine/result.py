"""What a solve returns."""

import math
from dataclasses import dataclass

import pandas as pd

from pydr.consumers import Consumer
from pydr.notebook_view import card
from pydr.site import Site
from pydr.tariffs import Bill, Tariff
from pydr.welfare import Welfare


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """One consumer's audited behaviour under one tariff and program.

    Attributes
    ----------
    status : str
        ``optimal`` (convex, or proven to `gap_usd`), ``local`` (no move improves it, but it is not proven),
        ``time_limit`` or ``no_equilibrium``.
    gap_usd : float
        How much more consumer surplus there could at most be. NaN where no bound was worked out.
    regret_usd : float
        With ``no_equilibrium``: what the consumer would gain by responding to its own baseline.
    schedule : DataFrame
        By step: ``grid_kw``, ``price_usd_per_kwh`` and the consumer's signals, with states at the step's end.
    events : DataFrame or None
        By candidate hour: its reward, whether it is taken, its baseline before and after adjustment, metered
        energy and payment.
    baseline_hours : DataFrame
        For each ``event`` that is taken, every ``hour`` that counts in its baseline, and its ``weight``.
    limits : DataFrame
        By step, ``<state>_lower`` and ``<state>_upper`` for each state that has limits.
    consumer, tariff, site
        What was solved. None in a result that was loaded from a study's folder.
    simultaneous_steps : int
        Steps in which the battery both charges and discharges, which pays only at a negative price.
    """

    status: str
    gap_usd: float
    regret_usd: float = math.nan
    bill: Bill
    welfare: Welfare
    schedule: pd.DataFrame
    events: pd.DataFrame | None = None
    baseline_hours: pd.DataFrame
    limits: pd.DataFrame
    consumer: Consumer | None = None
    tariff: Tariff | None = None
    site: Site | None = None
    simultaneous_steps: int = 0
    seconds: float
    notes: tuple[str, ...] = ()

    @property
    def dr_payment(self) -> float:
        """Dollars paid for demand response. `bill` is already net of them."""
        return 0.0 if self.events is None else float(self.events["payment_usd"].sum())

    @property
    def events_taken(self) -> int:
        return 0 if self.events is None else int(self.events["taken"].sum())

    def _overview(self) -> tuple[str, dict[str, float]]:
        gap = f", within {self.gap_usd:,.2f} $" if self.gap_usd >= 0.005 else ""
        amounts = {"bill": self.bill.total}
        if self.events is not None:
            amounts[f"paid for {self.events_taken} of {len(self.events)} events"] = self.dr_payment
        for name in ("consumer_surplus", "retail_surplus", "capacity_cost", "social_surplus"):
            amounts[name.replace("_", " ")] = getattr(self.welfare, name)
        return f"Result under {self.bill.tariff} ({self.status}{gap})", amounts

    def __repr__(self) -> str:
        title, amounts = self._overview()
        lines = [f"  {name:<28}{usd:>14,.2f} $" for name, usd in amounts.items() if not math.isnan(usd)]
        return "\n".join([title, *lines, *self.notes])

    def _repr_html_(self) -> str:
        title, amounts = self._overview()
        return card(title, pd.DataFrame({"$": amounts}).dropna(), self.notes)
