"""The problem over cells as an LP or MILP: exact for single plugs, a relaxation for intervals.

A cell has a binary `y`, and a share `w` of the dial that is 0 unless the cell is chosen. Every
time is linear in the shares. An interval has three shares: its two ends and its middle. In a repair
a relay may instead `stay` as it is, with no cell chosen.
"""

from typing import Any

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.cases.records import Curve, CurveArray
from docr.formulations.readback import FlatProblem, Settings, TermKind
from docr.formulations.reformulations._linear_program import LinearProgram
from docr.formulations.reformulations._partition import Entries, Partition

_LINEAR = Curve(a=1, p=1, gamma=0)
"""Its factor is in proportion to the plug."""


class PartitionProgram(LinearProgram):
    def __init__(
        self, problem: FlatProblem, cells: Partition, min_time: Floats | None = None
    ) -> None:
        """`min_time` holds lower bounds on the times, where they are known."""
        super().__init__()
        self.problem, self.cells = problem, cells
        # The position within an interval is measured by this curve's factor at this current.
        own = [c if c.convex_between_currents else _LINEAR for c in problem.curves.listed]
        self.reference_curves = CurveArray.of([(curve, None) for curve in own])
        order = np.lexsort((problem.points.current, problem.points.weight != 0))
        self.reference_current = 2 * problem.domains.plug_high
        self.reference_current[problem.points.relay[order]] = problem.points.current[order]
        self.others = self.add_columns(*problem.others[:2], integer=problem.others.integer)
        first_stay = len(self.others) - (len(problem.domains) if problem.present else 0)
        self.stay = self.others[first_stay:]
        self._add_settings()
        self._add_times(problem.min_time if min_time is None else min_time)
        self._add_constraints()

    def _add_settings(self) -> None:
        domains, cells = self.problem.domains, self.cells
        relays, each = np.arange(len(domains)), np.arange(len(cells.relay))
        self.dial = self.add_columns(domains.dial_low, domains.dial_high)
        self.plug = self.add_columns(domains.plug_low, domains.plug_high)
        alone = np.bincount(cells.relay)[cells.relay] == (0 if len(self.stay) else 1)
        self.chosen = self.add_columns(alone, 1.0, integer=~alone)
        self.owner = np.repeat(each, np.where(cells.wide, 3, 1))
        self.share = self.add_columns(0.0, domains.dial_high[cells.relay[self.owner]])
        self.first_share = self.share[np.searchsorted(self.owner, each)]

        zeros, shares = np.zeros(len(relays)), (self.owner, self.share, 1.0)
        present, staying = self.problem.present, relays[: len(self.stay)]
        dials, plugs = present[:2] if present else (np.empty(0), np.empty(0))
        self.add_rows(zeros + 1, 1.0, (cells.relay, self.chosen, 1.0), (staying, self.stay, 1.0))
        own = (cells.relay[self.owner], self.share, 1), (staying, self.stay, dials)
        self.add_rows(zeros, 0, (relays, self.dial, -1), *own)
        self.add_rows(0.0 * each, np.inf, shares, (each, self.chosen, -cells.least_dial))
        self.add_rows(
            -np.inf, 0.0 * each, shares, (each, self.chosen, -domains.dial_high[cells.relay])
        )
        plug = (relays, self.plug, 1), (staying, self.stay, -plugs)
        self.add_rows(zeros, np.inf, *plug, (cells.relay, self.chosen, -cells.low))
        self.add_rows(-np.inf, zeros, *plug, (cells.relay, self.chosen, -cells.high))

        self.stepped = np.flatnonzero(domains.dial_step)
        low, step = domains.dial_low[self.stepped], domains.dial_step[self.stepped]
        most = np.round((domains.dial_high[self.stepped] - low) / step)
        self.steps, row = self.add_columns(0.0, most, integer=True), np.arange(len(low))
        self.add_rows(low, low, (row, self.dial[self.stepped], 1.0), (row, self.steps, -step))

    def _add_times(self, min_time: Floats) -> None:
        problem, cells = self.problem, self.cells
        entries = Entries.of(problem, cells)
        below, above = self._chord_errors(entries)
        top = problem.domains.dial_high[cells.relay[entries.cell]]
        slowest = np.zeros(len(min_time))
        np.maximum.at(slowest, entries.point, top * entries.at_high + entries.curves.L)
        held = np.arange(len(min_time) if problem.present else 0)
        present_times = problem.times(problem.present) if problem.present else np.empty(0)
        slowest[held] = np.maximum(slowest[held], present_times)

        # Near its pole a backup is far slower than required. Clip its factor, for better scaling.
        required = np.maximum(problem.required_times(slowest), min_time)
        required[~problem.lower_bounded_only] = np.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            enough = np.maximum(2 * required, 1.0)[entries.point] / cells.least_dial[entries.cell]
        clipped = entries.at_low > enough
        at_low, at_high = (np.where(clipped, enough, f) for f in (entries.at_low, entries.at_high))
        below[clipped] = above[clipped] = 0.0
        ceiling = np.minimum(2 * np.maximum(slowest, min_time), 2 * required + 1)
        self.time = self.add_columns(min_time, ceiling, problem.points.weight)

        wide = cells.wide[entries.cell]
        loose = np.zeros(len(min_time), dtype=bool)
        loose[entries.point[wide]] = True
        first, middle = self.first_share[entries.cell], (at_low + at_high)[wide] / 2

        def add(rows: Ints, low: Floats, high: Floats, at_middle: Floats) -> None:
            """low <= time - shares @ factors <= high, for the points whose row is not -1."""
            blocks = (
                (rows, self.time, np.ones(len(rows))),
                (rows[entries.point], self.chosen[entries.cell], -entries.curves.L),
                (rows[entries.point], first, -at_low),
                (rows[held], self.stay[problem.points.relay[held]], -present_times),
                (rows[entries.point[wide]], first[wide] + 1, -at_middle),
                (rows[entries.point[wide]], first[wide] + 2, -at_high[wide]),
            )
            self.add_rows(low, high, *((r[r >= 0], c[r >= 0], v[r >= 0]) for r, c, v in blocks))

        def numbered(points: Mask) -> Ints:
            return np.where(points, np.cumsum(points) - 1, -1)

        bounded = ~problem.lower_bounded_only
        high = np.where(loose, np.inf, 0.0)[bounded]
        add(numbered(bounded), np.zeros(len(high)), high, middle - below[wide])
        count = int((capped := loose | ~bounded).sum())
        add(numbered(capped), np.full(count, -np.inf), np.zeros(count), middle + above[wide])

    def _chord_errors(self, entries: Entries) -> tuple[Floats, Floats]:
        """How far below and above the chord the middle share must lie, to enclose each factor.

        If a factor's slope differs from the chord's by at most M, it leaves the chord by at most
        M times the distance to the nearer end. A convex or concave one does so on one side only.
        """
        curves, cell, current = entries.curves, entries.cell, entries.current
        if not self.cells.wide.any():
            return np.zeros(len(cell)), np.zeros(len(cell))
        reference = self.reference_curves.take(curves.which)
        at = self.reference_current[self.cells.relay[cell]]
        low, high = self.cells.low[cell], self.cells.high[cell]
        length = reference.factor(at, high) - reference.factor(at, low)
        knee, rise = np.clip(current / curves.cap, low, high), entries.at_high - entries.at_low
        convex = curves.each(lambda curve: curve.convex_between_currents)
        along = reference.slope_bounds(at, knee, high)
        # A convex factor has its extreme slopes at the ends; others need interval division.
        slopes = curves.slope_bounds(current, knee, high) / np.where(convex, along, along[::-1])
        error = np.where(knee < high, np.abs(slopes * length - rise).max(axis=0), 0.0) / 2
        bent = (knee > low) & (knee < high)
        error[bent] = np.maximum(error, rise / 2)[bent]
        both = bent | ~convex
        return error * (both | (current < at)), error * (both | (current > at))

    def _add_constraints(self) -> None:
        problem, pairs, limits = self.problem, self.problem.pairs, self.problem.limits
        row = np.arange(len(pairs.cti))
        margins = (row, self.time[pairs.backup], 1), (row, self.time[pairs.primary], -1)
        self.pair_rows = self.add_rows(pairs.cti, np.inf, *margins)
        self.add_rows(
            limits.low, limits.high, (np.arange(len(limits.point)), self.time[limits.point], 1)
        )
        columns = dict(zip(TermKind, (self.time, self.dial, self.plug, self.others), strict=True))
        for (kind, at), factor in problem.cost.items():
            self.cost[columns[kind][at]] += factor
        terms = [
            (number, columns[kind][at], factor)
            for number, row in enumerate(problem.rows)
            for (kind, at), factor in row.terms.items()
        ]
        sides = np.array([(row.low, row.high) for row in problem.rows]).reshape(-1, 2)
        table = np.array(terms).reshape(-1, 3)
        self.add_rows(sides[:, 0], sides[:, 1], (table[:, 0], table[:, 1], table[:, 2]))

    def chosen_cells(self, x: Floats) -> Ints:
        return self.cells.cheapest(-x[self.chosen])

    def settings(self, x: Floats) -> Settings:
        """The settings that the solution `x` stands for. Intervals give plugs off any list."""
        domains, cells, others = self.problem.domains, self.cells, self.problem.others
        chosen = self.chosen_cells(x)
        dial = np.clip(x[self.dial], domains.dial_low, domains.dial_high)
        steps = np.round(x[self.steps]) * domains.dial_step[self.stepped]
        dial[self.stepped] = domains.dial_low[self.stepped] + steps

        plug, wide = cells.low[chosen], cells.wide[chosen]
        low, high, first = plug[wide], cells.high[chosen][wide], self.first_share[chosen][wide]
        along = (x[first + 1] / 2 + x[first + 2]) / np.maximum(x[self.dial][wide], 1e-300)
        curves = self.reference_curves.take(cells.curve[chosen][wide])
        current = self.reference_current[wide]
        factor = (1 - along) * curves.factor(current, low) + along * curves.factor(current, high)
        plug[wide] = np.clip(curves.plug(current, factor), low, high)

        values = np.clip(x[self.others], others.low, others.high)
        values = np.where(others.integer, np.round(values), values)
        found: Any = [dial, plug, cells.curve[chosen]]
        if present := self.problem.present:
            found = [
                np.where(x[self.stay] > 0.5, *both) for both in zip(present[:3], found, strict=True)
            ]
        return Settings(found[0], found[1], found[2], values)

    def start(self, settings: Settings) -> tuple[Ints, Floats]:
        """The integer columns, and their values at `settings`."""
        domains, cells = self.problem.domains, self.cells
        plug = settings.plug[cells.relay]
        outside = np.maximum(cells.low - plug, plug - cells.high)
        x = np.zeros(len(self.low))
        outside[cells.curve != settings.curve[cells.relay]] = np.inf
        x[self.chosen[cells.cheapest(outside)]] = 1
        above = (settings.dial - domains.dial_low)[self.stepped]
        x[self.steps] = np.round(above / domains.dial_step[self.stepped])
        x[self.others] = settings.others
        if len(self.stay):
            x[self.chosen] *= 1 - x[self.stay][cells.relay]
        return np.flatnonzero(self.integer), x[self.integer]
