"""A bus's nodal prices as a site's, for consumers too small to move them."""

import numpy as np
import pandas as pd

from pydr.errors import InputError
from pydr.markets.network import ClearedHours
from pydr.markets.network.hour_labels import check_consecutive
from pydr.markets.network.tables import Label, label
from pydr.site import Array, Site, stamp
from pydr.site.table import time_index


def site_at_bus(
    cleared: ClearedHours,
    bus: Label,
    *,
    site: Site | None = None,
    start: str | pd.Timestamp | None = None,
    timezone: str | None = None,
) -> Site:
    """A `Site` whose ``lmp_usd_per_mwh`` is the price at `bus`, so that `pydr.solve` works there.

    Hours that were cleared with times as their index are placed by those times. Numbered ones follow each other
    from `start`, or from the start of `site`, which must then span just as many hours.

    Without a `site` the result holds prices alone. For a consumer that needs ``load_kw``, give a `site` that has
    it, or add it: ``prices.replace(prices.to_frame().assign(load_kw=100))``.

    Parameters
    ----------
    cleared : ClearedHours
        From `clear_hours`.
    site : Site, optional
        Keep its clock, its other series and its options. Each step takes the price of its hour.
    start : str or Timestamp, optional
        When the first of the numbered hours begins.
    timezone : str, optional
        Without a `site`: the local clock, unless the times carry it.
    """
    if not isinstance(cleared, ClearedHours):
        raise InputError(f"site_at_bus takes the result of clear_hours, not a {type(cleared).__name__}.")
    if not isinstance(site, Site | None):
        raise InputError(f"site is a {type(site).__name__}. Give a pydr.Site, or a start.")
    if site is not None and timezone is not None:
        raise InputError(f"Site {site.name!r} has its own clock. Leave out timezone.")
    bus = label("bus", bus)
    prices = cleared.lmp_usd_per_mwh.iloc[:, cleared._outcome.auction.grid.place("site_at_bus", bus)]
    times, lmp = _times(prices.index, site, start, timezone), prices.to_numpy()
    note = f"The LMP is the price cleared at bus {bus!r}."
    if site is None:
        return Site(pd.DataFrame({"lmp_usd_per_mwh": lmp}, times), name=f"bus {bus}", notes=(note,))
    return site.replace(
        site.to_frame().assign(lmp_usd_per_mwh=_by_step(lmp, times, site)),
        name=f"{site.name} at bus {bus}",
        notes=(*site.notes, note),
    )


def _times(
    hours: pd.Index, site: Site | None, start: str | pd.Timestamp | None, timezone: str | None
) -> pd.DatetimeIndex:
    zone = timezone if site is None else site.index.tz
    if isinstance(hours, pd.DatetimeIndex):
        if start is not None:
            raise InputError(f"The cleared hours have their own times, from {hours[0]}. Leave out start.")
        return time_index(hours, zone)
    check_consecutive(hours, "numbered hours are placed one after another")
    if start is not None:
        first = time_index([start], zone)[0]
    elif site is None:
        raise InputError(
            "The cleared hours have no times. Give a site, or a start such as '2019-07-24' and a timezone."
        )
    elif (spanned := len(site) / site.clock.steps_per_hour) != len(hours):
        raise InputError(
            f"{len(hours)} hours were cleared, and site {site.name!r} spans {spanned:,g}. Clear as many, cut the "
            "site with its between method, or give the start of the cleared hours."
        )
    else:
        first = site.index[0]
    if first.minute or first.second:
        raise InputError(f"The cleared hours would begin at {stamp(first)}. Start on the hour.")
    return pd.date_range(first, periods=len(hours), freq="h")


def _by_step(lmp: Array, times: pd.DatetimeIndex, site: Site) -> Array:
    hour = times.get_indexer(site.index - pd.to_timedelta(site.clock.minute_of_day % 60, unit="min"))
    if (hour < 0).any():
        raise InputError(
            f"Site {site.name!r} has no cleared price for {stamp(site.index[np.argmin(hour)])}: the hours "
            f"cleared begin from {stamp(times[0])} to {stamp(times[-1])}. Clear that hour too, or cut the site "
            "with its between method."
        )
    return np.asarray(lmp[hour])
