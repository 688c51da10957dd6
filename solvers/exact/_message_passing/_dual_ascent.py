"""Dual ascent by sequential reweighted message passing (Kolmogorov 2006, 2015).

Nothing here has to be right for a bound to hold: `_certificate` takes any messages.
"""

from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.formulations.segments import argmin, ranges_from, starts
from docr.solvers.exact._message_passing._graph import Links, StateGraph


class Messages(NamedTuple):
    """A value for each slot. For two states that are compatible they add up to at most 0."""

    primary: Floats
    backup: Floats


class _Inflow(NamedTuple):
    """Some edges, with their slots in the graph and their rows counted from there."""

    primary: Ints
    backup: Ints
    links: Links


class _Outflow(NamedTuple):
    """The slots at one end of edges, with their states counted within the level."""

    slot: Ints
    state: Ints
    later: Mask
    """Whether the edge's other end is on a later level."""


class DualAscent:
    """Visits the levels in turn. A node collects all that it can from the edges behind it, and
    shares its belief out among the edges ahead."""

    def __init__(self, graph: StateGraph, ceiling: float) -> None:
        """`ceiling` stands for the infinite cost of a state with no allowed partner."""
        self.graph, self.ceiling = graph, ceiling
        level = graph.level[graph.ends]
        later = level[:, ::-1] > level
        ahead, behind = (
            np.bincount(graph.ends[side], minlength=len(graph.level)) for side in (later, ~later)
        )
        self.share = 1 / np.maximum(np.maximum(ahead, behind), 1)
        self.place = np.empty(len(graph.node), dtype=np.intp)
        self.levels = [self._level(number, level, later) for number in np.unique(level)]

    def _level(
        self, number: int, level: Ints, later: Mask
    ) -> tuple[Ints, list[_Outflow], dict[bool, list[_Inflow]]]:
        graph = self.graph
        states = np.flatnonzero(graph.level[graph.node] == number)
        self.place[states] = np.arange(len(states))
        here, outflows = level == number, []
        for end, slots in enumerate((graph.primaries, graph.backups)):
            slot = np.flatnonzero(here[slots.edge, end])
            outflows.append(
                _Outflow(slot, self.place[slots.state[slot]], later[slots.edge[slot], end])
            )
        inflows = {
            forwards: [self._inflow(here[:, end] & (later[:, end] != forwards)) for end in (0, 1)]
            for forwards in (True, False)
        }
        return states, outflows, inflows

    def _inflow(self, edges: Mask) -> _Inflow:
        graph = self.graph
        links, chosen = graph.links, np.flatnonzero(edges)
        first, second, rows = (
            (np.searchsorted(edge, chosen), np.searchsorted(edge, chosen + 1))
            for edge in (graph.primaries.edge, graph.backups.edge, graph.row_edge)
        )
        row, owner = ranges_from(rows[0], rows[1] - rows[0])
        slots, local = [], []
        for (start, end), column in ((first, links.primary), (second, links.backup)):
            slots.append(ranges_from(start, end - start)[0])
            local.append(column[row] + (np.cumsum(end - start) - end)[owner])
        return _Inflow(slots[0], slots[1], Links(local[0], local[1], links.run[slots[1]]))

    def sweep(self, messages: Messages) -> None:
        """Forwards and backwards, writing over `messages`."""
        graph, (primary, backup) = self.graph, messages
        for forwards in (True, False):
            for states, outflows, inflows in self.levels if forwards else self.levels[::-1]:
                own, others = inflows[forwards]
                most = own.links.for_primaries(-backup[own.backup], len(own.primary))
                primary[own.primary] = np.minimum(most, self.ceiling)
                most = others.links.for_backups(-primary[others.primary])
                backup[others.backup] = np.minimum(most, self.ceiling)

                belief, node = graph.cost[states], graph.node[states]
                for out, values in zip(outflows, messages, strict=True):
                    belief += np.bincount(out.state, values[out.slot], len(states))
                first = starts(node)
                belief -= np.repeat(
                    np.minimum.reduceat(belief, first), np.diff(first, append=len(node))
                )
                belief = np.minimum(belief, 4 * self.ceiling) * self.share[node]
                for out, values in zip(outflows, messages, strict=True):
                    values[out.slot] -= belief[out.state] * (out.later == forwards)

    def choose(self, messages: Messages) -> Ints:
        """A state for each node: level by level, the best that the choices so far allow."""
        graph = self.graph
        barred = np.full(len(graph.node), self.ceiling)
        choice = argmin(graph.node, graph.cost)
        barred[choice] = 0.0
        for states, outflows, inflows in self.levels:
            own, others = inflows[True]
            belief = graph.cost[states]
            for out, values in zip(outflows, messages, strict=True):
                belief += np.bincount(out.state, values[out.slot] * out.later, len(states))
            primaries, backups = graph.primaries.state, graph.backups.state
            clashes = (
                (
                    primaries[own.primary],
                    own.links.for_primaries(barred[backups[own.backup]], len(own.primary)),
                ),
                (
                    backups[others.backup],
                    others.links.for_backups(barred[primaries[others.primary]]),
                ),
            )
            for state, clash in clashes:
                belief += np.bincount(
                    self.place[state], np.minimum(clash, self.ceiling), len(states)
                )
            nodes, label = np.unique(graph.node[states], return_inverse=True)
            choice[nodes] = states[argmin(label, belief)]
            barred[states], barred[choice[nodes]] = self.ceiling, 0.0
        return choice
