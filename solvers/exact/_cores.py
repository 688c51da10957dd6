"""The dual bound of a repair. A core is one or two relays that cannot all stay as they are.

Every repair changes a relay of each core, so none changes fewer than a minimum hitting set.
"""

import math

import numpy as np

from docr.cases.arrays import Mask
from docr.formulations.readback import FlatProblem, Settings
from docr.formulations.reformulations import LinearProgram
from docr.solvers.deadline import Deadline
from docr.solvers.exact._dial_ranges import DialRanges
from docr.solvers.exact._highs import Highs, solve_again
from docr.solvers.status import TOLERANCE


class Cores:
    """At first, what the present settings violate. `probe` finds more."""

    def __init__(self, problem: FlatProblem, present: Settings, may_stay: Mask) -> None:
        times, pairs, relay = problem.times(present), problem.pairs, problem.points.relay
        self.must_change: Mask = ~may_stay
        outside = np.maximum(problem.min_time - times, times - problem.max_time)
        self.must_change[relay[outside > TOLERANCE]] = True
        missed = times[pairs.primary] + pairs.cti - times[pairs.backup] > TOLERANCE
        ends = relay[pairs.primary[missed]].tolist(), relay[pairs.backup[missed]].tolist()
        self._twos = list(zip(*ends, strict=True))

    def probe(self, ranges: DialRanges, deadline: Deadline) -> None:
        """Keep one relay at a time, with all others free, and see which then cannot stay."""
        relays = range(len(self.must_change))
        self.must_change |= [not ranges.can_stay(relay, TOLERANCE) for relay in relays]
        # Nothing above a relay is hurt while it can stay, unless keeping it is known to hurt.
        hurts = self.must_change.copy()
        hurts[[primary for primary, _ in self._twos]] = True
        # For each relay, those to probe, or probe again, once it is known to hurt.
        waiting = [set(primaries) for primaries in ranges.primaries]
        known = np.flatnonzero(hurts).tolist()
        queue = dict.fromkeys(known + [relay for each in known for relay in waiting[each]])
        while queue and not deadline.expired:
            del queue[relay := next(iter(queue))]
            if self.must_change[relay]:
                continue
            trail = ranges.keep(relay)
            self.must_change[relay] = bool(ranges.propagate([relay], trail, deadline, hurts))
            others = (other for other in trail if not self.must_change[other])
            moved = [other for other in others if not ranges.can_stay(other, TOLERANCE)]
            ranges.undo(trail)
            self._twos += [(relay, other) for other in moved]
            for other in trail.keys() - {relay}:
                waiting[other].add(relay)
            if (moved or self.must_change[relay]) and not hurts[relay]:
                hurts[relay] = True
                queue |= dict.fromkeys(waiting[relay])

    def listed(self) -> list[tuple[int, ...]]:
        """Each core once, and none that holds another."""
        alone = np.flatnonzero(self.must_change).tolist()
        twos = {tuple(sorted({*two})) for two in self._twos if not self.must_change[[*two]].any()}
        return [(relay,) for relay in alone] + sorted(twos)

    def disjoint(self) -> int:
        """A count of cores that share no relay: a bound that needs no solver."""
        used: set[int] = set()
        count = 0
        for core in self.listed():
            if used.isdisjoint(core):
                used.update(core)
                count += 1
        return count

    def hitting_set(self, deadline: Deadline) -> tuple[Mask, int]:
        """As few relays as were found that meet every core, and a lower bound on their number."""
        cores, program = self.listed(), LinearProgram()
        program.add_columns(np.zeros(len(self.must_change)), 1.0, 1.0, integer=True)
        rows = [at for at, core in enumerate(cores) for _ in core]
        program.add_rows(np.ones(len(cores)), np.inf, (rows, [r for c in cores for r in c], 1.0))
        first, bound = Highs(program).solve(deadline), self.disjoint()
        if first.x is None:
            return self.must_change, bound
        # HiGHS errs now and then, so its bound counts only as far as a second run agrees.
        agreed = min(first.bound, solve_again(program, first.x, 1e-8, deadline).bound)
        return first.x > 0.5, math.ceil(max(agreed - TOLERANCE, bound))
