"""The records of a case, and the file format that holds them."""

from docr.cases.records._case import (
    Budget,
    Case,
    formulation_named,
    operating_points,
    picks_up,
    weakest_currents,
)
from docr.cases.records._characteristic import Characteristic
from docr.cases.records._curve_array import CurveArray
from docr.cases.records._curves import NAMED_CURVES
from docr.cases.records._fault import Fault, own_cti
from docr.cases.records._five_constant import FiveConstantCurve
from docr.cases.records._loading import DATA, bundled_cases, list_cases, load_case
from docr.cases.records._power_law import CURVES, Curve
from docr.cases.records._relay import (
    Dial,
    HighSet,
    Plug,
    Relay,
    TimeLimits,
    highset_time,
    threshold_of,
)
from docr.cases.records._saving import save_case
from docr.cases.records._validation import step_count

__all__ = [
    "CURVES",
    "DATA",
    "NAMED_CURVES",
    "Budget",
    "Case",
    "Characteristic",
    "Curve",
    "CurveArray",
    "Dial",
    "Fault",
    "FiveConstantCurve",
    "HighSet",
    "Plug",
    "Relay",
    "TimeLimits",
    "bundled_cases",
    "formulation_named",
    "highset_time",
    "list_cases",
    "load_case",
    "operating_points",
    "own_cti",
    "picks_up",
    "save_case",
    "step_count",
    "threshold_of",
    "weakest_currents",
]
