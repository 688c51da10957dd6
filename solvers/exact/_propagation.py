"""Propagation: give each relay the least times that its primaries allow, until nothing moves.

Every iterate bounds the times of all feasible settings from below. Where a relay hurries in one
operating point only, one setting attains its bound, so the fixed point is the global optimum.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.cases.records import CurveArray
from docr.formulations.readback import ROUNDING, FlatProblem, Settings, step_up
from docr.formulations.reformulations import Entries, Partition, entry_count, full_partition
from docr.solvers.deadline import Deadline
from docr.solvers.exact._proof import Proof

_ENTRIES = 20_000_000


class LowerBounds(NamedTuple):
    """Lower bounds that hold for all feasible settings."""

    times: Floats
    least_dial: Floats
    """In each cell."""
    cost: Floats
    """The relay's own share of the objective in each cell; inf if the cell is ruled out."""
    own_time: Floats
    """The sum of its upper-bounded times, which tells cells apart when they weigh nothing."""
    dial: Floats
    plug: Floats
    """With `dial`, the fastest setting in each cell."""


def obstacle(problem: FlatProblem) -> str | None:
    """Why propagation cannot prove the optimum of this monotone problem; None if it can."""
    domains, curves = problem.domains, problem.curves.listed
    currents = np.bincount(problem.points.relay[problem.upper_bounded], minlength=len(domains))
    for relay in np.flatnonzero((currents > 1) & ~domains.dial_only)[:1]:
        return (
            f'relay "{domains.ids[relay]}" must be fast at {currents[relay]} different currents, '
            "and no one setting need be the fastest at all of them"
        )
    for relay in np.flatnonzero(domains.continuous_plug):
        for curve in (curves[at] for at in domains.curves[relay] if not curves[at].monotone_ratio):
            return (
                f'relay "{domains.ids[relay]}" has a continuous plug, and on the curve '
                f"{curve.name} bisection need not find its fastest setting"
            )
    if (count := entry_count(problem)) > _ENTRIES:
        return f"its {count:,} combinations of plug and current are past the limit of {_ENTRIES:,}"
    return None


def propagate(proof: Proof, sweeps: float) -> None:
    """Solve a problem that has no `obstacle`."""
    proof.method = "propagation"
    tighten_partition(proof, full_partition(proof.problem), proof.deadline, sweeps)


def tighten_partition(
    proof: Proof, cells: Partition, deadline: Deadline, sweeps: float = 1000, enough: float = 1e-12
) -> tuple[Partition, Floats]:
    """Raise the bound, and try each relay's cheapest cell.

    It stops once no time rises by over `enough`. Returns the cells that may still hold the
    optimum, and lower bounds on the times.
    """
    problem = proof.problem
    bounds = _least_fixed_point(problem, cells, deadline, sweeps, enough)
    cheapest = cells.cheapest(bounds.cost, bounds.own_time)
    least = bounds.cost[cheapest]
    bound = float(least.sum()) + problem.offset
    proof.update_dual_bound(bound)
    if bound == np.inf:
        proof.stuck = int(least.argmax())
        return cells, problem.min_time
    choice = bounds.dial[cheapest], bounds.plug[cheapest], cells.curve[cheapest]
    proof.primal_heuristic(Settings(*choice, problem.others.idle()))
    room = proof.cutoff - bound + 1e-7 * abs(proof.cutoff)
    possible = np.isfinite(bounds.cost) & (bounds.cost - least[cells.relay] <= max(room, 0))
    return select(cells._replace(least_dial=bounds.least_dial), possible), bounds.times


def _least_fixed_point(
    problem: FlatProblem, cells: Partition, deadline: Deadline, sweeps: float, enough: float
) -> LowerBounds:
    step = _FixedPointStep(problem, cells)
    times = np.zeros(len(problem.points.relay))
    while True:
        bounds = step(problem.required_times(times))
        rise = np.max((bounds.times - times)[problem.pairs.primary], initial=0)
        sweeps -= 1
        spent = sweeps <= 0 or deadline.expired
        if spent or rise <= enough or not np.isfinite(bounds.times).all():
            return bounds
        times = np.maximum(times, bounds.times)


class _FixedPointStep:
    """One fixed-point step: from lower bounds on the backup times, each relay's least times."""

    def __init__(self, problem: FlatProblem, cells: Partition) -> None:
        self.problem, self.cells, domains = problem, cells, problem.domains
        self.entries = entries = Entries.of(problem, cells)
        self.origin, self.top = domains.dial_low[cells.relay], domains.dial_high[cells.relay]
        self.step = domains.dial_step[cells.relay]
        self.own = own = np.flatnonzero(problem.upper_bounded[entries.point])
        self.cell, self.point = entries.cell[own], entries.point[own]
        self.curves, self.least = entries.curves.take(own), cells.least_dial.copy()
        self.required = np.full(len(problem.points.relay), -np.inf)
        self.max_time = problem.max_time[self.point] + ROUNDING
        self.reference_current = np.full(len(cells.relay), np.inf)
        self.reference_current[self.cell] = entries.current[own]
        # Bisection finds the fastest setting of an interval only for one upper-bounded point.
        self.monotone = problem.curves.each(lambda curve: curve.monotone_ratio)[cells.curve]
        single = np.bincount(self.cell, minlength=len(cells.relay)) <= 1
        self.searched: Mask = cells.wide & single & self.monotone

    @cached_property
    def _invertible(self) -> tuple[Ints, CurveArray]:
        """The entries whose curves `_least_plug` has to invert, and those curves."""
        at = np.flatnonzero(self.monotone[self.entries.cell])
        return at, self.entries.curves.take(at)

    def __call__(self, required: Floats) -> LowerBounds:
        cells, entries = self.cells, self.entries
        # Required times only rise, and after the first sweeps few of them do.
        risen = np.flatnonzero((required > self.required)[entries.point])
        due = required[entries.point[risen]] - entries.curves.L[risen]
        np.maximum.at(self.least, entries.cell[risen], due / entries.at_high[risen])
        self.required, least = required, step_up(self.least, self.origin, self.step)
        ruled_out = least > self.top * (1 + ROUNDING)
        least = np.minimum(least, self.top)

        dial, plug, factor = least, cells.high, entries.at_low[self.own]
        if self.searched.any():
            dial, plug = self._fastest(required[entries.point] - entries.curves.L, least)
            exact = self.curves.factor(entries.current[self.own], plug[self.cell])
            factor = np.where(self.searched[self.cell], exact, factor)
        own = np.maximum(dial[self.cell] * factor + self.curves.L, required[self.point])
        ruled_out[self.cell[own > self.max_time]] = True

        cost = np.bincount(self.cell, self.problem.points.weight[self.point] * own, len(least))
        times = np.where(self.problem.upper_bounded, np.inf, required)
        np.minimum.at(times, self.point, np.where(ruled_out[self.cell], np.inf, own))
        own_time = np.bincount(self.cell, own, len(least)).astype(float)
        return LowerBounds(times, least, np.where(ruled_out, np.inf, cost), own_time, dial, plug)

    def _fastest(self, due: Floats, least: Floats) -> tuple[Floats, Floats]:
        """The dial and plug that give the required times, and the least upper-bounded time.

        A higher dial allows a lower plug. That is faster only while the plug is set by a
        current above the upper-bounded one, so bisection finds the turning point.
        """
        plug, falling = self._least_plug(due, least)
        falling &= self.searched & (least < self.top)
        if not falling.any():
            return least, plug
        low, high = least, np.where(falling, self.top, least)
        for _ in range(52):
            middle = (low + high) / 2
            falling = self._least_plug(due, middle)[1]
            low, high = np.where(falling, middle, low), np.where(falling, high, middle)
        above = np.minimum(step_up(high, self.origin, self.step), self.top)
        dials = np.array([np.maximum(above - self.step, least), above])
        plugs = np.array([self._least_plug(due, dial)[0] for dial in dials])
        curves = self.problem.curves.take(self.cells.curve)
        times = dials * curves.factor(self.reference_current, plugs)
        faster = times[1] < times[0]
        return np.where(faster, dials[1], dials[0]), np.where(faster, plugs[1], plugs[0])

    def _least_plug(self, due: Floats, dial: Floats) -> tuple[Floats, Mask]:
        """The least plug at `dial`, and whether a current above the upper-bounded one sets it."""
        (at, curves), cells = self._invertible, self.cells
        cell, current = self.entries.cell[at], self.entries.current[at]
        needed = curves.plug(current, due[at] / np.maximum(dial, 1e-300)[cell])
        plugs = np.tile(np.where(self.monotone, cells.low, cells.high), 2)
        np.maximum.at(plugs, cell + (current > self.reference_current[cell]) * len(dial), needed)
        by_lower, by_higher = plugs.reshape(2, -1)
        return np.minimum(np.maximum(by_lower, by_higher), cells.high), by_higher > by_lower
