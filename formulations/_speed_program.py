"""The convex form of the problem for curves with b = 0, as an LP that tangent cuts tighten.

With P a relay's greatest plug, take q = p / (a tds) and y = q ((P / ps)**p - 1) / p. Its speed,
1 / (time - L), is then linear in (q, y), and so are its limits.
"""

import numpy as np

from docr.formulations._problem import Floats, Ints, Problem, Settings
from docr.formulations._program import Entries, Program


def is_convex(problem: Problem) -> bool:
    """Whether this form holds, once any steps and lists are relaxed."""
    ranges = problem.ranges
    if not problem.monotone or (ranges.curve_count > 1).any() or (ranges.dial_low <= 0).any():
        return False
    delay = problem.curves.L[ranges.first_curve[problem.duties.relay]]
    return not (problem.curves.b.any() or (_intervals(problem, delay) < 0).any())


def _intervals(problem: Problem, delay: Floats) -> Floats:
    return problem.pairs.cti + delay[problem.pairs.primary] - delay[problem.pairs.backup]


class SpeedProgram(Program):
    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem
        ranges, duties = problem.ranges, problem.duties
        self.curves = problem.curves.take(ranges.first_curve)
        a, p, _, gamma, delay = self.curves
        self.q = self.add_columns(p / (a * ranges.dial_high), p / (a * ranges.dial_low))
        spread = ((ranges.plug_high / ranges.plug_low) ** p - 1) / p
        self.y = self.add_columns(0.0, spread * self.high[self.q])
        row = np.arange(len(ranges))
        self.add_rows(-np.inf, 0.0 * row, (row, self.y, 1.0), (row, self.q, -spread))

        relay = duties.relay
        self.per_y = (duties.current / ranges.plug_high[relay]) ** p[relay]
        self.per_q = (self.per_y - gamma[relay]) / p[relay]
        self.delay = delay[relay]
        self.interval = _intervals(problem, self.delay)
        self.offset = problem.offset + float(duties.weight @ self.delay)

        self.weighted = np.flatnonzero(duties.weight)
        fastest, slowest = (self.times(end)[self.weighted] for end in (self.high, self.low))
        self.time = self.add_columns(fastest, slowest, duties.weight[self.weighted])
        self._add_limits()

    def _add_limits(self) -> None:
        """earliest * speed <= 1 <= latest * speed."""
        earliest, latest = self.problem.earliest - self.delay, self.problem.latest - self.delay
        duty = np.flatnonzero(earliest > 0)
        self.add_rows(-np.inf, np.ones(len(duty)), *self._speeds(duty, earliest[duty]))
        duty = np.flatnonzero(np.isfinite(latest))
        self.add_rows(np.ones(len(duty)), np.inf, *self._speeds(duty, latest[duty]))

    def _speeds(self, duty: Ints, factor: Floats) -> list[Entries]:
        row, relay = np.arange(len(duty)), self.problem.duties.relay[duty]
        return [
            (row, self.q[relay], factor * self.per_q[duty]),
            (row, self.y[relay], factor * self.per_y[duty]),
        ]

    def times(self, x: Floats) -> Floats:
        """Each duty's time, less L."""
        relay = self.problem.duties.relay
        x = np.clip(x, self.low, self.high)
        return 1 / (self.per_q * x[self.q][relay] + self.per_y * x[self.y][relay])

    def cut(self, x: Floats, tolerance: float) -> float:
        """Cut off `x` where it is wrong by more than `tolerance`. Return its largest error."""
        pairs, times = self.problem.pairs, self.times(x)
        own = times[self.weighted]
        understated = 1 - x[self.time] / own
        low = np.flatnonzero(understated > tolerance)
        self.add_rows(
            np.full(len(low), 2.0),
            np.inf,
            (np.arange(len(low)), self.time[low], 1 / own[low]),
            *self._speeds(self.weighted[low], own[low]),
        )

        primary = times[pairs.primary]
        due = primary + self.interval
        early = due / times[pairs.backup] - 1
        backup = self.problem.duties.relay[pairs.backup]
        worst = np.full(len(self.q), tolerance)
        np.maximum.at(worst, backup, early)
        cut = np.flatnonzero(early >= worst[backup])
        cut = cut[np.unique(backup[cut], return_index=True)[1]]
        self.add_rows(
            -np.inf,
            self.interval[cut] / due[cut],
            *self._speeds(pairs.backup[cut], due[cut]),
            *self._speeds(pairs.primary[cut], -(primary[cut] ** 2) / due[cut]),
        )
        return float(max(np.max(understated, initial=0), np.max(early, initial=0)))

    def settings(self, x: Floats) -> Settings:
        ranges, (a, p, *_) = self.problem.ranges, self.curves
        x = np.clip(x, self.low, self.high)
        dial = np.clip(p / (a * x[self.q]), ranges.dial_low, ranges.dial_high)
        plug = ranges.plug_high * (1 + p * x[self.y] / x[self.q]) ** (-1 / p)
        return Settings(dial, np.maximum(plug, ranges.plug_low), ranges.first_curve, np.empty(0))
