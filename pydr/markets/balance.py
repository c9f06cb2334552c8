"""The prices at which a market's forecast comes true."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import root

from pydr.errors import InputError, SolverError
from pydr.markets.forecasts import Lagged
from pydr.markets.market import Market, bystanders, check_market
from pydr.markets.pricing import PassThrough, retail_prices
from pydr.markets.sides import Response
from pydr.site import Array


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Equilibrium:
    """The state in which a market would stay, stable or not. Arrays are by interval, and accounts in dollars.

    Under full pass-through this is the competitive equilibrium. If the load that is given repeats over several
    rounds, it is the periodic orbit: the arrays run through those rounds, and the accounts are their sums.

    Attributes
    ----------
    wholesale_usd_per_mwh, retail_usd_per_mwh, load_mw
        The forward price, the retail price made from it, and the whole system's load.
    utility, generation_cost, social_surplus
        Social surplus is utility less generation cost and any cost outside the market, such as carbon. Load that
        does not respond has no utility here, unless the demand side knows it.
    """

    wholesale_usd_per_mwh: Array
    retail_usd_per_mwh: Array
    load_mw: Array
    utility: float
    generation_cost: float
    social_surplus: float

    def __repr__(self) -> str:
        def span(values: Array) -> str:
            low, high = f"{values.min():,.6g}", f"{values.max():,.6g}"
            return low if low == high else f"{low} to {high}"

        return (
            f"Equilibrium at {span(self.load_mw)} MW: wholesale {span(self.wholesale_usd_per_mwh)} $/MWh, retail "
            f"{span(self.retail_usd_per_mwh)} $/MWh; social surplus {self.social_surplus:,.8g} $"
        )


def equilibrium(market: Market) -> Equilibrium:
    """Clear a market: find the prices to which the consumers' response causes those same prices."""
    check_market(market)
    given_mw, given_utility = bystanders(market)
    supply, hours = market.supply, market.demand.step_hours
    with np.errstate(all="ignore"):
        responses = [_balanced(market, row) for row in given_mw]
        if len(given_mw) > 1:
            responses = _orbit(market, given_mw, responses)
        load_mw = market.share * np.array([each.load_mw for each in responses]) + given_mw
        wholesale = np.roll([supply._price(row) for row in load_mw], market.forecast._lag, axis=0)
        retail = np.array([retail_prices(market.pricing, row) for row in wholesale])
        utility = hours * sum(
            float((market.share * each.utility + given_utility).sum()) for each in responses
        )
        cost, damage = (
            hours * sum(float(part(row).sum()) for row in load_mw) for part in (supply._cost, supply._damage)
        )
    if not np.isfinite([*retail.ravel(), utility, cost]).all():
        raise InputError(
            "No equilibrium was found at finite prices and loads. Check that the pricing rises, that the "
            "retail price is one at which demand is finite, and that supply can serve the load."
        )
    return Equilibrium(
        wholesale_usd_per_mwh=wholesale.ravel(),
        retail_usd_per_mwh=retail.ravel(),
        load_mw=load_mw.ravel(),
        utility=utility,
        generation_cost=cost,
        social_surplus=utility - cost - damage,
    )


def optimum(market: Market) -> list[Response]:
    """The response to the marginal cost that it causes itself, in each round of the load's pattern."""
    efficient = replace(market, pricing=PassThrough())
    with np.errstate(all="ignore"):
        responses = [_balanced(efficient, row) for row in bystanders(market)[0]]
    if not all(np.isfinite(each.load_mw).all() for each in responses):
        raise InputError(
            "The market has no optimum at a finite load. Check that supply can serve the demand."
        )
    return responses


def _retail(market: Market, given_mw: Array, own_mw: Array) -> Array:
    return retail_prices(market.pricing, market.supply._price(market.share * own_mw + given_mw))


def _balanced(market: Market, given_mw: Array) -> Response:
    price_of, usual = partial(_retail, market, given_mw), market.demand._usual()
    try:
        return market.demand._balance(
            price_of, price_of(np.zeros_like(given_mw) if usual is None else usual.load_mw)
        )
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        # The root finder met a load at which a curve is not defined.
        return Response(np.full_like(given_mw, np.nan), np.full_like(given_mw, np.nan))


def _orbit(market: Market, given_mw: Array, guess: list[Response]) -> list[Response]:
    """Each round's price comes from an earlier round's load, and the pattern closes."""
    if not isinstance(market.forecast, Lagged):
        raise InputError(
            f"The periodic orbit is worked out for a Lagged forecast, not {market.forecast}. Use simulate."
        )

    if market.demand._persistence(np.ones(market.demand.intervals)) is not None:
        raise InputError(
            "The periodic orbit is not worked out for consumers who are slow to change their load. Use simulate."
        )

    def responses(own_mw: Array) -> list[Response]:
        prices = [
            _retail(market, *each) for each in zip(given_mw, own_mw.reshape(given_mw.shape), strict=True)
        ]
        return [market.demand.respond(row) for row in np.roll(prices, market.forecast._lag, axis=0)]

    def excess_mw(own_mw: Array) -> Array:
        return np.nan_to_num(np.ravel([each.load_mw for each in responses(own_mw)]) - own_mw, nan=1e30)

    found = root(
        excess_mw, np.roll([each.load_mw for each in guess], market.forecast._lag, axis=0).ravel(), tol=1e-13
    )
    if not np.abs(found.fun).max() <= 1e-7 * np.abs(found.x).max():
        raise SolverError("No periodic orbit was found near each round's own equilibrium. Use simulate.")
    return responses(found.x)
