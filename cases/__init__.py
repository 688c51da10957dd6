"""What a network is: relays, faults and curves, and the files that hold them. No Pyomo."""

from docr.cases._imported import Imported
from docr.cases._left_out import LeftOut
from docr.cases._meshes import meshed_case
from docr.cases.case import Budget, Case, bundled_cases, list_cases, load_case, save_case
from docr.cases.errors import InputError, UnsupportedModelError
from docr.cases.grids import import_pandapower
from docr.cases.records import (
    CURVES,
    NAMED_CURVES,
    Curve,
    Dial,
    Fault,
    FiveConstantCurve,
    Fuse,
    HighSet,
    Network,
    Plug,
    Relay,
    Sweep,
    TimeLimits,
)
from docr.cases.tables import import_table

__all__ = [
    "CURVES",
    "NAMED_CURVES",
    "Budget",
    "Case",
    "Curve",
    "Dial",
    "Fault",
    "FiveConstantCurve",
    "Fuse",
    "HighSet",
    "Imported",
    "InputError",
    "LeftOut",
    "Network",
    "Plug",
    "Relay",
    "Sweep",
    "TimeLimits",
    "UnsupportedModelError",
    "bundled_cases",
    "import_pandapower",
    "import_table",
    "list_cases",
    "load_case",
    "meshed_case",
    "save_case",
]
