"""A pandapower network as the `network` of a case."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from docr.cases.errors import require_positive
from docr.cases.grids._fuses import read_fuses
from docr.cases.network._data import in_service, numbers, remark, terminals
from docr.cases.network._topology import Grid, bus_names
from docr.cases.records import Fuse, Network
from docr.cases.records._network import referenced_tables
from docr.cases.records._network_fields import DEFAULTS, FLAGS, SWITCHED, TABLES, TEXTS

_DECORATION = ("type", "zone", "std_type")


def declared(net: Any, overload: float) -> Network:
    """Every table and field that a `Network` holds, but for those at their defaults."""
    names = {table: _branch_names(net, table) for table in SWITCHED.values()}
    names["bus"] = _bus_names(net)
    tables = {table: list(_rows(net, table, names)) for table in TABLES}
    # Without a power flow, the frequency is not needed and may be anything.
    frequency = {"f_hz": require_positive("its f_hz", net.get("f_hz"))} if overload else {}
    return Network(**tables, **frequency, overload=float(overload))


def with_declared_names(net: Any) -> Any:
    """A shallow copy whose buses and transformers have the names of `declared`."""
    named = copy(net)
    named["bus"] = net.bus.assign(name=net.bus.index.map(_bus_names(net)))
    named["trafo"] = net.trafo.assign(name=net.trafo.index.map(_branch_names(net, "trafo")))
    return named


def declared_fuses(net: Any, grid: Grid) -> tuple[list[Fuse], list[str]]:
    """The network's fuses, each with the id of its place, and notes for the user."""
    found, notes = read_fuses(net)
    at_place = {(each.table, each.index, each.bus): each for each in found}
    keys = {
        id: (*grid.origins[end.circuit], grid.given_buses[end]) for end, id in grid.places.items()
    }
    fuses = [
        Fuse(id=id, melting=each.melting, clearing=each.clearing)
        for id, key in keys.items()
        if (each := at_place.get(key))
    ]
    for table, index, _ in sorted(at_place.keys() - keys.values()):
        notes += remark(table, [index], "its fuse is at an end that is open or dead, so left out")
    return fuses, notes


def _rows(net: Any, table: str, names: dict[str, dict[int, str]]) -> Iterator[dict[str, Any]]:
    frame = net[table]
    fields = [
        field for field in TABLES[table].fields if field in frame and field not in _DECORATION
    ]
    columns = {field: _column(frame, field) for field in fields}
    for at, index in enumerate(frame.index):
        row = {field: values[at] for field, values in columns.items()}
        targets = referenced_tables(table, row)
        for field in targets.keys() & fields:
            row[field] = names[targets[field]].get(frame[field].iat[at])
        if table in names:
            row["name"] = names[table].get(index)
        # A row that names an element which no longer exists has no effect in pandapower either.
        if all(row[field] for field in targets.keys() - {"power_station_trafo"}):
            yield {
                key: value for key, value in row.items() if value not in (None, DEFAULTS.get(key))
            }


def _column(frame: Any, field: str) -> list[Any]:
    if field in FLAGS:
        flags = frame[field].astype(bool) if DEFAULTS[field] else numbers(frame, field, 0) != 0
        return list(map(bool, flags))
    if field in TEXTS:
        return [_text(value) for value in frame[field]]
    return [value if np.isfinite(value) else None for value in numbers(frame, field).tolist()]


def _text(value: Any) -> str | None:
    text = " ".join(str(value).split()) if isinstance(value, str | int | np.integer) else ""
    return None if text in ("", "nan", "None", "<NA>") else text


def _bus_names(net: Any) -> dict[int, str]:
    """A distinct name for each bus. At the ends of lines it is the one in the relays' ids."""
    ends = in_service(net, "line")[terminals("line")].to_numpy().ravel().tolist()
    if (names := bus_names(net, ends)) is None:
        return {bus: str(bus) for bus in net.bus.index}
    taken = {name.casefold() for name in names.values()}
    for bus in net.bus.index.difference(names):
        name = (bus_names(net, [bus]) or {bus: str(bus)})[bus]
        while name.casefold() in taken:
            name += f" ({bus})"
        names[bus] = name
        taken.add(name.casefold())
    return names


def _branch_names(net: Any, table: str) -> dict[int, str]:
    """The branches' names, made distinct where a switch or a generator refers to one."""
    given = dict(zip(net[table].index, _column(net[table], "name"), strict=True))
    counts = Counter(name.casefold() for name in given.values() if name)
    referred = {*net.switch.element[net.switch.et.map(SWITCHED) == table]}
    referred |= {*numbers(net.gen, "power_station_trafo")} if table == "trafo" else set()
    names = {}
    for index, name in given.items():
        if index in referred and not (name and counts[name.casefold()] == 1 and " to " not in name):
            name = f"{table} {index}"
            while name.casefold() in counts:
                name += "'"
        if name:
            names[index] = name
    return names
