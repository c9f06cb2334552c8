"""The feedback loop: a forecast sets the price, the price sets the load, and the load sets the next forecast."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_number
from pydr.markets.forecasts import Round
from pydr.markets.history import History, ledger
from pydr.markets.market import Market, by_round, bystanders, check_market
from pydr.markets.pricing import numbers, retail_prices
from pydr.markets.sides import OutOfRangeError, Response
from pydr.markets.verdicts import Path, Verdict
from pydr.site import Array


def simulate(
    market: Market,
    *,
    start_usd_per_mwh: ArrayLike | None = None,
    start_mw: ArrayLike | None = None,
    rounds: int | None = None,
    tolerance_usd_per_mwh: float | None = None,
) -> History:
    """Run a market from a start, and say whether it converges, cycles or diverges.

    Parameters
    ----------
    start_usd_per_mwh : float or array
        The retail prices of the first rounds, until the forecast has the history that it needs: one number, one
        for each interval, or a row for each such round. Their load counts as rightly forecast.
    start_mw : float or array
        Instead: the consumers' load in those rounds, which are then left out of the table. For the
        consumers of an `adjusted_tariff`, one number is shared equally, and a list has a load for each.
    rounds : int, optional
        How many to run, those first ones included. By default, until the verdict is certain: at most 5,000 for
        a curve, and otherwise 120.
    tolerance_usd_per_mwh : float, optional
        Prices that move less have converged. By default 1e-9 for a curve, and otherwise 0.001.
    """
    check_market(market)
    if (start_usd_per_mwh is None) == (start_mw is None):
        raise InputError("A run needs one start. Give either start_usd_per_mwh or start_mw.")
    if start_mw is None:
        prices = _start(market, "start_usd_per_mwh", start_usd_per_mwh, market.demand.intervals)
        return run(market, prices, rounds, tolerance_usd_per_mwh)
    if members := market.demand._members:
        start_mw = numbers("start_mw", start_mw)
        if start_mw.ndim and start_mw.shape[-1] != members:
            raise InputError(
                f"start_mw has {start_mw.shape[-1]} loads for {members} consumers. Give one for each, or one "
                "number for their total."
            )
        start_mw = start_mw if start_mw.ndim else start_mw / members
    loads = _start(market, "start_mw", start_mw, members or market.demand.intervals)
    with np.errstate(all="ignore"):
        held = [market.demand._starting(row) for row in loads]
    return run(market, held, rounds, tolerance_usd_per_mwh)


def _start(market: Market, name: str, given: ArrayLike | None, width: int) -> list[Array]:
    assert given is not None
    rows, memory = by_round(name, given, width), market.forecast._memory
    if len(rows) not in (1, memory):
        raise InputError(
            f"{name} is for {len(rows)} rounds, and {market.forecast} starts from {memory}. Give 1 or that."
        )
    return list(np.broadcast_to(rows, (memory, rows.shape[1])))


def run(
    market: Market,
    start: Sequence[Array] | Sequence[Response],
    rounds: int | None,
    tolerance_usd_per_mwh: float | None,
) -> History:
    """From the retail prices of the first rounds, or from the responses in them."""
    if rounds is not None:
        check_number("rounds", rounds, least=len(start) + 1, most=1_000_000, whole=True)
    if tolerance_usd_per_mwh is not None:
        check_number("tolerance_usd_per_mwh", tolerance_usd_per_mwh, above=0)
    given_mw = bystanders(market)[0]
    path = Path(len(given_mw), len(start), tolerance_usd_per_mwh or market.demand._resolution_usd_per_mwh)
    past: list[Round] = []
    verdict = None
    with np.errstate(all="ignore"):
        for number in range(rounds or market.demand._most_rounds):
            try:
                past.append(_play(market, past, given_mw[number % len(given_mw)], start[number : number + 1]))
            except OutOfRangeError as error:
                if number < len(start):
                    raise InputError(f"The run cannot start: {error}. Choose another start.") from None
                verdict = Verdict("diverged", f"In round {number}, {error}.")
                break
            path.add(np.append(past[-1].forward, past[-1].spot))
            if rounds is None and (verdict := path.certain()):
                break
        first = len(start) if isinstance(start[0], Response) else 0
        table = ledger(market, past, first)
    verdict = verdict or path.at_the_end()
    warnings = [
        f"The {what} is negative in round {table['round_number'][table[column] < 0].iloc[0]}."
        for what, column in (
            ("load", "load_mw"),
            ("forecast load", "forecast_mw"),
            ("retail price", "retail_usd_per_mwh"),
            ("spot price", "spot_usd_per_mwh"),
        )
        if (table[column] < 0).any()
    ]
    idle = [number for number, each in enumerate(past) if not each.response.load_mw.any()]
    warnings += [f"The price drives demand to 0 in round {number}, where it stops." for number in idle[:1]]
    return History(
        market=market,
        verdict=verdict.word,
        period=verdict.period,
        swing_usd_per_mwh=path.swing,
        growth=path.growth(),
        table=table,
        responses=tuple(each.response for each in past[first:]),
        notes=(verdict.reason, *warnings),
        _rounds=tuple(past),
    )


def _play(market: Market, past: list[Round], given_mw: Array, start: Sequence[Array | Response]) -> Round:
    forecast_mw = forward = retail = None
    if start and isinstance(start[0], Response):
        response = start[0]
    else:
        if start:
            retail = np.asarray(start[0])
        else:
            forecast_mw, forward = market.forecast._next(market, past)
            _check(forecast_mw, "MW is forecast, for which supply has no price", forward)
            retail = retail_prices(market.pricing, forward)
            _check(forward, "$/MWh is the wholesale price, for which the rule has no retail price", retail)
        response = market.demand.respond(retail, past[-1].response if past else None)
        if np.shape(response.load_mw) != retail.shape:
            raise InputError(
                f"{type(market.demand).__name__}.respond gave a load of the shape {np.shape(response.load_mw)}; "
                f"it must be {retail.shape}, one value for each interval."
            )
        words = "$/MWh is the retail price, at which demand has no limit"
        if forecast_mw is not None and forecast_mw.min() <= 0:
            words += f"; it comes from a forecast of {forecast_mw.min():.4g} MW, which is not positive"
        _check(retail, words, response.load_mw)
    _check(response.load_mw, "MW is the consumers' load, which has no finite value", response.utility)
    load_mw = market.share * response.load_mw + given_mw
    spot = market.supply._price(load_mw)
    _check(load_mw, "MW is the load, for which supply has no price", spot * load_mw * (1 + np.abs(spot)))
    return Round(
        forecast_mw=load_mw if forecast_mw is None else forecast_mw,
        forward=spot if forward is None else forward,
        retail=retail_prices(market.pricing, spot) if retail is None else retail,
        response=response,
        load_mw=load_mw,
        spot=spot,
    )


def _check(cause: Array, words: str, effect: Array) -> None:
    bad = ~np.isfinite(effect)
    if bad.any():
        value = np.broadcast_to(cause, bad.shape)[bad][0]
        if np.isnan(value):
            raise OutOfRangeError("the curves give no price and load that agree")
        raise OutOfRangeError(f"{value:.4g} {words}")
