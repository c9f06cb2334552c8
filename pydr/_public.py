"""Every public name of the package."""

from pydr.consumers import (
    HVAC,
    Battery,
    BufferedProduction,
    Consumer,
    FixedLoad,
    LinearSystem,
    Meter,
    PerfectSubstitution,
    QuadraticUtility,
    Signal,
    Solar,
    Total,
    TwoStateOffice,
    Utility,
)
from pydr.design import Design, design_tariff, scale_tariff
from pydr.engine.efficiency import Losses, deadweight_loss
from pydr.engine.result import Result
from pydr.engine.solving import build_model, solve, solve_model
from pydr.errors import AuditError, InfeasibleError, InputError, SolverError, UndefinedPairError
from pydr.readers.lists import read_events, read_thresholds
from pydr.readers.population import read_population
from pydr.readers.series_file import SeriesFile
from pydr.readers.tariffs import tariff
from pydr.report import write_report
from pydr.response import (
    Adjustment,
    DemandResponse,
    ExponentialBaseline,
    FixedBaseline,
    LikeDayBaseline,
    LikeDays,
    baseline,
)
from pydr.response.settlement import Settlement, settle
from pydr.site import Site, sample_site
from pydr.study import Study, StudyResults, load_results, read_study, run_study
from pydr.study.design_request import DesignRequest
from pydr.tariffs import (
    Bill,
    CriticalPeakCharge,
    DemandCharge,
    EnergyCharge,
    FixedCharge,
    MinimumCharge,
    Period,
    Ratchet,
    Tariff,
    Tiers,
    WholesaleCharge,
    Window,
    bill,
    tariff_names,
)
from pydr.welfare import Welfare

__all__ = [
    "HVAC",
    "Adjustment",
    "AuditError",
    "Battery",
    "Bill",
    "BufferedProduction",
    "Consumer",
    "CriticalPeakCharge",
    "DemandCharge",
    "DemandResponse",
    "Design",
    "DesignRequest",
    "EnergyCharge",
    "ExponentialBaseline",
    "FixedBaseline",
    "FixedCharge",
    "FixedLoad",
    "InfeasibleError",
    "InputError",
    "LikeDayBaseline",
    "LikeDays",
    "LinearSystem",
    "Losses",
    "Meter",
    "MinimumCharge",
    "PerfectSubstitution",
    "Period",
    "QuadraticUtility",
    "Ratchet",
    "Result",
    "SeriesFile",
    "Settlement",
    "Signal",
    "Site",
    "Solar",
    "SolverError",
    "Study",
    "StudyResults",
    "Tariff",
    "Tiers",
    "Total",
    "TwoStateOffice",
    "UndefinedPairError",
    "Utility",
    "Welfare",
    "WholesaleCharge",
    "Window",
    "baseline",
    "bill",
    "build_model",
    "deadweight_loss",
    "design_tariff",
    "load_results",
    "read_events",
    "read_population",
    "read_study",
    "read_thresholds",
    "run_study",
    "sample_site",
    "scale_tariff",
    "settle",
    "solve",
    "solve_model",
    "tariff",
    "tariff_names",
    "write_report",
]
