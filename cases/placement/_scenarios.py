"""The fault and load currents of every topology."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from docr.cases import limits
from docr.cases.network._currents import FaultFlows, fault_currents, through_currents
from docr.cases.network._load_currents import LoadCurrents, load_currents
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import End, Grid
from docr.cases.network._zones import Zones


class Currents(NamedTuple):
    faults: list[tuple[str, FaultFlows]]
    """For each fault: the name of the circuit that is out, or "", and the currents."""
    loads: dict[End, float]
    beyond: dict[End, float]
    """The greatest forward current for a fault that is not on the relay's own line."""
    notes: list[str]
    hazards: list[str]


def all_currents(
    grid: Grid,
    percents: Sequence[float],
    *,
    outages: bool,
    with_loads: bool,
    with_beyond: bool,
    progress: Callable[[int, int], None] | None,
) -> Currents:
    """Calculate the fault currents of the intact network and, with `outages`, of each outage.

    `loads` and `beyond` are the greatest over all topologies, or 0 unless they are asked for.
    """
    topologies = grid.topologies(outages)
    count = sum(map(len, Zones(grid).pairs.values())) * len(percents) * len(topologies)
    limits.require_at_most(count, limits.PAIRS, "pairs", "Leave out --outages or --along.")
    faults: list[tuple[str, FaultFlows]] = []
    through = np.zeros(grid.nodal.ends.shape)
    loads = LoadCurrents(dict.fromkeys(grid.names, 0.0), [], [])
    if with_loads:
        loads = load_currents(grid, outages)
    for done, (outage, out) in enumerate(topologies.items(), 1):
        topology = Topology(grid.nodal, outage)
        faults += ((out, fault) for fault in fault_currents(topology, Zones(grid).pairs, percents))
        if with_beyond:
            through = np.maximum(through, through_currents(topology))
        if progress:
            progress(done, len(topologies))
    beyond = {end: float(through[end]) for end in grid.names}
    for _, fault in faults if with_beyond else ():
        for end, current in fault.backups.items():
            beyond[end] = max(beyond[end], current)
    notes = []
    if outages:
        counted = ", whose loads count too" * with_loads
        notes.append(f"{len(grid.circuits):,} single-line outages{counted}")
    return Currents(faults, loads.amperes, beyond, notes + loads.notes, loads.hazards)


def far_end_open_current(intact: Topology, end: End) -> float:
    """The amperes for a fault just in front of a relay, with the far end of its line open."""
    opened, nodal = intact.without(end.circuit), intact.nodal
    if not opened.fed[node := nodal.ends[end]]:
        return 0.0
    volts = nodal.voltages[end] + opened.converter_voltages()[node]
    return round(float(abs(volts / opened.columns([node])[node, 0]) * nodal.amperes[end]), 1)
