"""Hashes of what descriptions contain, the same in every process and on every machine."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from pydr.consumers import Consumer
from pydr.site import Site
from pydr.tariffs import Tariff


def digest(*things: object) -> str:
    hashed = hashlib.sha256()
    for part in _parts(things):
        hashed.update(len(part).to_bytes(8, "little") + part)
    return hashed.hexdigest()[:32]


def site_digest(site: Site) -> str:
    """Of what bears on results, which the site's name does not."""
    series = {name: site.series(name) for name in site.columns}
    clock = str(site.index[0]), site.timezone, site.clock.step_minutes, len(site)
    return digest(clock, series, site.carbon_usd_per_mwh, site.capacity_usd_per_kw_month)


def consumer_digest(consumer: Consumer, site: Site) -> str:
    """By its equations, so that a change to the code of a user's own class is noticed too."""
    system = dataclasses.replace(consumer.system(site), name="")
    return digest(type(consumer).__name__, system, consumer.horizon_hours, consumer.forecast)


def tariff_digest(tariff: Tariff) -> str:
    return digest(dataclasses.replace(tariff, description=""))


def _parts(thing: object) -> Iterator[bytes]:
    if isinstance(thing, np.ndarray | pd.Series):
        yield str(thing.shape).encode() + np.ascontiguousarray(thing, dtype="<f8").tobytes()
    elif isinstance(thing, Real):
        yield repr(float(thing)).encode()
    elif isinstance(thing, Mapping):
        yield from _parts(sorted(thing.items(), key=lambda item: str(item[0])))
    elif isinstance(thing, list | tuple):
        yield f"[{len(thing)}]".encode()
        for each in thing:
            yield from _parts(each)
    elif dataclasses.is_dataclass(thing):
        yield type(thing).__name__.encode()
        yield from _parts({field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)})
    elif type(thing).__repr__ is object.__repr__ and hasattr(thing, "__dict__"):
        # The default repr is an address, which says nothing of the content.
        yield from _parts((type(thing).__name__, vars(thing)))
    else:
        yield repr(thing).encode()
