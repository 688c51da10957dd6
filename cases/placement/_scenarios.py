"""The fault and load currents of every topology."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from docr.cases import limits
from docr.cases.network._currents import through_currents
from docr.cases.network._load_currents import LoadCurrents, load_currents
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import End
from docr.cases.sweep._close_in import CloseIn, forward_faults, further_faults
from docr.cases.sweep._scope import Scope


class Currents(NamedTuple):
    faults: list[tuple[str, CloseIn]]
    """For each fault: the name of the circuit that is out, or "", and the currents."""
    loads: dict[End, float]
    beyond: dict[str, float]
    """By place, the greatest phase current for a fault that is not on its own line."""
    notes: list[str]
    hazards: list[str]


def all_currents(
    scope: Scope,
    percents: Sequence[float],
    *,
    with_loads: bool,
    with_beyond: bool,
    progress: Callable[[int, int], None] | None,
) -> Currents:
    """Calculate the fault currents of the intact network and of each outage that is swept.

    `loads` and `beyond` are the greatest over all topologies, or 0 unless they are asked for.
    """
    grid, topologies, outages = scope.grid, scope.topologies, scope.sweep.outages
    pairs, two_way = scope.protection.zones[False].pairs, scope.protection.two_way[:, :, 0]
    count = sum(map(len, pairs.values())) * len(percents) * len(topologies)
    limits.require_at_most(count, limits.PAIRS, "pairs", "Leave out --outages or --along.")
    faults: list[tuple[str, CloseIn]] = []
    through = np.zeros(grid.nodal.ends.shape)
    loads = LoadCurrents(dict.fromkeys(grid.names, 0.0), [], [])
    if with_loads:
        loads = load_currents(grid, outages)
    for done, (outage, out) in enumerate(topologies.items(), 1):
        topology = Topology(grid.nodal, outage)
        found = *forward_faults(scope, topology, percents), *further_faults(scope, outage)
        faults += ((out, fault) for fault in found)
        if with_beyond:
            through = np.maximum(through, through_currents(topology, two_way))
        if progress:
            progress(done, len(topologies))
    beyond = {id: float(through[end]) for end, id in grid.names.items()}
    for _, fault in faults if with_beyond else ():
        for id in fault.backups.keys() & beyond.keys():
            beyond[id] = max(beyond[id], fault.backups[id])
    notes = []
    if outages:
        counted = ", whose loads count too" * with_loads
        notes.append(
            f"{len(topologies) - 1:,} single{'-line' * (not grid.transformers)} outages{counted}"
        )
    return Currents(faults, loads.amperes, beyond, notes + loads.notes, loads.hazards)


def far_end_open_current(intact: Topology, end: End) -> float:
    """The amperes for a fault just in front of a relay, with the far end of its line open."""
    opened, nodal = intact.without(end.circuit), intact.nodal
    if not opened.fed[node := nodal.ends[end]]:
        return 0.0
    volts = nodal.voltages[end] + opened.converter_voltages[node]
    return round(float(abs(volts / opened.columns([node])[node, 0]) * nodal.amperes[end]), 1)
