"""The factor of Eq. 10, which the paper leaves open.

A low factor searches best, since the population can cut through infeasible ground, but how low
is enough depends on the model. Unless the user names a constant, it is found during the run.
"""

import math

from docr.solvers._search import ROUNDING

_START = 2.0
_MOST = 1e100
_STALLED_REVIEWS = 4


class PenaltyFactor:
    """Doubles at each review while the fittest member is infeasible, and halves while it is not."""

    def __init__(self, variables: int, generations: int) -> None:
        self.value = self._floor = _START
        # More variables take longer to answer a change, but a short run cannot wait for them.
        self.period = max(min(variables, generations // 20), 5)
        """Generations between reviews."""
        self._violation, self._stalls = math.inf, 0

    def review(self, leading: float, median: float) -> bool:
        """Adapt to the fittest member's violation and the median one. True for a lost population.

        That is one which closed in on an infeasible point while the factor was too low, and no
        longer answers to a higher one.
        """
        stalled = leading > ROUNDING and 0.99 * self._violation <= median <= self._violation / 0.99
        self._stalls, self._violation = self._stalls + 1 if stalled else 0, median
        if leading <= ROUNDING:
            self.value, self._violation = max(self.value / 2, self._floor), math.inf
        else:
            self.value = min(self.value * 2, _MOST)
        if self._stalls < _STALLED_REVIEWS:
            return False
        self._violation, self._stalls, self._floor = math.inf, 0, min(self._floor * 2, _MOST)
        return True
