"""The range of time dials that an imported case needs, from a heuristic search for settings."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from docr.cases.grids._ratings import DIAL
from docr.cases.records import Case, Characteristic, Relay, highset_time, weakest_currents

_GREATEST_DIAL = 15
_MOST_PLUGS = 50
_ROUNDS = 100
_ROUNDS_PER_TRIAL = 5


def with_sufficient_dial_range(case: Case, *, widen: bool) -> tuple[Case, list[str]]:
    """The case and notes on it, after a search for settings that coordinate.

    With `widen`, the greatest time dial is raised to what those settings need. If none are found,
    the case is unchanged and a note warns that it may be infeasible.
    """
    dial = case.relays[0].tds
    most = _GREATEST_DIAL if widen else dial.fixed or dial.max
    dials = (_Grading(case, curve).needed_dial(most) for curve in case.relays[0].curve)
    needed = next(filter(None, dials), None)
    if needed is None:
        caps = "a higher --max-multiple, " * any(relay.max_multiple for relay in case.relays)
        stages = "--highset, " * (not any(relay.highset for relay in case.relays))
        return case, [
            "the plugs that were tried coordinate at no dial, so settings may not exist; if docr "
            f"solve finds none, try fewer faults, {'a wider --tds, ' * (not widen)}{stages}{caps}"
            "a steeper --curve or a lower --cti"
        ]
    if not widen or needed <= dial.max + 1e-9:
        return case, []
    wider = DIAL | {"max": math.ceil(needed - 1e-9)}
    note = f"tds goes up to {wider['max']:g} instead, so that settings exist"
    return case.replace(relays=[relay.replace(tds=wider) for relay in case.relays]), [note]


class _Grading:
    """An imported case's pairs as arrays, on one curve. All relays have the same `tds` and cap."""

    def __init__(self, case: Case, curve: Characteristic) -> None:
        first = case.relays[0]
        self.cti, self.dial, self.curve = case.cti, first.tds, curve
        self.cap = first.max_multiple or math.inf
        index = {relay.id: number for number, relay in enumerate(case.relays)}
        faults = [fault for fault in case.faults if fault.backups]
        self.primary = np.array([index[fault.primary] for fault in faults], int)
        self.primary_amps = np.array([fault.current for fault in faults])
        self.highset_time = np.array(
            [highset_time(case.relays[index[fault.primary]], fault.current) for fault in faults],
            float,
        )
        self.fault = np.repeat(np.arange(len(faults)), [len(fault.backups) for fault in faults])
        self.backup = np.array([index[id] for fault in faults for id in fault.backups], int)
        self.backup_amps = np.array([amps for fault in faults for amps in fault.backups.values()])
        weakest = weakest_currents(case)
        self.pickups = np.array(
            [_pickups(relay, weakest[relay.id] / case.min_multiple) for relay in case.relays]
        )
        """By relay, in ascending order: candidates at which it picks up all its currents."""

    def needed_dial(self, most: float) -> float | None:
        """The greatest time dial of some coordinated settings, or None if none is within `most`.

        The least plug settings are tried first, as they tend to be the fastest. But they can put
        relays on the flat part of a capped curve, where a ring cannot be graded.
        """
        if found := self._greatest_dial(self.pickups[:, 0], most):
            return found
        for pickups in self._better_pickups(most):
            found = self._greatest_dial(pickups, found or most) or found
            if found and found <= self.dial.max:
                break
        return found

    def _better_pickups(self, most: float) -> Iterator[Any]:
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
            chosen = np.lexsort((dials, costs, np.maximum(dials, most)), axis=0)[0]
            before, times = times, options[chosen[self.primary], np.arange(len(times))]
            converged = (times == before).all()
            if converged or number % _ROUNDS_PER_TRIAL == 0:
                yield self.pickups[each, chosen]
            if converged or dials[chosen, each].max() > 10 * most:
                return

    def _factors(self, pickups: Any, relays: Any, currents: Any) -> Any:
        return self.curve.factor(np.minimum(currents / pickups[relays], self.cap))

    def _times(self, dials: Any, factors: Any) -> Any:
        inverse = dials[self.primary] * factors + self.curve.L
        return np.where(np.isnan(self.highset_time), inverse, self.highset_time)

    def _least_dials(self, times: Any, factors: Any) -> Any:
        """The least time dial at which each relay keeps the CTI behind these primary times."""
        dial = self.dial
        dials = np.full(len(self.pickups), dial.fixed or dial.min)
        np.maximum.at(dials, self.backup, (times[self.fault] + self.cti - self.curve.L) / factors)
        if not dial.step:
            return dials
        return dial.min + np.ceil((dials - dial.min) / dial.step - 1e-9) * dial.step

    def _greatest_dial(self, pickups: Any, most: float) -> float | None:
        """The greatest of the least coordinated dials at these pickups; None if above `most`."""
        as_primary = self._factors(pickups, self.primary, self.primary_amps)
        as_backup = self._factors(pickups, self.backup, self.backup_amps)
        dials = np.zeros(len(pickups))
        for _ in range(len(pickups) + 5000):
            before, dials = (dials, self._least_dials(self._times(dials, as_primary), as_backup))
            if dials.max() > most + 1e-9:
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
