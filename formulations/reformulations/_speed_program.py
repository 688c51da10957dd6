"""The convex form of the problem for curves of linear speed, as an LP that tangent cuts tighten.

With P a relay's greatest plug, take q = p / (a tds) and y = q ((P / ps)**p - 1) / p. Its speed,
1 / (time - L), is then linear in (q, y), and so are its limits. With a cap the speed is the lesser
of two linear terms. That is convex for a primary; a backup gets their chord, which relaxes it.
"""

from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, select
from docr.formulations.readback import FlatProblem, Settings
from docr.formulations.reformulations._linear_program import Coefficients, LinearProgram


def convex_obstacle(problem: FlatProblem) -> str | None:
    """Why this form does not hold even with any steps, lists and caps relaxed; None if it does."""
    domains, curves = problem.domains, problem.curves.take(problem.domains.first_curve)
    if not problem.monotone or (domains.curve_count > 1).any() or (domains.dial_low <= 0).any():
        return "it has added rows, a choice of curves, or a dial that can be 0"
    if not curves.each(lambda curve: curve.linear_speed is not None).all():
        return "the speed of one of its curves is not linear"
    if (_intervals(problem, curves.L[problem.points.relay]) < 0).any():
        return "a backup's time adder is more than its primary's plus the CTI"
    return None


def reaches_a_cap(problem: FlatProblem) -> bool:
    """Whether some relay that must wait is capped at some of its plugs only."""
    domains, waits = (
        problem.domains,
        np.append(problem.pairs.backup, np.flatnonzero(problem.min_time)),
    )
    relay = problem.points.relay[waits]
    knee = problem.points.current[waits] / problem.curves.cap[domains.first_curve[relay]]
    return bool(((domains.plug_low[relay] < knee) & (knee < domains.plug_high[relay])).any())


def _intervals(problem: FlatProblem, delay: Floats) -> Floats:
    return problem.pairs.cti + delay[problem.pairs.primary] - delay[problem.pairs.backup]


class Speeds(NamedTuple):
    """Each is `per_q * q + per_y * y` of a relay."""

    relay: Ints
    per_q: Floats
    per_y: Floats


class SpeedProgram(LinearProgram):
    def __init__(self, problem: FlatProblem) -> None:
        super().__init__()
        self.problem = problem
        domains, points = problem.domains, problem.points
        curves = problem.curves.take(domains.first_curve)
        self.constants = curves.each(lambda curve: curve.linear_speed or (np.nan,) * 3).T
        (a, p, gamma), delay, cap = self.constants, curves.L, curves.cap
        self.q = self.add_columns(p / (a * domains.dial_high), p / (a * domains.dial_low))
        spread = ((domains.plug_high / domains.plug_low) ** p - 1) / p
        self.y = self.add_columns(0.0, spread * self.high[self.q])
        row = np.arange(len(domains))
        self.add_rows(-np.inf, 0.0 * row, (row, self.y, 1.0), (row, self.q, -spread))

        relay, current, _ = points
        p, gamma, cap, spread = p[relay], gamma[relay], cap[relay], spread[relay]
        least, most = (current / plug[relay] for plug in (domains.plug_high, domains.plug_low))
        start, end = ((np.minimum(multiple, cap) ** p - gamma) / p for multiple in (least, most))
        self.bent = (least < cap) & (cap < most)
        """The operating points that reach the cap at some plugs only."""
        self.inverse = Speeds(relay, start, np.where(least < cap, least**p, 0.0))
        self.flat = Speeds(relay, end, np.zeros(len(relay)))
        chord = np.divide(end - start, spread, out=self.inverse.per_y.copy(), where=self.bent)
        self.chord = Speeds(relay, start, chord)

        self.delay = delay[relay]
        self.interval = _intervals(problem, self.delay)
        self.offset = problem.offset + float(points.weight @ self.delay)
        self.weighted = np.flatnonzero(points.weight)
        fastest, slowest = (
            1 / self.values(self.inverse, x)[self.weighted] for x in (self.high, self.low)
        )
        self.time = self.add_columns(fastest, slowest, points.weight[self.weighted])
        self._add_limits()

    def _add_limits(self) -> None:
        """min_time * speed <= 1 <= max_time * speed."""
        min_time, max_time = self.problem.min_time - self.delay, self.problem.max_time - self.delay
        point = np.flatnonzero(min_time > 0)
        self.add_rows(
            -np.inf, np.ones(len(point)), *self.terms(select(self.chord, point), min_time[point])
        )
        point = np.flatnonzero(np.isfinite(max_time))
        at, speeds = self.ceilings(point)
        self.add_rows(np.ones(len(at)), np.inf, *self.terms(speeds, max_time[point[at]]))

    def ceilings(self, point: Ints) -> tuple[Ints, Speeds]:
        """The linear terms whose minimum is a point's speed, and the place of each in `point`."""
        bent = np.flatnonzero(self.bent[point])
        both: Any = zip(select(self.inverse, point), select(self.flat, point[bent]), strict=True)
        return np.append(np.arange(len(point)), bent), Speeds(*map(np.concatenate, both))

    def terms(self, speeds: Speeds, factor: Any) -> list[Coefficients]:
        """A row for each speed, times `factor`."""
        row = np.arange(len(speeds.relay))
        return [
            (row, self.q[speeds.relay], factor * speeds.per_q),
            (row, self.y[speeds.relay], factor * speeds.per_y),
        ]

    def values(self, speeds: Speeds, x: Floats) -> Floats:
        q, y = (
            np.clip(x[at], self.low[at], self.high[at])[speeds.relay] for at in (self.q, self.y)
        )
        values: Floats = speeds.per_q * q + speeds.per_y * y
        return values

    def cut(self, x: Floats, tolerance: float) -> float:
        """Cut off `x` where it is wrong by more than `tolerance`. Return its largest error."""
        capped = self.bent & (self.values(self.flat, x) < self.values(self.inverse, x))
        speeds = Speeds(
            *(np.where(capped, *both) for both in zip(self.flat, self.inverse, strict=True))
        )
        pairs, times = self.problem.pairs, 1 / self.values(speeds, x)
        # HiGHS's tolerance is absolute, so finer cuts need larger rows.
        own, size = times[self.weighted], max(2e-9 / tolerance, 1.0)
        understated = 1 - x[self.time] / own
        low = np.flatnonzero(understated > tolerance)
        self.add_rows(
            np.full(len(low), 2 * size),
            np.inf,
            (np.arange(len(low)), self.time[low], size / own[low]),
            *self.terms(select(speeds, self.weighted[low]), size * own[low]),
        )

        primary = times[pairs.primary]
        due = primary + self.interval
        early = due * self.values(self.chord, x)[pairs.backup] - 1
        backup = self.problem.points.relay[pairs.backup]
        worst = np.full(len(self.q), tolerance)
        np.maximum.at(worst, backup, early)
        cut = np.flatnonzero(early >= worst[backup])
        cut = cut[np.unique(backup[cut], return_index=True)[1]]
        self.add_rows(
            -np.inf,
            size * self.interval[cut] / due[cut],
            *self.terms(select(self.chord, pairs.backup[cut]), size * due[cut]),
            *self.terms(select(speeds, pairs.primary[cut]), -size * primary[cut] ** 2 / due[cut]),
        )
        return float(max(np.max(understated, initial=0), np.max(early, initial=0)))

    def settings(self, x: Floats) -> Settings:
        domains, (a, p, _) = self.problem.domains, self.constants
        x = np.clip(x, self.low, self.high)
        dial = np.clip(p / (a * x[self.q]), domains.dial_low, domains.dial_high)
        plug = domains.plug_high * (1 + p * x[self.y] / x[self.q]) ** (-1 / p)
        return Settings(dial, np.maximum(plug, domains.plug_low), domains.first_curve, np.empty(0))
