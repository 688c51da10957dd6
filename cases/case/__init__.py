"""A case, and the file format that holds it."""

from docr.cases.case._case import (
    Budget,
    Case,
    chosen_cts,
    constant_time,
    devices,
    formulation_named,
    operating_points,
    primary_limits,
    weakest_currents,
)
from docr.cases.case._loading import DATA, bundled_cases, list_cases, load_case
from docr.cases.case._saving import save_case

__all__ = [
    "DATA",
    "Budget",
    "Case",
    "bundled_cases",
    "chosen_cts",
    "constant_time",
    "devices",
    "formulation_named",
    "list_cases",
    "load_case",
    "operating_points",
    "primary_limits",
    "save_case",
    "weakest_currents",
]
