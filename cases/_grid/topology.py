"""Where the relays sit, and which of them back up which."""

import copy
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from pandapower.topology import unsupplied_buses
from scipy.cluster.hierarchy import DisjointSet

from docr.cases import _limits
from docr.cases._errors import listing
from docr.cases._grid.data import in_service

SIDES = ("from", "to")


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
    circuits: dict[int, str]
    names: dict[End, str]
    """The closed ends."""
    backups: dict[End, list[End]]
    notes: list[str]


def survey(given: Any) -> Grid:
    net = copy.deepcopy(given)
    lines = in_service(net, "line")
    notes = []
    if off := [line for line in net.line.index if line not in lines.index]:
        notes.append(f"line {listing(off, 12)}: out of service, so no relays")
    if (multiple := lines.parallel > 1).any():
        notes.append(f"line {listing(lines.index[multiple])}: relays for each parallel circuit")
    _limits.require_at_most(2 * lines.parallel.sum(), _limits.RELAYS, "relays", "Split it.")
    origins = lines.index.repeat(lines.parallel.astype(int))
    net.line = lines.loc[origins].assign(parallel=1).reset_index(drop=True)
    net.line = net.line.astype({"from_bus": "int64", "to_bus": "int64"})
    buses = {
        End(circuit, side): int(bus)
        for circuit, both in enumerate(net.line[["from_bus", "to_bus"]].to_numpy())
        for side, bus in enumerate(both)
    }
    names = _names(net, buses)
    circuits = {circuit: names[End(circuit, 0)] for circuit in net.line.index}

    switches = net.switch[(net.switch.et == "l") & ~net.switch.closed.astype(bool)]
    opened = set(zip(switches.element, switches.bus, strict=True))
    live = set(in_service(net, "bus").index)
    loose = [
        e for e, bus in buses.items() if (origins[e.circuit], bus) in opened or bus not in live
    ]
    net.switch = net.switch[net.switch.et != "l"]
    for end, bus in zip(loose, add_buses(net, [buses[end] for end in loose]), strict=True):
        net.line.loc[end.circuit, f"{SIDES[end.side]}_bus"] = bus
    if loose:
        notes.append(f"open, so no relay: {listing(names[end] for end in loose)}")
    dead = set(net.line.index) - set(energised(net).line.index)
    if dead:
        unfed = dict.fromkeys(origins[circuit] for circuit in sorted(dead))
        notes.append(f"line {listing(unfed, 12)}: connected to no source, so no relays")
    net = energised(net)
    closed = {
        end: bus for end, bus in buses.items() if end.circuit not in dead and end not in loose
    }
    return Grid(
        net,
        {circuit: name for circuit, name in circuits.items() if circuit not in dead},
        {end: names[end] for end in closed},
        _backups(net, closed),
        notes,
    )


def energised(net: Any, outage: int | None = None) -> Any:
    """A copy without the circuit `outage`, and with all that no source reaches switched off."""
    net = copy.deepcopy(net)
    net.line = net.line.drop(index=[] if outage is None else [outage])
    sources = {*in_service(net, "ext_grid").bus, *in_service(net, "gen").bus}
    dark = list(unsupplied_buses(net, slacks=sources))
    net.bus.loc[dark, "in_service"] = False
    net.line = net.line[~net.line.from_bus.isin(dark)]
    # pandapower counts a machine at a dead bus if the machine itself is in service.
    net.sgen = in_service(net, "sgen")
    return net


def add_buses(net: Any, like: list[int]) -> list[int]:
    """New buses, each at the voltage of one in `like`."""
    first = int(net.bus.index.max()) + 1
    new = list(range(first, first + len(like)))
    net.bus = net.bus.loc[[*net.bus.index, *like]].set_axis([*net.bus.index, *new])
    net.bus.loc[new, "in_service"] = True
    return new


def _names(net: Any, buses: dict[End, int]) -> dict[End, str]:
    """Names such as "A to B", from the buses' names if those are distinct, else their indices."""
    labels = {
        bus: "" if pd.isna(name) else " ".join(str(name).split())
        for bus, name in net.bus.name[sorted(set(buses.values()))].items()
    }
    distinct = {label.casefold() for label in labels.values() if " to " not in label} - {""}
    if len(distinct) < len(labels):
        labels = {bus: str(bus) for bus in labels}
    plain = {end: f"{labels[bus]} to {labels[buses[end.opposite]]}" for end, bus in buses.items()}
    totals, seen = Counter(plain.values()), Counter[str]()
    names = {}
    for end, name in plain.items():
        seen[name] += 1
        names[end] = f"{name} #{seen[name]}" if totals[name] > 1 else name
    return names


def _backups(net: Any, buses: dict[End, int]) -> dict[End, list[End]]:
    """For each end, the far ends of the other circuits at its busbar."""
    busbars = DisjointSet(map(int, net.bus.index))
    couplers = net.switch[(net.switch.et == "b") & net.switch.closed.astype(bool)]
    live = set(in_service(net, "bus").index)
    for one, other in zip(couplers.bus, couplers.element, strict=True):
        if one in live and other in live:
            busbars.merge(int(one), int(other))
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
