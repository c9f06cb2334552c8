"""Small markets of curves, whose answers are known."""

from pydr.markets.curves import Demand, Supply
from pydr.markets.market import Market


def power(a=2.0, b=2.0, **options):
    """A value of x**(1/a) and a cost of x**b."""
    return Market(supply=Supply.power(exponent=b), demand=Demand.power(exponent=1 / a), **options)


def linear(gain, **options):
    """Under full pass-through it clears at 10 MW and 50 $/MWh."""
    demand = Demand.quadratic(c=60, d=0.5, allow_negative=True)
    return Market(supply=Supply.quadratic(a=50 - 10 * gain, b=gain / 2), demand=demand, **options)
