"""Stuck breakers: the faults that no backup clears when a zone's own breaker fails to open."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Mask, select
from docr.cases.network._topology import End
from docr.cases.sweep._currents import NO_END, Study, SweepCurrents
from docr.cases.sweep._feeds import Feeds, answered_amperes, drawn_currents
from docr.cases.sweep._travel import DeviceTimes, time_left, travelled


class Stuck(NamedTuple):
    """A breaker that sticks in one study, with all lines in and the zone's other ends open."""

    study: int
    end: End
    unbacked: Mask
    """By evenly spaced position, whether the fault is still fed when the last relay has tripped."""
    direct: bool
    """Whether a source reaches the breaker past no device, so that none could back it up."""


def stuck_breakers(currents: SweepCurrents, times: DeviceTimes) -> Iterator[Stuck]:
    """Each stuck breaker that leaves some fault in its zone uncleared. A fuse does not stick."""
    scope, protection = currents.scope, currents.scope.protection
    intact = {infeed: Feeds(scope, infeed) for infeed in scope.infeeds}
    for batch in currents.batches:
        x = np.linspace(0, 1, batch.positions)
        for row, study in (
            (row, each) for row, each in enumerate(batch.studies) if not each.outage
        ):
            condition = scope.conditions[study.condition]
            zones, ends = protection.zones[condition.earth], [e for e in study.ends if e != NO_END]
            behind = zones.around(study.spot).ends
            for at, end in enumerate(ends):
                device = protection.devices[end][0]
                if device < 0 or protection.is_fuse(device) or not batch.loops.fed[row, 1 + at]:
                    continue
                if direct := zones.behind(end, behind[end]).sourced:
                    unbacked = np.ones(len(x), bool)
                else:
                    feeds = intact[condition.infeed].opening([e for e in ends if e != end])
                    unbacked = _unbacked(feeds, study, end, x, times)
                if unbacked.any():
                    yield Stuck(batch.first + row, end, unbacked, direct)


def _unbacked(opened: Feeds, study: Study, end: End, x: Floats, times: DeviceTimes) -> Mask:
    """Let the other devices trip one after another."""
    condition, unbacked = opened.scope.conditions[study.condition], np.zeros(len(x), bool)
    devices = opened.scope.protection.devices[:, :, : condition.elements].copy()
    devices[end] = -1
    devices = devices.ravel()
    pending = [(opened, np.arange(len(x)), np.zeros((times.stage_count, len(devices), len(x))))]
    while pending:
        feeds, at, travel = pending.pop()
        if not (state := feeds.on(study.spot, condition.earth)):
            continue
        loops, shares = feeds.study(condition, study.spot, [state])
        rows = np.flatnonzero(shares.peak >= times.lowest[devices])
        positions, two_phase = x[None, at], loops.two_phase.repeat(len(rows))
        drawn = drawn_currents(loops, positions)
        amperes = answered_amperes(select(shares, rows), two_phase, drawn, positions)[:, 0]
        goes_on = (amperes >= times.sure[devices[rows], None]).any(axis=0)
        unbacked[at[~goes_on]] = True
        if goes_on.any():
            at, travel = at[goes_on], travel[:, :, goes_on]
            stages = times.stages(devices[rows], amperes[:, goes_on])
            left = np.where(
                np.isfinite(stages).any(axis=0), time_left(travel[:, rows], stages), np.inf
            )
            travel[:, rows] += travelled(stages, left.min(axis=0))
            tripped = rows[left.argmin(axis=0)] // condition.elements
            for place in np.unique(tripped).tolist():
                those, after = tripped == place, feeds.opening([End(*divmod(place, 2))])
                pending.append((after, at[those], travel[:, :, those]))
    return unbacked
