"""Buyers who bid for less than their load a day ahead, to push its price down, and buy the rest in real time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.markets.network.auction import DemandBid
from pydr.markets.network.clearing import clear
from pydr.markets.network.description import Network
from pydr.markets.network.results import Clearing
from pydr.markets.network.settlement import RULES
from pydr.markets.network.tables import Label, figures, label
from pydr.notebook_view import card

_TIE_USD = 1e-6
_GAP_USD = 1e-4


@dataclass(frozen=True, kw_only=True)
class Buyer:
    """A buyer who will use `load_mw` at `bus`, and picks one of `choices_mw` for its bid.

    It bids a fixed load, and s MW more at a value of ``c s - d s**2`` dollars. If it `chooses` the ``"fixed"``
    load, the two add up to its true load. If it chooses the ``"most"``, they add up to that, and the fixed
    load is its true load.
    """

    bus: Label
    load_mw: float
    c: float
    d: float
    chooses: str
    choices_mw: Sequence[float]

    def __post_init__(self) -> None:
        check_choice("chooses", self.chooses, ["fixed", "most"])
        check_number("load_mw", self.load_mw, least=0)
        check_number("c", self.c)
        check_number("d", self.d, least=0)
        choices = np.atleast_1d(figures("choices_mw", self.choices_mw, least=0)).round(9).tolist()
        if not choices:
            raise InputError("choices_mw is empty. Give at least one bid.")
        least, most = (
            (0, round(self.load_mw, 9)) if self.chooses == "fixed" else (round(self.load_mw, 9), np.inf)
        )
        for choice in choices:
            check_number(f"A choice of the {self.chooses} MW", choice, least=least, most=most)
        vars(self).update(bus=label("bus", self.bus), choices_mw=tuple(choices))


@dataclass(frozen=True, eq=False, kw_only=True)
class BiddingGame:
    """Where the buyers' best responses lead. Buyers are numbered from 1.

    Attributes
    ----------
    verdict : str
        ``converged``, if no buyer can gain by another of its choices; ``cycling``; or ``undecided``.
    bids_mw : tuple
        Every buyer's choice at the end of the last round or, in a cycle, of each of its rounds.
    path : DataFrame
        The truthful start, and then a row for each turn: the choices, costs and load-weighted prices.
    costs : DataFrame
        The same columns for every set of choices that a buyer weighed.
    """

    verdict: str
    bids_mw: tuple[tuple[float, ...], ...]
    path: pd.DataFrame
    costs: pd.DataFrame

    def _repr_html_(self) -> str:
        return card(f"Bidding game: {self.verdict}", self.path)


def three_generators() -> Network:
    """The bidding game's generators, from Zhao's "Four Market Studies", at one bus and $20 an hour when on."""
    generators = {
        "bus": 1,
        "a": [1289.6, 1211, 1289.6],
        "b": [26, 50, 40],
        "min_mw": [0.5, 0.375, 0.48],
        "max_mw": [2, 1.5, 2.2],
        "no_load_usd_per_hour": 20,
    }
    return Network(generators=pd.DataFrame(generators, index=[1, 2, 3]))


def bidding_game(
    *,
    rule: str,
    network: Network | None = None,
    buyers: Sequence[Buyer] | None = None,
    shortage_usd_per_mwh: float = 2000.0,
    max_rounds: int = 50,
) -> BiddingGame:
    """Buyers take turns to pick the bid that makes their two-settlement cost for one hour least.

    They start truthful, and a tie goes to the choice nearest the true load. `rule` is as in `clear_day`, with
    a perfect forecast. Load that the committed generators cannot serve pays `shortage_usd_per_mwh`. By default
    the `network` is `three_generators`, and the `buyers` are Zhao's two.
    """
    check_choice("rule", rule, RULES)
    check_number("max_rounds", max_rounds, least=1, whole=True)
    grid = three_generators() if network is None else network
    players = _two_buyers() if buyers is None else as_tuple("buyers", buyers, Buyer, "a list of Buyer")
    true_mw, buses = np.array([each.load_mw for each in players]), [each.bus for each in players]
    if not true_mw.sum():
        raise InputError("The buyers have no load. Give at least one Buyer with a load_mw above 0.")

    def cleared(fixed_mw: np.ndarray, commitment: object, bids: Sequence[DemandBid] = ()) -> Clearing:
        load_mw = {bus: sum(mw for at, mw in zip(buses, fixed_mw, strict=True) if at == bus) for bus in buses}
        options: dict[str, Any] = {"shortage_usd_per_mwh": shortage_usd_per_mwh, "prove_usd": _GAP_USD}
        return clear(grid, load_mw=load_mw, bids=bids, commitment=commitment, **options)

    commitment = "all" if rule == "none" else "cheapest"

    @cache
    def real_prices(on: tuple[tuple[Label, bool], ...]) -> np.ndarray:
        return cleared(true_mw, dict(on) or commitment).lmp_usd_per_mwh.loc[buses].to_numpy()

    weighed: dict[tuple[float, ...], list[float]] = {}

    def outcome(choices: tuple[float, ...]) -> list[float]:
        if choices not in weighed:
            fixed_mw, more_mw = np.minimum(choices, true_mw), np.abs(choices - true_mw)
            bids = [
                DemandBid(bus=each.bus, max_mw=mw, c=each.c, d=each.d)
                for each, mw in zip(players, more_mw, strict=True)
            ]
            ahead = cleared(fixed_mw, commitment, bids)
            forward, bought_mw = (
                ahead.lmp_usd_per_mwh.loc[buses].to_numpy(),
                fixed_mw + ahead.bids_mw.to_numpy(),
            )
            spot = real_prices(tuple(ahead.committed.items()) if rule == "bid-based" else ())
            cost_usd = forward * bought_mw + spot * (true_mw - bought_mw)
            weighed[choices] = [*cost_usd, *np.average([forward, spot], axis=1, weights=true_mw)]
        return weighed[choices]

    now = tuple(true_mw.round(9).tolist())
    turns, ends, verdict = {(0, 0): now}, [now], "undecided"
    for round_number in range(1, max_rounds + 1):
        for place, buyer in enumerate(players):
            options = [(*now[:place], choice, *now[place + 1 :]) for choice in buyer.choices_mw]
            least_usd = min(outcome(each)[place] for each in options)
            best = [each for each in options if outcome(each)[place] <= least_usd + _TIE_USD]
            now = turns[round_number, place + 1] = best[
                np.abs(np.array(best)[:, place] - buyer.load_mw).argmin()
            ]
        if now in ends:
            ends = ends[ends.index(now) :]
            verdict = "converged" if len(ends) == 1 else "cycling"
            break
        ends.append(now)

    numbers = range(1, len(players) + 1)
    columns = [*(f"bid_{n}_mw" for n in numbers), *(f"cost_{n}_usd" for n in numbers)]
    columns += ["day_ahead_usd_per_mwh", "real_time_usd_per_mwh"]
    index = pd.MultiIndex.from_tuples(turns, names=["round_number", "buyer"])
    return BiddingGame(
        verdict=verdict,
        bids_mw=tuple(ends) if verdict == "cycling" else (now,),
        path=pd.DataFrame([[*each, *outcome(each)] for each in turns.values()], index=index, columns=columns),
        costs=pd.DataFrame([[*each, *weighed[each]] for each in sorted(weighed)], columns=columns),
    )


def _two_buyers() -> tuple[Buyer, ...]:
    return (
        Buyer(bus=1, load_mw=2.6, c=1300, d=25, chooses="fixed", choices_mw=[n / 10 for n in range(27)]),
        Buyer(bus=1, load_mw=0.6, c=1400, d=50, chooses="most", choices_mw=[n / 10 for n in range(6, 21)]),
    )
