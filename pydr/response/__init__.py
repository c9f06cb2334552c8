"""Baseline-paid demand response: the program, its events, baselines and settlement."""

from pydr.response.events import Events, candidate_events
from pydr.response.presets import baseline
from pydr.response.program import DemandResponse
from pydr.response.rules import Adjustment, ExponentialBaseline, FixedBaseline, LikeDayBaseline, LikeDays
from pydr.response.settlement import REDUCTION_KWH, Settlement, baselines_kwh, settle

__all__ = [
    "REDUCTION_KWH",
    "Adjustment",
    "DemandResponse",
    "Events",
    "ExponentialBaseline",
    "FixedBaseline",
    "LikeDayBaseline",
    "LikeDays",
    "Settlement",
    "baseline",
    "baselines_kwh",
    "candidate_events",
    "settle",
]
