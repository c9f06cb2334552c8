"""Consumers: the general linear system, and the models built on it."""

from pydr.consumers.battery import Battery
from pydr.consumers.buffered_production import BufferedProduction
from pydr.consumers.consumer import Consumer
from pydr.consumers.dynamics import Dynamics
from pydr.consumers.fixed_load import FixedLoad
from pydr.consumers.hvac import HVAC, TwoStateOffice
from pydr.consumers.linear_system import LinearSystem, Signal, Total, Utility
from pydr.consumers.meter import Meter
from pydr.consumers.perfect_substitution import PerfectSubstitution
from pydr.consumers.quadratic_utility import QuadraticUtility
from pydr.consumers.solar import Solar

__all__ = [
    "HVAC",
    "Battery",
    "BufferedProduction",
    "Consumer",
    "Dynamics",
    "FixedLoad",
    "LinearSystem",
    "Meter",
    "PerfectSubstitution",
    "QuadraticUtility",
    "Signal",
    "Solar",
    "Total",
    "TwoStateOffice",
    "Utility",
]
