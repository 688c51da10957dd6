"""The problem over cells as an LP or MILP: exact for single plugs, a relaxation for intervals.

A cell has a binary `y`, and a share `w` of the dial that is 0 unless the cell is chosen. Every
time is linear in the shares. An interval has three shares: its two ends and its middle.
"""

import numpy as np

from docr.formulations._cells import Cells, Entries
from docr.formulations._problem import Floats, Ints, Kind, Problem, Settings
from docr.formulations._program import Program


class CellProgram(Program):
    def __init__(self, problem: Problem, cells: Cells, earliest: Floats | None = None) -> None:
        """`earliest` holds lower bounds on the times, where they are known."""
        super().__init__()
        self.problem, self.cells = problem, cells
        # An interval is measured along the relay's factor at this current.
        order = np.lexsort((problem.duties.current, problem.duties.weight != 0))
        self.gauge = 2 * problem.ranges.plug_high
        self.gauge[problem.duties.relay[order]] = problem.duties.current[order]
        self._add_settings()
        self._add_times(problem.earliest if earliest is None else earliest)
        self._add_constraints()

    def _add_settings(self) -> None:
        ranges, cells = self.problem.ranges, self.cells
        relays, each = np.arange(len(ranges)), np.arange(len(cells.relay))
        self.dial = self.add_columns(ranges.dial_low, ranges.dial_high)
        self.plug = self.add_columns(ranges.plug_low, ranges.plug_high)
        alone = np.bincount(cells.relay)[cells.relay] == 1
        self.chosen = self.add_columns(alone, 1.0, integer=~alone)
        self.owner = np.repeat(each, np.where(cells.wide, 3, 1))
        self.share = self.add_columns(0.0, ranges.dial_high[cells.relay[self.owner]])
        self.first_share = self.share[np.searchsorted(self.owner, each)]

        zeros, shares = np.zeros(len(relays)), (self.owner, self.share, 1.0)
        self.add_rows(zeros + 1, 1.0, (cells.relay, self.chosen, 1.0))
        self.add_rows(zeros, 0, (relays, self.dial, -1), (cells.relay[self.owner], self.share, 1))
        self.add_rows(0.0 * each, np.inf, shares, (each, self.chosen, -cells.least_dial))
        self.add_rows(
            -np.inf, 0.0 * each, shares, (each, self.chosen, -ranges.dial_high[cells.relay])
        )
        self.add_rows(zeros, np.inf, (relays, self.plug, 1), (cells.relay, self.chosen, -cells.low))
        self.add_rows(
            -np.inf, zeros, (relays, self.plug, 1), (cells.relay, self.chosen, -cells.high)
        )

        self.stepped = np.flatnonzero(ranges.dial_step)
        low, step = ranges.dial_low[self.stepped], ranges.dial_step[self.stepped]
        most = np.round((ranges.dial_high[self.stepped] - low) / step)
        self.steps, row = self.add_columns(0.0, most, integer=True), np.arange(len(low))
        self.add_rows(low, low, (row, self.dial[self.stepped], 1.0), (row, self.steps, -step))

    def _add_times(self, earliest: Floats) -> None:
        problem, cells = self.problem, self.cells
        entries = Entries.of(problem, cells)
        slowest = np.zeros(len(earliest))
        top = problem.ranges.dial_high[cells.relay[entries.cell]]
        np.maximum.at(slowest, entries.duty, top * entries.at_high + entries.curves.L)
        self.time = self.add_columns(
            earliest, 2 * np.maximum(slowest, earliest), problem.duties.weight
        )

        wide = cells.wide[entries.cell]
        loose = np.zeros(len(earliest), dtype=bool)
        loose[entries.duty[wide]] = True
        first = self.first_share[entries.cell]
        middle, sag = (entries.at_low + entries.at_high)[wide] / 2, self._sag(entries)[wide]

        def add(rows: Ints, low: Floats, high: Floats, at_middle: Floats) -> None:
            """low <= time - shares @ factors <= high, for the duties with a row of 0 or more."""
            blocks = (
                (rows, self.time, np.ones(len(rows))),
                (rows[entries.duty], self.chosen[entries.cell], -entries.curves.L),
                (rows[entries.duty], first, -entries.at_low),
                (rows[entries.duty[wide]], first[wide] + 1, -at_middle),
                (rows[entries.duty[wide]], first[wide] + 2, -entries.at_high[wide]),
            )
            self.add_rows(low, high, *((r[r >= 0], c[r >= 0], v[r >= 0]) for r, c, v in blocks))

        duties, count = np.arange(len(loose)), int(loose.sum())
        add(
            duties, np.zeros(len(duties)), np.where(loose, np.inf, 0.0), middle + np.minimum(sag, 0)
        )
        rows = np.where(loose, np.cumsum(loose) - 1, -1)
        add(rows, np.full(count, -np.inf), np.zeros(count), middle + np.maximum(sag, 0))

    def _sag(self, entries: Entries) -> Floats:
        """How far the middle must leave the chord, for the three shares to enclose the curve.

        Along the gauge a factor is convex or concave, so its end tangents bound it.
        """
        curves, cells = entries.curves, self.cells
        gauge = self.gauge[cells.relay[entries.cell]]
        low, high = cells.low[entries.cell], cells.high[entries.cell]
        length = curves.factor(gauge, high) - curves.factor(gauge, low)
        start, end = (
            curves.slope(entries.current, plug) / curves.slope(gauge, plug) * length
            - (entries.at_high - entries.at_low)
            for plug in (low, high)
        )
        return np.sign(entries.current - gauge) * np.maximum(np.abs(start), np.abs(end)) / 2

    def _add_constraints(self) -> None:
        problem, pairs, limits = self.problem, self.problem.pairs, self.problem.limits
        row = np.arange(len(pairs.cti))
        self.pair_rows = self.add_rows(
            pairs.cti,
            np.inf,
            (row, self.time[pairs.backup], 1),
            (row, self.time[pairs.primary], -1),
        )
        self.add_rows(
            limits.low, limits.high, (np.arange(len(limits.duty)), self.time[limits.duty], 1)
        )
        self.others = self.add_columns(*problem.others[:2], integer=problem.others.integer)
        columns = dict(zip(Kind, (self.time, self.dial, self.plug, self.others), strict=True))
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
        ranges, cells, others = self.problem.ranges, self.cells, self.problem.others
        chosen = self.chosen_cells(x)
        dial = np.clip(x[self.dial], ranges.dial_low, ranges.dial_high)
        steps = np.round(x[self.steps]) * ranges.dial_step[self.stepped]
        dial[self.stepped] = ranges.dial_low[self.stepped] + steps

        plug, wide = cells.low[chosen], cells.wide[chosen]
        low, high, first = plug[wide], cells.high[chosen][wide], self.first_share[chosen][wide]
        along = (x[first + 1] / 2 + x[first + 2]) / np.maximum(x[self.dial][wide], 1e-300)
        curves, gauge = self.problem.curves.take(cells.curve[chosen][wide]), self.gauge[wide]
        factor = (1 - along) * curves.factor(gauge, low) + along * curves.factor(gauge, high)
        plug[wide] = np.clip(curves.plug(gauge, factor), low, high)

        values = np.clip(x[self.others], others.low, others.high)
        values = np.where(others.integer, np.round(values), values)
        return Settings(dial, plug, cells.curve[chosen], values)

    def start(self, settings: Settings) -> tuple[Ints, Floats]:
        """The integer columns, and their values at `settings`."""
        ranges, cells = self.problem.ranges, self.cells
        plug = settings.plug[cells.relay]
        outside = np.maximum(cells.low - plug, plug - cells.high)
        x = np.zeros(len(self.low))
        x[
            self.chosen[
                cells.cheapest(
                    np.where(cells.curve == settings.curve[cells.relay], outside, np.inf)
                )
            ]
        ] = 1
        above = (settings.dial - ranges.dial_low)[self.stepped]
        x[self.steps] = np.round(above / ranges.dial_step[self.stepped])
        x[self.others] = settings.others
        return np.flatnonzero(self.integer), x[self.integer]
