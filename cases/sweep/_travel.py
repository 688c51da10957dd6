"""How relays travel towards a trip while a line's breakers open in turn.

A relay that picks up travels at the rate 1 / t, and keeps its travel when the currents change. Its
inverse and high-set stages travel apart, and the first to arrive trips it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.cases.records import Characteristic, CurveArray, Relay

START = np.array([0, 0, 0, 1, 2])
STATE = np.array([0, 1, 2, 1, 2])
"""Margins are taken at five *trips*, each with a state at its start and one at its end: the first
trip with both ends closed, the second trip at each side, and the trip at each side fed alone."""


class RelayTimes:
    """The settings of a case's relays. The place -1 stands for a line end without a relay."""

    def __init__(
        self,
        relays: Sequence[Relay],
        tds: Floats,
        pickup: Floats,
        curves: Sequence[Characteristic],
        min_multiple: float,
    ) -> None:
        stages = [relay.highset for relay in relays]
        self.tds, self.pickup = np.append(tds, 1.0), np.append(pickup, np.inf)
        self.highset = np.array([*(stage.pickup if stage else np.inf for stage in stages), np.inf])
        self.highset_time = np.array([*(stage.time if stage else 0.0 for stage in stages), 0.0])
        self.lowest = np.minimum(self.pickup, self.highset)
        """The lower of each relay's two pickups."""
        self.min_multiple = min_multiple
        self.sure = np.minimum(self.pickup * min_multiple, self.highset) * (1 - 1e-9)
        """The least current at which each relay counts as picking up."""
        caps = [relay.max_multiple for relay in relays]
        self.curves = CurveArray.of_many([*zip(curves, caps, strict=True), (curves[0], caps[0])])
        self.stage_count = 1 + any(stages)

    def stages(self, relay: Ints, amperes: Floats) -> Floats:
        """The times of each stage, along a new first axis; inf where it does not pick up.

        `relay` has the leading axes of `amperes`.
        """
        relay = relay.reshape(relay.shape + (1,) * (amperes.ndim - relay.ndim))
        inverse = self.curves.take(relay).time(self.tds[relay], amperes / self.pickup[relay])
        if self.stage_count == 1:
            return inverse[None]
        reached = amperes >= self.highset[relay]
        return np.array([inverse, np.where(reached, self.highset_time[relay], np.inf)])


def travelled(times: Floats, seconds: Any) -> Floats:
    """The travel after `seconds`, up to 1."""
    with np.errstate(all="ignore"):
        return np.where(np.isinf(times), 0.0, np.where(times > seconds, seconds / times, 1.0))


def time_left(travel: Floats, times: Floats) -> Floats:
    """The seconds until the first stage trips. The stages are along the first axis."""
    with np.errstate(invalid="ignore"):
        left: Floats = np.where(travel < 1, (1 - travel) * times, 0.0).min(axis=0)
    return left


def trip_times(fed: Any, fast: Floats, slow: Floats) -> Floats:
    """By row, trip and position: the longest that the trip can take from the one before.

    It is NaN where the trip cannot happen. The times of the line's own relays, by stage, row, side,
    state and position, lie between `fast` and `slow`.
    """
    earliest, latest = fast[:, :, :, 0].min(axis=0), slow[:, :, :, 0].min(axis=0)
    seconds, alone = [], []
    for side in (0, 1):
        feeds, other = fed[:, 1 + side, None], earliest[:, 1 - side]
        before, after = slow[:, :, side, 0], slow[:, :, side, 1 + side]
        is_last = feeds & np.isfinite(other) & (other <= latest[:, side])
        seconds.append(np.where(is_last, time_left(travelled(before, other), after), np.nan))
        alone.append(np.where(feeds, after.min(axis=0), np.nan))
    return np.stack([latest.min(axis=1), *seconds, *alone], axis=1)


def margins(trips: Floats, other: Floats, waits: Mask | None = None) -> Floats:
    """By row, trip and position: the least time that another relay has left at the trip.

    `other` has its times by stage, row, state and position. The margin is inf where that relay is
    not travelling or tripped before an earlier trip, or where the trip cannot happen. For a
    bound, `waits` says where it may still be waiting at the first trip.
    """
    left = other[:, :, STATE].min(axis=0)
    counts = np.isfinite(left) & ~np.isnan(trips)
    counts[:, 1:3] &= left[:, :1] >= trips[:, :1] if waits is None else waits
    left[:, 1:3] = time_left(travelled(other[:, :, :1], trips[:, :1]), other[:, :, 1:])
    found = np.full(left.shape, np.inf)
    np.subtract(left, trips, out=found, where=counts)
    return found
