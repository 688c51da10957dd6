"""The bound that any messages prove, worked out apart from the search that found them."""

from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats
from docr.formulations.segments import least
from docr.solvers.exact._message_passing._graph import StateGraph


class Certificate(NamedTuple):
    floor: Floats
    """For each node. No settings of a component cost less than the sum over its nodes."""
    excess: Floats
    """For each state. Settings that hold it cost at least this much more than that sum."""


def certify(graph: StateGraph, primary: Floats, backup: Floats) -> Certificate:
    """`primary` and `backup` are any finite values on the slots."""
    links, count = graph.links, len(graph.cost)

    def belief(first: Floats, second: Floats) -> Floats:
        own = np.bincount(graph.primaries.state, first, count)
        return graph.cost + own + np.bincount(graph.backups.state, second, count)

    # Lowered until two states that are compatible have messages that add up to at most 0. For
    # feasible settings the beliefs then add up to at most the cost.
    most_for_backups = links.for_backups(-primary)
    backup = np.minimum(backup, most_for_backups)
    floor = least(graph.node, belief(primary, backup), len(graph.level))
    # That still holds if the messages to any one node are raised as far as they can go.
    alone = belief(links.for_primaries(-backup, len(primary)), most_for_backups)
    return Certificate(floor, alone - floor[graph.node])
