"""Reading a model back, with whatever edits it has had, and writing settings into it."""

from docr.formulations.readback._edits import read_problem
from docr.formulations.readback._flat import FlatProblem, Kind, LinearRow, Others, Settings, select
from docr.formulations.readback._linear import mentions
from docr.formulations.readback._offers import ROUNDING, Curves, Ranges, step_up
from docr.formulations.readback._origin import Origin, origin_of, unanswered
from docr.formulations.readback._reading import Reading
from docr.formulations.readback._variables import (
    Contradiction,
    chosen_curve,
    interval,
    relay_setter,
)

__all__ = [
    "ROUNDING",
    "Contradiction",
    "Curves",
    "FlatProblem",
    "Kind",
    "LinearRow",
    "Origin",
    "Others",
    "Ranges",
    "Reading",
    "Settings",
    "chosen_curve",
    "interval",
    "mentions",
    "origin_of",
    "read_problem",
    "relay_setter",
    "select",
    "step_up",
    "unanswered",
]
