"""The least dials for given plugs and curves: the LP's solution, for a population at once."""

from typing import Any

import numpy as np

from docr.cases.arrays import Floats, Ints, select
from docr.formulations.readback import FlatProblem, Settings, step_up
from docr.solvers.deadline import Deadline

_SWEEPS = 5000
_PATIENCE = 40


class DialSolver:
    """Raises each backup's dial to what its primaries require, until nothing moves.

    Arrays have a row for each relay and a column for each candidate. A dial stops at its upper
    limit, and the pairs that it then fails show as a violation.
    """

    def __init__(self, problem: FlatProblem) -> None:
        self.problem = problem
        relay = problem.points.relay
        backup = relay[problem.pairs.backup]
        # A layer holds each backup at most once, so a sweep is a few whole-array maxima.
        count = np.bincount(backup, minlength=len(problem.domains))
        self.order = np.argsort(-count, kind="stable")
        self.place = np.argsort(self.order)
        by_backup = np.argsort(self.place[backup], kind="stable")
        layer = np.arange(len(backup)) - np.repeat(
            np.cumsum(count[self.order]) - count[self.order], count[self.order]
        )
        self.pairs = select(problem.pairs, by_backup[np.argsort(layer, kind="stable")])
        sizes = np.bincount(layer)
        self.layers = list(zip((np.cumsum(sizes) - sizes).tolist(), sizes.tolist(), strict=True))
        self.primary = self.place[relay[self.pairs.primary]]
        self.delayed = np.flatnonzero(problem.min_time)
        self.capped = np.flatnonzero(np.isfinite(problem.max_time))

    def __call__(
        self, plug: Floats, curve: Ints, deadline: Deadline
    ) -> tuple[Floats, Floats, Floats]:
        """The dials, and each candidate's objective and summed violation."""
        dial, times = self._least(plug, curve, deadline)
        objective = (self.problem.points.weight[:, None] * times).sum(axis=0) + self.problem.offset
        return dial, objective, self._misses(times).sum(axis=0)

    def misses(self, plug: Floats, curve: Ints) -> Floats:
        """The violation of each of `sources`, for each candidate."""
        return self._misses(self._least(plug, curve, Deadline())[1])

    def sources(self) -> Ints:
        """The pairs, then the tightest lower and upper limit of each time that has one."""
        limits, found = self.problem.limits, [self.pairs.source]
        for points, tightness in ((self.delayed, -limits.low), (self.capped, limits.high)):
            order = np.lexsort((tightness, limits.point))
            found.append(limits.source[order[np.searchsorted(limits.point[order], points)]])
        return np.concatenate(found)

    def _least(self, plug: Floats, curve: Ints, deadline: Deadline) -> tuple[Floats, Floats]:
        problem, pairs = self.problem, self.pairs
        domains, relay = problem.domains, problem.points.relay
        curves = problem.curves.take(curve[relay])
        factor = curves.factor(problem.points.current[:, None], plug[relay])
        interval = pairs.cti[:, None] + curves.L[pairs.primary] - curves.L[pairs.backup]
        floor = np.repeat(domains.dial_low[:, None], plug.shape[1], axis=1)
        if len(point := self.delayed):
            least = (problem.min_time[point, None] - curves.L[point]) / factor[point]
            np.maximum.at(floor, relay[point], least)

        slowness = factor[pairs.backup]
        gain, lead = factor[pairs.primary] / slowness, interval / slowness
        dial = self._iterate(floor[self.order], gain, lead, deadline)[self.place]
        return dial, dial[relay] * factor + curves.L

    def _misses(self, times: Floats) -> Floats:
        problem, pairs = self.problem, self.pairs
        misses = (
            pairs.cti[:, None] + times[pairs.primary] - times[pairs.backup],
            problem.min_time[self.delayed, None] - times[self.delayed],
            times[self.capped] - problem.max_time[self.capped, None],
        )
        missed: Floats = np.maximum(np.concatenate(misses), 0)
        return missed

    def _iterate(self, dial: Floats, gain: Floats, lead: Floats, deadline: Deadline) -> Floats:
        domains = self.problem.domains
        low, step = domains.dial_low[self.order, None], domains.dial_step[self.order, None]
        high = np.repeat(domains.dial_high[self.order, None], dial.shape[1], axis=1)
        stepped, demand = step.any(), np.empty_like(gain)
        layers = [(dial[:size], demand[start : start + size]) for start, size in self.layers]
        for round_ in range(1, _SWEEPS):
            if round_ % _PATIENCE == 0:
                dial += self._accelerate(dial, gain, lead, high)
            before = dial.copy()
            for _ in range(4):
                dial.take(self.primary, axis=0, out=demand, mode="clip")
                demand *= gain
                demand += lead
                for backups, demanded in layers:
                    np.maximum(backups, demanded, out=backups)
                np.minimum(step_up(dial, low, step) if stepped else dial, high, out=dial)
            if (dial - before).max(initial=0) <= 1e-13 or deadline.expired:
                break
        return dial

    def _accelerate(self, dial: Floats, gain: Floats, lead: Floats, high: Floats) -> Floats:
        """The rise after 2**40 sweeps in which each backup follows its present worst primary.

        A ring whose gain is near 1 needs that many. Each rise is min(room, g * primary's + h),
        and two such maps make another, so the sweeps are doubled and not counted out.
        """
        h, g = np.zeros_like(dial), np.zeros_like(dial)
        leader: Any = np.zeros(dial.shape, dtype=np.intp)
        short = dial[self.primary] * gain + lead
        for start, size in self.layers:
            pairs = slice(start, start + size)
            worse = short[pairs] - dial[:size] >= h[:size] - 1e-15 * dial[:size]
            h[:size] = np.where(worse, np.maximum(short[pairs] - dial[:size], 0), h[:size])
            g[:size] = np.where(worse, gain[pairs], g[:size])
            leader[:size] = np.where(worse, self.primary[pairs, None], leader[:size])
        h[h <= 1e-15 * dial] = 0.0
        room = high - dial
        for _ in range(40):
            inner_g, inner_h, inner_room, leader = (
                np.take_along_axis(part, leader, 0) for part in (g, h, room, leader)
            )
            room = np.minimum(room, g * inner_room + h)
            h, g = np.minimum(g * inner_h + h, 1e100), np.minimum(g * inner_g, 1e100)
        rise: Floats = np.minimum(h, room)
        return rise


def least_plugs(problem: FlatProblem, settings: Settings, deadline: Deadline) -> Floats:
    """The same iteration on the continuous plugs, with the dials held: for stepped dials."""
    domains, (relay, current, _) = problem.domains, problem.points
    free = domains.continuous_plug
    curves = problem.curves.take(settings.curve[relay])
    dial = np.maximum(settings.dial[relay], 1e-300)
    plug = np.where(free, domains.plug_low, settings.plug)
    for _ in range(_SWEEPS):
        required = problem.required_times(problem.times(settings._replace(plug=plug)))
        before = plug.copy()
        np.maximum.at(plug, relay, curves.plug(current, (required - curves.L) / dial))
        plug = np.where(free, np.minimum(plug, domains.plug_high), before)
        if (plug / before).max() <= 1 + 1e-14 or deadline.expired:
            break
    return plug
