"""Data that can be calculated with, but contradict each other: usually a typing error."""

from typing import Any

import numpy as np

from docr.cases.network._data import WINDINGS, in_service, numbers, swapped_infeeds
from docr.cases.network._impedances import kilovolts

_RATED_VOLTAGE_BAND = 0.15
"""A winding is often rated 5 or 10 % above its bus. The next voltage level is further off."""


def mismatches(net: Any) -> list[str]:
    """A note for each, up to a dozen."""
    notes, lines = _voltages(net), in_service(net, "line")
    for row, bus in lines.from_bus[lines.from_bus == lines.to_bus].items():
        notes.append(f"line {row}: both of its ends are at bus {_bus(net, bus)}")
    table, rows, cause = swapped_infeeds(net)
    notes += (f"{table} {row}: {cause}" for row in rows)
    return notes[:12] + [f"{len(notes) - 12:,} more values do not fit"] * bool(notes[12:])


def _voltages(net: Any) -> list[str]:
    """Of branches and machines that are not rated for the voltage of their buses."""
    switches = net.switch[net.switch.closed.astype(bool) & (net.switch.et == "b")]
    couplers, lines = switches[switches.element.isin(net.bus.index)], in_service(net, "line")
    notes = []
    for table, rows, ends in (
        ("line", lines, (lines.from_bus, lines.to_bus)),
        ("switch", couplers, (couplers.bus, couplers.element)),
    ):
        one, other = (kilovolts(net, end) for end in ends)
        for at in np.flatnonzero(one != other):
            first, second = (_bus(net, end.iloc[at]) for end in ends)
            notes.append(
                f"{table} {rows.index[at]}: its buses differ in vn_kv, {first} and {second}, so it "
                "transforms the voltage as well"
            )
    rated = [(t, f"{side}_bus", f"vn_{side}_kv") for t, sides in WINDINGS.items() for side in sides]
    for table, bus, field in (*rated, ("gen", "bus", "vn_kv"), ("motor", "bus", "vn_kv")):
        rows = in_service(net, table)
        own = numbers(rows, field)
        for at in np.flatnonzero(abs(own / kilovolts(net, rows[bus]) - 1) > _RATED_VOLTAGE_BAND):
            notes.append(
                f"{table} {rows.index[at]}: {field} is {own[at]:g} kV, which does not fit the "
                f"voltage of bus {_bus(net, rows[bus].iloc[at])}"
            )
    return notes


def _bus(net: Any, bus: int) -> str:
    name = net.bus.name[bus]
    return f'"{name if isinstance(name, str) else bus}" at {kilovolts(net, [bus])[0]:g} kV'
