"""Repair: first the fewest relays that must change, then the least objective with that many."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from docr.cases.arrays import Floats, Mask
from docr.formulations.readback import (
    ExtractedModel,
    FlatProblem,
    LinearRow,
    Settings,
    TermKind,
    Terms,
    UserVariables,
)
from docr.solvers.exact._cores import Cores
from docr.solvers.exact._dial_ranges import DialRanges, repair_cells
from docr.solvers.exact._dispatch import prove
from docr.solvers.exact._dive import dive
from docr.solvers.exact._milp import solve_by_partition
from docr.solvers.exact._postsolve import ExactResult, postsolve
from docr.solvers.exact._proof import Proof
from docr.solvers.status import TOLERANCE

ExistingSettings = Sequence[tuple[float, float, str]]
"""Each relay's dial, plug and the name of its curve."""


class RepairSearch:
    """Two searches in turn: `fewest` minimises the changes, and `least` the objective with so many.

    Each starts with heuristics and a bound that scale, and a MILP takes what they leave open.
    `whole` is the problem with every relay free. It tells whether any repair exists.
    """

    def __init__(self, extracted: ExtractedModel, whole: Proof, present: ExistingSettings) -> None:
        self.extracted, self.whole = extracted, whole
        self.present, may_stay = nearest_allowed(extracted, present)
        self.problem = _relaxed_to_tolerance(whole.problem, self.present)
        count, others = len(may_stay), self.problem.others
        stays = UserVariables(np.zeros(count), may_stay.astype(float), np.ones(count, dtype=bool))
        self.first_stay = len(others.low)
        self.may_stay = may_stay
        others = UserVariables(*(np.append(*two) for two in zip(others, stays, strict=True)))
        self.counted = replace(self.problem, others=others, present=self.present)
        cost = self._staying(range(count), -1.0)
        changes = replace(self.counted.without_objective(), cost=cost, offset=float(count))
        self.cores = Cores(self.problem, self.present, may_stay)
        self.core_bound = self.cores.disjoint()
        self.fewest = Proof(changes, whole.deadline)
        self.fewest.update_dual_bound(self.core_bound)
        self.least: dict[float, Proof] = {}
        """By the number of changes. Only the one for the incumbent of `fewest` counts."""

    def prove(self) -> None:
        whole, fewest = self.whole, self.fewest
        self._try_repair(self.present)
        if not fewest.done():
            self._raise_dials(self.present, np.ones_like(self.may_stay))
        if not fewest.incumbent:
            deadline, whole.deadline = whole.deadline, whole.deadline.share(0.3)
            self._try_repair(prove(whole).incumbent)
            whole.deadline = deadline
        if not whole.infeasible and not fewest.done():
            self._search_by_cores()
        self._start_least()  # Now, since the MILP may use all the time.
        if not whole.infeasible and not fewest.done():
            fewest.problem = replace(fewest.problem, rows=self._rows_with_cores())
            solve_by_partition(fewest)
            whole.update_dual_bound(math.inf if fewest.infeasible else -math.inf)
            self._start_least()
        if least := self.least.get(fewest.objective):
            if not least.done() and (self._settled() != self._kept()).any():
                self._improve(least, self._settled())
            if not least.done():
                solve_by_partition(least)

    def _raise_dials(self, guess: Settings, kept: Mask) -> None:
        """Try the least dials for these plugs and curves, with none of `kept` lowered."""
        domains = self.problem.domains
        dials_only = replace(
            self.problem.with_fixed(np.ones_like(kept), guess).domains,
            dial_low=np.where(kept, self.present.dial, domains.dial_low),
            dial_high=domains.dial_high,
            dial_step=domains.dial_step,
        )
        raised = Proof(replace(self.problem, domains=dials_only), self.whole.deadline.share(0.1))
        raised.primal_heuristic(guess)
        self._try_repair(raised.incumbent)

    def _search_by_cores(self) -> None:
        """Bound the changes by a hitting set of the cores, and dive from that set."""
        problem, present, deadline = self.problem, self.present, self.whole.deadline
        cells, until = repair_cells(problem, present), deadline.share(0.7)
        ranges = DialRanges(problem, cells, present)
        if ranges.propagate(range(len(problem.domains)), {}, until):
            return
        self.cores.probe(ranges, until)
        free, self.core_bound = self.cores.hitting_set(deadline.share(0.3))
        self.fewest.update_dual_bound(self.core_bound)
        if self.fewest.done():
            return
        if cells.wide.any():
            ranges = DialRanges(problem, cells._replace(low=cells.high), present)
        self._raise_dials(*dive(ranges, free, deadline))

    def _start_least(self) -> None:
        """For a new count of changes, set up `least` and give the changed relays their best."""
        fewest, count = self.fewest, len(self.may_stay)
        if not fewest.incumbent or not fewest.objective or fewest.objective in self.least:
            return
        low = np.append(self.problem.others.low, self._settled().astype(float))
        row = LinearRow(self._staying(range(count), 1.0), count - fewest.objective, math.inf, -1)
        others, rows = self.counted.others._replace(low=low), [*self._rows_with_cores(), row]
        problem = replace(self.counted, others=others, rows=rows)
        least = self.least[fewest.objective] = Proof(problem, fewest.deadline, self.whole.progress)
        least.update_incumbent(fewest.incumbent)
        self._improve(least, self._kept())

    def _improve(self, least: Proof, kept: Mask) -> None:
        """Solve for the objective with these relays kept, and all others free."""
        assert self.fewest.incumbent is not None
        part = Proof(self.problem.with_fixed(kept, self.present), least.deadline.share(0.4))
        part.update_incumbent(start := self._without_stays(self.fewest.incumbent))
        part.primal_heuristic(start)
        if not part.done():
            # Importing Clarabel takes over a second and cannot be stopped, so do not begin late.
            prove(part, cones=part.deadline.left > 1)
        if part.incumbent:
            least.update_incumbent(self._with_stays(part.incumbent))
            if self._settled()[kept].all():
                least.update_dual_bound(part.bound)

    def _kept(self) -> Mask:
        """The relays that the incumbent of `fewest` leaves as they are."""
        assert self.fewest.incumbent is not None
        return self.fewest.incumbent.others[self.first_stay :] > 0.5

    def _settled(self) -> Mask:
        """Relays that stay in every repair with as few changes as the incumbent.

        If the cores alone ask for that many changes, none is left for a relay outside them.
        """
        settled = np.full(len(self.may_stay), self.fewest.objective == self.core_bound)
        settled[[relay for core in self.cores.listed() for relay in core]] = False
        return settled

    def _staying(self, relays: Iterable[int], factor: float) -> Terms:
        return {(TermKind.OTHER, self.first_stay + relay): factor for relay in relays}

    def _rows_with_cores(self) -> list[LinearRow]:
        cuts = [
            LinearRow(self._staying(core, 1.0), -math.inf, len(core) - 1, -1)
            for core in self.cores.listed()
        ]
        return [*self.problem.rows, *cuts]

    def _try_repair(self, settings: Settings | None) -> None:
        if settings:
            self.fewest.update_incumbent(self._with_stays(settings))

    def _with_stays(self, settings: Settings) -> Settings:
        same = [
            np.isclose(new, old, 1e-12, 0)
            for new, old in zip(settings[:3], self.present, strict=False)
        ]
        stay = np.all([self.may_stay, *same], axis=0)
        return settings._replace(others=np.append(settings.others, stay))

    def _without_stays(self, settings: Settings) -> Settings:
        return settings._replace(others=settings.others[: self.first_stay])

    def postsolve(self) -> ExactResult:
        fewest, least = self.fewest, self.least.get(self.fewest.objective)
        answer = Proof(self.problem, self.whole.deadline)
        otherwise = "cores" if least else self.whole.method or "audit"
        answer.method = (least and least.method) or fewest.method or otherwise
        if best := (least and least.incumbent) or fewest.incumbent:
            answer.update_incumbent(self._without_stays(best))
        floor = math.ceil(max(fewest.bound - TOLERANCE, 0)) if not fewest.infeasible else None
        if self.whole.infeasible:
            answer.update_dual_bound(math.inf)
        elif floor == fewest.objective:
            answer.update_dual_bound(
                least.bound if least else answer.objective if floor == 0 else -math.inf
            )
        result = postsolve(self.extracted, answer)
        return result if answer.infeasible else replace(result, least_changes=floor)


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
