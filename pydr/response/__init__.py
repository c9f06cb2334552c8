"""Baseline-paid demand response: the program, its events, baselines and settlement."""

from pydr.response.events import Events, candidate_events
from pydr.response.ledger import REDUCTION_KWH, Ledger, baselines_kwh, settle_events
from pydr.response.presets import baseline
from pydr.response.program import DemandResponse
from pydr.response.rules import Adjustment, ExponentialBaseline, FixedBaseline, LikeDayBaseline, LikeDays

__all__ = [
    "REDUCTION_KWH",
    "Adjustment",
    "DemandResponse",
    "Events",
    "ExponentialBaseline",
    "FixedBaseline",
    "Ledger",
    "LikeDayBaseline",
    "LikeDays",
    "baseline",
    "baselines_kwh",
    "candidate_events",
    "settle_events",
]
