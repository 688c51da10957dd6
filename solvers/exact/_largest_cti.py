"""The largest CTI that an infeasible model could meet."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from docr.cases import UnsupportedModelError
from docr.cases.arrays import Floats
from docr.formulations.readback import (
    ROUNDING,
    FlatProblem,
    InconsistentBounds,
    extract_problem,
    mentions,
)
from docr.solvers.deadline import Deadline
from docr.solvers.exact._conflict import find_feasible

_MICROSECOND = 1e-6


class LargestCti(NamedTuple):
    seconds: float | None = None
    """The largest that settings were found for."""
    settled: bool = False
    """Whether it is proved that no larger one can be met or, without `seconds`, none at all."""


def largest_cti(model: Any, deadline: Deadline) -> LargestCti:
    """Find it by bisection. Nothing is claimed if an edit lets a larger CTI loosen the model."""
    cti = model.cti.value
    model.cti.value = 0
    try:
        extracted = extract_problem(model)
        rates = np.array([extracted.parser.tightening(c, model.cti) for c in extracted.constraints])
        scales = np.array(extracted.scales)
        # A constraint without variables puts a ceiling on the CTI.
        constants = np.flatnonzero((scales == 0) & (rates > 0))
        sides = (extracted.parser.row(extracted.constraints[at])[1:] for at in constants)
        ceiling = min(
            (min(-low, high) / rates[at] for at, (low, high) in zip(constants, sides, strict=True)),
            default=cti,
        )
    except (InconsistentBounds, UnsupportedModelError):  # An edit that has no sense at another CTI.
        return LargestCti()
    finally:
        model.cti.value = cti
    shifts = np.divide(rates, scales, out=np.zeros(len(rates)), where=(rates != 0) & (scales != 0))
    if np.isnan(rates + shifts).any() or not rates.any() or _used_elsewhere(model):
        return LargestCti()
    problem = extracted.problem.without_objective()

    def met(microseconds: int) -> bool | None:
        tighter = _tightened(problem, shifts * (microseconds * _MICROSECOND))
        proof = find_feasible(tighter.reduced(), deadline)
        return True if proof.incumbent else False if proof.infeasible else None

    if not cti or not (at_zero := met(0)):
        return LargestCti(None, not cti or at_zero is False)
    most = math.floor((ceiling + ROUNDING) / _MICROSECOND)
    low, high = 0, min(math.ceil(cti / _MICROSECOND), most + 1)
    while high - low > 1 and (found := met(middle := (low + high) // 2)) is not None:
        low, high = (middle, high) if found else (low, middle)
    return LargestCti(round(low * _MICROSECOND, 6), high - low <= 1)


def _used_elsewhere(model: Any) -> bool:
    variables = model.component_data_objects(pyo.Var, active=True)
    return any(mentions(end, model.cti) for each in variables for end in (each.lower, each.upper))


def _tightened(problem: FlatProblem, by: Floats) -> FlatProblem:
    """The problem with each constraint's one side moved inwards, `by` an amount for each source."""
    pairs, limits = problem.pairs, problem.limits
    return replace(
        problem,
        pairs=pairs._replace(cti=pairs.cti + by[pairs.source]),
        limits=limits._replace(
            low=limits.low + by[limits.source], high=limits.high - by[limits.source]
        ),
        rows=[
            r._replace(low=r.low + by[r.source], high=r.high - by[r.source]) for r in problem.rows
        ],
    )
