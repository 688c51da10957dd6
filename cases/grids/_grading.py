"""How far the dials must reach, from settings that are found to coordinate."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from docr.cases.grids._ratings import DIAL
from docr.cases.records import Case, Characteristic, Relay, highset_time, weakest_currents

_WIDEST_DIAL = 15
_MOST_PLUGS = 50
_ROUNDS = 100
_ROUNDS_A_TRIAL = 5


def with_enough_dial(case: Case, *, widen: bool) -> tuple[Case, list[str]]:
    """The case with its dials' top raised until settings exist, or a warning that they may not."""
    dial = case.relays[0].tds
    most = _WIDEST_DIAL if widen else dial.fixed or dial.max
    tops = (_Grading(case, curve).needed_dial(most) for curve in case.relays[0].curve)
    needed = next(filter(None, tops), None)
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
    """The pairs of an imported case as arrays, on one curve. Its relays share a dial and a cap."""

    def __init__(self, case: Case, curve: Characteristic) -> None:
        first = case.relays[0]
        self.cti, self.dial, self.curve = case.cti, first.tds, curve
        self.cap = first.max_multiple or math.inf
        index = {relay.id: number for number, relay in enumerate(case.relays)}
        faults = [fault for fault in case.faults if fault.backups]
        self.primary = np.array([index[fault.primary] for fault in faults], int)
        self.current = np.array([fault.current for fault in faults])
        self.stage = np.array(
            [highset_time(case.relays[index[fault.primary]], fault.current) for fault in faults],
            float,
        )
        self.fault = np.repeat(np.arange(len(faults)), [len(fault.backups) for fault in faults])
        self.backup = np.array([index[id] for fault in faults for id in fault.backups], int)
        self.backed = np.array([current for fault in faults for current in fault.backups.values()])
        weakest = weakest_currents(case)
        self.pickups = np.array(
            [_pickups(relay, weakest[relay.id] / case.min_multiple) for relay in case.relays]
        )
        """By relay: those at which it still answers all its currents, ascending."""

    def needed_dial(self, most: float) -> float | None:
        """The greatest dial of some settings that coordinate within `most`, if any are found.

        The least plugs come first, as they tend to be the fastest. But they put relays on the
        flat of a capped curve, where no ring can be graded.
        """
        if found := self._top_dial(self.pickups[:, 0], most):
            return found
        for pickups in self._better_pickups(most):
            found = self._top_dial(pickups, found or most) or found
            if found and found <= self.dial.max:
                break
        return found

    def _better_pickups(self, most: float) -> Iterator[Any]:
        """Round by round, the pickup at which each relay is fastest while it waits for the rest."""
        each = np.arange(len(self.pickups))
        fast = [self._factors(option, self.primary, self.current) for option in self.pickups.T]
        slow = [self._factors(option, self.backup, self.backed) for option in self.pickups.T]
        times = np.zeros(len(self.primary))
        for number in range(1, _ROUNDS + 1):
            dials = np.array([self._answers(times, factors) for factors in slow])
            options = np.array(list(map(self._times, dials, fast)))
            costs = np.array([np.bincount(self.primary, own, len(each)) for own in options])
            # Past `most` the least dial wins; among equal times, too.
            chosen = np.lexsort((dials, costs, np.maximum(dials, most)), axis=0)[0]
            before, times = times, options[chosen[self.primary], np.arange(len(times))]
            settled = (times == before).all()
            if settled or number % _ROUNDS_A_TRIAL == 0:
                yield self.pickups[each, chosen]
            if settled or dials[chosen, each].max() > 10 * most:
                return

    def _factors(self, pickups: Any, relays: Any, currents: Any) -> Any:
        return self.curve.factor(np.minimum(currents / pickups[relays], self.cap))

    def _times(self, dials: Any, fast: Any) -> Any:
        inverse = dials[self.primary] * fast + self.curve.L
        return np.where(np.isnan(self.stage), inverse, self.stage)

    def _answers(self, times: Any, slow: Any) -> Any:
        """The least dial at which each relay waits for these primary times."""
        dial = self.dial
        dials = np.full(len(self.pickups), dial.fixed or dial.min)
        np.maximum.at(dials, self.backup, (times[self.fault] + self.cti - self.curve.L) / slow)
        if not dial.step:
            return dials
        return dial.min + np.ceil((dials - dial.min) / dial.step - 1e-9) * dial.step

    def _top_dial(self, pickups: Any, most: float) -> float | None:
        """The greatest dial once each backup is raised just enough; None if one passes `most`."""
        fast = self._factors(pickups, self.primary, self.current)
        slow = self._factors(pickups, self.backup, self.backed)
        dials = np.zeros(len(pickups))
        for _ in range(len(pickups) + 5000):
            before, dials = dials, self._answers(self._times(dials, fast), slow)
            if dials.max() > most + 1e-9:
                break
            if (dials - before).max() < 1e-9:
                return float(dials.max())
        return None


def _pickups(relay: Relay, most: float) -> Any:
    """`_MOST_PLUGS` of the relay's pickups up to `most` amperes, with repeats if it has fewer."""
    plug = relay.ps
    if not plug.span:
        offered = np.array([plug.fixed])
    elif plug.values:
        offered = np.array(plug.values)
    elif plug.step:
        offered = np.arange(plug.span[0], plug.span[1] + 1e-9, plug.step)
    else:
        offered = np.geomspace(*plug.span, 4 * _MOST_PLUGS)
    pickups = relay.ct * offered
    count = max(int((pickups <= most * (1 + 1e-12)).sum()), 1)
    return pickups[np.linspace(0, count - 1, _MOST_PLUGS).round().astype(int)]
