"""The circuits of a network, and the places on them where a relay or a fuse can sit."""

import copy
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from docr.cases import limits
from docr.cases.errors import listing, suggestion
from docr.cases.network._data import (
    WINDINGS,
    in_service,
    least_infeed_gaps,
    numbers,
    remark,
    terminals,
)
from docr.cases.network._impedances import raise_tiny_impedances, transformer_circuits
from docr.cases.network._matrix import NodalModel, Topology
from docr.cases.network._mismatches import mismatches
from docr.cases.records import Network
from docr.cases.records._network_fields import SWITCHED
from docr.cases.records._validation import FieldError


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
    labels: list[str]
    """By circuit: a line's name, such as "A to B", or a transformer's."""
    origins: list[tuple[str, int]]
    """By circuit, its table and row in the network as it was given."""
    given_buses: Any
    """By circuit and side, the bus that the network gives, even where that end is open."""
    circuits: dict[int, str]
    """The lines that a source reaches."""
    places: dict[End, str]
    """The id of each closed end of a live circuit."""
    names: dict[End, str]
    """The places that have a breaker or a fuse."""
    notes: list[str]
    dead_buses: list[int]
    """The buses in service that no source reaches."""
    least_infeed_gaps: list[str]
    mismatches: list[str]
    """The elements whose voltage does not fit their bus."""

    @property
    def transformers(self) -> dict[int, str]:
        """Those that have a breaker or a fuse."""
        first = self.nodal.line_count
        return {at: self.labels[at] for at, _ in self.names if at >= first}

    def topologies(self, outages: bool) -> dict[tuple[int, ...], str]:
        """The circuits that are out, and their name: none, and with `outages` each in turn."""
        circuits = self.circuits | self.transformers
        return {(): "", **{(at,): name for at, name in circuits.items() if outages}}

    def rated_current(self, end: End) -> float:
        """Of a transformer's winding, in amperes; 0 at the end of a line."""
        table, index = self.origins[end.circuit]
        if table == "line":
            return 0.0
        row, side = self.net.trafo.loc[index], WINDINGS[table][end.side]
        return float(1000 * row.sn_mva / (np.sqrt(3) * row[f"vn_{side}_kv"]))

    def is_fed_behind(self, end: End) -> bool:
        """Whether a source reaches the bus at `end` other than through that circuit."""
        return bool(Topology(self.nodal, (end.circuit,)).fed[self.nodal.ends[end]])

    def equipped(self, network: Network, fuses: Iterable[str] = ()) -> "Grid":
        """The grid with the breakers that `network` asks for, and a place for each of `fuses`."""
        ends = {id.casefold(): end for end, id in self.places.items()}
        for id in network.breakers or ():
            if id.casefold() not in ends:
                cause = f'"{id}" is no closed end of a line or a transformer in service.'
                fix = suggestion(id, self.places.values())
                raise FieldError(("network", "breakers"), f"{cause} {fix}")
        first = self.nodal.line_count
        chosen = {ends[id.casefold()] for id in network.breakers or ()}
        chosen = chosen or {end for end in self.places if end.circuit < first}
        if network.transformer_relays and all(end.circuit < first for end in chosen):
            chosen |= {end for end in self.places if end.circuit >= first}
        chosen |= {ends[id] for id in map(str.casefold, fuses) if id in ends}
        return replace(self, names={end: id for end, id in self.places.items() if end in chosen})


def build_grid(given: Any) -> Grid:
    """The grid with a breaker at each line end."""
    net = copy.deepcopy(given)
    net.switch["z_ohm"] = numbers(net.switch, "z_ohm", 0)
    notes = raise_tiny_impedances(net)
    lines, trafos = in_service(net, "line"), in_service(net, "trafo")
    notes += remark("line", net.line.index.difference(lines.index), "out of service, so no relays")
    parallel = numbers(lines, "parallel")
    notes += remark("line", lines.index[parallel > 1], "relays for each parallel circuit")
    count = parallel.sum() + numbers(trafos, "parallel").sum()
    limits.require_at_most(2 * count, limits.RELAYS, "relays", "Split it.")
    origins, trafos = lines.index.repeat(parallel.astype(int)), transformer_circuits(net)
    net.line = lines.loc[origins].assign(parallel=1)
    buses = np.vstack([net.line[terminals("line")], trafos[terminals("trafo")]]).astype(np.int64)
    ids, labels = _names(net, buses[: len(origins)], trafos)
    _detach_open_ends(net)
    net.line = net.line.assign(origin=origins).reset_index(drop=True)

    nodal = NodalModel(net)
    intact, closed = Topology(nodal), nodal.buses == buses
    if open_ends := [
        id for end, id in ids.items() if end.circuit < len(origins) and not closed[end]
    ]:
        notes.append(f"open, so no relay: {listing(open_ends)}")
    unfed, live = "connected to no source (an ext_grid or a gen)", intact.live[: len(origins)]
    notes += remark("line", origins[~live], f"{unfed}, so no relays")
    dead_buses = in_service(given, "bus").index
    dead_buses = dead_buses[~intact.fed[nodal.nodes(dead_buses)]]
    notes += remark("bus", dead_buses, f"{unfed}, so left out with all that is on it")
    places = {end: id for end, id in ids.items() if intact.live[end.circuit] and closed[end]}
    return Grid(
        net,
        nodal,
        labels,
        [*(("line", row) for row in origins), *(("trafo", row) for row in trafos.index)],
        buses,
        {circuit: labels[circuit] for circuit in np.flatnonzero(live).tolist()},
        places,
        {end: id for end, id in places.items() if end.circuit < len(origins)},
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


def _names(net: Any, lines: Any, trafos: Any) -> tuple[dict[End, str], list[str]]:
    """The id of each end, such as "A to B" or "T1 HV", and the name of each circuit.

    Buses go by their names if those are distinct, else by their indices. A transformer without a
    name is "T" and its row number.
    """
    buses = lines.ravel().tolist()
    named = bus_names(net, buses) or {bus: str(bus) for bus in buses}
    ends = zip(buses, lines[:, ::-1].ravel().tolist(), strict=True)
    ids = _numbered([f"{named[near]} to {named[far]}" for near, far in ends])
    rows = net.trafo.index.get_indexer(trafos.index) + 1
    units = _numbered(
        [
            f"T{row}" if pd.isna(name) else " ".join(str(name).split())
            for row, name in zip(rows, trafos.name, strict=True)
        ]
    )
    labels = [*ids[::2], *units]
    ids += (f"{unit} {side}" for unit in units for side in ("HV", "LV"))
    return {End(*divmod(at, 2)): id for at, id in enumerate(ids)}, labels


def _numbered(names: list[str]) -> list[str]:
    """With "#1", "#2" and so on after each name that repeats."""
    totals, seen = Counter(map(str.casefold, names)), Counter[str]()
    numbered = []
    for name in names:
        seen[key := name.casefold()] += 1
        numbered.append(f"{name} #{seen[key]}" if totals[key] > 1 else name)
    return numbered
