"""The greatest load current at each line end, over the topologies that are studied."""

from typing import NamedTuple

from docr.cases.errors import InputError, import_extra, listing
from docr.cases.network._data import remark
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import End, Grid


class LoadCurrents(NamedTuple):
    amperes: dict[End, float]
    notes: list[str]
    hazards: list[str]
    """Where the load is not known."""


def load_currents(grid: Grid, outages: bool) -> LoadCurrents:
    try:
        import_extra("pandapower", "pandapower")
    except InputError as error:
        raise InputError(
            f"pickups are kept above the load by a power flow, and {error}. Or set "
            "network.overload = 0, and give each relay a ps.min above its load."
        ) from None
    from docr.cases.network._loads import Loads

    names = grid.topologies(outages)
    intact, *others = names
    loads, diverged = Loads(grid.net, Topology(grid.nodal, intact)), list[str]()
    for first in range(0, len(others), loads.batch):
        batch = [Topology(grid.nodal, out) for out in others[first : first + loads.batch]]
        diverged += (names[failed.out] for failed in loads.add(batch))
    hazard = (
        "no power flow converges with these out, so their loads set no pickup and may trip "
        f"a relay: {listing(diverged)}"
    )
    return LoadCurrents(
        {end: float(loads.greatest[end]) for end in grid.names},
        [*remark("gen", sorted(loads.made_slack), "the slack of an island that has none")],
        [hazard] * bool(diverged),
    )
