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


class Response(NamedTuple):
    """Per unit of current. A last axis of two is for a fault at x = 0, and at x = 1."""

    impedance: Any
    """At the fault: the factors of (1 - x)^2, x (1 - x) and x^2."""
    transfer: Any
    """By side of the faulted circuit, the current that is drawn from the node there."""
    volts: Any
    """By node."""
    flows: Any
    """By circuit and side, the current that enters the circuit."""


def respond(network: SequenceNetwork, spot: Spot, closed: Sequence[bool]) -> Response | None:
    """None if the fault draws no current. `closed` is by side of the faulted circuit."""
    nodes, port = network.nodal.ends[spot.circuit], network.port(spot.circuit)
    transfer, local, fed = np.eye(2, dtype=complex), np.zeros((2, 2), complex), network.fed[nodes]
    if not (spot.busbar or all(closed)):
        if not any(closed):
            return None
        # The open end is a node that only this circuit reaches, so it is eliminated.
        near, turns = int(closed[1]), network.nodal.turns[spot.circuit]
        far = 1 - near
        own = port.series * turns[far] ** 2 + port.shunts[far] or 1
        transfer[[near, far], far] = -port.series * turns[near] * turns[far] / own, 0
        local[far, far] = 1 / own
        fed[far] = port.earths[far] or (port.series != 0 and fed[near])
    if not fed[max(spot.side, 0)]:
        return None
    if spot.side >= 0:
        sides = [spot.side] * 2
        transfer, local = transfer[:, sides], local[sides][:, sides]
    volts = -network.columns(nodes) @ transfer
    (first, across), (back, second) = local - transfer.T @ volts[nodes]
    along = 1 / port.series if spot.side < 0 else 0
    flows = network.flows(volts)
    if not spot.busbar:
        flows[spot.circuit] += transfer
    return Response(np.array([first, across + back + along, second]), transfer, volts, flows)
