"""How one sequence network answers a current that a fault draws from it.

A current drawn at the fraction x of a line is, to the rest of the network, 1 - x of it drawn at one
end and x at the other. So the impedance at the fault is quadratic in x, and every voltage and
current is linear in x.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases.network._matrix import SequenceNetwork
from docr.cases.network._zones import Spot

_BOTH_CLOSED = np.eye(2, dtype=complex)


class Response(NamedTuple):
    """Per unit of current. A last axis of two is for a fault at x = 0, and at x = 1."""

    impedance: Any
    """At the fault: the factors of (1 - x)^2, x (1 - x) and x^2."""
    transfer: Any
    """By side of the faulted circuit, the current that is drawn from the node there."""
    volts: Any
    """By node."""
    flows: Any
    """With a row for each circuit and side, the current that enters the circuit."""


def respond(network: SequenceNetwork, spot: Spot, closed: Sequence[bool]) -> Response | None:
    """None if the fault draws no current. `closed` is by side of the faulted circuit."""
    (circuit, side, busbar), nodal = spot, network.nodal
    nodes, port = nodal.ends[circuit], network.port(circuit)
    transfer, fed, local = _BOTH_CLOSED, network.fed[nodes], [0j, 0j]
    if not (busbar or all(closed)):
        if not any(closed):
            return None
        # The open end is a node that only this circuit reaches, so it is eliminated.
        near, far, turns = int(closed[1]), int(closed[0]), nodal.turns[circuit].tolist()
        own = port.series * turns[far] ** 2 + port.shunts[far] or 1
        transfer = np.zeros((2, 2), complex)
        transfer[near, near], transfer[near, far] = 1, -port.series * turns[0] * turns[1] / own
        local[far] = 1 / own
        fed[far] = port.earths[far] or (port.series != 0 and fed[near])
    if not fed[max(side, 0)]:
        return None
    if side < 0:
        inside = [local[0], 1 / port.series, local[1]]
    else:
        transfer, inside = transfer[:, [side, side]], [local[side] * k for k in (1, 2, 1)]
    volts, flows = (each @ transfer for each in network.drawn_at(circuit))
    (first, across), (back, second) = (transfer.T @ volts[nodes]).tolist()
    if not busbar:
        flows[2 * circuit : 2 * circuit + 2] += transfer
    return Response(np.subtract(inside, [first, across + back, second]), transfer, volts, flows)
