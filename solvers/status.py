"""What is known at the end of a solve."""

from enum import StrEnum
from typing import Any

TOLERANCE = 1e-6
"""The most by which a feasible point may violate a constraint."""


class Status(StrEnum):
    """What is known at the end of a solve.

    Each member equals its text, so `status == "optimal"` works.

    Attributes
    ----------
    OPTIMAL : "optimal"
        The solution is feasible, and a bound proves it optimal to a relative gap of 1e-6.
    FEASIBLE : "feasible"
        The solution violates nothing in the model by more than 1e-6, but is not proved optimal.
    INFEASIBLE : "infeasible"
        It is proved that there is no solution.
    NO_SOLUTION : "no_solution"
        No solution was found, but one may exist.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NO_SOLUTION = "no_solution"

    def __repr__(self) -> str:
        return repr(self.value)


class Interrupted(KeyboardInterrupt):
    """A `KeyboardInterrupt` that carries the best result found before Ctrl-C.

    Attributes
    ----------
    result : Result, Repair, Audit or SearchResult
        From `solve`, `repair`, `check` and the Jaya functions, what the call would have returned,
        with the best solution and bound so far.
    """

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result
