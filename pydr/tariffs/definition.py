"""The `Tariff`: a named list of charges."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd

from pydr.errors import InputError, UndefinedPairError, as_tuple, check_number
from pydr.notebook_view import card
from pydr.site import Array, Site
from pydr.tariffs.calendar import BillingCalendar, BillingDates
from pydr.tariffs.charge import Charge, highest_floors
from pydr.tariffs.critical_peak import CriticalPeakCharge, iso_dates
from pydr.tariffs.energy import EnergyCharge
from pydr.tariffs.holiday_names import checked_holidays
from pydr.tariffs.overview import rate_rows
from pydr.tariffs.terms import Terms
from pydr.tariffs.versions import Versions, changed, every_charge
from pydr.tariffs.wholesale import WholesaleCharge
from pydr.textfile import FilePath


@dataclass(frozen=True, repr=False)
class Tariff:
    """What a customer pays. `pydr.tariff` loads one from the catalogue or a file.

    Parameters
    ----------
    charges : sequence of charges, such as `EnergyCharge`
    holidays : sequence of names or dates
        Days that are not working days. A named holiday on a Saturday is observed on the Friday, and one on
        a Sunday on the Monday.
    rider : sequence of charges
        Charges and credits of an optional critical-peak program. `with_critical_peak` enrols in it.
    billing_dates : int or sequence of dates, optional
        The day of the month, or the dates, on which billing periods start. By default calendar months.
    notes : sequence of str
        Shown on every bill, such as a charge that was left out.
    """

    name: str
    charges: Sequence[Charge]
    _: KW_ONLY
    holidays: Sequence[datetime.date | str] = ()
    rider: Sequence[Charge] = ()
    billing_dates: int | Sequence[datetime.date | str] | None = None
    description: str = ""
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        for field in ("charges", "rider"):
            what = f"Tariff {self.name!r}: {field}"
            charges = as_tuple(what, getattr(self, field), Charge, "charges, such as an EnergyCharge")
            object.__setattr__(self, field, charges)
        if not self.charges:
            raise InputError(f"Tariff {self.name!r} has no charges. Give it at least one.")
        for charge in (*self.charges, *self.rider):
            try:
                hash(charge)
            except TypeError:
                raise InputError(
                    f"Tariff {self.name!r}: its {type(charge).__name__} can be changed, so its prices cannot "
                    "be cached. Make it a dataclass with frozen=True, and its lists tuples."
                ) from None
        object.__setattr__(self, "holidays", checked_holidays(f"Tariff {self.name!r}", self.holidays))
        object.__setattr__(
            self, "notes", as_tuple(f"Tariff {self.name!r}: notes", self.notes, str, "sentences")
        )
        if isinstance(self.billing_dates, Real):
            check_number(
                f"Tariff {self.name!r}: the billing day", self.billing_dates, least=1, most=31, whole=True
            )
        elif self.billing_dates is not None:
            dates = iso_dates(f"Tariff {self.name!r}: a billing date", self.billing_dates)  # type: ignore[arg-type]
            object.__setattr__(self, "billing_dates", dates or None)

    def with_critical_peak(self, *, days: Sequence[datetime.date | str] | None = None) -> "Tariff":
        """This tariff with its rider (PG&E's Peak Day Pricing) in force, on `days` or the default ones."""
        if not self.rider:
            raise UndefinedPairError(
                f"Tariff {self.name!r} has no critical-peak rider. Choose one that has, such as "
                "'pge/A-1-TOU', or add [[rider]] charges to the tariff's file."
            )
        if days is not None and not any(
            isinstance(charge, CriticalPeakCharge) for charge in every_charge(self.rider)
        ):
            raise InputError(
                f"The rider of tariff {self.name!r} has no critical-peak charge to apply on the listed days. "
                "Add one, or leave the days out."
            )

        def on_days(charge: Charge) -> Charge:
            return replace(charge, days=days) if isinstance(charge, CriticalPeakCharge) else charge

        rider = self.rider if days is None else [changed(charge, on_days) for charge in self.rider]
        return replace(self, name=f"{self.name} + pdp", charges=(*self.charges, *rider), rider=())

    def with_real_time_prices(self) -> "Tariff":
        """This tariff with the LMP in place of the generation part of its energy price."""
        charges: list[Charge] = [WholesaleCharge()]
        for charge in self.charges:
            if not isinstance(charge, EnergyCharge | WholesaleCharge | Versions):
                charges.append(charge)
            elif isinstance(charge, EnergyCharge) and charge.non_generation_usd_per_kwh is not None:
                rates = charge.non_generation_usd_per_kwh
                charges.append(
                    replace(charge, usd_per_kwh=rates, export_usd_per_kwh=None, name="non-generation")
                )
            else:
                raise InputError(
                    f"Tariff {self.name!r} has no real-time form: its charge {charge.name!r} states no "
                    "non_generation_usd_per_kwh. Add that to an energy charge."
                )
        description = f"Hypothetical: the LMP plus the non-generation part of {self.name}"
        return replace(self, name=f"{self.name}-RTP", charges=charges, rider=(), description=description)

    def save(self, path: FilePath) -> None:
        """Write a TOML file that `pydr.tariff` reads back to the same bills. Any file at `path` is replaced."""
        from pydr.tariffs.tariff_writer import write_tariff_file  # The writer is built on this module.

        write_tariff_file(self, path)

    def prices(self, site: Site) -> pd.Series:
        """The price of energy in each step of `site`, in the first tier and with critical-peak adders [$/kWh]."""
        return pd.Series(self.terms(site).price_usd_per_kwh(len(site)), site.index, name="price_usd_per_kwh")

    def calendar(self, site: Site) -> BillingCalendar:
        holidays, dates = tuple(map(str, self.holidays)), cast(BillingDates, self.billing_dates)
        return site.remember(("calendar", self), lambda: BillingCalendar(site, holidays, dates, self.charges))

    def terms(self, site: Site) -> Terms:
        """The bill as a function of the draw, for the optimiser."""

        def add_up() -> Terms:
            calendar = self.calendar(site)
            terms = sum((charge.terms(calendar) for charge in self.charges), Terms())
            return replace(terms, floors=highest_floors(self.charges, calendar))

        return site.remember(("terms", self), add_up)

    def generation_usd_per_kwh(self, site: Site) -> Array:
        """G: the energy price less its non-generation part."""
        total = np.zeros(len(site))
        for charge in self.charges:
            total += charge.generation_usd_per_kwh(self.calendar(site))
        return total

    def _overview(self) -> tuple[str, pd.DataFrame, list[str]]:
        rows = [
            *rate_rows(self.charges),
            *((f"rider: {name}", *rest) for name, *rest in rate_rows(self.rider)),
        ]
        notes = [self.description, *self.notes]
        if self.holidays:
            notes.append(f"Holidays: {', '.join(map(str, self.holidays))}.")
        if self.billing_dates is not None:
            notes.append(f"Billing periods start on: {self.billing_dates}.")
        table = pd.DataFrame(rows, columns=["charge", "when", "rate"]).set_index(["charge", "when"])
        return f"Tariff {self.name}", table, [note for note in notes if note]

    def __repr__(self) -> str:
        title, table, notes = self._overview()
        return "\n".join([title, table.to_string(header=False, index_names=False), *notes])

    def _repr_html_(self) -> str:
        return card(*self._overview())
