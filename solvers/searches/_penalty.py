"""Beside the paper's constant factor for Eq. 10: feasibility first, and a factor that adapts.

A high factor is the surest way to a feasible point. A low one finds better points, since the
population can cut through infeasible ground, but how low is enough depends on the model. So a run
first secures a feasible point with a high factor, and then starts again from a low one.
"""

import math
from typing import Any

import numpy as np

from docr.solvers._searchable import PENALTY, ROUNDING

_LOW = 2.0
_MOST = 1e100
_STALLED_REVIEWS = 4
_WALL = 1e20


@np.errstate(over="ignore")
def feasibility_first(cost: Any, violation: Any) -> Any:
    """One scalar that puts feasible points first, by cost, and then the others, by violation.

    The violation is scaled past the wall. Added to so large a number, it would lose its digits.
    """
    beyond = np.multiply(violation, 2 * _WALL / ROUNDING)
    return np.where(violation <= ROUNDING, np.minimum(cost, _WALL), beyond)[()]


class PenaltyFactor:
    """Once relaxed, doubles at each review if the fittest member is infeasible, or else halves."""

    def __init__(self, variables: int, generations: int) -> None:
        self.value = self._floor = PENALTY
        self.relaxed = False
        # More variables take longer to answer a change, but a short run cannot wait for them.
        self.period = max(min(variables, generations // 20), 5)
        """Generations between reviews."""
        self._patience = max(_STALLED_REVIEWS, 2 * variables // self.period)
        self._violation, self._stalls = math.inf, 0

    def relax(self) -> None:
        """Drop to the low factor, now that the run has a feasible point to fall back on."""
        self.value = self._floor = _LOW
        self.relaxed, self._violation, self._stalls = True, math.inf, 0

    def review(self, leading: float, median: float) -> bool:
        """Adapt to the fittest member's violation and the median one. True for a lost population.

        That is one which closed in on an infeasible point, and no longer answers to a higher
        factor.
        """
        stalled = leading > ROUNDING and 0.99 * self._violation <= median <= self._violation / 0.99
        self._stalls, self._violation = self._stalls + 1 if stalled else 0, median
        if leading <= ROUNDING:
            self.value, self._violation = max(self.value / 2, self._floor), math.inf
        elif self.relaxed:
            self.value = min(self.value * 2, _MOST)
        if self._stalls < self._patience:
            return False
        self._violation, self._stalls, self._floor = math.inf, 0, min(self._floor * 2, _MOST)
        if not self.relaxed:
            self.value = min(self.value * PENALTY, _MOST)
        return True
