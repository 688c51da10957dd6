"""The convex form as a second-order cone program: the same speeds, with cones for the tangents.

With s a speed, tau * s >= 1 gives a time. For a primary at the interval c, with
(1 - c u) * (1 + c s) >= 1, u is the greatest speed that any of its backups may have.
"""

from typing import Any

import numpy as np

from docr.cases.arrays import Floats, Ints, select
from docr.formulations.readback import FlatProblem
from docr.formulations.reformulations._speed_program import SpeedProgram, Speeds


class ConeProgram(SpeedProgram):
    """From `first_cone` on, each three rows less their `row_low` lie in a second-order cone."""

    def __init__(self, problem: FlatProblem) -> None:
        super().__init__(problem)
        pairs = problem.pairs
        direct = np.flatnonzero(self.interval == 0)
        at, speeds = self.ceilings(pairs.primary[direct])
        backups = select(self.chord, pairs.backup[direct[at]])
        self.add_rows(
            np.zeros(len(at)), np.inf, *self.terms(speeds, 1.0), *self.terms(backups, -1.0)
        )

        spaced = np.flatnonzero(self.interval)
        keys = np.column_stack([pairs.primary[spaced], self.interval[spaced]])
        keys, fault = np.unique(keys, axis=0, return_inverse=True)
        primary, interval = keys[:, 0].astype(np.intp), keys[:, 1]
        fastest = 1 / self.values(self.inverse, self.high)[primary]
        greatest = self.add_columns(0.0, 1 / (fastest + interval))
        self.add_rows(
            np.zeros(len(spaced)),
            np.inf,
            (np.arange(len(spaced)), greatest[fault.ravel()], 1.0),
            *self.terms(select(self.chord, pairs.backup[spaced]), -1.0),
        )

        self.first_cone = len(self.row_low)
        at, speeds = self.ceilings(self.weighted)
        self._add_products(0.0, self.time[at], 1.0, speeds, 1.0)
        at, speeds = self.ceilings(primary)
        self._add_products(1.0, greatest[at], -interval[at], speeds, interval[at])

    def _add_products(
        self, start: float, column: Ints, slope: Any, speeds: Speeds, factor: Any
    ) -> None:
        """X Y >= 1, as |(X - Y, 2)| <= X + Y: X = start + slope x, and Y = start + factor speed."""
        entries = []
        for place, sign in ((0, 1.0), (1, -1.0)):
            terms = [(np.arange(len(column)), column, slope), *self.terms(speeds, sign * factor)]
            entries += [(3 * np.asarray(row) + place, at, value) for row, at, value in terms]
        self.add_rows(np.tile([-2 * start, 0.0, -2.0], len(column)), np.inf, *entries)

    def cone_bound(self, duals: Floats) -> float:
        """The bound of weak duality, for any `duals`: they are first moved into their cones."""
        duals = duals.copy()
        cones = duals[self.first_cone :].reshape(-1, 3)
        cones[:, 0] = np.maximum(cones[:, 0], np.hypot(cones[:, 1], cones[:, 2]))
        sides = np.where(duals > 0, self.row_low, self.row_high)
        sides[self.first_cone :] = self.row_low[self.first_cone :]
        return float(self.dual_terms(duals, sides, self.cost).sum())
