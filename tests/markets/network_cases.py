"""Synthetic grids."""

import numpy as np
import pandas as pd

from pydr.markets.network.auction import DemandBid, SupplyOffer
from pydr.markets.network.description import Network


def one_bus(**columns):
    return Network(generators=pd.DataFrame({"bus": "town", **columns}))


def meshed(seed, buses):
    """A ring with chords. A dear generator at each bus can serve any load there."""
    random = np.random.default_rng(seed)
    chords = [random.choice(buses, 2, replace=False) for _ in range(buses // 2)]
    ends = np.array([*((bus, (bus + 1) % buses) for bus in range(buses)), *chords])
    cheap = buses // 3 + 1
    generators = {
        "bus": [*random.integers(buses, size=cheap), *range(buses)],
        "a": [*random.uniform(5, 30, cheap), *random.uniform(40, 90, buses)],
        "b": random.uniform(0.005, 0.05, cheap + buses) * (random.random(cheap + buses) < 0.7),
        "max_mw": [*random.uniform(100, 300, cheap), *[150] * buses],
    }
    lines = {
        "from_bus": ends[:, 0],
        "to_bus": ends[:, 1],
        "reactance_pu": random.uniform(0.01, 0.2, len(ends)),
        "limit_mw": random.uniform(20, 90, len(ends)),
    }
    load_mw = pd.DataFrame(random.uniform(0, 100, (2, buses)))
    return Network(generators=pd.DataFrame(generators), lines=pd.DataFrame(lines), load_mw=load_mw)


def orders(seed):
    """Bids and offers for two hours at buses 0 and 1."""
    draw = np.random.default_rng(seed).uniform
    return {
        "bids": [
            DemandBid(bus=bus, max_mw=draw(0, 40, 2), c=draw(20, 90), d=draw(0, 1, 2)) for bus in (0, 1)
        ],
        "offers": [SupplyOffer(bus=1, max_mw=[draw(0, 30), 0], a=draw(0, 60, 2), b=0.1)],
    }
