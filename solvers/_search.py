"""What a metaheuristic is given, and what a run of one returns."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TOLERANCE = 1e-6
"""The most by which a feasible point may violate a constraint."""


class Searchable(Protocol):
    """A box of points, each with an objective and a violation."""

    lower: Floats
    upper: Floats
    sense: int
    """1 to minimise the objective, -1 to maximise it."""

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """(n, d) to the objective in its own sign and the summed violation, both (n,)."""
        ...


@dataclass(frozen=True)
class SearchResult:
    """One run: the best feasible point it evaluated or, with none, the least violating one."""

    x: Floats
    objective: float
    violation: float
    feasible: bool
    evaluations: int
    iterations: int
    seconds: float
    history: Floats
    """A row for each gain in the best feasible objective: evaluations, seconds, objective."""
