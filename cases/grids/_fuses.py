"""pandapower's `Fuse` protection devices, each at the end of a line or a transformer."""

from collections import defaultdict
from typing import Any, NamedTuple

from docr.cases.errors import InputError
from docr.cases.grids._fuse_curves import Points, fuse_curves
from docr.cases.grids._network_file import described
from docr.cases.network._data import in_service, numbers, remark, terminals
from docr.cases.records._network_fields import SWITCHED

_End = tuple[str, int, int]
"""A table, a row of it, and the bus at one end."""

_BUS_COLUMNS = frozenset({"bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus"})
_MOVED = "on a switch between buses, so placed at the end of the one branch beside it"
_JOINED = (
    "points are joined by straight lines on log scales, so times between them differ from those "
    "of pandapower's splines, by up to about 30% for its standard types. Beyond the last point "
    "the clearing time stays, where pandapower takes 0 s"
)


class PlacedFuse(NamedTuple):
    table: str
    """Either "line" or "trafo"."""
    index: int  # type: ignore[assignment]
    """The row's index in that table."""
    bus: int
    """The bus at the fuse's end of the branch."""
    melting: Points
    clearing: Points


def read_fuses(net: Any) -> tuple[list[PlacedFuse], list[str]]:
    """The fuses of a live network or of one from `load_network`, and notes for the user."""
    if "protection" not in net or not len(net.protection):
        return [], []
    notes: dict[str, list[int]] = defaultdict(list)
    active, found = set(in_service(net, "protection").index), []
    for row, stored in net.protection["object"].items():
        kind, device = described(stored)
        if row not in active:
            notes["out of service, so left out"].append(row)
        elif kind != "Fuse":
            notes[f"only fuses are read, so this {kind} and its settings are left out"].append(row)
        else:
            found.append((row, device, _switch(net, row, device)))
    placed: dict[_End, PlacedFuse] = {}
    # A fuse on the branch's own switch has the first claim to its end.
    for row, device, switch in sorted(found, key=lambda each: each[2].et == "b"):
        end = _end(net, switch)
        if isinstance(end, str) or end in placed:
            cause = end if isinstance(end, str) else "at a branch's end that has a fuse already"
            notes[f"{cause}, so left out"].append(row)
            continue
        melting, clearing, said = fuse_curves(net, device, _element(row, device))
        placed[end] = PlacedFuse(*end, melting, clearing)
        for text in filter(None, (_MOVED * (switch.et == "b"), said, _JOINED)):
            notes[text].append(row)
    lines = [line for text, rows in notes.items() for line in remark("protection", rows, text)]
    return list(placed.values()), lines


def _element(row: int, device: dict[str, Any]) -> str:
    name = device.get("name")
    return f"protection {row} (" + (f'fuse "{name}")' if name else "a fuse)")


def _switch(net: Any, row: int, device: dict[str, Any]) -> Any:
    index = device.get("switch_index")
    if index not in net.switch.index.tolist():
        raise InputError(
            f"{_element(row, device)}, switch_index: the network has no switch {index!r}. "
            "Correct it, or drop the fuse."
        )
    return net.switch.loc[index]


def _end(net: Any, switch: Any) -> _End | str:
    """The end of a branch that carries the switch's current, or why there is none."""
    if not switch.closed:
        return "on an open switch"
    end: _End | str = SWITCHED.get(switch.et, ""), int(switch.element), int(switch.bus)
    if switch.et == "b":
        end = _end_beside(net, switch)
    if isinstance(end, str):
        return end
    table, index, bus = end
    if table not in ("line", "trafo"):
        return "at no line or two-winding transformer"
    rows = in_service(net, table)
    if index not in rows.index or bus not in rows.loc[index, terminals(table)].tolist():
        return "at no end of a branch in service"
    if numbers(rows.loc[[index]], "parallel", 1)[0] > 1:
        return "one fuse for several parallel circuits, which no one branch's end stands for"
    return end


def _end_beside(net: Any, switch: Any) -> _End | str:
    ends = [end for bus in (switch.bus, switch.element) if (end := _sole_branch(net, int(bus)))]
    if len(ends) == 2:
        ends = [end for end in ends if not _fed_without(net, switch, end[2])]
        if len(ends) != 1:
            return "between two branches, with no one side that is fed through the fuse alone"
    return ends[0] if ends else "between two buses, neither of which holds just one branch"


def _sole_branch(net: Any, bus: int) -> _End | None:
    """The one branch at a bus that has nothing else but the fuse's switch."""
    couplers = net.switch[(net.switch.et == "b") & net.switch.closed.astype(bool)]
    if ((couplers.bus == bus) | (couplers.element == bus)).sum() != 1:
        return None
    held = []
    for table, given in net.items():
        columns = _BUS_COLUMNS.intersection(getattr(given, "columns", ()))
        if columns and len(given) and table != "switch" and not table.startswith(("res_", "_")):
            rows = in_service(net, table)
            at_bus = (rows[[*columns]] == bus).any(axis="columns")
            held += [(table, int(index), bus) for index in rows.index[at_bus]]
    return held[0] if len(held) == 1 and held[0][0] in ("line", "trafo") else None


def _fed_without(net: Any, switch: Any, bus: int) -> bool:
    from pandapower.topology import connected_component, create_nxgraph

    graph = create_nxgraph(net)
    if bus not in graph:
        return False
    graph.remove_edges_from([(switch.bus, switch.element, ("switch", switch.name))])
    sources = {*in_service(net, "ext_grid").bus, *in_service(net, "gen").bus}
    return not sources.isdisjoint(connected_component(graph, bus))
