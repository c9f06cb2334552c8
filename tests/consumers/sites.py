"""Tiny sites and tariffs whose answers can be worked out by hand."""

import numpy as np
import pandas as pd

import pydr

WHOLESALE = pydr.Tariff("wholesale", [pydr.WholesaleCharge()])
FLAT = pydr.Tariff("flat", [pydr.EnergyCharge(usd_per_kwh=0.2)])


def priced(usd_per_kwh, *, step_minutes=60, **columns):
    """A site on which `WHOLESALE` has these prices."""
    index = pd.date_range(
        "2019-06-03", periods=len(usd_per_kwh), freq=f"{step_minutes}min", tz="America/Los_Angeles"
    )
    return pydr.Site(pd.DataFrame({"lmp_usd_per_mwh": 1000 * np.array(usd_per_kwh), **columns}, index))


def surplus(*problem, **options):
    return pydr.solve(*problem, **options).welfare.consumer_surplus
