"""A grid and its generators."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pydr.errors import as_tuple
from pydr.markets.network.grid import Grid
from pydr.markets.network.tables import by_bus, checked_generators, checked_lines, count_hours
from pydr.notebook_view import card


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Network:
    """Generators and the lossless lines between their buses.

    Each table's index names its rows, and buses are names or whole numbers: "2" is 2, and spaces around a
    name are dropped. A blank optional cell takes its
    default. The tables read back as completed copies; to change one, use `dataclasses.replace`.

    Parameters
    ----------
    generators : DataFrame
        ``bus``, ``a`` [$/MWh] and ``max_mw``. An hour at g MW costs ``no_load_usd_per_hour + a g + b g**2``.
        Optional, and 0 by default: ``b``, ``min_mw``, ``no_load_usd_per_hour``, ``start_usd`` and ``stop_usd``.
        ``ramp_up_mw_per_hour`` and ``ramp_down_mw_per_hour`` also bind on starting and stopping. ``initial_mw`` is
        the output before the first hour, and 0 means off; without it the first hour has no ramp, start or
        stop. ``steps`` holds rising pairs (MW, $/MWh): beyond that output, that price takes the place of a.
        They may be text, as in a CSV: ``"[(50, 22), (80, 30)]"``.
    lines : DataFrame, optional
        ``from_bus``, ``to_bus`` and ``reactance_pu`` on a base of 100 MVA. Optional: ``limit_mw`` and
        ``shift_degrees``. They must join all the buses; one bus needs none.
    load_mw : DataFrame or mapping, optional
        Hours by bus: the load to clear when no other is given.
    notes : tuple of str
        What a reader left out or assumed.
    """

    generators: pd.DataFrame
    lines: pd.DataFrame = None
    load_mw: pd.DataFrame = None
    notes: tuple[str, ...] = ()
    _grid: Grid = field(init=False)

    def __post_init__(self) -> None:
        generators, lines = checked_generators(self.generators), checked_lines(self.lines)
        grid, load_mw = Grid(generators, lines), self.load_mw
        if load_mw is not None:
            buses, values, hours = by_bus("load_mw", load_mw)
            count = count_hours(
                ((f"bus {bus!r}", each) for bus, each in zip(buses, values, strict=True)), hours
            )
            table = np.zeros((count, len(buses)))
            for column, (bus, each) in enumerate(zip(buses, values, strict=True)):
                grid.place("load_mw", bus)
                table[:, column] = each
            hours = pd.RangeIndex(count, name="hour") if hours is None else hours
            load_mw = pd.DataFrame(table, index=hours, columns=pd.Index(buses, name="bus"))
        notes = as_tuple("notes", self.notes, str, "text")
        vars(self).update(generators=generators, lines=lines, load_mw=load_mw, notes=notes, _grid=grid)

    def __getattribute__(self, name: str) -> Any:
        # A table changed in place would no longer be the one that is cleared.
        value = object.__getattribute__(self, name)
        return value.copy() if isinstance(value, pd.DataFrame) else value

    @property
    def buses(self) -> pd.Index:
        """Every bus, in the order of the results."""
        return self._grid.buses.copy()

    def __repr__(self) -> str:
        grid = self._grid
        return (
            f"Network(buses: {len(grid.buses)}, generators: {len(grid.generators)}, lines: {len(grid.lines)})"
        )

    def _repr_html_(self) -> str:
        shown = self.generators[["bus", "a", "b", "min_mw", "max_mw"]].astype({"b": str})
        more = ["The first 20 generators are shown."] * (len(shown) > 20)
        return card(repr(self), shown.head(20), [*more, *self.notes])
