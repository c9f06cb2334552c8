"""Consumers: the general linear system, and the models built on it."""

from pydr.consumers.battery import Battery
from pydr.consumers.consumer import Consumer
from pydr.consumers.dynamics import Dynamics
from pydr.consumers.fixed_load import FixedLoad
from pydr.consumers.hvac import HVAC
from pydr.consumers.linear_system import LinearSystem, Signal, Total, Utility
from pydr.consumers.quadratic_utility import QuadraticUtility

__all__ = [
    "HVAC",
    "Battery",
    "Consumer",
    "Dynamics",
    "FixedLoad",
    "LinearSystem",
    "QuadraticUtility",
    "Signal",
    "Total",
    "Utility",
]
