"""The range of time dials that placed relays need, from a heuristic search for settings."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from docr.cases.placement._placement import Placement
from docr.cases.records import CurveArray, Fault, Relay, highset_time
from docr.cases.sweep import Scope, SweepCurrents, reach_demands

_GREATEST_DIAL = 15
_MOST_PLUGS = 50
_ROUNDS = 100
_ROUNDS_PER_TRIAL = 5


def with_sufficient_dial_range(
    placed: Placement, cti: float, min_multiple: float, widened: Collection[str]
) -> tuple[list[Relay], list[str]]:
    """The relays and notes on them, after a search for settings that coordinate.

    For the ids in `widened`, the greatest time dial is raised to what those settings need. If none
    are found, the relays are unchanged and a note warns that the case may be infeasible.
    """
    relays, free = placed.relays, np.array([relay.id in widened for relay in placed.relays])

    def needed_for(faults: Sequence[Fault]) -> float | None:
        choices = range(max(len(relay.curve) for relay in relays))
        gradings = (_Grading(placed, faults, cti, min_multiple, free, each) for each in choices)
        return next(filter(None, (grading.needed_dial() for grading in gradings)), None)

    needed = needed_for(placed.faults)
    if needed is None:
        caps = "a higher --max-multiple, " * any(relay.max_multiple for relay in relays)
        stages = "--highset, " * (not any(relay.highset for relay in relays))
        return [*relays], [
            "the plugs that were tried coordinate at no dial, so settings may not exist; if docr "
            f"solve finds none, try fewer faults, {'a wider --tds, ' * (not widened)}{stages}{caps}"
            "a steeper --curve or a lower --cti"
        ]
    if widened and (far_end := _far_end_faults(placed, cti, min_multiple)):
        needed = max(needed, needed_for([*placed.faults, *far_end]) or 0)
    top = math.ceil(needed - 1e-9)
    wider = {
        relay.id: relay.replace(tds=relay.tds.replace(max=top))
        for relay in relays
        if relay.id in widened and needed > relay.tds.max + 1e-9
    }
    notes = [f"tds goes up to {top:g} instead, so that settings exist"] * bool(wider)
    return [wider.get(relay.id, relay) for relay in relays], notes


def _far_end_faults(placed: Placement, cti: float, min_multiple: float) -> list[Fault]:
    """Faults that a solve will add. They lie below high-set stages, and often need higher dials."""
    scope, relays, fuses = placed.scope, placed.relays, placed.fuses
    intact = Scope(scope.grid, scope.network, scope.sweep.replace(outages=False))
    if intact.size_error():
        return []
    least = np.array([relay.least_pickup for relay in relays])
    clears = [fuse.clearing[0][0] for fuse in fuses]
    currents = SweepCurrents(intact.protected_by(scope.protection), np.r_[least, clears])
    demands = reach_demands(currents, np.r_[least * min_multiple, clears], cti)
    return [*demands.faults([*relays, *fuses], cti)]


class _Grading:
    """The pairs as arrays, with each relay on one of its curves."""

    def __init__(
        self,
        placed: Placement,
        faults: Sequence[Fault],
        cti: float,
        min_multiple: float,
        free: Any,
        choice: int,
    ) -> None:
        """`free` marks the relays whose greatest dial may rise."""
        self.cti, relays = cti, placed.relays
        dials = [relay.tds for relay in relays]
        self.low = np.array([dial.fixed or dial.min for dial in dials])
        self.high = np.array([dial.fixed or dial.max for dial in dials])
        self.step = np.array([0 if dial.fixed else dial.step or 0 for dial in dials], float)
        self.most = np.where(free, _GREATEST_DIAL, self.high)
        capped = [(r.curve[min(choice, len(r.curve) - 1)], r.max_multiple) for r in relays]
        self.curves = CurveArray.of_many(capped)
        index = {relay.id: number for number, relay in enumerate(relays)}
        fuses = {fuse.id.casefold(): fuse for fuse in placed.fuses}
        own = [fault for fault in faults if fault.primary in index]
        weakest = np.full(len(relays), np.inf)
        np.minimum.at(weakest, [index[f.primary] for f in own], [f.current for f in own])
        faults = [fault for fault in faults if fault.backups]
        # A fuse has a fixed time, so the relay and the current that stand for it do not matter.
        self.primary = np.array([index.get(fault.primary, 0) for fault in faults], int)
        self.primary_amps = np.array([f.current if f.primary in index else 1e9 for f in faults])
        self.fixed_time = np.array(
            [
                highset_time(relays[index[fault.primary]], fault.current)
                if fault.primary in index
                else fuses[fault.primary.casefold()].clearing_time(fault.current)
                for fault in faults
            ],
            float,
        )
        pairs = [
            (number, index[id], amperes)
            for number, fault in enumerate(faults)
            for id, amperes in fault.backups.items()
            if id in index
        ]
        self.fault, self.backup = (np.array([pair[at] for pair in pairs], int) for at in (0, 1))
        self.backup_amps = np.array([amperes for _, _, amperes in pairs])
        np.minimum.at(weakest, self.backup, self.backup_amps)
        self.pickups = np.array(list(map(_pickups, relays, weakest / min_multiple)))
        """By relay, in ascending order: candidates at which it picks up all its currents."""

    def needed_dial(self) -> float | None:
        """The greatest time dial of some coordinated settings, or None if none were found.

        The least plug settings are tried first, as they tend to be the fastest. But they can put
        relays on the flat part of a capped curve, where a ring cannot be graded.
        """
        if found := self._greatest_dial(self.pickups[:, 0], math.inf):
            return found
        for pickups in self._better_pickups():
            found = self._greatest_dial(pickups, found or math.inf) or found
            if found and found <= self.high.max():
                break
        return found

    def _better_pickups(self) -> Iterator[Any]:
        """Yield trial pickups from a fixed-point iteration.

        In each round, every relay takes the pickup that minimises its own primary times, at the
        least dial that keeps the CTI behind the primary times of the round before.
        """
        each = np.arange(len(self.pickups))
        as_primary = [self._factors(p, self.primary, self.primary_amps) for p in self.pickups.T]
        as_backup = [self._factors(p, self.backup, self.backup_amps) for p in self.pickups.T]
        times = np.zeros(len(self.primary))
        for number in range(1, _ROUNDS + 1):
            dials = np.array([self._least_dials(times, factors) for factors in as_backup])
            options = np.array(list(map(self._times, dials, as_primary)))
            costs = np.array([np.bincount(self.primary, own, len(each)) for own in options])
            # Prefer the least excess over `most`, then the least time, then the least dial.
            chosen = np.lexsort((dials, costs, np.maximum(dials, self.most)), axis=0)[0]
            before, times = times, options[chosen[self.primary], np.arange(len(times))]
            converged = (times == before).all()
            if converged or number % _ROUNDS_PER_TRIAL == 0:
                yield self.pickups[each, chosen]
            if converged or (dials[chosen, each] > 10 * self.most).any():
                return

    def _factors(self, pickups: Any, relays: Any, currents: Any) -> Any:
        return self.curves.take(relays).factor(currents, pickups[relays])

    def _times(self, dials: Any, factors: Any) -> Any:
        inverse = dials[self.primary] * factors + self.curves.L[self.primary]
        return np.where(np.isnan(self.fixed_time), inverse, self.fixed_time)

    def _least_dials(self, times: Any, factors: Any) -> Any:
        """The least time dial at which each relay keeps the CTI behind these primary times."""
        dials, due = self.low.copy(), times[self.fault] + self.cti - self.curves.L[self.backup]
        np.maximum.at(dials, self.backup, due / factors)
        steps = np.ceil((dials - self.low) / np.where(self.step, self.step, 1) - 1e-9)
        return np.where(self.step, self.low + steps * self.step, dials)

    def _greatest_dial(self, pickups: Any, most: float) -> float | None:
        """The greatest of the least coordinated dials at these pickups; None if one is too high."""
        as_primary = self._factors(pickups, self.primary, self.primary_amps)
        as_backup = self._factors(pickups, self.backup, self.backup_amps)
        dials = np.zeros(len(pickups))
        for _ in range(len(pickups) + 5000):
            before, dials = (dials, self._least_dials(self._times(dials, as_primary), as_backup))
            if (dials > np.minimum(self.most, most) + 1e-9).any():
                break
            if (dials - before).max() < 1e-9:
                return float(dials.max())
        return None


def _pickups(relay: Relay, most: float) -> Any:
    """`_MOST_PLUGS` of the relay's pickups up to `most` amperes, with repeats if it has fewer."""
    plug = relay.ps
    if not plug.span:
        plugs = np.array([plug.fixed])
    elif plug.values:
        plugs = np.array(plug.values)
    elif plug.step:
        plugs = np.arange(plug.span[0], plug.span[1] + 1e-9, plug.step)
    else:
        plugs = np.geomspace(*plug.span, 4 * _MOST_PLUGS)
    pickups = relay.ct * plugs
    count = max(int((pickups <= most * (1 + 1e-12)).sum()), 1)
    return pickups[np.linspace(0, count - 1, _MOST_PLUGS).round().astype(int)]
