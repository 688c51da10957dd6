"""The state that the exact methods share: the best settings, and a bound on all others."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from docr.formulations.readback import FlatProblem, Settings
from docr.formulations.reformulations import PartitionProgram, around
from docr.solvers.exact._dial_solver import DialSolver, least_plugs
from docr.solvers.exact._highs import Highs

GAP = 1e-6
"""The relative gap that counts as a proof."""

# Settings are kept only if they hold well within the 1e-6 that the model is checked to.
_SLACK = 1e-7
_EXACT = 1e-11

Progress = Callable[[float, float], None]
"""Is told the best objective and the bound as they change; either may be infinite."""


class _Incumbent(NamedTuple):
    objective: float
    settings: Settings | None


def _relative_gap(objective: float, bound: float, noise: float) -> float:
    """(objective - bound) / |objective|, for a minimum. Within `noise` of 0 there is none."""
    difference = objective - bound
    if difference <= 0 or (abs(objective) <= noise and difference <= noise):
        return 0.0
    return difference / abs(objective) if objective and math.isfinite(difference) else math.inf


class Proof:
    def __init__(
        self, problem: FlatProblem, deadline: float, progress: Progress | None = None
    ) -> None:
        self.problem, self.deadline, self.progress = problem, deadline, progress
        self.method = ""
        self.bound = -math.inf
        self.stuck: int | None = None
        """A relay that cannot meet its demands."""
        self.relaxed_bound = False
        """Whether HiGHS's last bound was not taken, for the spread of the coefficients."""
        # Around a ring a miss too small to matter can buy a gain that does. So settings that only
        # nearly hold are kept apart: they prune nothing, and yield to any bound.
        self._exact = self._approximate = _Incumbent(math.inf, None)

    @property
    def cutoff(self) -> float:
        """The least objective of settings that hold to the last digits."""
        return self._exact.objective

    @property
    def incumbent(self) -> Settings | None:
        return self._best.settings

    @property
    def objective(self) -> float:
        return self._best.objective

    @property
    def _best(self) -> _Incumbent:
        gain = self.gap_between(self._exact.objective, self._approximate.objective) > GAP / 10
        return self._approximate if gain and self._approximate.settings else self._exact

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    @property
    def gap(self) -> float:
        return self.gap_between(self.objective, self.bound) if self.incumbent else math.inf

    @property
    def left(self) -> float:
        return self.deadline - time.perf_counter()

    def share(self, fraction: float) -> float:
        """The moment when this fraction of the time left is spent."""
        return time.perf_counter() + fraction * self.left

    def done(self, gap: float = GAP / 2) -> bool:
        return self.infeasible or self.gap <= gap or self.left <= 0

    def update_dual_bound(self, bound: float) -> None:
        """Take a new bound, unless settings that hold refute it: then a solver has erred."""
        if bound > self.bound and not self._refutes(self.cutoff, bound):
            if self._refutes(self._approximate.objective, bound):
                self._approximate = _Incumbent(math.inf, None)
            self.bound = bound
            self._report_progress()

    def update_incumbent(self, settings: Settings) -> None:
        objective, violation = self.problem.evaluate(settings)
        if violation <= _EXACT and objective < self.cutoff:
            if self._refutes(objective, self.bound):
                self.bound = -math.inf
            self._exact = _Incumbent(objective, settings)
        elif (
            violation <= _SLACK
            and objective < self.objective
            and not self._refutes(objective, self.bound)
        ):
            self._approximate = _Incumbent(objective, settings)
        self._report_progress()

    def gap_between(self, objective: float, bound: float) -> float:
        return _relative_gap(objective, bound, self._noise)

    @cached_property
    def _noise(self) -> float:
        factors = np.abs(
            [*self.problem.cost.values(), np.abs(self.problem.points.weight).max(initial=0)]
        )
        return 1e-12 * min(float(factors.max()) or 1.0, 1.0)

    def _refutes(self, objective: float, bound: float) -> bool:
        return objective < bound and self.gap_between(bound, objective) > GAP / 10

    def _report_progress(self) -> None:
        if self.progress:
            self.progress(self.objective, self.bound)

    def primal_heuristic(self, guess: Settings) -> None:
        """Move the plugs of `guess` to ones on offer, find the best dials, and keep a gain."""
        problem, domains = self.problem, self.problem.domains
        guess = guess._replace(plug=domains.nearest_plugs(guess.plug))
        if not problem.monotone:
            program = PartitionProgram(problem, around(problem, guess, 0.0))
            x = Highs(program).solve(self.deadline).x
            if x is not None:
                self.update_incumbent(program.settings(x))
            return
        plugs = [guess.plug]
        if domains.continuous_plug.any():
            plugs.append(least_plugs(problem, guess, self.deadline))
        # Settings found at the time limit are worth a moment more.
        dials = self._dials(np.column_stack(plugs), guess.curve[:, None], self.deadline + 0.2)[0]
        for dial, plug in zip(dials.T, plugs, strict=True):
            self.update_incumbent(Settings(dial, plug, guess.curve, problem.others.idle()))

    @cached_property
    def _dials(self) -> DialSolver:
        return DialSolver(self.problem)
