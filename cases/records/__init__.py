"""The parts of a case: relays, curves, faults and the network."""

from docr.cases.records._characteristic import Characteristic
from docr.cases.records._curve_array import CurveArray
from docr.cases.records._curves import NAMED_CURVES
from docr.cases.records._fault import INRUSH, Fault, own_cti
from docr.cases.records._five_constant import FiveConstantCurve
from docr.cases.records._fuse import Fuse
from docr.cases.records._network import Network
from docr.cases.records._power_law import CURVES, Curve
from docr.cases.records._relay import (
    EARTH,
    Dial,
    HighSet,
    Plug,
    Relay,
    TimeLimits,
    highset_time,
    picks_up,
    rated_current,
    threshold_of,
)
from docr.cases.records._sweep import Sweep
from docr.cases.records._validation import step_count

__all__ = [
    "CURVES",
    "EARTH",
    "INRUSH",
    "NAMED_CURVES",
    "Characteristic",
    "Curve",
    "CurveArray",
    "Dial",
    "Fault",
    "FiveConstantCurve",
    "Fuse",
    "HighSet",
    "Network",
    "Plug",
    "Relay",
    "Sweep",
    "TimeLimits",
    "highset_time",
    "own_cti",
    "picks_up",
    "rated_current",
    "step_count",
    "threshold_of",
]
