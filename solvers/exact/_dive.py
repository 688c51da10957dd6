"""The primal heuristic of a repair: a greedy dive that sets one relay at a time."""

from collections import deque

import numpy as np

from docr.cases.arrays import Mask
from docr.formulations.readback import Settings
from docr.solvers.deadline import Deadline
from docr.solvers.exact._dial_ranges import PRESENT, DialRanges

_TRIALS = 24
"""The most cells that are tried for one relay. More are thinned out evenly."""


def dive(ranges: DialRanges, free: Mask, deadline: Deadline) -> tuple[Settings, Mask]:
    """Plugs and curves for a repair, and the relays that it keeps. `ranges` are used up.

    It starts with all but the `free` relays kept, and frees more where it has to. The answer is
    a guess: a relay that it finds no cell or no time for has its present plug and curve.
    """
    relays = range(len(free))
    kept = np.array([not free[relay] and ranges.can_stay(relay) for relay in relays])
    for relay in np.flatnonzero(kept).tolist():
        ranges.keep(relay)
    chosen = np.full(len(free), PRESENT)
    unset, moved = deque(np.flatnonzero(~kept).tolist()), list(relays)
    while (moved or unset) and not deadline.expired:
        if moved:
            stuck = ranges.propagate(moved, {}, deadline)
            moved = [relay for relay in stuck if ranges.release(relay)]
            kept[moved] = False
            unset += moved
        elif _keep_if_harmless(ranges, relay := unset.popleft(), deadline):
            kept[relay], chosen[relay] = True, PRESENT
        elif (cell := _least_harmful(ranges, relay, deadline)) is not None:
            ranges.choose(relay, cell)
            chosen[relay], moved = cell, [relay]
    cells, at = ranges.cells, ranges.first_cell + chosen
    return ranges.present._replace(plug=cells.high[at], curve=cells.curve[at]), kept


def _keep_if_harmless(ranges: DialRanges, relay: int, deadline: Deadline) -> bool:
    if not ranges.can_stay(relay):
        return False
    trail = ranges.keep(relay)
    if stuck := ranges.propagate([relay], trail, deadline):
        ranges.undo(trail)
    return not stuck


def _least_harmful(ranges: DialRanges, relay: int, deadline: Deadline) -> int | None:
    """The fastest of the cells that leave the fewest relays stuck."""
    cells = ranges.best_cells(relay)[0].tolist()
    cells = cells[:: len(cells) // _TRIALS + 1]
    harm = {}
    for cell in cells if len(cells) > 1 else ():
        trail = ranges.choose(relay, cell)
        harm[cell] = len(ranges.propagate([relay], trail, deadline))
        ranges.undo(trail)
        if not harm[cell]:
            break
    return min(cells, key=lambda cell: harm.get(cell, np.inf), default=None)
