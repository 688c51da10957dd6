"""How relays travel towards a trip while the breakers of a zone open in turn.

A relay that picks up travels at the rate 1 / t, and keeps its travel when the currents change. Its
elements and their stages travel apart, and the first to arrive opens the breaker.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.cases.records import Characteristic, CurveArray, Fuse, Relay
from docr.cases.sweep._states import States

_TIE = 1 + 1e-9
"""Of two trips that only rounding parts, either may come first."""


class DeviceTimes:
    """The settings of a case's relays, and then its fuses. The device -1 never operates."""

    def __init__(
        self,
        relays: Sequence[Relay],
        tds: Floats,
        pickup: Floats,
        curves: Sequence[Characteristic],
        min_multiple: float,
        fuses: Sequence[Fuse] = (),
    ) -> None:
        rest = len(fuses) + 1
        stages = [*(relay.highset for relay in relays), *[None] * rest]
        self.tds, self.pickup = np.r_[tds, np.ones(rest)], np.r_[pickup, np.full(rest, np.inf)]
        self.highset = np.array([stage.pickup if stage else np.inf for stage in stages])
        self.highset_time = np.array([stage.time if stage else 0.0 for stage in stages])
        self.fuses = dict(enumerate(fuses, len(relays)))
        self.lowest = np.minimum(self.pickup, self.highset)
        """Below this current, each device does not travel."""
        self.min_multiple = min_multiple
        self.sure = np.minimum(self.pickup * min_multiple, self.highset)
        """The least current at which each device counts as picking up."""
        for at, fuse in self.fuses.items():
            self.lowest[at], self.sure[at] = fuse.melting[0][0], fuse.clearing[0][0]
        self.sure *= 1 - 1e-9
        capped = [*zip(curves, (relay.max_multiple for relay in relays), strict=True)]
        self.curves = CurveArray.of_many([*capped, *capped[:1] * rest])
        self.stage_count = 1 + any(stages)

    def stages(self, device: Ints, amperes: Floats, melting: bool = False) -> Floats:
        """The times of each stage, along a new first axis; inf where it does not pick up.

        `device` has the leading axes of `amperes`. A fuse clears, unless it is timed to `melting`.
        """
        at = device.reshape(device.shape + (1,) * (amperes.ndim - device.ndim))
        inverse = self.curves.take(at).time(self.tds[at], amperes / self.pickup[at])
        for each in self.fuses.keys() & np.unique(device).tolist() if self.fuses else ():
            time = self.fuses[each].melting_time if melting else self.fuses[each].clearing_time
            inverse[device == each] = time(amperes[device == each])
        if self.stage_count == 1:
            return inverse[None]
        reached = amperes >= self.highset[at]
        return np.array([inverse, np.where(reached, self.highset_time[at], np.inf)])


def travelled(times: Floats, seconds: Any) -> Floats:
    """The travel after `seconds`, up to 1."""
    with np.errstate(all="ignore"):
        return np.where(np.isinf(times), 0.0, np.where(times > seconds, seconds / times, 1.0))


def time_left(travel: Floats | None, times: Floats) -> Floats:
    """The seconds until the first stage trips. The stages are along the first axis."""
    with np.errstate(invalid="ignore"):
        each = times if travel is None else np.where(travel < 1, (1 - travel) * times, 0.0)
    left: Floats = each.min(axis=0)
    return left


class Trips(NamedTuple):
    """How the devices of a zone clear some faults. Each array is by row, its own axis, position."""

    seconds: Floats
    """By trip, the longest that it can take from the one before; NaN if it cannot happen."""
    soonest: Floats
    """By state, the shortest that it can last from start 0."""
    reached: Mask
    """By state, whether a fault from start 0 can come to be fed in it."""
    taken: Mask
    """By step, whether that end can be the next to open."""


def own_trips(states: States, fed: Mask, blind: Mask, fast: Floats, slow: Floats) -> Trips:
    """Follow faults through every order in which the ends can open.

    The times of the ends, by stage, row, end, state and position, lie between `fast` and `slow`.
    No trip is counted on in a state that is `blind`. Where orders meet, the worse travel goes on.
    """
    (rows, count, positions), exact = blind.shape, slow is fast
    seconds = np.empty((rows, len(states.state), positions))
    soonest, reached = np.empty(blind.shape), np.zeros(blind.shape, bool)
    taken = np.zeros((rows, sum(map(len, states.steps.values())), positions), bool)
    reached[:, 0] = fed[:, :1]
    least: dict[int, Floats] = {}
    most: dict[int, Floats] = {}
    for state in states.order:
        ends = states.closed[state]
        slowest, fastest = slow[:, :, ends, state], fast[:, :, ends, state]
        low, high = least.get(state), most.get(state)
        latest = time_left(low, slowest)
        earliest = latest if exact else time_left(high, fastest)
        longest, goes_on = latest.min(axis=1), reached[:, state] & ~blind[:, state]
        seconds[:, state], soonest[:, state] = np.where(goes_on, longest, np.nan), earliest.min(1)
        for k, (step, after) in enumerate(states.steps.get(state, ())):
            first, rest = earliest[:, k], [at for at in range(len(ends)) if at != k]
            taken[:, step] = goes_on & np.isfinite(first) & (first <= longest * _TIE)
            reached[:, after] |= taken[:, step] & fed[:, after, None]
            gone = travelled(slowest[:, :, rest], first[:, None])
            gone += 0 if low is None else low[:, :, rest]
            least[after] = np.minimum(least.get(after, 1), np.where(taken[:, [step]], gone, 1))
            if not exact:
                gone = travelled(fastest[:, :, rest], longest[:, None])
                gone += 0 if high is None else high[:, :, rest]
                most[after] = np.maximum(most.get(after, 0), np.where(taken[:, [step]], gone, 0))
    for end in range(states.starts - 1):
        trips = fed[:, 1 + end, None] & ~blind[:, 1 + end]
        seconds[:, count + end] = np.where(trips, slow[:, :, end, 1 + end].min(axis=0), np.nan)
    return Trips(seconds, soonest, reached, taken)


def durations(states: States, trips: Trips) -> Floats:
    """By row, trip and position: the seconds from the start of the fault to that trip, or 0."""
    clock = np.nan_to_num(trips.seconds)
    before = np.zeros(clock.shape)
    for state in states.order:
        clock[:, state] += before[:, state] * ~np.isnan(trips.seconds[:, state])
        for step, after in states.steps.get(state, ()):
            before[:, after] = np.maximum(before[:, after], clock[:, state] * trips.taken[:, step])
    return clock


def margins(states: States, trips: Trips, other: Floats, slowest: Floats | None = None) -> Floats:
    """By row, trip and position: the least time that another device has left at the trip.

    `other` has its times by stage, row, state and position. The margin is inf where that device is
    not travelling or tripped before an earlier trip, or where the trip cannot happen. For a bound,
    `other` has its shortest times, and `slowest` its longest in the states that lead on.
    """
    left = other.min(axis=0)[:, states.state]
    counts = np.isfinite(left) & ~np.isnan(trips.seconds)
    travel: dict[int, Floats] = {}
    least: dict[int, Floats] = {}
    waiting: dict[int, Any] = {0: True}
    for state in states.order:
        if state:
            left[:, state] = time_left(travel[state], other[:, :, state])
            counts[:, state] &= waiting[state]
        if steps := states.steps.get(state):
            seconds = trips.seconds[:, state]
            gone = travelled(other[:, :, state], seconds) + travel.get(state, 0)
            if slowest is None:
                waits = waiting[state] & (left[:, state] >= seconds)
            else:
                times, soonest = (
                    slowest[:, :, [*states.steps].index(state)],
                    trips.soonest[:, state],
                )
                waits = waiting[state] & (time_left(least.get(state), times) >= soonest)
            for step, after in steps:
                goes_on = waits & trips.taken[:, step]
                waiting[after] = goes_on | waiting.get(after, False)
                travel[after] = np.maximum(gone * goes_on, travel.get(after, 0))
                if slowest is not None and after in states.steps:
                    barely = np.where(goes_on, travelled(times, soonest) + least.get(state, 0), 1)
                    least[after] = np.minimum(barely, least.get(after, 1))
    found = np.full(left.shape, np.inf)
    np.subtract(left, trips.seconds, out=found, where=counts)
    return found
