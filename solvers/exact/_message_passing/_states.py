"""The states of each relay: a plug, a curve and a dial step, less those that no optimum needs.

Consider the optimal settings whose primary times have the least sum. A state is dropped only if
those settings cannot contain it: it costs too much, or another state could replace it.
"""

from typing import NamedTuple, Self

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.formulations.readback import FlatProblem, step_up
from docr.formulations.reformulations import Partition
from docr.formulations.segments import argmin, least, ranges_from, starts
from docr.solvers.deadline import Deadline

_REPLACEMENTS = 4
"""How many cells of a relay are tried as replacements for each of its states."""
_BLOCK = 1_000_000


class States(NamedTuple):
    """Sorted by cell, then dial. Where `low` is under `high`, a state stands for all between.

    It then counts as `low` in cost and as a primary, and as `high` as a backup: a relaxation.
    """

    cell: Ints
    low: Floats
    high: Floats


class CostTable:
    """The times and costs of single-plug cells. A time is `dial * factor + delay`."""

    def __init__(self, problem: FlatProblem, cells: Partition) -> None:
        self.problem, self.cells = problem, cells
        domains, points = problem.domains, problem.points
        self.origin, self.step = domains.dial_low[cells.relay], domains.dial_step[cells.relay]
        self.top = domains.dial_high[cells.relay]
        self.delay = problem.curves.L[cells.curve]
        cell, point = problem.points_of(cells.relay, points.weight != 0)
        weighted = points.weight[point] * self.factor(cell, point)
        self.slope = np.bincount(cell, weighted, len(self.top))
        self.base = self.delay * np.bincount(points.relay, points.weight, len(domains))[cells.relay]
        self.fast: Mask = np.isfinite(problem.max_time)
        self.fast[problem.pairs.primary] = True
        self.slow: Mask = problem.min_time > 0
        self.slow[problem.pairs.backup] = True

    def factor(self, cell: Ints, point: Ints) -> Floats:
        curves = self.problem.curves.take(self.cells.curve[cell])
        return curves.factor(self.problem.points.current[point], self.cells.low[cell])

    def cost(self, cell: Ints, dial: Floats) -> Floats:
        return self.slope[cell] * dial + self.base[cell]

    def up(self, cell: Ints, dial: Floats) -> Floats:
        return step_up(dial, self.origin[cell], self.step[cell])

    def down(self, cell: Ints, dial: Floats) -> Floats:
        return -step_up(-dial, -self.origin[cell], self.step[cell])


class _Times(NamedTuple):
    """Some operating points in each cell, sorted by cell."""

    cell: Ints
    point: Ints
    factor: Floats
    delay: Floats

    @classmethod
    def of(cls, table: CostTable, among: Mask) -> Self:
        cell, point = table.problem.points_of(table.cells.relay, among)
        return cls(cell, point, table.factor(cell, point), table.delay[cell])

    def times(self, dial: Floats) -> Floats:
        return dial[self.cell] * self.factor + self.delay

    def dials(self, times: Floats, floor: Floats) -> Floats:
        """In each cell, the least dial from `floor` that takes at least `times` at every point."""
        dial = floor.copy()
        np.maximum.at(dial, self.cell, (times[self.point] - self.delay) / self.factor)
        return dial


def dial_spans(table: CostTable, objective: float, deadline: Deadline) -> States:
    """For each cell that an optimum may need, one state that spans the dials that it may need.

    No backup need be slower than its slowest primaries require. A state that is slow enough
    for those replaces any that is no faster. Fewer states then require less, and so on.
    """
    problem, relay, every = table.problem, table.cells.relay, np.arange(len(table.top))
    fast, slow = _Times.of(table, table.fast), _Times.of(table, table.slow)
    low, count = table.cells.least_dial, len(problem.domains)
    allowed = -fast._replace(factor=-fast.factor).dials(problem.max_time, -table.top)
    cheapest = least(relay, table.cost(every, low), count)
    room = objective - problem.offset - cheapest.sum() + 1e-9 * abs(objective)
    with np.errstate(divide="ignore", invalid="ignore"):
        affordable = (cheapest[relay] + room - table.base) / table.slope
    allowed = table.down(every, allowed * (1 + 1e-12))
    high = table.down(every, np.fmin(allowed, affordable))
    while not deadline.expired:
        alive = high >= low * (1 - 1e-12)
        slowest = np.zeros(len(table.fast))
        np.maximum.at(slowest, fast.point, fast.times(np.where(alive, high, 0.0)))
        safe = table.up(every, slow.dials(problem.required_times(slowest), low))
        cost = np.where(alive & (safe <= allowed), table.cost(every, safe), np.inf)
        best = argmin(relay, cost)
        is_best = (best[relay] == every) & np.isfinite(cost)
        replacement = np.full(len(slowest), np.inf)
        replacement[fast.point[is_best[fast.cell]]] = fast.times(safe)[is_best[fast.cell]]
        with np.errstate(divide="ignore", invalid="ignore"):
            no_cheaper = np.fmax((cost[best][relay] - table.base) / table.slope, 0.0)
        no_cheaper[~np.isfinite(cost[best][relay])] = np.inf
        # Up to the dial at which the replacement is as good in every way: a tie keeps both.
        dominated = table.down(
            every, fast.dials(replacement, no_cheaper).clip(max=1e18) * (1 + 1e-9)
        )
        lower = np.minimum(high, np.where(is_best, safe, np.minimum(safe, dominated)))
        fall, high = (high - lower)[alive], lower
        if fall.sum() <= 1e-4 * np.maximum(high - low, 0).sum():
            break
    return select(States(every, low, np.maximum(high, low)), high >= low * (1 - 1e-12))


def pieces(table: CostTable, states: States) -> Floats:
    """How many dial steps each state stands for; inf for a span of a continuous dial."""
    step, width = table.step[states.cell], states.high - states.low
    stepped = np.round(width / np.where(step, step, 1.0)) + 1
    return np.where(step, stepped, np.where(width > 0, np.inf, 1.0))


def divided(table: CostTable, states: States, count: Ints) -> tuple[States, Ints]:
    """Each state cut into its `count`, at most its `pieces`; and where each new one came from."""
    whole = pieces(table, states)
    rank, parent = ranges_from(np.zeros_like(count), count)
    cell, low, high = select(states, parent)
    step, count, whole = table.step[cell], count[parent], whole[parent]
    stepped = np.where(step, whole, 0.0)
    first, beyond = (low + step * np.floor(stepped * k / count) for k in (rank, rank + 1))
    # A time is in proportion to its dial, so continuous spans are of equal ratio.
    ratio = high / np.maximum(low, 1e-3 * high + 1e-300)
    start, end = (high / np.maximum(ratio, 1) ** (1 - k / count) for k in (rank, rank + 1))
    start = np.where(rank, start, low)
    low = np.where(step, first, start)
    single = np.where(step, beyond - first < 1.5 * step, whole == 1)
    return States(cell, low, np.where(single, low, np.where(step, beyond - step, end))), parent


def non_dominated(table: CostTable, states: States, deadline: Deadline) -> Mask:
    """The states that no state of a few other cells can replace, whatever the primaries do.

    A replacement is cheaper, no slower as a primary, and as slow as a backup as is ever needed.
    """
    relay = table.cells.relay[states.cell]
    fast, slow = _Times.of(table, table.fast), _Times.of(table, table.slow)
    top = np.zeros(len(table.top))
    np.maximum.at(top, states.cell, states.high)
    slowest = np.zeros(len(table.fast))
    np.maximum.at(slowest, fast.point, fast.times(top))
    required = table.problem.required_times(slowest)

    # The best replacements are the cells that give the greatest required times most cheaply.
    every = np.arange(len(top))
    merit = table.cost(every, slow.dials(required, table.cells.least_dial))
    order = np.lexsort((np.where(top > 0, merit, np.inf), table.cells.relay))
    first = starts(table.cells.relay)
    last = np.append(first[1:], len(top)) - 1
    replacements = [order[np.minimum(first + rank, last)] for rank in range(_REPLACEMENTS)]

    alive = np.ones(len(relay), dtype=bool)
    size = max(_BLOCK * len(top) // max(len(fast.cell) + len(slow.cell), 1), 1)
    for replacement in replacements:
        left = np.flatnonzero(alive)
        for block in np.array_split(left, len(left) // size + 1):
            if deadline.expired:
                return alive
            some = select(states, block)
            alive[block] = ~_dominated(table, some, replacement[relay[block]], fast, slow, required)
    return alive


def _dominated(
    table: CostTable, states: States, other_cell: Ints, fast: _Times, slow: _Times, required: Floats
) -> Mask:
    """Which states some state of `other_cell` can replace."""

    def side_by_side(points: _Times) -> tuple[Ints, Ints, Ints]:
        count = np.bincount(points.cell, minlength=len(table.top))
        first = np.cumsum(count) - count
        own, state = ranges_from(first[states.cell], count[states.cell])
        return state, own, own + (first[other_cell] - first[states.cell])[state]

    state, own, other = side_by_side(slow)
    met = np.minimum(
        states.high[state] * slow.factor[own] + slow.delay[own], required[slow.point[own]]
    )
    dial = table.origin[other_cell].copy()
    np.maximum.at(dial, state, (met - slow.delay[other]) / slow.factor[other])
    dial = table.up(other_cell, dial)
    cheaper = table.cost(other_cell, dial) < table.cost(states.cell, states.low) * (1 - 1e-12)
    dominated: Mask = cheaper & (dial <= table.top[other_cell] * (1 + 1e-12))
    state, own, other = side_by_side(fast)
    mine = states.low[state] * fast.factor[own] + fast.delay[own]
    dominated[state[dial[state] * fast.factor[other] + fast.delay[other] > mine]] = False
    return dominated
