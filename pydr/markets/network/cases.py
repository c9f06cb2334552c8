"""A published test grid."""

import numpy as np
import pandas as pd

from pydr.markets.network.description import Network

_BUS_2_MW = (
    *(350.00, 322.93, 305.04, 296.02, 287.16, 291.59, 296.02, 314.07, 358.86, 394.80, 403.82, 408.25),
    *(403.82, 394.80, 390.37, 390.37, 408.25, 448.62, 430.73, 426.14, 421.71, 412.69, 390.37, 363.46),
)


def five_bus() -> Network:
    """The AMES five-bus grid, with a day of load [MW] at buses 2, 3 and 4 as its ``load_mw``.

    From Sun and Tesfatsion, "Dynamic Testing of Wholesale Power Market Designs". Generators are numbered
    1 to 5, and lines are named as ``"1-2"``.
    """
    generators = {
        "bus": [1, 1, 3, 4, 5],
        "a": [14, 15, 25, 30, 10],
        "b": [0.005, 0.006, 0.010, 0.012, 0.007],
        "max_mw": [110, 100, 520, 200, 600],
    }
    lines = {
        "from_bus": [1, 1, 1, 2, 3, 4],
        "to_bus": [2, 4, 5, 3, 4, 5],
        "reactance_pu": [0.0281, 0.0304, 0.0064, 0.0108, 0.0297, 0.0297],
        "limit_mw": [250, 150, 400, 350, 240, 240],
    }
    load_mw = np.array(_BUS_2_MW)
    return Network(
        generators=pd.DataFrame(generators, index=range(1, 6)),
        lines=pd.DataFrame(lines, index=["1-2", "1-4", "1-5", "2-3", "3-4", "4-5"]),
        load_mw={2: load_mw, 3: load_mw * 6 / 7, 4: load_mw * 5 / 7},
    )
