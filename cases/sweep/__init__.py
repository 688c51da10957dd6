"""The sweep: faults at every position on every line of a network, followed trip by trip."""

from docr.cases.sweep._advice import earthing_warnings, load_warnings, remedies
from docr.cases.sweep._coverage import not_studied, studied
from docr.cases.sweep._currents import SweepCurrents
from docr.cases.sweep._demands import Demands, mending_demands, reach_demands
from docr.cases.sweep._findings import Findings
from docr.cases.sweep._listed import listed_current_warnings
from docr.cases.sweep._protection import Protection
from docr.cases.sweep._scope import Scope, scope_of
from docr.cases.sweep._stuck import stuck_breakers
from docr.cases.sweep._survey import Survey
from docr.cases.sweep._travel import DeviceTimes

__all__ = [
    "Demands",
    "DeviceTimes",
    "Findings",
    "Protection",
    "Scope",
    "Survey",
    "SweepCurrents",
    "earthing_warnings",
    "listed_current_warnings",
    "load_warnings",
    "mending_demands",
    "not_studied",
    "reach_demands",
    "remedies",
    "scope_of",
    "stuck_breakers",
    "studied",
]
