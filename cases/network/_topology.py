"""Where the relays sit, and which of them back up which."""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from docr.cases import limits
from docr.cases.errors import listing
from docr.cases.network._data import in_service, least_infeed_gaps, numbers, remark, terminals
from docr.cases.network._impedances import couplers, kilovolts, raise_tiny_impedances
from docr.cases.network._matrix import NodalModel, Topology, components
from docr.cases.network._mismatches import mismatches
from docr.cases.records._network_fields import SWITCHED


class End(NamedTuple):
    """An end of a circuit. A relay there looks into the circuit."""

    circuit: int
    side: int

    @property
    def opposite(self) -> "End":
        return End(self.circuit, 1 - self.side)


@dataclass
class Grid:
    net: Any
    """A copy with a line for each circuit, and a bus of its own at each open end."""
    nodal: NodalModel
    circuits: dict[int, str]
    names: dict[End, str]
    """The name of the relay at each closed end of a live circuit."""
    backups: dict[End, list[End]]
    notes: list[str]
    dead_buses: list[int]
    """The buses in service that no source reaches."""
    least_infeed_gaps: list[str]
    mismatches: list[str]
    """The elements whose voltage does not fit their bus."""

    def topologies(self, outages: bool) -> dict[tuple[int, ...], str]:
        """The circuits that are out, and their name: none, and with `outages` each in turn."""
        return {(): "", **{(at,): name for at, name in self.circuits.items() if outages}}


def build_grid(given: Any) -> Grid:
    net = copy.deepcopy(given)
    net.switch["z_ohm"] = numbers(net.switch, "z_ohm", 0)
    notes = raise_tiny_impedances(net)
    lines = in_service(net, "line")
    notes += remark("line", net.line.index.difference(lines.index), "out of service, so no relays")
    parallel = numbers(lines, "parallel")
    notes += remark("line", lines.index[parallel > 1], "relays for each parallel circuit")
    limits.require_at_most(2 * parallel.sum(), limits.RELAYS, "relays", "Split it.")
    origins = lines.index.repeat(parallel.astype(int))
    net.line = lines.loc[origins].assign(parallel=1)
    buses = {
        End(circuit, side): int(bus)
        for circuit, both in enumerate(net.line[terminals("line")].to_numpy())
        for side, bus in enumerate(both)
    }
    names = _names(net, buses)
    _detach_open_ends(net)
    net.line = net.line.assign(origin=origins).reset_index(drop=True)
    placed = net.line[terminals("line")].to_numpy()
    if open_ends := [names[end] for end, bus in buses.items() if placed[end] != bus]:
        notes.append(f"open, so no relay: {listing(open_ends)}")

    nodal = NodalModel(net)
    intact = Topology(nodal)
    unfed = "connected to no source (an ext_grid or a gen)"
    notes += remark("line", origins[~intact.live], f"{unfed}, so no relays")
    dead_buses = in_service(given, "bus").index
    dead_buses = dead_buses[~intact.fed[nodal.nodes(dead_buses)]]
    notes += remark("bus", dead_buses, f"{unfed}, so left out with all that is on it")
    closed = {
        end: bus for end, bus in buses.items() if intact.live[end.circuit] and placed[end] == bus
    }
    return Grid(
        net,
        nodal,
        {circuit: names[End(circuit, 0)] for circuit in np.flatnonzero(intact.live).tolist()},
        {end: names[end] for end in closed},
        _backups(net, closed),
        notes + nodal.infinite,
        dead_buses.tolist(),
        least_infeed_gaps(given),
        mismatches(given),
    )


def _detach_open_ends(net: Any) -> None:
    """Move each end of a branch that is open, or at a bus out of service, to a new bus."""
    live = set(in_service(net, "bus").index)
    switches = net.switch[~net.switch.closed.astype(bool)]
    opened = set(zip(switches.et.map(SWITCHED), switches.element, switches.bus, strict=True))
    net.switch = net.switch[net.switch.et == "b"]
    for table in (*SWITCHED.values(), "impedance"):
        for column in terminals(table):
            ends = net[table][column].astype("int64")
            open_ends = [(table, *end) in opened or end[1] not in live for end in ends.items()]
            buses = ends.to_numpy(copy=True)
            if any(open_ends):
                buses[open_ends] = _add_buses(net, buses[open_ends])
            net[table][column] = buses


def _add_buses(net: Any, like: Any) -> list[int]:
    """New buses, each at the voltage of one in `like`."""
    first = int(net.bus.index.max()) + 1
    new = list(range(first, first + len(like)))
    net.bus = net.bus.loc[[*net.bus.index, *like]].set_axis([*net.bus.index, *new])
    net.bus.loc[new, "in_service"] = True
    return new


def bus_names(net: Any, buses: Iterable[int]) -> dict[int, str] | None:
    """The names of these buses, or None if they cannot all be told apart in a relay's id."""
    names = {
        bus: "" if pd.isna(name) else " ".join(str(name).split())
        for bus, name in net.bus.name[sorted(set(buses))].items()
    }
    distinct = {name.casefold() for name in names.values() if " to " not in name} - {""}
    return names if len(distinct) == len(names) else None


def _names(net: Any, buses: dict[End, int]) -> dict[End, str]:
    """Names such as "A to B", from the buses' names if those are distinct, else their indices."""
    labels = bus_names(net, buses.values()) or {bus: str(bus) for bus in buses.values()}
    plain = {end: f"{labels[bus]} to {labels[buses[end.opposite]]}" for end, bus in buses.items()}
    totals, seen = Counter(plain.values()), Counter[str]()
    names = {}
    for end, name in plain.items():
        seen[name] += 1
        names[end] = f"{name} #{seen[name]}" if totals[name] > 1 else name
    return names


def _backups(net: Any, buses: dict[End, int]) -> dict[End, list[End]]:
    """For each end, the far ends of the other circuits at its busbar, or beyond a reactor on it."""
    reactors, switches = in_service(net, "impedance"), couplers(net)
    reactors = reactors[kilovolts(net, reactors.from_bus) == kilovolts(net, reactors.to_bus)]
    links = [*switches.bus, *reactors.from_bus], [*switches.element, *reactors.to_bus]
    labels = components(len(net.bus), *map(net.bus.index.get_indexer, links))
    busbars = dict(zip(net.bus.index, labels, strict=True))
    meeting = defaultdict(list)
    for end, bus in buses.items():
        meeting[busbars[bus]].append(end)
    return {
        end: [
            other.opposite
            for other in meeting[busbars[bus]]
            if other.circuit != end.circuit and other.opposite in buses
        ]
        for end, bus in buses.items()
    }
