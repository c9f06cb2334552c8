"""Choosing a tariff's rates, with the consumers responding to them."""

from pydr.design.designing import design_tariff, scale_tariff
from pydr.design.result import Design

__all__ = ["Design", "design_tariff", "scale_tariff"]
