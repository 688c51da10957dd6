"""Arc consistency for a repair: the dials left in each cell, as relays are kept or set."""

from collections import Counter, deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.formulations.readback import ROUNDING, FlatProblem, Settings, step_up
from docr.formulations.reformulations import Entries, Partition, full_partition
from docr.solvers.deadline import Deadline

PRESENT = 0
"""Each relay's first cell is its present plug and curve."""

_ENTRIES, _INTERVALS = 2_000_000, 128
# A ring with a gain near 1 would go on and on. Stopping early only leaves the ranges wider.
_VISITS = 50
# Where plugs are only known to an interval, so small a rise of a continuous dial tells nothing.
_COARSE = 1e-4

Trail = dict[int, tuple[Floats, Floats]]
"""The ranges that relays had before a step, to undo it."""


class _Arc(NamedTuple):
    """All the pairs from one primary to one backup. Tables have a row for each backup cell."""

    backup: int
    columns: Ints
    """The place of each pair's primary point among that relay's upper-bounded points."""
    lead: Floats
    """The CTI, less the backup's time adder."""
    factor: Floats


def repair_cells(problem: FlatProblem, present: Settings) -> Partition:
    """Cells that hold every setting, after one for each relay's present plug and curve."""
    domains = problem.domains
    entries = int(domains.curve_count[problem.points.relay].sum())
    most = int(np.clip(_ENTRIES // max(entries, 1), 2, _INTERVALS))
    cells, relays = full_partition(problem, most, most), np.arange(len(domains))
    own = relays, present.curve, present.plug, present.plug, domains.dial_low
    first = np.searchsorted(cells.relay, relays)
    return Partition(*(np.insert(old, first, new) for old, new in zip(cells, own, strict=True)))


class DialRanges:
    """`least[relay]` and `most[relay]` enclose, in each cell, every dial that can be feasible.

    An interval of plugs counts as its fastest for a primary, and as its slowest for a backup.
    Constraints other than pairs and limits are left out. Both only widen the ranges.
    """

    def __init__(self, problem: FlatProblem, cells: Partition, present: Settings) -> None:
        self.problem, self.cells, self.present = problem, cells, present
        domains, entries = problem.domains, Entries.of(problem, cells)
        self.first_cell = np.searchsorted(cells.relay, np.arange(len(domains)))
        adder = problem.curves.L[cells.curve]
        least, most = cells.least_dial.copy(), domains.dial_high[cells.relay]
        soonest, latest = (
            limit[entries.point] - entries.curves.L
            for limit in (problem.min_time, problem.max_time + ROUNDING)
        )
        np.maximum.at(least, entries.cell, soonest / entries.at_high)
        np.minimum.at(most, entries.cell, latest / entries.at_low)
        least = step_up(least, domains.dial_low[cells.relay], domains.dial_step[cells.relay])
        self.least, self.most, self.adder = (
            np.split(each, self.first_cell[1:]) for each in (least, most, adder[:, None])
        )
        self.allowed = self.most.copy()
        """`most` for a relay that is neither kept nor set."""
        coarse = domains.continuous_plug & (domains.dial_step == 0)
        self.enough = 1 + np.where(coarse, _COARSE, ROUNDING)
        self._tabulate(entries)

    def _tabulate(self, entries: Entries) -> None:
        problem, pairs, relay = self.problem, self.problem.pairs, self.problem.points.relay
        starts = np.searchsorted(entries.cell, self.first_cell[1:])
        column, own_column = np.zeros((2, len(relay)), dtype=np.intp)
        self.fastest: list[Floats] = []
        slowest = []
        parts = (np.split(p, starts) for p in (entries.point, entries.at_low, entries.at_high))
        for least, *flat in zip(self.least, *parts, strict=True):
            points, at_low, at_high = (part.reshape(len(least), -1) for part in flat)
            own = problem.upper_bounded[points[0]]
            column[points[0]], own_column[points[0]] = np.arange(len(own)), np.cumsum(own) - 1
            self.fastest.append(at_low[:, own])
            slowest.append(at_high)

        between: dict[tuple[int, int], list[int]] = {}
        ends = zip(relay[pairs.primary].tolist(), relay[pairs.backup].tolist(), strict=True)
        for pair, two in enumerate(ends):
            between.setdefault(two, []).append(pair)
        self.arcs: list[list[_Arc]] = [[] for _ in self.least]
        self.primaries: list[list[int]] = [[] for _ in self.least]
        for (primary, backup), at in between.items():
            lead = pairs.cti[at] - self.adder[backup]
            factor = slowest[backup][:, column[pairs.backup[at]]]
            self.arcs[primary].append(_Arc(backup, own_column[pairs.primary[at]], lead, factor))
            self.primaries[backup].append(primary)

    def best_cells(self, relay: int) -> tuple[Ints, Floats]:
        """The fastest cell left, then those that beat it at some current, and their times."""
        least = self.least[relay]
        cells = (least <= self.most[relay] * (1 + ROUNDING)).nonzero()[0]
        times = (least[:, None] * self.fastest[relay] + self.adder[relay])[cells]
        if len(cells) < 2:
            return cells, times
        order = times.sum(axis=1).argsort(kind="stable")
        useful = (times < times[order[0]]).any(axis=1)
        useful[order[0]] = True
        order = order[useful[order]]
        return cells[order], times[order]

    def can_stay(self, relay: int, slack: float = 0.0) -> bool:
        """Whether its present dial is within `slack` of its range."""
        low, high = self.least[relay][PRESENT], self.most[relay][PRESENT]
        dial = self.present.dial[relay]
        return bool(low * (1 - ROUNDING) - slack <= dial <= high * (1 + ROUNDING) + slack)

    def choose(self, relay: int, cell: int) -> Trail:
        """Rule out the relay's other cells."""
        trail = {relay: (self.least[relay], self.most[relay])}
        self.most[relay] = np.full(len(self.least[relay]), -np.inf)
        self.most[relay][cell] = self.allowed[relay][cell]
        return trail

    def keep(self, relay: int) -> Trail:
        """Leave the relay only its present settings."""
        trail = self.choose(relay, PRESENT)
        self.least[relay] = self.least[relay].copy()
        self.least[relay][PRESENT] = self.most[relay][PRESENT] = self.present.dial[relay]
        return trail

    def release(self, relay: int) -> bool:
        """Give a relay its other cells back. False if it had them."""
        held, self.most[relay] = self.most[relay] is not self.allowed[relay], self.allowed[relay]
        return held

    def undo(self, trail: Trail) -> None:
        for relay, before in trail.items():
            self.least[relay], self.most[relay] = before

    def propagate(
        self, relays: Iterable[int], trail: Trail, deadline: Deadline, through: Mask | None = None
    ) -> list[int]:
        """Raise the dials above `relays`, and note it in `trail`. Returns those left with no cell.

        With `through`, it stops at any other relay that can still stay.
        """
        domains, queue = self.problem.domains, deque(relays)
        queued, visits, stuck = set(queue), Counter[int](), []
        while queue and not deadline.expired:
            queued.remove(relay := queue.popleft())
            visits[relay] += 1
            times = self.best_cells(relay)[1]
            if not len(times):
                stuck.append(relay)
                queued.add(relay)
                continue
            for backup, columns, lead, factor in self.arcs[relay]:
                # All the pairs of an arc must hold with one and the same cell of the primary.
                due = ((times[:, None, columns] + lead) / factor).max(axis=2).min(axis=0)
                least = self.least[backup]
                if not (due > least * self.enough[backup]).any():
                    continue
                trail.setdefault(backup, (least, self.most[backup]))
                due = step_up(due, domains.dial_low[backup], domains.dial_step[backup])
                self.least[backup] = np.maximum(least, due)
                onward = through is None or through[backup] or not self.can_stay(backup)
                if onward and backup not in queued and visits[backup] < _VISITS:
                    queued.add(backup)
                    queue.append(backup)
        return stuck
