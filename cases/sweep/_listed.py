"""Whether the faults that a case lists are those of its network."""

import math
from collections.abc import Iterator, Sequence

from docr.cases.network._currents import fault_currents
from docr.cases.network._matrix import Topology
from docr.cases.network._topology import Grid
from docr.cases.network._zones import Zones
from docr.cases.records import Fault

_AGREEMENT = 0.01


def listed_current_warnings(grid: Grid, faults: Sequence[Fault]) -> Iterator[str]:
    """Of close-in faults with other currents than the network's, as after an edit to it."""
    if misfits := [*_misfits(grid, faults)]:
        more = f" (the first of {len(misfits):,} such faults)" * (len(misfits) > 1)
        yield (
            f"the listed currents do not fit the network: {misfits[0]}{more}. The objective and "
            "the listed margins use them. Delete faults and relays from the case to have them "
            "made again, or give a scenario to each fault that is not a close-in one."
        )


def _misfits(grid: Grid, faults: Sequence[Fault]) -> Iterator[str]:
    ids = {end: id.casefold() for end, id in grid.names.items()}
    close_in = {
        ids[primary]: {ids[end]: amperes for end, amperes in {primary: own, **rest}.items()}
        for primary, _, own, rest in fault_currents(Topology(grid.nodal), Zones(grid).pairs, [0])
    }
    for number, fault in enumerate(faults, 1):
        currents = {} if fault.scenario else close_in.get(fault.primary.casefold(), {})
        for id, listed in [(fault.primary, fault.current), *fault.backups.items()]:
            given = max(currents.get(id.casefold(), listed), 0)
            if not math.isclose(listed, given, rel_tol=_AGREEMENT):
                yield (
                    f'fault {number} has {listed:.0f} A in "{id}", where the network gives '
                    f"{given:.0f} A"
                )
                break
