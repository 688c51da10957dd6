"""The sweep: faults at every position on every line of a network, followed trip by trip."""

from docr.cases.sweep._advice import load_warnings, remedies
from docr.cases.sweep._currents import SweepCurrents
from docr.cases.sweep._demands import Demands, mending_demands, reach_demands
from docr.cases.sweep._findings import Findings
from docr.cases.sweep._listed import listed_current_warnings
from docr.cases.sweep._scope import Scope, scope_of
from docr.cases.sweep._stuck import stuck_breakers
from docr.cases.sweep._survey import Survey
from docr.cases.sweep._travel import RelayTimes

__all__ = [
    "Demands",
    "Findings",
    "RelayTimes",
    "Scope",
    "Survey",
    "SweepCurrents",
    "listed_current_warnings",
    "load_warnings",
    "mending_demands",
    "reach_demands",
    "remedies",
    "scope_of",
    "stuck_breakers",
]
