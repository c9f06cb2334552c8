"""Settling a metered load under a program."""

from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import InputError
from pydr.notebook_view import card
from pydr.response.events import candidate_events, events_at_lmp
from pydr.response.ledger import settle_events
from pydr.response.program import DemandResponse
from pydr.response.rules import FixedBaseline
from pydr.site import Site
from pydr.site.profiles import per_step
from pydr.tariffs import Tariff


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Settlement:
    """What a program pays for a metered load.

    Attributes
    ----------
    events : DataFrame
        By event hour: its reward, the baseline before and after its adjustment, metered energy and payment.
    baseline_hours : DataFrame
        For each ``event``, every ``hour`` that counts in its baseline, and its ``weight``.
    """

    baseline: str
    events: pd.DataFrame
    baseline_hours: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def total(self) -> float:
        """Dollars paid. NaN on a site without an LMP."""
        return float(self.events["payment_usd"].sum(skipna=False))

    def _overview(self) -> tuple[str, pd.DataFrame, tuple[str, ...]]:
        paid = "" if pd.isna(self.total) else f": {self.total:,.2f} $"
        shown = self.events.filter(regex="^(?!reward).*_(kwh|usd)$").dropna(axis=1, how="all")
        return f"Settlement under {self.baseline}{paid}", shown, self.notes

    def __repr__(self) -> str:
        title, table, notes = self._overview()
        return "\n".join([title, table.to_string(float_format="{:,.2f}".format, max_rows=20), *notes])

    def _repr_html_(self) -> str:
        return card(*self._overview())


def settle(
    program: DemandResponse, site: Site, *, load_kw: str | ArrayLike = "load_kw", tariff: Tariff | None = None
) -> Settlement:
    """Work out the baselines and payments of a metered load, with no solver.

    Every event hour with a positive reward is settled, whatever the sign of its reduction. With listed
    events the site needs no LMP; the payments are then NaN.

    Parameters
    ----------
    load_kw : str, number, array or Series
        The draw in each step of `site`, or the name of the site's column that holds it [kW].
    tariff : Tariff, optional
        Needed for a reward of LMP - G.
    """
    if not (
        isinstance(program, DemandResponse) and isinstance(site, Site) and isinstance(tariff, Tariff | None)
    ):
        raise InputError("settle takes a DemandResponse and then a Site, and as tariff a Tariff.")
    if tariff is None and program.reward == "lmp-g":
        raise InputError("A reward of LMP - G needs the retail price. Pass tariff=, or reward the LMP.")
    if isinstance(program.rule, FixedBaseline) and program.rule.load_kw is None:
        raise InputError(
            "A meter does not show a fixed baseline. Give it, as in pydr.FixedBaseline(load_kw=5)."
        )
    grid_kw = per_step(load_kw, site, "the load to settle")
    events = (
        events_at_lmp(program, site)
        if tariff is None
        else candidate_events(program, tariff, site, priced=False)
    )
    settled = settle_events(events, grid_kw, ~(events.reward_usd_per_kwh <= 0))
    unpaid = int((~settled.taken).sum())
    notes = (
        [f"{unpaid} hour(s) have no positive reward, so they are not settled and make no event day."]
        if unpaid
        else []
    )
    return Settlement(
        baseline=program.rule.name,
        events=settled.to_frame(),
        baseline_hours=settled.counted_hours(),
        notes=(*events.notes, *notes),
    )
