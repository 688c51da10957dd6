"""The fault and load currents of every topology."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from docr.cases import limits
from docr.cases.errors import listing
from docr.cases.grids._currents import Seen, fault_currents, through_currents
from docr.cases.grids._data import remark
from docr.cases.grids._loads import Loads
from docr.cases.grids._matrix import State
from docr.cases.grids._topology import End, Grid


class Currents(NamedTuple):
    faults: list[tuple[str, Seen]]
    """Each fault, after the name of the circuit that is out, if any."""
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
    """The currents. `loads` and `beyond` are the greatest of any topology, and 0 unless asked."""
    topologies: dict[int | None, str] = {None: ""}
    topologies.update(grid.circuits.items() if outages else ())
    count = sum(map(len, grid.backups.values())) * len(percents) * len(topologies)
    limits.require_at_most(count, limits.PAIRS, "pairs", "Leave out --outages or --along.")
    faults: list[tuple[str, Seen]] = []
    through = np.zeros(grid.nodal.ends.shape)
    loads = None
    waiting: list[State] = []
    diverged: list[str] = []
    for done, (outage, out) in enumerate(topologies.items(), 1):
        state = State(grid.nodal, outage)
        faults += ((out, seen) for seen in fault_currents(state, grid.backups, percents))
        if with_beyond:
            through = np.maximum(through, through_currents(state))
        if with_loads and loads is None:
            loads = Loads(grid.net, state)
        elif loads:
            waiting.append(state)
            if len(waiting) == loads.batch or done == len(topologies):
                diverged += (topologies[failed.outage] for failed in loads.add(waiting))
                waiting = []
        if progress:
            progress(done, len(topologies))
    beyond = {end: float(through[end]) for end in grid.names}
    for _, seen in faults if with_beyond else ():
        for end, current in seen.backups.items():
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
