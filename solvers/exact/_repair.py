"""Repair: first the fewest relays that must change, then the least objective with that many."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from docr.cases.arrays import Floats, Mask
from docr.formulations.readback import (
    ExtractedModel,
    FlatProblem,
    LinearRow,
    Settings,
    TermKind,
    UserVariables,
)
from docr.solvers.exact._dispatch import prove
from docr.solvers.exact._milp import solve_by_partition
from docr.solvers.exact._postsolve import ExactResult, postsolve
from docr.solvers.exact._proof import Proof
from docr.solvers.status import TOLERANCE

ExistingSettings = Sequence[tuple[float, float, str]]
"""Each relay's dial, plug and the name of its curve."""


class RepairSearch:
    """Two MILPs in turn: `fewest` minimises the changes, and `least` the objective with so many.

    `whole` is the problem with every relay free. It tells whether any repair exists.
    """

    def __init__(self, extracted: ExtractedModel, whole: Proof, present: ExistingSettings) -> None:
        self.extracted, self.whole = extracted, whole
        self.present, may_stay = nearest_allowed(extracted, present)
        self.problem = _relaxed_to_tolerance(whole.problem, self.present)
        count, others = len(may_stay), self.problem.others
        stays = UserVariables(np.zeros(count), may_stay.astype(float), np.ones(count, dtype=bool))
        self.staying = {(TermKind.OTHER, len(others.low) + relay): -1.0 for relay in range(count)}
        self.may_stay = may_stay
        others = UserVariables(*(np.append(*two) for two in zip(others, stays, strict=True)))
        self.counted = replace(self.problem, others=others, present=self.present)
        changes = replace(self.counted.without_objective(), cost=self.staying, offset=float(count))
        self.fewest = Proof(changes, whole.deadline)
        self.fewest.update_dual_bound(float(count - may_stay.sum()))
        self.least: Proof | None = None

    def prove(self) -> None:
        whole, fewest, domains = self.whole, self.fewest, self.problem.domains
        self._try_repair(self.present)
        if not fewest.done():
            # Two first repairs: raising dials alone, and the optimum from scratch.
            floors = replace(domains, dial_low=self.present.dial)
            raised = Proof(replace(self.problem, domains=floors), whole.deadline.share(0.1))
            raised.primal_heuristic(self.present)
            self._try_repair(raised.incumbent)
        if not fewest.incumbent:
            deadline, whole.deadline = whole.deadline, whole.deadline.share(0.3)
            self._try_repair(prove(whole).incumbent)
            whole.deadline = deadline
        if not whole.infeasible and not fewest.done():
            solve_by_partition(fewest)
            whole.update_dual_bound(math.inf if fewest.infeasible else -math.inf)
        if fewest.incumbent and fewest.objective:
            row = LinearRow(self.staying, -math.inf, fewest.objective - len(domains), -1)
            problem = replace(self.counted, rows=[*self.counted.rows, row])
            self.least = Proof(problem, whole.deadline, whole.progress)
            self.least.update_incumbent(fewest.incumbent)
            if not self.least.done():
                solve_by_partition(self.least)

    def postsolve(self) -> ExactResult:
        fewest, least = self.fewest, self.least
        answer = Proof(self.problem, self.whole.deadline)
        answer.method = (least and least.method) or fewest.method or self.whole.method or "audit"
        if best := (least and least.incumbent) or fewest.incumbent:
            own = best.others[: len(self.problem.others.low)]
            answer.update_incumbent(best._replace(others=own))
        floor = math.ceil(max(fewest.bound - TOLERANCE, 0)) if not fewest.infeasible else None
        if self.whole.infeasible:
            answer.update_dual_bound(math.inf)
        elif floor == fewest.objective:
            answer.update_dual_bound(
                least.bound if least else answer.objective if floor == 0 else -math.inf
            )
        result = postsolve(self.extracted, answer)
        return result if answer.infeasible else replace(result, least_changes=floor)

    def _try_repair(self, settings: Settings | None) -> None:
        if settings:
            same = [
                np.isclose(new, old, 1e-12, 0)
                for new, old in zip(settings[:3], self.present, strict=False)
            ]
            stay = np.all([self.may_stay, *same], axis=0)
            self.fewest.update_incumbent(settings._replace(others=np.append(settings.others, stay)))


def nearest_allowed(extracted: ExtractedModel, present: ExistingSettings) -> tuple[Settings, Mask]:
    """The nearest settings that the model allows, and the relays for which they are the same."""
    domains, count = extracted.problem.domains, len(present)
    dials, plugs = (np.array([row[at] for row in present], dtype=float) for at in (0, 1))
    step, dial = domains.dial_step, np.clip(dials, domains.dial_low, domains.dial_high)
    steps = np.round((dial - domains.dial_low) / np.where(step, step, 1.0))
    dial, plug = np.where(step, domains.dial_low + steps * step, dial), domains.nearest_plugs(plugs)
    curve, named = domains.first_curve.copy(), np.zeros(count, dtype=bool)
    for relay, (_, _, name) in enumerate(present):
        for index in domains.curves[relay]:
            if extracted.problem.curves.listed[index].name == name:
                curve[relay], named[relay] = index, True
    same = named & (np.abs(dial - dials) <= TOLERANCE) & (np.abs(plug - plugs) <= TOLERANCE)
    return Settings(dial, plug, curve, extracted.problem.others.idle()), same


def _relaxed_to_tolerance(problem: FlatProblem, present: Settings) -> FlatProblem:
    """Relax each constraint that the existing settings violate by less than the tolerance."""
    times, pairs, limits = problem.times(present), problem.pairs, problem.limits

    def eased(asked: Floats, given: Floats) -> Floats:
        return np.where((given < asked) & (asked - given <= 0.999 * TOLERANCE), given, asked)

    own = times[limits.point]
    return replace(
        problem,
        pairs=pairs._replace(cti=eased(pairs.cti, times[pairs.backup] - times[pairs.primary])),
        limits=limits._replace(low=eased(limits.low, own), high=-eased(-limits.high, -own)),
    )
