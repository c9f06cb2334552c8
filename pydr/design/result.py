"""What a design returns."""

import math
from dataclasses import dataclass

import pandas as pd

from pydr.engine.result import Result
from pydr.notebook_view import card
from pydr.tariffs import Tariff


def revenue_in_words(net_of: str) -> str:
    return "bills" if net_of == "nothing" else f"bills less the cost of {net_of.replace('-', ' ')}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Design:
    """A tariff with new rates, and what they bring about. Totals are weighted sums, in dollars over the span.

    *Before* is under the tariff as it was given.

    Attributes
    ----------
    tariff : Tariff
        An ordinary tariff. ``design.tariff.save(path)`` writes its file.
    status : str
        ``optimal`` (proven to `gap_usd`), ``local`` (no move that was tried improves it), ``time_limit``,
        ``scaled`` (from `scale_tariff`, which optimises nothing), or ``missed`` (revenue is not met to the cent).
    gap_usd : float
        How much more social surplus there could at most be. NaN where no bound was worked out.
    rates : DataFrame
        For each rate that could move: its ``unit``, ``before``, ``after``, ``lower`` and ``upper``.
    factor : float or None
        What `scale_tariff` multiplied them by.
    net_of : str
        The costs that come off the bills in `required_usd` and the revenues.
    results, results_before : tuple of Result
        Each consumer's audited response, in the order given and unweighted.
    weights : tuple of float
    """

    tariff: Tariff
    status: str
    gap_usd: float = math.nan
    rates: pd.DataFrame
    factor: float | None = None
    net_of: str
    required_usd: float
    revenue_usd: float
    revenue_before_usd: float
    social_surplus: float
    social_surplus_before: float
    results: tuple[Result, ...]
    results_before: tuple[Result, ...]
    weights: tuple[float, ...]
    notes: tuple[str, ...] = ()

    @property
    def miss_usd(self) -> float:
        """Revenue less the requirement."""
        return self.revenue_usd - self.required_usd

    @property
    def totals(self) -> pd.DataFrame:
        """Revenue and the surplus accounts: ``before``, ``after`` and their ``change`` [$]."""
        pairs = list(zip(self.weights, self.results_before, self.results, strict=True))
        rows = {"revenue": (self.revenue_before_usd, self.revenue_usd)}
        for name in ("consumer_surplus", "retail_surplus", "capacity_cost", "social_surplus"):
            rows[name] = (
                sum(weight * getattr(before.welfare, name) for weight, before, _ in pairs),
                sum(weight * getattr(after.welfare, name) for weight, _, after in pairs),
            )
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["before", "after"])
        return table.assign(change=table["after"] - table["before"])

    def _overview(self) -> tuple[str, pd.DataFrame, str, pd.DataFrame]:
        detail = "" if self.factor is None else f", factor {self.factor:.6g}"
        detail += f", within {self.gap_usd:,.2f} $" if self.gap_usd >= 0.005 else ""
        rates = self.rates.map(lambda cell: cell if isinstance(cell, str) else f"{cell + 0:.5g}")
        totals = self.totals.dropna().round(2).add(0).rename(index=lambda name: name.replace("_", " "))
        return (
            f"Design {self.tariff.name} ({self.status}{detail})",
            rates.rename_axis(None),
            f"Required: {self.required_usd:,.2f} $ of {revenue_in_words(self.net_of)}",
            totals,
        )

    def __repr__(self) -> str:
        title, rates, required, totals = self._overview()
        amounts = totals.to_string(float_format="{:,.2f}".format)
        return "\n".join([title, rates.to_string(), required, amounts, *self.notes])

    def _repr_html_(self) -> str:
        title, rates, required, totals = self._overview()
        return card(title, rates) + card(required, totals, self.notes)
