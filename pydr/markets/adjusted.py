"""A tariff that bills the last round's load at the last price, and any change at the price that it causes."""

from collections.abc import Sequence
from dataclasses import dataclass

from pydr.errors import InputError, as_tuple, check_choice, check_number
from pydr.markets.curves import Demand, Supply
from pydr.markets.forecasts import Averaged, Extrapolated, Forecast, Lagged, Round
from pydr.markets.market import Market, bystanders
from pydr.markets.members import TINY_MW, Members
from pydr.markets.pricing import pricing_slopes, retail_prices
from pydr.markets.shapes import balancing_mw, least_mw
from pydr.site import Array


@dataclass(frozen=True)
class Anticipated(Forecast):
    """The load that will come true; or, `as_one`, that of one consumer with all the demand and market power."""

    as_one: bool = False

    def _check(self, market: Market) -> None:
        if not isinstance(market.demand, Members) or market.demand.moved not in (None, market.supply):
            raise InputError(
                "Market: this forecast belongs to the consumers and supply of an adjusted tariff. To change "
                "either, call adjusted_tariff again."
            )

    def _next(self, market: Market, past: Sequence[Round]) -> tuple[Array, Array]:
        pattern, last = bystanders(market)[0], past[-1]
        given_mw = pattern[len(past) % len(pattern)]

        assert isinstance(market.demand, Members)

        def excess_mw(own_mw: float) -> float:
            load_mw = given_mw + market.share * own_mw
            forward = market.supply._price(load_mw)
            price = retail_prices(market.pricing, forward)
            if self.as_one:
                impact = pricing_slopes(market.pricing, forward) * market.supply._slopes(load_mw)
                price = price + impact * market.share * (own_mw - last.response.load_mw)
            return own_mw - float(
                market.demand.respond(price, None if self.as_one else last.response).load_mw[0]
            )

        load_mw = given_mw + market.share * balancing_mw(
            excess_mw, least_mw(market.demand.together._shape) or TINY_MW
        )
        return load_mw, market.supply._price(load_mw)

    def _weights(self, gain: complex) -> tuple[list[complex], float]:
        return [0.0, -gain / (1 - 2 * gain)] if self.as_one else [1.0, 0.0], 0.0


_FORECASTS = {
    "last-price": Lagged(),
    "strategic": Anticipated(),
    "informed": Anticipated(),
    "mass": Anticipated(as_one=True),
    "risk-averse": Lagged(),
}
_WEIGHTED = {
    "load-extrapolation": (Extrapolated, "load"),
    "price-extrapolation": (Extrapolated, "price"),
    "load-averaging": (Averaged, "load"),
    "price-averaging": (Averaged, "price"),
}


def adjusted_tariff(
    values: Demand | Sequence[Demand],
    supply: Supply,
    *,
    behaviour: str,
    weight: float | None = None,
    risk_aversion: float | None = None,
) -> Market:
    """A market in which each consumer pays ``last price * last load + price * (load - last load)``.

    The first term is sunk, so a consumer acts on the price that it expects. `History.by_consumer` has each
    one's loads and bills. After Roozbehani and others, "Analysis of Competitive Electricity Markets under a New
    Model of Real-Time Retail Pricing".

    Parameters
    ----------
    values : list of Demand
        One curve for each consumer: ``[curve] * 10`` is ten alike, and ``10 * curve`` is one large one.
    behaviour : str
        - ``last-price``: it expects the last price again.
        - ``informed``: it knows the coming price.
        - ``strategic``: it also counts its own effect on that price; a Nash equilibrium in each round.
        - ``mass``: it expects the price that one strategic owner of all the demand would cause.
        - ``load-extrapolation``, ``price-extrapolation``: see `Extrapolated`.
        - ``load-averaging``, ``price-averaging``: see `Averaged`.
        - ``risk-averse``: it expects the last price, and holds back since a change is billed at an unknown one.
    weight : float
        That of the extrapolation or the average.
    risk_aversion : float
        What a change of 1 MW adds to the price that a ``risk-averse`` consumer acts on [$/MWh]. With a weight r
        on the variance of its bill and 1 - r on its surplus, it is ``2 r / (1 - r)`` times the price's variance.
    """
    members = as_tuple(
        "adjusted_tariff: values", values, Demand, "curves such as markets.Demand.log(scale=2)"
    )
    if not members:
        raise InputError("adjusted_tariff: values is empty. Give a Demand for each consumer.")
    if not isinstance(supply, Supply):
        raise InputError(
            f"adjusted_tariff: supply is {supply!r:.60}. Give one such as markets.Supply.power(exponent=2)."
        )
    check_choice("adjusted_tariff: behaviour", behaviour, [*_FORECASTS, *_WEIGHTED])
    for name, given, needed in (
        ("weight", weight, behaviour in _WEIGHTED),
        ("risk_aversion", risk_aversion, behaviour == "risk-averse"),
    ):
        if needed != (given is not None):
            advice = f"needs a {name}. Give one" if needed else f"has no {name}. Leave it out"
            raise InputError(f"adjusted_tariff: the behaviour {behaviour!r} {advice}.")
    if risk_aversion is not None:
        check_number("adjusted_tariff: risk_aversion", risk_aversion, least=0)
    if weight is None:
        forecast = _FORECASTS[behaviour]
    else:
        kind, of = _WEIGHTED[behaviour]
        forecast = kind(weight, of=of)
    demand = Members(members, risk_aversion or 0.0, supply if behaviour == "strategic" else None)
    return Market(supply=supply, demand=demand, forecast=forecast, settlement="adjusted")
