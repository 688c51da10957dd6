"""The last word on feasibility: Pyomo's own evaluation of the model as it stands."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import pyomo.environ as pyo

from docr.solvers._search import TOLERANCE


class Violation(NamedTuple):
    """A constraint or variable, and how far it is from holding (inf if it has no value)."""

    component: Any
    size: float

    @property
    def name(self) -> str:
        return str(self.component.name)


def number(expression: Any) -> float:
    """The value of a Pyomo expression, or NaN where it has no real one."""
    try:
        value = expression() if callable(expression) else expression
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
    return float(value) if isinstance(value, float | Real) else math.nan


def find_violations(model: Any, tolerance: float = TOLERANCE) -> list[Violation]:
    """Each active constraint, bound and domain that the model's values miss by over `tolerance`."""
    sizes = []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if (size := -slack(constraint)) > tolerance:
            sizes.append(Violation(constraint, size))
    for variable in model.component_data_objects(pyo.Var, active=True):
        # A variable without a value shows in the constraints that use it.
        if variable.value is not None:
            size = -_room(variable.lower, variable.value, variable.upper)
            size = max(size, _off_domain(variable)) if size < math.inf else size
            if size > tolerance:
                sizes.append(Violation(variable, size))
    return sizes


def slack(constraint: Any) -> float:
    """The distance to the nearer side: negative if violated, and -inf if there is no value."""
    return _room(*constraint.to_bounded_expression())


def saved_values(model: Any) -> Callable[[], None]:
    """A function that gives every variable its present value again."""
    saved = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]

    def restore() -> None:
        for variable, value in saved:
            variable.set_value(value, skip_validation=True)

    return restore


def _room(lower: Any, body: Any, upper: Any) -> float:
    value = number(body)
    low = -math.inf if lower is None else number(lower)
    high = math.inf if upper is None else number(upper)
    if not math.isfinite(value) or math.isnan(low) or math.isnan(high):
        return -math.inf
    return min(value - low, high - value)


def _off_domain(variable: Any) -> float:
    value, domain = variable.value, variable.domain
    if variable.is_continuous():
        return 0.0
    if variable.is_integer():
        return float(abs(value - round(value)))
    if value in domain:
        return 0.0
    return float(min(abs(value - member) for member in domain)) if domain.isfinite() else math.inf
