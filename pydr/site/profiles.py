"""Parameters that may vary in time, brought to one value a step."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import InputError
from pydr.site.clock import Array, stamp
from pydr.site.series import Site

Profile = str | ArrayLike


def per_step(profile: Profile, site: Site, what: str, *, infinite: bool = False) -> Array:
    """A number, an array, a Series on the site's index or the name of a site column, as an array."""
    if isinstance(profile, str):
        return site.series(profile, needed_by=what)
    if isinstance(profile, pd.Series) and isinstance(profile.index, pd.DatetimeIndex):
        index = profile.index
        if index.tz is None or len(index) != len(site) or (index != site.index).any():
            raise InputError(f"The Series for {what} is not on the site's clock. Index it by site.index.")
    try:
        values = np.asarray(profile, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Expected numbers for {what}, not {profile!r:.60}.") from None
    if values.ndim == 0:
        values = np.full(len(site), values)
    if values.ndim > 1:
        raise InputError(
            f"The values for {what} are a table of shape {values.shape}; they must have shape ({len(site)},). "
            "Give one column, as in frame['name'] or array[:, 0]."
        )
    if values.shape != (len(site),):
        raise InputError(
            f"There are {values.size} values for {what}, and site {site.name!r} has {len(site)} steps. "
            "Give one number, or one for each step."
        )
    bad = np.isnan(values) if infinite else ~np.isfinite(values)
    if bad.any():
        step = int(bad.argmax())
        raise InputError(
            f"The value for {what} is {values[step]} at {stamp(site.index[step])}. Give a number."
        )
    return values


def frozen_copy(profile: Profile) -> Profile:
    """A copy that changes neither with the caller's array nor in place, which would outdate cached equations."""
    if isinstance(profile, pd.Series):
        return pd.Series(frozen_copy(profile.to_numpy()), profile.index, name=profile.name, copy=False)
    if isinstance(profile, np.ndarray):
        profile = profile.copy()
        profile.flags.writeable = False
    if isinstance(profile, list):
        return tuple(profile)
    return profile
