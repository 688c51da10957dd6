"""The state that the exact methods share: the best settings, and a bound on all others."""

import math
import time
from functools import cached_property

import numpy as np

from docr.formulations._cell_program import CellProgram
from docr.formulations._cells import around
from docr.formulations._problem import Floats, Problem, Settings
from docr.solvers._exact.dials import Dials, least_plugs
from docr.solvers._exact.highs import Highs

GAP = 1e-6
"""The relative gap that counts as a proof."""

# Settings are kept only if they hold well within the 1e-6 that the model is checked to.
_SLACK = 1e-7


def relative_gap(objective: float, bound: float) -> float:
    """(objective - bound) / |objective|, for a minimum."""
    difference = objective - bound
    if difference <= 0 or (abs(objective) <= 1e-12 and difference <= 1e-12):
        return 0.0
    return difference / abs(objective) if objective and math.isfinite(difference) else math.inf


class Proof:
    def __init__(self, problem: Problem, deadline: float) -> None:
        self.problem, self.deadline = problem, deadline
        self.method = ""
        self.best: Settings | None = None
        self.objective = math.inf
        self.bound = -math.inf
        self.prices: Floats | None = None
        """For an LP, the rise of the objective with each pair's CTI."""
        self.stuck: int | None = None
        """A relay that cannot meet its demands."""

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf and self.best is None

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound) if self.best else math.inf

    @property
    def left(self) -> float:
        return self.deadline - time.perf_counter()

    def done(self, gap: float = GAP / 2) -> bool:
        return self.infeasible or self.gap <= gap or self.left <= 0

    def raise_bound(self, bound: float) -> None:
        """Take a new bound, unless settings in hand refute it: then a solver has erred."""
        if relative_gap(bound, self.objective) <= GAP or self.best is None:
            self.bound = max(self.bound, bound)

    def keep(self, settings: Settings) -> None:
        objective, violation = self.problem.evaluate(settings)
        if violation <= _SLACK and objective < self.objective:
            self.best, self.objective = settings, objective
            if relative_gap(self.bound, objective) > GAP:
                self.bound = -math.inf

    def complete(self, guess: Settings) -> None:
        """Move the plugs of `guess` to ones on offer, find the best dials, and keep a gain."""
        problem, ranges = self.problem, self.problem.ranges
        guess = guess._replace(plug=ranges.nearest_plugs(guess.plug))
        if not problem.monotone:
            program = CellProgram(problem, around(problem, guess, 0.0))
            x = Highs(program).solve(self.deadline).x
            if x is not None:
                self.keep(program.settings(x))
            return
        plugs = [guess.plug]
        if ranges.continuous_plug.any():
            plugs.append(least_plugs(problem, guess, self.deadline))
        # Settings found at the time limit are worth a moment more.
        dials = self._dials(np.column_stack(plugs), guess.curve[:, None], self.deadline + 1)[0]
        for dial, plug in zip(dials.T, plugs, strict=True):
            self.keep(Settings(dial, plug, guess.curve, problem.others.idle()))

    @cached_property
    def _dials(self) -> Dials:
        return Dials(self.problem)
