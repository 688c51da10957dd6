"""What a one-line diagram shows of a network: buses, branches, and where each device sits."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from docr.cases.network._data import in_service, terminals
from docr.cases.network._tables import grid_of
from docr.cases.network._topology import End, Grid
from docr.cases.records import EARTH, Fuse, Network, Relay

_AT_BUSES = ("ext_grid", "gen", "sgen", "motor", "ward", "xward", "load", "asymmetric_load")


class Bus(NamedTuple):
    name: str
    kv: float
    holds: tuple[str, ...]
    """The tables that have a row in service here, such as "ext_grid" and "load"."""


class Branch(NamedTuple):
    name: str
    """Of a line, "A to B". Only lines and two-winding transformers are sure to have one."""
    table: str
    """One of "line", "trafo", "trafo3w", "impedance" and "switch"."""
    buses: tuple[str, ...]
    """A transformer's highest voltage is first."""
    closed: tuple[bool, ...]
    """At each of `buses`."""


class Device(NamedTuple):
    """A relay's element or a fuse, which sits at one end of a branch and looks into it."""

    kind: str
    """One of "phase", "earth" and "fuse"."""
    place: str
    """The id of its place, which the two elements of a relay share."""
    branch: int
    """An index into `OneLine.branches`."""
    side: int
    bus: str
    kv: float
    directional: bool
    rated_current: float
    """Of a transformer's winding, in amperes; 0 on a line."""


class OneLine(NamedTuple):
    buses: list[Bus]
    branches: list[Branch]
    devices: dict[str, Device]
    """By the id that the case gives it. A relay or fuse at no place of the network is not here."""


def one_line(network: Network, relays: Sequence[Relay], fuses: Sequence[Fuse]) -> OneLine:
    """The elements that are in service."""
    grid = grid_of(network, fuses)
    net, rows = grid.net, grid.net.bus.loc[: len(network.bus)]
    holds = {table: set(in_service(net, table).bus) for table in _AT_BUSES}
    used = set(grid.given_buses.ravel().tolist())
    buses = [
        Bus(row.name, row.vn_kv, tuple(table for table, at in holds.items() if row.Index in at))
        for row in rows.itertuples()
        if row.in_service or row.Index in used
    ]
    closed = (grid.nodal.buses == grid.given_buses).tolist()
    branches = [
        Branch(label, table, tuple(net.bus.name[ends]), tuple(both))
        for label, (table, _), ends, both in zip(
            grid.labels, grid.origins, grid.given_buses, closed, strict=True
        )
    ]
    branches += _other_branches(net, len(rows))
    return OneLine(buses, branches, dict(_devices(grid, relays, fuses)))


def _other_branches(net: Any, last_given: int) -> Iterator[Branch]:
    for table in ("trafo3w", "impedance", "switch"):
        for _, row in in_service(net, table).iterrows():
            ends = row[["bus", "element"] if table == "switch" else terminals(table)].tolist()
            closed = (bool(row.get("closed", True)) and end <= last_given for end in ends)
            name = row["name"] if isinstance(row["name"], str) else ""
            yield Branch(name, table, tuple(net.bus.name[ends]), tuple(closed))


def _devices(
    grid: Grid, relays: Sequence[Relay], fuses: Sequence[Fuse]
) -> Iterator[tuple[str, Device]]:
    ends: dict[str, tuple[End, str]] = {}
    for suffix, kind in ((EARTH, "earth"), ("", "phase")):
        ends |= {f"{id}{suffix}".casefold(): (end, kind) for end, id in grid.names.items()}
    listed: list[Relay | Fuse] = [*relays, *fuses]
    for each in listed:
        if found := ends.get(each.id.casefold()):
            end, kind = found
            bus = grid.net.bus.loc[grid.given_buses[end]]
            yield (
                each.id,
                Device(
                    kind if isinstance(each, Relay) else "fuse",
                    grid.names[end],
                    *end,
                    bus["name"],
                    float(bus.vn_kv),
                    isinstance(each, Relay) and each.directional,
                    grid.rated_current(end),
                ),
            )
