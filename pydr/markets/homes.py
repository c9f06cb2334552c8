"""A population of air-conditioned homes, and its accounts in utils."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_number
from pydr.markets.crowd import Crowd
from pydr.markets.history import History
from pydr.markets.home import AirConditionedHome
from pydr.markets.pricing import numbers
from pydr.markets.sides import DemandSide, Response
from pydr.site import Array, Site

_FACTORS = (0.8, 0.9, 1.0, 1.1, 1.2)


def air_conditioned_homes(
    *,
    home: AirConditionedHome | None = None,
    houses: int = 500,
    utils_per_usd: ArrayLike | None = None,
    seed: int | None = None,
    outdoor_f: ArrayLike | None = None,
    carry: bool = False,
) -> Crowd:
    """Houses on one synthetic day of 24 hours. Those that are alike are one member of the crowd.

    Parameters
    ----------
    home : AirConditionedHome, optional
        The middle house. The others have 80, 90, 100, 110 or 120% of its loss and of its cooling, and the 25
        pairs are dealt out in turn.
    utils_per_usd : float, or one for each house, optional
        In place of the middle house's.
    seed : int, optional
        Instead draw each house's two factors, uniformly from 80 to 120%. Each house is then solved apart.
    outdoor_f : 24 floats, optional
        By default a cosine from 75 F at 03:00 to 95 F at 15:00.
    carry : bool
        After the first day, start each where the last one ended, and plan it for 48 hours with its prices twice
        over. `equilibrium` and the Jacobian still take the cyclic day, so judge stability by a run.
    """
    home = AirConditionedHome() if home is None else home
    if not isinstance(home, AirConditionedHome):
        raise InputError(f"home is {home!r:.60}. Give a markets.AirConditionedHome.")
    if carry and home.initial_f is not None:
        raise InputError("With carry, the first day is cyclic and the others follow it. Leave out initial_f.")
    check_number("houses", houses, least=1, most=1_000_000, whole=True)
    if seed is None:
        factors = np.resize(list(product(_FACTORS, repeat=2)), (houses, 2))
    else:
        check_number("seed", seed, least=0, whole=True)
        factors = np.random.default_rng(seed).uniform(_FACTORS[0], _FACTORS[-1], (houses, 2))
    money = _each("utils_per_usd", home.utils_per_usd if utils_per_usd is None else utils_per_usd, houses)
    kinds = Counter(map(tuple, np.column_stack([factors, money]).tolist()))
    members = [
        (
            replace(
                home,
                loss_per_hour=loss * home.loss_per_hour,
                cooling_f_per_kwh=cooling * home.cooling_f_per_kwh,
                utils_per_usd=utils,
            ),
            count,
        )
        for (loss, cooling, utils), count in kinds.items()
    ]
    if outdoor_f is None:
        outdoor_f = 85 + 10 * np.cos(2 * np.pi * (np.arange(24) - 15) / 24)
    site = _site((_each("outdoor_f", outdoor_f, 24) - 32) / 1.8)
    return (_Carried if carry else Crowd)(site, members)


def _each(name: str, given: ArrayLike, count: int) -> Array:
    values = numbers(name, given)
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} has the shape {values.shape}. Give one number, or a list of {count}.")
    return np.zeros(count) + values


def _site(temp_c: Array) -> Site:
    index = pd.date_range("2025-07-01", periods=len(temp_c), freq="h", tz="America/Chicago")
    return Site(pd.DataFrame({"temp_c": temp_c}, index), name="synthetic summer day", synthetic=True)


class _Carried(Crowd):
    """With only a day in view a house would coast every evening, so it plans two and lives the first."""

    @cached_property
    def _two_days(self) -> Site:
        return _site(np.tile(self.site.series("temp_c"), 2))

    def respond(self, price_usd_per_mwh: Array, last: Response | None = None) -> Response:
        if last is None or last.detail is None:
            return super().respond(price_usd_per_mwh)
        members = [
            (replace(home, initial_f=tuple(last.detail[node][row, -1] for node in home._nodes)), count)
            for row, (home, count) in enumerate(homes_of(self))
        ]
        day = self.intervals
        plan = Crowd(self._two_days, members).respond(np.tile(np.zeros(day) + price_usd_per_mwh, 2))
        detail = {name: rows[:, :day] for name, rows in (plan.detail or {}).items()}
        return Response(plan.load_mw[:day], plan.utility[:day], detail)


def homes_of(demand: DemandSide) -> Sequence[tuple[AirConditionedHome, float]]:
    """The members, if all of them are homes, and otherwise none."""
    members = demand.members if isinstance(demand, Crowd) else ()
    homes = [(each, count) for each, count in members if isinstance(each, AirConditionedHome)]
    return homes if len(homes) == len(members) else ()


def home_accounts(history: History) -> pd.DataFrame:
    """One house's accounts on the dynamic price, for each ``round_number`` and ``member`` of the crowd.

    ``houses`` is that member's count, and ``bill`` is in dollars at the prices announced. ``comfort_utils`` and
    ``net_benefit_utils`` are in utils, and do not add to any account in dollars.
    """
    homes = homes_of(history.market.demand) if isinstance(history, History) else ()
    if not homes:
        raise InputError("home_accounts takes the History of a market whose demand is a Crowd of homes only.")
    hours, rows = history.market.demand.step_hours, []
    prices = history.table.groupby("round_number")["retail_usd_per_mwh"]
    for (number, retail), response in zip(prices, history.responses, strict=True):
        assert response.detail is not None
        energy_kwh = response.detail["power_kw"] * hours
        bills = energy_kwh @ retail.to_numpy() / 1000
        for member, (home, count) in enumerate(homes):
            comfort = home._comfort_utils_per_hour(response.detail["indoor_f"][member]).sum() * hours
            net = comfort - home.utils_per_usd * bills[member]
            rows.append((number, member, count, energy_kwh[member].sum(), bills[member], comfort, net))
    columns = ["round_number", "member", "houses", "energy_kwh", "bill", "comfort_utils", "net_benefit_utils"]
    return pd.DataFrame(rows, columns=columns)
