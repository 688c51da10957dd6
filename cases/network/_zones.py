"""Zones of protection: what lies between the devices that look towards a fault.

A directional relay that looks away from a fault cannot clear it, so the zone goes on past it.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from docr.cases.network._data import in_service
from docr.cases.network._impedances import couplers, kilovolts
from docr.cases.network._matrix import Topology, components
from docr.cases.network._topology import End, Grid


class Spot(NamedTuple):
    """Where faults lie: along a circuit, at one of its terminals, or on the busbar behind that."""

    circuit: int
    side: int = -1
    """-1 for all of the circuit."""
    busbar: bool = False


class Zone(NamedTuple):
    ends: dict[End, bool]
    """The places that bound it, each with whether the zone lies behind it."""
    circuits: list[int]
    sourced: bool
    """Whether a source lies inside it, so that no device can clear its faults."""


class Zones:
    """Finds zones in a grid. The devices at `two_way` answer current in both directions."""

    def __init__(self, grid: Grid, two_way: Collection[End] = ()) -> None:
        self.grid, self.two_way = grid, two_way
        nodal = grid.nodal
        joined = components(nodal.size, *nodal.fixed.coords)
        self._joined = _Busbars(joined[nodal.ends])
        self._sourced = set(joined[nodal.feeding].tolist())

    def around(self, spot: Spot, out: Collection[int] = ()) -> Zone:
        """The zone of the faults at a spot, with the circuits `out` open."""
        ends, circuits, busbars = self._walk(spot, self._joined, out)
        return Zone(ends, circuits, not self._sourced.isdisjoint(busbars))

    def behind(self, end: End, from_front: bool = False) -> Zone:
        """The zone through which current reaches a place: from its busbar, or `from_front`."""
        ends, circuits, busbars = self._walk(Spot(*end, not from_front), self._joined, (), end)
        return Zone(ends, circuits, not self._sourced.isdisjoint(busbars))

    def feeding(self, zone: Zone, out: Collection[int] = ()) -> list[End]:
        """The ends of a zone through which a source reaches it."""
        nodal = self.grid.nodal
        fed = Topology(nodal, (*out, *(end.circuit for end in zone.ends))).fed
        return [
            end
            for end, behind in zone.ends.items()
            if fed[nodal.ends[end.opposite if behind else end]]
        ]

    def backups(self, end: End, from_front: bool = False) -> list[End]:
        """The next devices towards the sources. No pair reaches across a bare transformer."""
        busbars, names = self._one_voltage, self.grid.names
        found, circuits, _ = self._walk(Spot(*end, not from_front), busbars, self._bare, end)
        # A line across a reactor has both ends on one busbar, and either may feed the fault.
        ends = (End(circuit, side) for circuit in circuits for side in (1, 0))
        loops = [each for each in ends if busbars.at[each] == busbars.at[each.opposite]]
        return [
            other
            for other in dict.fromkeys([*found, *loops])
            if other in names and other != end and (from_front or other != end.opposite)
        ]

    @cached_property
    def pairs(self) -> dict[End, list[End]]:
        """The backups of each place, for a fault in front of it."""
        return {end: self.backups(end) for end in self.grid.names}

    @cached_property
    def _bare(self) -> set[int]:
        nodal = self.grid.nodal
        return {*range(nodal.line_count, len(nodal.ends))} - self.grid.transformers.keys()

    @cached_property
    def _one_voltage(self) -> "_Busbars":
        """The buses that closed switches and series reactors join."""
        net = self.grid.net
        reactors, switches = in_service(net, "impedance"), couplers(net)
        reactors = reactors[kilovolts(net, reactors.from_bus) == kilovolts(net, reactors.to_bus)]
        links = [*switches.bus, *reactors.from_bus], [*switches.element, *reactors.to_bus]
        labels = components(len(net.bus), *map(net.bus.index.get_indexer, links))
        rows = net.bus.index.get_indexer(self.grid.nodal.buses.ravel())
        return _Busbars(labels[rows].reshape(-1, 2))

    def _walk(
        self, spot: Spot, busbars: "_Busbars", out: Collection[int], barrier: End | None = None
    ) -> tuple[dict[End, bool], list[int], set[int]]:
        """The devices that bound a zone, its circuits and its busbars. No walk passes `barrier`."""
        names, found = self.grid.names, dict[End, bool]()
        circuits, reached, passed = dict[int, None](), set[int](), {barrier}
        # Each entry is an end, and whether it is reached on the side of its busbar.
        pending = [(End(spot.circuit, max(spot.side, 0)), spot.busbar)]
        for start, at_busbar in pending:
            if at_busbar and busbars.at[start] not in reached:
                reached.add(busbars.at[start])
                ends = [end for end in busbars.meeting[busbars.at[start]] if end.circuit not in out]
            elif not at_busbar and start.circuit not in circuits:
                circuits[start.circuit] = None
                ends = [End(start.circuit, 0), End(start.circuit, 1)]
            else:
                continue
            for end in (end for end in ends if end not in passed):
                if end in names and (not at_busbar or end in self.two_way):
                    found.setdefault(end, at_busbar)
                else:
                    passed.add(end)
                    pending.append((end, not at_busbar))
        return found, [*circuits], reached


class _Busbars:
    """The ends that meet at each busbar, given a label by circuit and side."""

    def __init__(self, labels: Any) -> None:
        self.at = {End(*at): int(label) for at, label in np.ndenumerate(labels)}
        self.meeting = defaultdict[int, list[End]](list)
        for end, label in self.at.items():
            self.meeting[label].append(end)
