"""The last word on feasibility: Pyomo's own evaluation of the model as it stands."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.numeric_types import native_types

from docr.solvers.status import TOLERANCE

_REAL = float, int, Real
_CONSTANT, _LEAF, _NAMED, _OPERATION = range(4)
_KINDS: dict[type, int] = {}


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
    return float(value) if isinstance(value, _REAL) else math.nan


class Evaluation:
    """One pass over a model at the values it holds, for every check and table to share.

    Each node is worked out by Pyomo's own operation, and each named expression only once.
    """

    def __init__(self, model: Any) -> None:
        self._named: dict[int, Any] = {}
        self._slacks: dict[int, float] = {}
        self._misses: list[Violation] = []
        with PauseGC():
            for constraint in model.component_data_objects(pyo.Constraint, active=True):
                room = self._slacks[id(constraint)] = self._room(
                    *constraint.to_bounded_expression()
                )
                if room < 0:
                    self._misses.append(Violation(constraint, -room))
            for variable in model.component_data_objects(pyo.Var, active=True):
                # A variable without a value shows in the constraints that use it.
                if (value := variable.value) is not None:
                    try:
                        lower, upper = variable.bounds
                    except (ArithmeticError, TypeError, ValueError):
                        lower = upper = math.nan
                    size = -self._room(lower, value, upper)
                    size = max(size, _off_domain(variable)) if size < math.inf else size
                    if size > 0:
                        self._misses.append(Violation(variable, size))

    def violations(self, tolerance: float = TOLERANCE) -> list[Violation]:
        """Each active constraint, bound and domain that is missed by over `tolerance`."""
        return [miss for miss in self._misses if miss.size > tolerance]

    def slack(self, constraint: Any) -> float:
        """The distance to the nearer side: negative if violated, and -inf if there is no value."""
        return self._slacks[id(constraint)]

    def value(self, expression: Any) -> float:
        """As `number`. Ask only while the model still holds the values that were evaluated."""
        if type(expression) is float:
            return expression
        try:
            value = self._work_out(expression)
        except RecursionError:
            return number(expression)
        except (ArithmeticError, ValueError, TypeError):
            return math.nan
        return float(value) if isinstance(value, _REAL) else math.nan

    def _work_out(self, node: Any) -> Any:
        kind = _KINDS.get(type(node))
        if kind == _OPERATION:
            arguments, work_out = node.args, self._work_out
            if len(arguments) != 2:
                return node._apply_operation([*map(work_out, arguments)])
            # Nearly every node has two, and half of those are plain numbers.
            a, b = arguments
            return node._apply_operation(
                (a if type(a) is float else work_out(a), b if type(b) is float else work_out(b))
            )
        if kind == _LEAF:
            if (value := node()) is None:
                raise ValueError
            return value
        if kind == _NAMED:
            if (value := self._named.get(id(node))) is None:
                value = self._named[id(node)] = self._work_out(node.arg(0))
            return value
        if kind is None:
            _KINDS[type(node)] = _kind_of(node)
            return self._work_out(node)
        return node

    def _room(self, lower: Any, body: Any, upper: Any) -> float:
        value = self.value(body)
        low = -math.inf if lower is None else self.value(lower)
        high = math.inf if upper is None else self.value(upper)
        if not math.isfinite(value) or math.isnan(low) or math.isnan(high):
            return -math.inf
        return min(value - low, high - value)


def find_violations(model: Any, tolerance: float = TOLERANCE) -> list[Violation]:
    """What the model's values violate, for a caller that needs nothing else of them."""
    return Evaluation(model).violations(tolerance)


def saved_values(model: Any) -> Callable[[], None]:
    """A function that gives every variable its present value again."""
    saved = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]

    def restore() -> None:
        for variable, value in saved:
            variable.set_value(value, skip_validation=True)

    return restore


def _kind_of(node: Any) -> int:
    if type(node) in native_types:
        return _CONSTANT
    if not node.is_expression_type():
        return _LEAF
    return _NAMED if node.is_named_expression_type() else _OPERATION


def _off_domain(variable: Any) -> float:
    if variable.is_continuous():
        return 0.0
    value, domain = variable.value, variable.domain
    if variable.is_integer():
        return float(abs(value - round(value)))
    if value in domain:
        return 0.0
    return float(min(abs(value - member) for member in domain)) if domain.isfinite() else math.inf
