"""The fault and load currents of every topology."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from docr.cases import limits
from docr.cases.errors import listing
from docr.cases.grids._currents import FaultFlows, fault_currents, through_currents
from docr.cases.grids._data import remark
from docr.cases.grids._loads import Loads
from docr.cases.grids._matrix import Topology
from docr.cases.grids._topology import End, Grid


class Currents(NamedTuple):
    faults: list[tuple[str, FaultFlows]]
    """For each fault: the name of the circuit that is out, or "", and the currents."""
    loads: dict[End, float]
    beyond: dict[End, float]
    """The greatest forward current for a fault that is not on the relay's own line."""
    notes: list[str]


def all_currents(
    grid: Grid,
    percents: list[float],
    *,
    outages: bool,
    with_loads: bool,
    with_beyond: bool,
    progress: Callable[[int, int], None] | None,
) -> Currents:
    """Calculate the fault currents of the intact network and, with `outages`, of each outage.

    `loads` and `beyond` are the greatest over all topologies, or 0 unless they are asked for.
    """
    topologies: dict[int | None, str] = {None: ""}
    topologies.update(grid.circuits.items() if outages else ())
    count = sum(map(len, grid.backups.values())) * len(percents) * len(topologies)
    limits.require_at_most(count, limits.PAIRS, "pairs", "Leave out --outages or --along.")
    faults: list[tuple[str, FaultFlows]] = []
    through = np.zeros(grid.nodal.ends.shape)
    loads = None
    pending: list[Topology] = []
    diverged: list[str] = []
    for done, (outage, out) in enumerate(topologies.items(), 1):
        topology = Topology(grid.nodal, outage)
        faults += ((out, fault) for fault in fault_currents(topology, grid.backups, percents))
        if with_beyond:
            through = np.maximum(through, through_currents(topology))
        if with_loads and loads is None:
            loads = Loads(grid.net, topology)
        elif loads:
            pending.append(topology)
            if len(pending) == loads.batch or done == len(topologies):
                diverged += (topologies[failed.outage] for failed in loads.add(pending))
                pending = []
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
    if loads:
        notes += remark("gen", sorted(loads.made_slack), "the slack of an island that has none")
    if diverged:
        notes.append(
            "no power flow converges with these out, so their loads set no pickup and may trip "
            f"a relay: {listing(diverged)}"
        )
    amperes = {end: float(loads.greatest[end]) if loads else 0.0 for end in grid.names}
    return Currents(faults, amperes, beyond, notes)
