"""Stuck breakers: the faults that no backup clears when a line's own breaker fails to open."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Mask, select
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import End
from docr.cases.sweep._currents import Feeds, SweepCurrents, drawn_currents, forward_amperes
from docr.cases.sweep._travel import RelayTimes, time_left, travelled


class Stuck(NamedTuple):
    """A breaker that sticks in one condition, with all lines in and the far end open."""

    end: End
    condition: int
    unbacked: Mask
    """By evenly spaced position, whether the fault is still fed when the last relay has tripped."""
    direct: bool
    """Whether a source reaches the breaker through no line, so that no relay could back it up."""


def stuck_breakers(currents: SweepCurrents, times: RelayTimes) -> Iterator[Stuck]:
    """Each stuck breaker that leaves some fault on its line uncleared."""
    scope = currents.scope
    x = np.linspace(0, 1, scope.sweep.positions)
    direct = Topology(scope.grid.nodal, (*range(scope.grid.nodal.line_count),)).fed
    for infeed, nodal in scope.nodal.items():
        intact = Feeds(scope, Topology(nodal), currents.relays)
        for circuit in scope.grid.circuits:
            opened = intact.without(circuit)
            for end in (
                End(circuit, side) for side in (0, 1) if currents.relays[circuit, side] >= 0
            ):
                for condition in scope.conditions_at(infeed):
                    is_direct = bool(direct[nodal.ends[end]])
                    unbacked = (
                        np.ones(len(x), bool)
                        if is_direct
                        else _unbacked(opened, end, condition, x, times)
                    )
                    if unbacked.any():
                        yield Stuck(end, condition, unbacked, is_direct)


def _unbacked(opened: Feeds, end: End, condition: int, x: Floats, times: RelayTimes) -> Mask:
    """Let the other relays trip one after another, each opening its line."""
    unbacked, relays = np.zeros(len(x), bool), opened.relays.copy()
    relays[end] = -1
    relays, node = relays.ravel(), opened.topology.nodal.ends[end]
    pending = [(opened, np.arange(len(x)), np.zeros((times.stage_count, len(relays), len(x))))]
    while pending:
        feeds, at, travel = pending.pop()
        if not feeds.topology.fed[node]:
            continue
        lines, shares = feeds.study(condition, end.circuit, [feeds.on(*end)])
        rows = np.flatnonzero(shares.peak >= times.lowest[relays])
        positions, two_phase = x[None, at], lines.two_phase.repeat(len(rows))
        drawn = drawn_currents(lines, positions)
        amperes = forward_amperes(select(shares, rows), two_phase, drawn, positions)[:, 0]
        goes_on = (amperes >= times.sure[relays[rows], None]).any(axis=0)
        unbacked[at[~goes_on]] = True
        if goes_on.any():
            at, travel = at[goes_on], travel[:, :, goes_on]
            stages = times.stages(relays[rows], amperes[:, goes_on])
            left = np.where(
                np.isfinite(stages).any(axis=0), time_left(travel[:, rows], stages), np.inf
            )
            travel[:, rows] += travelled(stages, left.min(axis=0))
            tripped = rows[left.argmin(axis=0)] // 2
            for circuit in np.unique(tripped).tolist():
                those = tripped == circuit
                pending.append((feeds.without(circuit), at[those], travel[:, :, those]))
    return unbacked
