"""The currents inside a sweep, in the terms of the references."""

from typing import NamedTuple

import numpy as np

from docr.cases.arrays import select
from docr.cases.sweep import SweepCurrents, scope_of

PER_SEQUENCE = {"3ph": 1, "2ph": 3**0.5, "1ph": 3}


class SweptFault(NamedTuple):
    line: str
    outage: str | None
    location: object
    """As `reference_phases` takes it."""
    opened: set
    closed: set
    """The other ends of its zone."""
    state: int
    starts: bool
    condition: dict
    amperes: float | None
    """In the fault itself; None if it draws none."""
    seen: dict
    """By id, the amperes that each device answers."""


def currents_of(case):
    scope = scope_of(case.network, case.sweep, case.relays, case.fuses)
    return SweepCurrents(scope, np.zeros(len(scope.protection.ids)))


def swept_faults(case, positions):
    """Each fault of the case's sweep at these positions on its lines, in every state."""
    currents = currents_of(case)
    scope, grid = currents.scope, currents.scope.grid
    for batch in currents.batches:
        x = np.array([positions if batch.positions > 1 else [0.0]], float)
        for row, (condition, outage, spot, ends, _) in enumerate(batch.studies):
            faulted = batch.at(np.array([row]), x)
            shares = select(batch.others, batch.others.study == row)
            (own,), (own_amperes,) = faulted.own()
            amperes = [*np.concatenate(own_amperes)]
            amperes += [*faulted.through(shares, np.zeros(len(shares.study), int))]
            seen = list(zip([*own.ravel(), *shares.device], amperes, strict=True))
            infeed, kind, ohms = scope.conditions[condition]
            drawn = abs(faulted.drawn[0]) * grid.nodal.amperes[spot[:2]] * PER_SEQUENCE[kind]
            out = {id for end, id in grid.places.items() if end.circuit in outage}
            point = scope.bus_names[spot[:2]] if spot.busbar else grid.places.get(spot[:2])
            for state, at in np.ndindex(drawn.shape):
                closed = [ends[k] for k in batch.states.closed[state]]
                yield SweptFault(
                    scope.name_of(spot),
                    scope.topologies[outage] or None,
                    point or (spot.circuit, float(x[0, at])),
                    out
                    | {grid.names[end] for end in ends if end not in closed and end in grid.names},
                    {grid.names[end] for end in closed if end in grid.names},
                    state,
                    state < batch.states.starts,
                    {"kind": kind, "infeed": infeed, "ohms": ohms},
                    drawn[state, at] if batch.loops.fed[row, state] else None,
                    {currents.ids[device]: each[state, at] for device, each in seen if device >= 0},
                )
