"""The records of a case, and the file format that holds them."""

from docr.cases.records._case import (
    Budget,
    Case,
    formulation_named,
    operating_points,
    picks_up,
    weakest_currents,
)
from docr.cases.records._curves import CURVES, Curve
from docr.cases.records._fault import Fault, own_cti
from docr.cases.records._loading import DATA, bundled_cases, list_cases, load_case
from docr.cases.records._relay import Dial, HighSet, Plug, Relay, TimeLimits, highset_time
from docr.cases.records._saving import save_case
from docr.cases.records._validation import step_count

__all__ = [
    "CURVES",
    "DATA",
    "Budget",
    "Case",
    "Curve",
    "Dial",
    "Fault",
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
    "weakest_currents",
]
