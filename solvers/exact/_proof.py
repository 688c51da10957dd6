"""The state that the exact methods share: the incumbent, and a lower bound."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from docr.formulations.readback import FlatProblem, Settings
from docr.formulations.reformulations import PartitionProgram, neighbourhood
from docr.solvers.deadline import Deadline
from docr.solvers.exact._dial_solver import DialSolver, least_plugs
from docr.solvers.exact._highs import Highs

GAP = 1e-6
"""The relative gap that counts as a proof."""

# Settings are kept only if they hold well within the 1e-6 that the model is checked to.
_SLACK = 1e-7
_EXACT = 1e-11

Progress = Callable[[float, float], None]
"""Is called with the best objective and the bound as they change; either may be infinite."""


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
    """The incumbent and the dual bound of one minimisation, as the methods improve them."""

    def __init__(
        self, problem: FlatProblem, deadline: Deadline, progress: Progress | None = None
    ) -> None:
        self.problem, self.deadline, self.progress = problem, deadline, progress
        self.method = ""
        self.bound = -math.inf
        self.stuck: int | None = None
        """A relay that cannot be slow enough for its primaries, if that made it infeasible."""
        self.relaxed_bound = False
        """Whether the last bound was only that of a relaxation, because of bad scaling."""
        # Around a ring, a tiny violation can lower the objective noticeably. So settings that are
        # only approximately feasible are kept apart: they prune nothing, and refute no bound.
        self._exact = self._approximate = _Incumbent(math.inf, None)

    @property
    def cutoff(self) -> float:
        """The least objective of settings that are feasible to 1e-11."""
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
        return self._approximate if gain else self._exact

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    @property
    def gap(self) -> float:
        return self.gap_between(self.objective, self.bound) if self.incumbent else math.inf

    def done(self, gap: float = GAP / 2) -> bool:
        return self.infeasible or self.gap <= gap or self.deadline.expired

    def update_dual_bound(self, bound: float) -> None:
        """Take a better lower bound, unless feasible settings show that a solver has erred."""
        if bound > self.bound and not self._refutes(self.cutoff, bound):
            if self._refutes(self._approximate.objective, bound):
                self._approximate = _Incumbent(math.inf, None)
            self.bound = bound
            self._report_progress()

    def update_incumbent(self, settings: Settings) -> None:
        """Take settings that are feasible and better. Drop a bound that they refute."""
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
        """Round the plugs of `guess` to allowed ones, find their best dials, and try those."""
        problem, domains = self.problem, self.problem.domains
        guess = guess._replace(plug=domains.nearest_plugs(guess.plug))
        if not problem.monotone:
            program = PartitionProgram(problem, neighbourhood(problem, guess, 0.0))
            x = Highs(program).solve(self.deadline).x
            if x is not None:
                self.update_incumbent(program.settings(x))
            return
        plugs = [guess.plug]
        if domains.continuous_plug.any():
            plugs.append(least_plugs(problem, guess, self.deadline))
        # Settings found at the time limit are worth a moment more.
        extended = self.deadline.after(self.deadline.left + 0.2)
        dials = self._dials(np.column_stack(plugs), guess.curve[:, None], extended)[0]
        for dial, plug in zip(dials.T, plugs, strict=True):
            self.update_incumbent(Settings(dial, plug, guess.curve, problem.others.idle()))

    @cached_property
    def _dials(self) -> DialSolver:
        return DialSolver(self.problem)
