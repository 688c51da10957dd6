"""Faults to add to a case's list, so that settings which meet the list come closer to passing."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, select
from docr.cases.network._zones import Zones
from docr.cases.records import Fault, Relay, TimeLimits
from docr.cases.sweep._currents import SweepCurrents
from docr.cases.sweep._survey import Survey
from docr.cases.sweep._travel import START, STATE

_OVERSHOOT = 1e-3
"""Seconds. A CTI that rose by exactly what is missing would only creep towards what is needed."""


class _Currents(NamedTuple):
    """Relays by their place in the case. Without a backup, the primary need only pick up."""

    primary: int
    current: float
    backup: int | None = None
    backup_current: float = 0.0

    @property
    def relays(self) -> tuple[int, int | None]:
        return self.primary, self.backup


class Demands(dict[_Currents, tuple[float, str]]):
    """The CTI and the scenario of each added fault, the most urgent first."""

    def joined(self, more: "Demands") -> "Demands":
        stricter = {key: each for key, each in more.items() if each[0] > self.get(key, (-1,))[0]}
        return Demands(self | stricter)

    def halves(self) -> list["Demands"]:
        items, middle = [*self.items()], len(self) // 2
        return [Demands(items[:middle]), Demands(items[middle:])]

    def faults(self, relays: Sequence[Relay], cti: float) -> Iterator[Fault]:
        """As faults of weight 0. Limits on primary times are for the user's own faults."""
        for (primary, current, backup, backup_current), (seconds, scenario) in self.items():
            relay = relays[primary]
            yield Fault(
                primary=relay.id,
                current=current,
                backups={} if backup is None else {relays[backup].id: backup_current},
                scenario=scenario,
                weight=0,
                time=None if relay.time.max is None and relay.time.min is None else TimeLimits(),
                cti=None if backup is None or seconds == cti else seconds,
            )


def mending_demands(survey: Survey, floors: Floats, cti: float) -> Demands:
    """A fault for each relay that is blind, and for each two relays with a margin below `cti`.

    `floors` are the least currents that the relays can be set to pick up. What no settings could
    mend is left out.
    """
    return Demands([*_pickups(survey, floors), *_pairs(survey, floors, cti)])


def _pickups(survey: Survey, floors: Floats) -> Iterator[tuple[_Currents, tuple[float, str]]]:
    weakest: dict[int, tuple[float, str]] = {}
    for line, position, state, relays, amperes in zip(*survey.blind_spots(), strict=True):
        room = amperes / np.append(floors, np.inf)[relays]
        relay, current = int(relays[room.argmax()]), float(amperes[room.argmax()])
        # A relay that cannot see this fault still clears more of its line at its least pickup.
        can_fall = room.max() > 0 and survey.times.sure[relay] > floors[relay] * (1 + 1e-6)
        if (room.max() >= 1 or can_fall) and current < weakest.get(relay, (math.inf,))[0]:
            weakest[relay] = current, str(survey.currents.place(line, position, state))
    for relay, (current, scenario) in weakest.items():
        yield _Currents(relay, max(_down(current), float(floors[relay]))), (0.0, scenario)


def _pairs(
    survey: Survey, floors: Floats, cti: float
) -> Iterator[tuple[_Currents, tuple[float, str]]]:
    times, worst = survey.times, survey.short_faults()
    overreach = worst.other_current >= times.highset[worst.other]
    overreach &= times.highset_time[worst.other] < cti
    worst = select(worst, (worst.margin < cti - survey.tolerance) & ~overreach)
    # After an earlier trip a backup may need more than the CTI. That is asked for only once the
    # two relays keep the CTI in each state alone, since a CTI that was raised is never lowered.
    second = START[worst.trip] != STATE[worst.trip]
    order = np.argsort(second, kind="stable")
    keys = (worst.primary * len(floors) + worst.other)[order]
    chosen = np.sort(order[np.unique(keys, return_index=True)[1]])
    worst, second = select(worst, chosen), second[chosen]

    lead = times.stages(worst.other, worst.other_current).min(axis=0)
    lead -= times.stages(worst.primary, worst.primary_current).min(axis=0)
    missing = cti - worst.margin
    needed = np.where(second, np.maximum(lead + missing + _OVERSHOOT, cti), cti)
    needed += np.where(~second & (missing < _OVERSHOOT), _OVERSHOOT / 10, 0)
    for row, seconds in zip(zip(*worst, strict=True), needed.tolist(), strict=True):
        line, position, trip, _, primary, current, backup, backup_current = row
        # Rounded so that the pair asks no less than the fault, and reaches no further stage.
        rounded = math.ceil(10 * backup_current) / 10
        if backup_current < times.highset[backup] <= rounded:
            rounded = _down(backup_current)
        amperes = max(_down(current), floors[primary]), max(rounded, floors[backup])
        key = _Currents(int(primary), float(amperes[0]), int(backup), float(amperes[1]))
        place = survey.currents.place(line, position, STATE[trip])
        after = " after the first trip" * bool(START[trip] != STATE[trip])
        yield key, (cti if seconds == cti else round(seconds, 5), f"{place}{after}")


def reach_demands(currents: SweepCurrents, floors: Floats, cti: float) -> Demands:
    """For each pair, the weakest fault at the end of the primary's line that the backup can see.

    The far end is open, as it is by the time that a backup is needed.
    """
    relays, others = currents.relays, currents.others
    pairs = {
        (relays[end], relays[backup])
        for end, backups in Zones(currents.scope.grid).pairs.items()
        for backup in backups
    }
    intact = select(others, currents.lines.outage[others.line] < 0)
    weakest: dict[tuple[int, int], tuple[_Currents, tuple[float, str]]] = {}
    for side in (0, 1):
        primaries = relays[currents.lines.circuit[intact.line], side]
        paired = [pair in pairs for pair in zip(primaries, intact.relay, strict=True)]
        shares = select(intact, np.array(paired, bool) & (primaries >= 0))
        faulted = currents.at(shares.line, np.full((len(shares.line), 1), 1.0 - side))
        own, amperes = faulted.own()
        seen = faulted.through(shares, np.arange(len(own)))[:, 1 + side, 0]
        rows = shares.line, own[:, side], amperes[:, side, 1 + side, 0], shares.relay, seen
        for line, primary, current, backup, backup_current in zip(
            *map(np.ndarray.tolist, rows), strict=True
        ):
            key = _Currents(primary, _down(current), backup, _down(backup_current))
            sees = key.current >= floors[primary] and key.backup_current >= floors[backup]
            earlier = weakest.get((primary, backup))
            if sees and not (earlier and earlier[0].backup_current <= key.backup_current):
                weakest[primary, backup] = key, (cti, str(currents.place(line, 1 - side, 1 + side)))
    return Demands(weakest.values())


def _down(amperes: float) -> float:
    return math.floor(10 * amperes) / 10
