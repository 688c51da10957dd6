"""The least dials for given plugs and curves: the LP's solution, for a population at once."""

import math
import time

import numpy as np

from docr.formulations._problem import Floats, Ints, Problem, Settings, select, step_up

_SWEEPS = 5000


class Dials:
    """Raises each backup's dial to what its primaries demand, until nothing moves.

    Arrays have a row for each relay and a column for each candidate. A dial stops at its upper
    limit, and the pairs that it then fails show as a violation.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        relay = problem.duties.relay
        backup = relay[problem.pairs.backup]
        # A layer holds each backup at most once, so a sweep is a few whole-array maxima.
        count = np.bincount(backup, minlength=len(problem.ranges))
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
        self.delayed = np.flatnonzero(problem.earliest)
        self.capped = np.flatnonzero(np.isfinite(problem.latest))

    def __call__(
        self, plug: Floats, curve: Ints, deadline: float = math.inf
    ) -> tuple[Floats, Floats, Floats]:
        """The dials, and each candidate's objective and summed violation."""
        problem, pairs = self.problem, self.pairs
        ranges, relay = problem.ranges, problem.duties.relay
        curves = problem.curves.take(curve[relay])
        factor = curves.factor(problem.duties.current[:, None], plug[relay])
        interval = pairs.cti[:, None] + curves.L[pairs.primary] - curves.L[pairs.backup]
        floor = np.repeat(ranges.dial_low[:, None], plug.shape[1], axis=1)
        if len(duty := self.delayed):
            least = (problem.earliest[duty, None] - curves.L[duty]) / factor[duty]
            np.maximum.at(floor, relay[duty], least)

        slowness = factor[pairs.backup]
        gain, lead = factor[pairs.primary] / slowness, interval / slowness
        dial = self._settle(floor[self.order], gain, lead, deadline)[self.place]

        times = dial[relay] * factor + curves.L
        misses = (
            pairs.cti[:, None] + times[pairs.primary] - times[pairs.backup],
            problem.earliest[self.delayed, None] - times[self.delayed],
            times[self.capped] - problem.latest[self.capped, None],
        )
        violation = np.maximum(np.concatenate(misses), 0).sum(axis=0)
        objective = (problem.duties.weight[:, None] * times).sum(axis=0) + problem.offset
        return dial, objective, violation

    def _settle(self, dial: Floats, gain: Floats, lead: Floats, deadline: float) -> Floats:
        ranges = self.problem.ranges
        low, step = ranges.dial_low[self.order, None], ranges.dial_step[self.order, None]
        high = np.repeat(ranges.dial_high[self.order, None], dial.shape[1], axis=1)
        stepped, demand = step.any(), np.empty_like(gain)
        layers = [(dial[:size], demand[start : start + size]) for start, size in self.layers]
        for _ in range(_SWEEPS):
            before = dial.copy()
            for _ in range(4):
                dial.take(self.primary, axis=0, out=demand, mode="clip")
                demand *= gain
                demand += lead
                for backups, demanded in layers:
                    np.maximum(backups, demanded, out=backups)
                np.minimum(step_up(dial, low, step) if stepped else dial, high, out=dial)
            if (dial - before).max(initial=0) <= 1e-13 or time.perf_counter() > deadline:
                break
        return dial


def least_plugs(problem: Problem, settings: Settings, deadline: float) -> Floats:
    """The same iteration on the continuous plugs, with the dials held: for stepped dials."""
    ranges, relay = problem.ranges, problem.duties.relay
    free = ranges.continuous_plug
    curves = problem.curves.take(settings.curve[relay])
    dial = np.maximum(settings.dial[relay], 1e-300)
    plug = np.where(free, ranges.plug_low, settings.plug)
    for _ in range(_SWEEPS):
        demands = problem.demands(problem.times(settings._replace(plug=plug)))
        before = plug.copy()
        np.maximum.at(plug, relay, curves.plug(problem.duties.current, (demands - curves.L) / dial))
        plug = np.where(free, np.minimum(plug, ranges.plug_high), before)
        if (plug / before).max() <= 1 + 1e-14 or time.perf_counter() > deadline:
            break
    return plug
