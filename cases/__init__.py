"""What a network is: relays, faults and curves, and the files that hold them. No Pyomo."""

from docr.cases._case import Budget, Case, Fault
from docr.cases._curves import CURVES, Curve
from docr.cases._errors import InputError, UnsupportedModelError
from docr.cases._grid import import_pandapower
from docr.cases._imported import Imported, LeftOut
from docr.cases._reading import bundled_cases, list_cases, load_case
from docr.cases._relay import Dial, Plug, Relay, TimeLimits
from docr.cases._tables import import_table
from docr.cases._writing import save_case

__all__ = [
    "CURVES",
    "Budget",
    "Case",
    "Curve",
    "Dial",
    "Fault",
    "Imported",
    "InputError",
    "LeftOut",
    "Plug",
    "Relay",
    "TimeLimits",
    "UnsupportedModelError",
    "bundled_cases",
    "import_pandapower",
    "import_table",
    "list_cases",
    "load_case",
    "save_case",
]
