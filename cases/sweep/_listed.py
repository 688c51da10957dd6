"""Whether the faults that a case lists are those of its network."""

import math
from collections.abc import Iterator, Sequence

from docr.cases.network._matrix import Topology
from docr.cases.records import Fault
from docr.cases.sweep._close_in import forward_faults, further_faults
from docr.cases.sweep._scope import Scope

_AGREEMENT = 0.01


def listed_current_warnings(scope: Scope, faults: Sequence[Fault]) -> Iterator[str]:
    """Of close-in faults with other currents than the network's, as after an edit to it."""
    if misfits := [*_misfits(scope, faults)]:
        more = f" (the first of {len(misfits):,} such faults)" * (len(misfits) > 1)
        yield (
            f"the listed currents do not fit the network: {misfits[0]}{more}. The objective and "
            "the listed margins use them. Delete faults and relays from the case to have them "
            "made again, or give a scenario to each fault that is not a close-in one."
        )


def _misfits(scope: Scope, faults: Sequence[Fault]) -> Iterator[str]:
    close_in = {
        (fault.primary.casefold(), fault.label): {
            id.casefold(): amperes
            for id, amperes in {fault.primary: fault.current, **fault.backups}.items()
        }
        for fault in (
            *forward_faults(scope, Topology(scope.grid.nodal), [0]),
            *further_faults(scope, ()),
        )
    }
    for number, fault in enumerate(faults, 1):
        currents = close_in.get((fault.primary.casefold(), fault.scenario or ""), {})
        for id, listed in [(fault.primary, fault.current), *fault.backups.items()]:
            given = max(currents.get(id.casefold(), listed), 0)
            if not math.isclose(listed, given, rel_tol=_AGREEMENT):
                yield (
                    f'fault {number} has {listed:.0f} A in "{id}", where the network gives '
                    f"{given:.0f} A"
                )
                break
