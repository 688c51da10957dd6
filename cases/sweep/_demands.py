"""Faults to add to a case's list, so that settings which meet the list come closer to passing."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats, select
from docr.cases.records import INRUSH, Fault, Fuse, Relay, TimeLimits
from docr.cases.sweep._currents import Batch, SweepCurrents
from docr.cases.sweep._survey import Survey

_STAND_IN = "its least pickup, as it cannot see"
"""Starts the scenario of a fault that does not exist, so that nothing warns of its time."""
_OVERSHOOT = 1e-3
"""Seconds. A CTI that rose by exactly what is missing would only creep towards what is needed."""


class _Currents(NamedTuple):
    """Devices by their index. Without a backup, the primary need only pick up."""

    primary: int
    current: float
    backup: int | None = None
    backup_current: float = 0.0

    @property
    def relays(self) -> tuple[int, int | None]:
        return self.primary, self.backup


class Demands(dict[_Currents, tuple[float, str]]):
    """The seconds and the scenario of each added fault, the most urgent first.

    The seconds are the CTI, or without a backup the least time of the primary.
    """

    def joined(self, more: "Demands") -> "Demands":
        stricter = {key: each for key, each in more.items() if each[0] > self.get(key, (-1,))[0]}
        return Demands(self | stricter)

    def halves(self) -> list["Demands"]:
        items, middle = [*self.items()], len(self) // 2
        return [Demands(items[:middle]), Demands(items[middle:])]

    def faults(self, devices: Sequence[Relay | Fuse], cti: float) -> Iterator[Fault]:
        """As faults of weight 0. Limits on primary times are for the user's own faults."""
        for (primary, current, backup, backup_current), (seconds, scenario) in self.items():
            device, limits = devices[primary], None
            if backup is None and seconds:
                limits = TimeLimits(min=seconds)
            elif scenario.startswith(_STAND_IN) or (
                isinstance(device, Relay) and device.time != TimeLimits()
            ):
                limits = TimeLimits()
            yield Fault(
                primary=device.id,
                current=current,
                backups={} if backup is None else {devices[backup].id: backup_current},
                scenario=scenario,
                weight=0,
                time=limits,
                cti=None if backup is None or seconds == cti else seconds,
            )


def mending_demands(survey: Survey, floors: Floats, cti: float) -> Demands:
    """A fault for each relay that is blind or trips on inrush, and for each margin below `cti`.

    `floors` are the least currents that the devices can be set to pick up. What no settings could
    mend is left out.
    """
    return Demands([*_pickups(survey, floors), *_inrush(survey), *_pairs(survey, floors, cti)])


def _pickups(survey: Survey, floors: Floats) -> Iterator[tuple[_Currents, tuple[float, str]]]:
    weakest: dict[int, tuple[float, str]] = {}
    for blind in (blind for blind in survey.blind_spots if blind.ends):
        room = blind.amperes / np.append(floors, np.inf)[blind.devices]
        relay, current = int(blind.devices[room.argmax()]), float(blind.amperes[room.argmax()])
        # A relay that cannot see this fault still clears more of its line at its least pickup.
        can_fall = room.max() > 0 and survey.times.sure[relay] > floors[relay] * (1 + 1e-6)
        if (room.max() >= 1 or can_fall) and current < weakest.get(relay, (math.inf,))[0]:
            weakest[relay] = current, str(survey.currents.place(*blind[:3]))
    for relay, (current, scenario) in weakest.items():
        if current < floors[relay]:
            scenario = f"{_STAND_IN} {scenario}"
        yield _Currents(relay, max(_down(current), float(floors[relay]))), (0.0, scenario)


def _inrush(survey: Survey) -> Iterator[tuple[_Currents, tuple[float, str]]]:
    scope = survey.currents.scope
    for _, device, amperes, _ in survey.inrush_trips:
        if not scope.protection.is_fuse(device) and amperes < survey.times.highset[device]:
            yield _Currents(device, amperes), (scope.network.inrush.time, INRUSH)


def _pairs(
    survey: Survey, floors: Floats, cti: float
) -> Iterator[tuple[_Currents, tuple[float, str]]]:
    times, worst = survey.times, survey.short_faults
    overreach = worst.other_current >= times.highset[worst.other]
    overreach &= times.highset_time[worst.other] < cti
    fuses = np.minimum(worst.primary, worst.other) >= survey.currents.scope.protection.relay_count
    worst = select(worst, (worst.margin < cti - survey.tolerance) & ~overreach & ~fuses)
    # After an earlier trip a backup may need more than the CTI. That is asked for only once the
    # two relays keep the CTI in each state alone, since a CTI that was raised is never lowered.
    second = worst.start != worst.state
    order = np.argsort(second, kind="stable")
    keys = (worst.primary * len(floors) + worst.other)[order]
    chosen = np.sort(order[np.unique(keys, return_index=True)[1]])
    worst, second = select(worst, chosen), second[chosen]

    lead = times.stages(worst.other, worst.other_current, melting=True).min(axis=0)
    lead -= times.stages(worst.primary, worst.primary_current).min(axis=0)
    missing = cti - worst.margin
    needed = np.where(second, np.maximum(lead + missing + _OVERSHOOT, cti), cti)
    needed += np.where(~second & (missing < _OVERSHOOT), _OVERSHOOT / 10, 0)
    for row, seconds in zip(zip(*worst, strict=True), needed.tolist(), strict=True):
        study, position, start, state, _, primary, current, backup, backup_current = row
        # Rounded so that the pair asks no less than the fault, and reaches no further stage.
        rounded = math.ceil(10 * backup_current) / 10
        if backup_current < times.highset[backup] <= rounded:
            rounded = _down(backup_current)
        least = times.lowest[backup] if backup in times.fuses else floors[backup]
        amperes = max(_down(current), floors[primary]), max(rounded, least)
        key = _Currents(int(primary), float(amperes[0]), int(backup), float(amperes[1]))
        place = survey.currents.place(study, position, state)
        after = " after the first trip" * bool(start != state)
        yield key, (cti if seconds == cti else round(seconds, 5), f"{place}{after}")


def reach_demands(currents: SweepCurrents, floors: Floats, cti: float) -> Demands:
    """For each pair, the weakest fault at the end of a line of the primary's that the backup sees.

    The zone's other ends are open, as they are by the time that a backup is needed.
    """
    weakest: dict[tuple[int, int], tuple[_Currents, tuple[float, str]]] = {}
    for batch in currents.batches:
        for where, primary, current, backup, backup_current in _far_ends(currents, batch):
            key = _Currents(primary, _down(current), backup, _down(backup_current))
            sees = key.current >= floors[primary] and key.backup_current >= floors[backup]
            earlier = weakest.get((primary, backup))
            if sees and not (earlier and earlier[0].backup_current <= key.backup_current):
                weakest[primary, backup] = key, (cti, str(currents.place(*where)))
    return Demands(weakest.values())


def _far_ends(currents: SweepCurrents, batch: Batch) -> Iterator[tuple[Any, ...]]:
    """For each study and pair in it: where its weaker end is, and each device with its amperes."""
    protection, element = currents.scope.protection, batch.elements - 1
    zones, devices = protection.zones[element], protection.devices[:, :, element]
    # Earth elements back up earth elements, and fuses, which see earth faults as well.
    fuses = np.where(
        protection.devices[:, :, 0] >= protection.relay_count, protection.devices[:, :, 0], -1
    )
    primaries = np.where(devices >= 0, devices, fuses)
    pairs = {
        (primaries[end], devices[backup])
        for end, backups in zones.pairs.items()
        for backup in (*backups, *(zones.backups(end, True) if end in zones.two_way else ()))
        if primaries[end] >= 0 and not protection.is_fuse(devices[backup])
    }
    is_intact = np.array([not study.outage for study in batch.studies])
    intact = select(batch.others, is_intact[batch.others.study])
    own_devices = batch.own.device.reshape(len(is_intact), -1, batch.elements)
    for end, at in np.ndindex(own_devices.shape[1:]):
        listed = zip(own_devices[intact.study, end, at], intact.device, strict=True)
        shares = select(intact, np.array([pair in pairs for pair in listed], bool))
        rows = np.arange(len(shares.study))
        faulted = batch.at(shares.study, np.tile([0.0, 1.0], (len(rows), 1)))
        own, amperes = (each[:, end, at] for each in faulted.own())
        x = amperes[:, 1 + end].argmin(axis=1)
        seen = faulted.through(shares, rows)[rows, 1 + end, x]
        places = [
            (batch.first + study, far, 1 + end) for study, far in zip(shares.study, x, strict=True)
        ]
        columns = own, amperes[rows, 1 + end, x], shares.device, seen
        yield from zip(places, *map(np.ndarray.tolist, columns), strict=True)


def _down(amperes: float) -> float:
    return math.floor(10 * amperes) / 10
