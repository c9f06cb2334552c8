"""Generators who build or retire capacity as paid demand response changes their earnings."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pydr.errors import InputError, check_choice, check_number
from pydr.markets.net_benefits import generators_threshold
from pydr.markets.network import Network, five_bus
from pydr.site import Array

_PRICE_CAP_USD_PER_MWH = 1000.0
_SETTLED_MW, _MOST_YEARS = 1e-3, 500
# What a generator's table may hold and this study has no place for.
_UNUSED = ("min_mw", "no_load_usd_per_hour", "start_usd", "stop_usd")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Investment:
    """The path of `long_run_investment`. Energy [MWh] and money [$] are for one pass of the network's load.

    Attributes
    ----------
    years : DataFrame
        By year: capacity, the threshold, the peak and load-weighted prices, DR and unserved energy, and the
        accounts. ``load_payment`` is for energy and DR. ``total_cost`` is ``running_cost``, ``capacity_cost``
        and ``lost_value``, that of the load which is not served. Year 0 is the market without DR.
    generators : DataFrame
        A row for each year and generator: capacity, output, ``rent`` above its running cost, and ``capacity_cost``.
    settled : bool
        Whether no capacity would move by more than 0.001 MW in one more year.
    """

    years: pd.DataFrame
    generators: pd.DataFrame
    settled: bool

    def __repr__(self) -> str:
        ends = self.years.loc[sorted({0, 1, self.years.index[-1]})].T.round(2)
        state = "has settled" if self.settled else f"still moves by over {_SETTLED_MW} MW a year"
        return f"In year {self.years.index[-1]}, capacity {state}.\n{ends}"


def investment_case() -> Network:
    """The five generators of Zhao's investment study on one bus, with the whole load of `five_bus`."""
    generators = {
        "bus": 1,
        "a": [31.10, 31.71, 32.55, 50.43, 30.00],
        "b": np.array([0.0055, 0.0084, 0.0344, 0.1252, 0.0018]) / 2,
        "max_mw": [110, 100, 520, 200, 600],
    }
    return Network(
        generators=pd.DataFrame(generators, index=range(1, 6)), load_mw={1: five_bus().load_mw.sum(axis=1)}
    )


def long_run_investment(
    *,
    reward: str = "lmp",
    network: Network | None = None,
    interruptible_mw: float = 300.0,
    value_usd_per_mwh: float = 150.0,
    value_sd_usd_per_mwh: float = 70.0,
    retail_usd_per_mwh: float = 30.0,
    threshold_usd_per_mwh: float | None = None,
    years: int | None = 20,
) -> Investment:
    """Capacity, prices and costs year by year, once demand response is paid in the wholesale market.

    Without DR each generator just covers its capacity's cost, which fixes that cost for each MW. Then each year
    its capacity moves a tenth of the way to what its rent would pay for. One that earned no rent stays as it is.

    Parameters
    ----------
    reward : {"lmp", "lmp-g", "none"}
        What a curtailed MWh is paid: the LMP, or the LMP less the retail rate. Or there is no DR.
    network : Network, optional
        Generators, and the load that stands for a year, with no line limits. By default `investment_case`.
    interruptible_mw, value_usd_per_mwh, value_sd_usd_per_mwh : float
        The part of each hour's load that may curtail, and the normal distribution of its value. It does so if the
        reward and the retail rate that it saves exceed that value.
    threshold_usd_per_mwh : float, optional
        No DR clears at a lower price. By default, each year's `net_benefits_threshold`.
    years : int or None
        None runs until capacity has settled, and at most 500.
    """
    check_choice("reward", reward, ("lmp", "lmp-g", "none"))
    table, load_mw = _checked(investment_case() if network is None else network)
    check_number(
        "interruptible_mw (part of every hour's load)", interruptible_mw, least=0, most=load_mw.min()
    )
    check_number("value_usd_per_mwh", value_usd_per_mwh)
    check_number("value_sd_usd_per_mwh", value_sd_usd_per_mwh, above=0)
    check_number("retail_usd_per_mwh", retail_usd_per_mwh, least=0)
    if threshold_usd_per_mwh is not None:
        check_number("threshold_usd_per_mwh", threshold_usd_per_mwh)
    if years is not None:
        check_number("years", years, least=1, whole=True)
    withheld = retail_usd_per_mwh if reward == "lmp-g" else 0.0
    dr = _Curtailment(interruptible_mw, value_usd_per_mwh, value_sd_usd_per_mwh, retail_usd_per_mwh, withheld)
    a, b, first_mw = (table[name].to_numpy() for name in ("a", "b", "max_mw"))
    capacity_mw, rows, by_generator = first_mw, [], []
    for year in range((years or _MOST_YEARS) + 1):
        fleet = table.assign(max_mw=capacity_mw)
        threshold = threshold_usd_per_mwh if year and reward != "none" else math.nan
        if threshold is None:
            threshold = _refitted(fleet, year)
        price, cleared_mw = _clear(fleet, dr, threshold, load_mw)
        output_mw, dr_mw, unserved_mw = cleared_mw[:, :-2], cleared_mw[:, -2], cleared_mw[:, -1]
        running = ((a + b * output_mw) * output_mw).sum(axis=0)
        rent = price @ output_mw - running
        if year == 0:
            earns = rent > 1e-9 * first_mw
            usd_per_mw = np.divide(rent, first_mw, out=np.zeros_like(rent), where=earns)
        costs = {
            "running_cost": running.sum(),
            "capacity_cost": usd_per_mw @ capacity_mw,
            "lost_value": dr.value(dr_mw).sum() + _PRICE_CAP_USD_PER_MWH * unserved_mw.sum(),
        }
        rows.append(
            {
                "capacity_mw": capacity_mw.sum(),
                "threshold_usd_per_mwh": threshold,
                "peak_usd_per_mwh": price.max(),
                "mean_usd_per_mwh": np.average(price, weights=load_mw),
                "dr_mwh": dr_mw.sum(),
                "unserved_mwh": unserved_mw.sum(),
                "dr_payment": (price - withheld) @ dr_mw,
                "load_payment": price @ output_mw.sum(axis=1) + (price - withheld) @ dr_mw,
                **costs,
                "total_cost": sum(costs.values()),
            }
        )
        by_generator.append(
            np.column_stack([capacity_mw, output_mw.sum(axis=0), rent, usd_per_mw * capacity_mw])
        )
        move_mw = 0.1 * (np.divide(rent, usd_per_mw, out=capacity_mw.copy(), where=earns) - capacity_mw)
        settled = bool(np.abs(move_mw).max() <= _SETTLED_MW)
        if year and settled and years is None:
            break
        capacity_mw = capacity_mw + move_mw if year else first_mw
    index = pd.MultiIndex.from_product([range(len(rows)), table.index], names=["year", "generator"])
    columns = ["capacity_mw", "output_mwh", "rent", "capacity_cost"]
    return Investment(
        years=pd.DataFrame(rows).rename_axis("year"),
        generators=pd.DataFrame(np.vstack(by_generator), index, columns).reset_index(),
        settled=settled,
    )


@dataclass(frozen=True)
class _Curtailment:
    """Load worth less than the retail rate is never on, so curtailment starts from that value. All in $/MWh."""

    volume_mw: float
    mean: float
    deviation: float
    retail: float
    withheld: float

    def offered_mw(self, price: Array) -> Array:
        values = self.retail + np.maximum(price - self.withheld, 0)
        return np.asarray(self.volume_mw * (ndtr((values - self.mean) / self.deviation) - ndtr(self._start)))

    def value(self, mw: Array) -> Array:
        """Of the `mw` that are worth least [$ an hour]."""
        end = ndtri(np.minimum(ndtr(self._start) + mw / (self.volume_mw or 1), 1))
        density = (np.exp(-(self._start**2) / 2) - np.exp(-(end**2) / 2)) / math.sqrt(2 * math.pi)
        return np.where(mw > 0, self.mean * mw + self.volume_mw * self.deviation * density, 0.0)

    @property
    def _start(self) -> float:
        return (self.retail - self.mean) / self.deviation


def _clear(
    generators: pd.DataFrame, dr: _Curtailment, threshold: float, load_mw: Array
) -> tuple[Array, Array]:
    """Each hour's price, and its MW from each generator, from DR and unserved. A threshold of NaN admits no DR."""
    a, b, capacity_mw = (generators[name].to_numpy() for name in ("a", "b", "max_mw"))

    def offered_mw(price: Array) -> Array:
        output_mw = np.clip((price[:, None] - a) / np.maximum(2 * b, 1e-300), 0, capacity_mw)
        return np.column_stack([output_mw, dr.offered_mw(price) * (price >= threshold)])

    low, high = np.full_like(load_mw, min(a.min(), 0) - 1), np.full_like(load_mw, _PRICE_CAP_USD_PER_MWH)
    for _ in range(55):
        middle = (low + high) / 2
        enough = offered_mw(middle).sum(axis=1) >= load_mw
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    # Where supply jumps, at the threshold or at a flat offer, only the part of the jump that is needed clears.
    below_mw, above_mw = offered_mw(low), offered_mw(high)
    unserved_mw, jump_mw = np.maximum(load_mw - above_mw.sum(axis=1), 0), (above_mw - below_mw).sum(axis=1)
    wanted_mw = load_mw - unserved_mw - below_mw.sum(axis=1)
    part = np.divide(wanted_mw, jump_mw, out=np.zeros_like(jump_mw), where=jump_mw > 0)
    return high, np.column_stack([below_mw + part[:, None] * (above_mw - below_mw), unserved_mw])


def _refitted(generators: pd.DataFrame, year: int) -> float:
    try:
        return generators_threshold(generators).price_usd_per_mwh
    except InputError as error:
        reason = str(error).rsplit(". ", 1)[0]
        raise InputError(f"Year {year}: {reason}. Give a fixed threshold_usd_per_mwh.") from None


def _checked(network: Network) -> tuple[pd.DataFrame, Array]:
    if not isinstance(network, Network) or network.load_mw is None:
        raise InputError(
            f"network is {network!r:.60}. Give a Network with a load_mw, such as investment_case()."
        )
    table, load_mw = network.generators, network.load_mw.sum(axis=1).to_numpy()
    found = [name for name in _UNUSED if table[name].any()] + ["steps"] * any(table["steps"])
    limits = {**table.filter(like="ramp_"), "limit_mw": network.lines["limit_mw"]}
    found += [name for name, values in limits.items() if np.isfinite(values).any()]
    if found:
        raise InputError(
            f"The investment study clears each hour alone, at one price, and cannot honour {', '.join(found)}. "
            "Leave that out of the network's tables."
        )
    check_number("The lowest hour's load_mw", load_mw.min(), above=0)
    return table, load_mw
