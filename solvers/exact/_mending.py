"""Repair: first the fewest relays that must change, then the least objective with that many."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from docr.cases.arrays import Floats, Mask
from docr.formulations.readback import FlatProblem, Kind, LinearRow, Others, Reading, Settings
from docr.solvers.exact._choosing import prove
from docr.solvers.exact._concluding import Conclusion, ExactResult
from docr.solvers.exact._milp import solve_by_cells
from docr.solvers.exact._proof import Proof
from docr.solvers.status import TOLERANCE, Status

Present = Sequence[tuple[float, float, str]]
"""Each relay's dial, plug and the name of its curve."""


class Mending:
    """`whole` is the problem with every relay free. It tells whether any repair exists."""

    def __init__(self, reading: Reading, whole: Proof, present: Present) -> None:
        self.whole = whole
        self.present, offered = _on_offer(reading, present)
        self.problem = _forgiving(whole.problem, self.present)
        count, others = len(offered), self.problem.others
        stays = Others(np.zeros(count), offered.astype(float), np.ones(count, dtype=bool))
        both = zip(others, stays, strict=True)
        self.staying = {(Kind.OTHER, len(others.low) + relay): -1.0 for relay in range(count)}
        self.offered = offered
        self.counted = replace(
            self.problem, others=Others(*(np.append(*two) for two in both)), present=self.present
        )
        changes = replace(self.counted.without_objective(), cost=self.staying, offset=float(count))
        self.fewest = Proof(changes, whole.deadline)
        self.fewest.raise_bound(float(count - offered.sum()))
        self.least: Proof | None = None

    def prove(self) -> None:
        whole, fewest, ranges = self.whole, self.fewest, self.problem.ranges
        self._offer(self.present)
        if not fewest.done():
            # Two first repairs: raising dials alone, and the optimum from scratch.
            floors = replace(ranges, dial_low=self.present.dial)
            raised = Proof(replace(self.problem, ranges=floors), whole.share(0.1))
            raised.complete(self.present)
            self._offer(raised.best)
        if not fewest.best:
            deadline, whole.deadline = whole.deadline, whole.share(0.3)
            self._offer(prove(whole).best)
            whole.deadline = deadline
        if not whole.infeasible and not fewest.done():
            solve_by_cells(fewest)
            whole.raise_bound(math.inf if fewest.infeasible else -math.inf)
        if fewest.best and fewest.objective:
            row = LinearRow(self.staying, -math.inf, fewest.objective - len(ranges), -1)
            problem = replace(self.counted, rows=[*self.counted.rows, row])
            self.least = Proof(problem, whole.deadline, whole.progress)
            self.least.keep(fewest.best)
            if not self.least.done():
                solve_by_cells(self.least)

    def conclude(self, conclusion: Conclusion, stop: str) -> ExactResult:
        fewest, least = self.fewest, self.least
        answer = Proof(self.problem, self.whole.deadline)
        answer.method = (least and least.method) or fewest.method or self.whole.method or "audit"
        if best := (least and least.best) or fewest.best:
            answer.keep(best._replace(others=best.others[: len(self.problem.others.low)]))
        floor = math.ceil(fewest.bound - TOLERANCE) if not fewest.infeasible else None
        if self.whole.infeasible:
            answer.raise_bound(math.inf)
        elif floor == fewest.objective:
            answer.raise_bound(
                least.bound if least else answer.objective if floor == 0 else -math.inf
            )
        result = conclusion(answer, stop)
        return (
            result if result.status is Status.INFEASIBLE else replace(result, least_changes=floor)
        )

    def _offer(self, settings: Settings | None) -> None:
        if settings:
            same = [
                np.isclose(new, old, 1e-12, 0)
                for new, old in zip(settings[:3], self.present, strict=False)
            ]
            stay = np.all([self.offered, *same], axis=0)
            self.fewest.keep(settings._replace(others=np.append(settings.others, stay)))


def _on_offer(reading: Reading, present: Present) -> tuple[Settings, Mask]:
    """The nearest settings that the model allows, and the relays for which they are the same."""
    ranges, count = reading.problem.ranges, len(present)
    dials, plugs = (np.array([row[at] for row in present], dtype=float) for at in (0, 1))
    step, dial = ranges.dial_step, np.clip(dials, ranges.dial_low, ranges.dial_high)
    steps = np.round((dial - ranges.dial_low) / np.where(step, step, 1.0))
    dial, plug = np.where(step, ranges.dial_low + steps * step, dial), ranges.nearest_plugs(plugs)
    curve, named = ranges.first_curve.copy(), np.zeros(count, dtype=bool)
    for relay, (_, _, name) in enumerate(present):
        for index in ranges.curves[relay]:
            if reading.curves[index].name == name:
                curve[relay], named[relay] = index, True
    same = named & (np.abs(dial - dials) <= TOLERANCE) & (np.abs(plug - plugs) <= TOLERANCE)
    return Settings(dial, plug, curve, reading.problem.others.idle()), same


def _forgiving(problem: FlatProblem, present: Settings) -> FlatProblem:
    """What the present settings miss by so little that an audit passes it asks for no more."""
    times, pairs, limits = problem.times(present), problem.pairs, problem.limits

    def eased(asked: Floats, given: Floats) -> Floats:
        return np.where((given < asked) & (asked - given <= 0.999 * TOLERANCE), given, asked)

    own = times[limits.duty]
    return replace(
        problem,
        pairs=pairs._replace(cti=eased(pairs.cti, times[pairs.backup] - times[pairs.primary])),
        limits=limits._replace(low=eased(limits.low, own), high=-eased(-limits.high, -own)),
    )
