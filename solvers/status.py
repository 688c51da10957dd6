"""What is known at the end of a solve."""

from enum import StrEnum
from typing import Any

TOLERANCE = 1e-6
"""The most by which a feasible point may violate a constraint."""


class Status(StrEnum):
    """Each member equals its text, so `status == "optimal"` works."""

    OPTIMAL = "optimal"
    """Feasible, and proved by a bound to a relative gap of 1e-6."""
    FEASIBLE = "feasible"
    """Nothing on the model is violated by more than 1e-6."""
    INFEASIBLE = "infeasible"
    """Proved to have no solution."""
    NO_SOLUTION = "no_solution"
    """None was found, and none is ruled out."""

    def __repr__(self) -> str:
        return repr(self.value)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` holds the best that was found and proved until then."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result
