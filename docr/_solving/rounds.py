"""Solve, sweep, and add what the sweep finds to the list of faults, until the sweep passes."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

from docr._solving.results import Result
from docr._solving.sweeping import Sweeper
from docr.cases import Case
from docr.cases.sweep import Demands, Findings, Survey, mending_demands, reach_demands
from docr.solvers.deadline import Deadline
from docr.solvers.status import Status

_Result = TypeVar("_Result", bound=Result)

Attempt = Callable[[Case, Deadline, _Result], _Result]
"""Solves a case by a deadline, starting from an earlier result."""

_SHARE = 0.2
"""Of the time that is left, for one round. Only the last round needs a proof."""
_MOST_ROUNDS = 100
_WIDEST_DIAL = 15


@dataclass(frozen=True)
class Round(Generic[_Result]):
    demands: Demands
    result: _Result
    survey: Survey

    @cached_property
    def failures(self) -> tuple[int, ...]:
        """Uncleared faults, wrong trips, short margins and trips on inrush: the gravest first."""
        return Findings(self.survey).counts[1:]


class Rounds(Generic[_Result]):
    """The added faults suffice, and may ask for more than the sweep does. So a list that cannot be
    met proves nothing about the network, and is dropped for a shorter one."""

    def __init__(
        self, sweeper: Sweeper, first: _Result, attempt: Attempt[_Result], deadline: Deadline
    ) -> None:
        """`first` has settings for the faults that the case lists."""
        assert first.case
        self.sweeper, self.case, self.attempt, self.deadline = (
            sweeper,
            first.case,
            attempt,
            deadline,
        )
        self.first = self.best = self._swept(Demands(), first)
        self.reach = Demands()
        self.count = 1
        """How many lists were solved."""
        self.refuted = False
        """Whether some list was proved to have no settings."""

    def run(self, reach: bool, in_part: bool = True) -> None:
        """Leave the best round in `best`.

        With `reach`, backups see to the end of the next line. If not all that the sweep finds can
        be mended, `in_part` asks for as much as can.
        """
        sweeper, cti, whole = self.sweeper, self.case.cti, self.deadline
        if reach:
            self.reach = self._unlisted(reach_demands(sweeper.currents, sweeper.floors, cti))
        if self.settle(self.first, self.reach):
            return
        if self.reach and (settled := self.settle(self.first, Demands())):
            self._admit(settled, self.reach, self.settle, tried=True)
        elif in_part:
            self.deadline = whole.share(0.6)  # The rest is for finding out what would help.
            try:
                # First a margin at which no healthy line trips: the full CTI can use up the dials.
                self._mend_in_part(self._mend_in_part(self.first, cti / 3), cti)
            finally:
                self.deadline = whole

    def settle(
        self, start: Round[_Result], demands: Demands, rounds: int = _MOST_ROUNDS
    ) -> Round[_Result] | None:
        """Add `demands`, and then all that each sweep finds. None if that cannot be met."""
        latest: Round[_Result] | None = self._step(start, demands) if demands else start
        while latest:
            found = mending_demands(latest.survey, self.sweeper.floors, self.case.cti)
            if latest.demands.joined(found) == latest.demands:
                return latest
            latest, rounds = self._step(latest, found) if rounds else None, rounds - 1
        return None

    def prove(self) -> None:
        """Give the time that is left to the best round, if it passes and is not proved."""
        while self.best.survey.passed and self.best.result.status is Status.FEASIBLE:
            before = self.best
            if latest := self._step(before, Demands(), 1 - _SHARE):
                self.settle(latest, Demands())
            if self.best is before or self.best.demands == before.demands:
                return

    @property
    def result(self) -> _Result:
        """That of the best round. Settings that fail the sweep are never called optimal."""
        best = self.best
        status = best.result.status if best.survey.passed else Status.FEASIBLE
        added = self.first.result.added_faults + len(best.demands)
        return replace(best.result, status=status, added_faults=added)

    def outcome(self, advice: Iterable[str]) -> _Result:
        """`result`, with its sweep. `advice` is read only if that fails."""
        best, result = self.best, self.result
        if missing := len(self.reach.keys() - best.demands.keys()):
            why = "the time ran out" if self.deadline.expired else "the sweep comes first"
            warning = (
                f"in {missing:,} pairs the backup was not made to reach the end of its primary's "
                f"line, as {why}."
            )
            result = replace(result, warnings=(warning, *result.warnings))
        return self.sweeper.reported(result, best.survey, advice)

    def advice(self) -> Iterator[str]:
        """What would lengthen the margins that are still short. A wider dial range is tried out."""
        case, deadline = self.case, self.deadline
        if not mending_demands(self.best.survey, self.sweeper.floors, case.cti):
            return
        relays = [
            r.replace(tds=r.tds.replace(max=max(r.tds.max, _WIDEST_DIAL))) for r in case.relays
        ]
        trial, settled = copy(self), None
        trial.case = case.replace(relays=relays)
        with deadline.interruptible():
            settled = trial.settle(self.first, Demands()) if self.refuted else None
        if settled:
            top = settled.result.settings["tds"].max()
            yield f"With dials of up to {top:.3g} the short margins can be mended: raise tds.max."
            return
        if deadline.expired or not self.refuted:
            yield "The search was cut short. A longer --time-limit may help."
        if self.refuted:
            yield (
                "Some of the faults that were added cannot be met within the relays' ranges. Try "
                f"{'a higher tds.max, ' * deadline.expired}a steeper curve, a higher max_multiple, "
                "wider plug ranges, high-set stages or a lower cti."
            )

    def _mend_in_part(self, latest: Round[_Result], cti: float) -> Round[_Result]:
        """Add as much of what each sweep finds as can be met."""
        refused = set()
        for _ in range(_MOST_ROUNDS):
            found = mending_demands(latest.survey, self.sweeper.floors, cti)
            found = Demands(each for each in found.items() if each[0].relays not in refused)
            if self.deadline.expired or latest.demands.joined(found) == latest.demands:
                break
            latest = self._admit(latest, found, self._step)
            refused |= {key.relays for key in found if latest.demands.get(key) != found[key]}
        return latest

    def _admit(
        self,
        latest: Round[_Result],
        demands: Demands,
        add: Callable[[Round[_Result], Demands], Round[_Result] | None],
        tried: bool = False,
    ) -> Round[_Result]:
        """Add all of `demands`, or else what can be added of each half in turn."""
        if not tried and (added := add(latest, demands)):
            return added
        for half in demands.halves() if len(demands) > 1 and not self.deadline.expired else ():
            latest = self._admit(latest, half, add)
        return latest

    def _step(
        self, last: Round[_Result], more: Demands, share: float = _SHARE
    ) -> Round[_Result] | None:
        if self.deadline.expired:
            return None
        demands, case = last.demands.joined(more), self.case
        case = case.replace(
            faults=[*case.faults, *demands.faults([*case.relays, *case.fuses], case.cti)]
        )
        result = self.attempt(case, self.deadline.share(share), last.result)
        self.count += 1
        self.refuted |= result.status is Status.INFEASIBLE
        if result.objective is None:
            return None
        latest = self._swept(demands, result)
        if self._rank(latest) <= self._rank(self.best):
            self.best = latest
        return latest

    def _swept(self, demands: Demands, result: _Result) -> Round[_Result]:
        return Round(demands, result, self.sweeper.survey(result, self.case.cti))

    def _rank(self, each: Round[_Result]) -> tuple[float, ...]:
        unreached, result = len(self.reach.keys() - each.demands.keys()), each.result
        changes = len(getattr(result, "changes", ()))
        unproved = result.status is not Status.OPTIMAL
        return *each.failures, unreached, changes, round(result.objective or 0, 9), unproved

    def _unlisted(self, demands: Demands) -> Demands:
        ids = self.sweeper.currents.ids
        listed = {(f.primary, f.current, *b) for f in self.case.faults for b in f.backups.items()}
        return Demands(
            (key, each)
            for key, each in demands.items()
            if (ids[key.primary], key.current, ids[key.backup or 0], key.backup_current)
            not in listed
        )
