"""Relays as nodes, and all the pairs between a primary and a backup as one edge.

An edge has a *slot* for each state of either end. For each primary slot and each cell of the
backup it has a *row*: the lowest backup slot in that cell that keeps every CTI. Slots above it in
the cell do too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.formulations.readback import ROUNDING
from docr.formulations.segments import least, ranges_from, running_min, starts
from docr.solvers.deadline import Deadline
from docr.solvers.exact._message_passing._states import CostTable, States


class Slots(NamedTuple):
    """One end of every edge. Sorted by edge, then state."""

    edge: Ints
    state: Ints


class Links(NamedTuple):
    """The rows of some edges."""

    primary: Ints
    backup: Ints
    run: Ints
    """For each backup slot, a label that the slots of one cell in one edge share."""

    def for_primaries(self, values: Floats, count: int) -> Floats:
        """For each of `count` primary slots, the least of `values` among its allowed partners."""
        return least(self.primary, running_min(self.run, values, True)[self.backup], count)

    def for_backups(self, values: Floats) -> Floats:
        """The same for each backup slot, from values on the primary slots."""
        return running_min(self.run, least(self.backup, values[self.primary], len(self.run)))


@dataclass(frozen=True)
class StateGraph:
    states: States
    node: Ints
    """Of each state. Nodes count from 0, in the order of their relays."""
    cost: Floats
    level: Ints
    """Of each node. No two neighbours share one, so a level is updated at once."""
    ends: Ints
    """A row for each edge: its primary's node, and its backup's."""
    primaries: Slots
    backups: Slots
    links: Links

    @cached_property
    def component(self) -> Ints:
        """A label for each node, from 0, that it shares with all that it is connected to."""
        label, (one, other) = np.arange(len(self.level)), self.ends.T
        while (label[one] != label[other]).any():
            roots = label[one], label[other]
            np.minimum.at(label, np.maximum(*roots), np.minimum(*roots))
            while (label[label] != label).any():
                label = label[label]
        return np.unique(label, return_inverse=True)[1]

    @cached_property
    def row_edge(self) -> Ints:
        return self.primaries.edge[self.links.primary]

    def lowest_compatible(self, choice: Ints) -> tuple[Ints, Mask]:
        """The lowest compatible states in the cells of `choice`, and nodes that have none."""
        cell, links = self.states.cell, self.links
        chosen = cell == cell[choice][self.node]
        rows = np.flatnonzero(chosen[self.backups.state][links.backup])
        needed = np.full(len(self.primaries.state), -1)
        needed[links.primary[rows]] = self.backups.state[links.backup[rows]]
        first, (primary, backup) = starts(self.primaries.edge), self.ends.T
        offset = first - self.primaries.state[first]
        state = np.searchsorted(cell, cell[choice])
        while True:
            need = needed[offset + state[primary]]
            if (need <= state[backup]).all():
                return state, np.bincount(backup[need < 0], minlength=len(state)) > 0
            np.maximum.at(state, backup, need)

    def only(self, alive: Mask) -> tuple[Self, Mask, Mask]:
        """The graph of some states, without the edges that forbid nothing there.

        Also returns which primary and backup slots were kept. A node with no state left goes.
        """
        links, primaries, backups = self.links, self.primaries, self.backups
        first, second = alive[primaries.state], alive[backups.state]
        above = running_min(links.run, np.where(second, np.arange(len(second)), np.inf), True)
        rows = np.flatnonzero(first[links.primary])
        next_ = above[links.backup[rows]]
        source, target = links.primary[rows[next_ < np.inf]], next_[next_ < np.inf].astype(int)

        lowest = np.zeros(len(second), dtype=bool)
        lowest[np.flatnonzero(second)[starts(links.run[second])]] = True
        count = len(self.ends)
        free = np.bincount(primaries.edge[source[lowest[target]]], minlength=count)
        cells = np.bincount(backups.edge[lowest], minlength=count)
        edges = free < np.bincount(primaries.edge[first], minlength=count) * cells
        first &= edges[primaries.edge]
        second &= edges[backups.edge]
        nodes = np.bincount(self.node[alive], minlength=len(self.level)) > 0
        state, node, edge = _places(alive), _places(nodes), _places(edges)
        kept = first[source]
        smaller = type(self)(
            select(self.states, alive),
            node[self.node[alive]],
            self.cost[alive],
            self.level[nodes],
            node[self.ends[edges]],
            Slots(edge[primaries.edge[first]], state[primaries.state[first]]),
            Slots(edge[backups.edge[second]], state[backups.state[second]]),
            Links(_places(first)[source[kept]], _places(second)[target[kept]], links.run[second]),
        )
        return smaller, first, second


def _places(kept: Mask) -> Ints:
    return np.cumsum(kept) - 1


def edges_of(table: CostTable) -> tuple[Ints, Ints]:
    """Each edge's two relays, and each pair's edge."""
    problem = table.problem
    relay, pairs, count = problem.points.relay, problem.pairs, len(problem.domains)
    keys, edge = np.unique(relay[pairs.primary] * count + relay[pairs.backup], return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), edge


def graph_of(table: CostTable, states: States, deadline: Deadline) -> StateGraph | None:
    """The graph of states that cover every relay; None if the time runs out."""
    node, (ends, edge) = table.cells.relay[states.cell], edges_of(table)
    count = np.bincount(node)
    first = np.cumsum(count) - count
    primaries, backups = (Slots(*ranges_from(first[e], count[e])[::-1]) for e in ends.T)
    run = np.cumsum(_changes(backups.edge) | _changes(states.cell[backups.state]), dtype=np.intp)
    first_slot = [
        np.searchsorted(slots.edge, np.arange(len(ends))) for slots in (primaries, backups)
    ]

    cells, option = np.unique(states.cell, return_inverse=True)
    options = np.bincount(table.cells.relay[cells])
    lowest, size = starts(states.cell), np.bincount(option)
    # All dials on one rising scale, so that one search finds a state in its cell.
    width = 2 * float(states.high.max()) + 1
    scale = states.high + (option - (np.cumsum(options) - options)[node]) * width

    pairs = select(table.problem.pairs, np.argsort(edge, kind="stable"))
    each = np.bincount(edge, minlength=len(ends))
    sides = []
    for relays, point in zip(ends.T, (pairs.primary, pairs.backup), strict=True):
        own, owner = ranges_from((np.cumsum(options) - options)[relays], options[relays])
        pair, at = ranges_from((np.cumsum(each) - each)[owner], each[owner])
        cell, cuts = cells[own[at]], np.cumsum(options[relays] * each)
        delay = table.delay[cell] + (pairs.cti[pair] if point is pairs.primary else 0.0)
        sides += [np.split(part, cuts)[:-1] for part in (table.factor(cell, point[pair]), delay)]

    sources, targets = [np.empty(0, dtype=np.intp)], [np.empty(0, dtype=np.intp)]
    for (p, b), n, at_p, at_b, *parts in zip(ends, each, *first_slot, *sides, strict=True):
        if deadline.expired:
            return None
        factor, lead, slowness, delay = (part.reshape(-1, n).T for part in parts)
        mine, theirs = slice(first[p], first[p] + count[p]), slice(first[b], first[b] + count[b])
        own = option[mine] - option[first[p]]
        due = states.low[mine] * factor[:, own] + lead[:, own]
        dial = ((due[:, None, :] - delay[:, :, None]) / slowness[:, :, None]).max(axis=0)
        offered = slice(option[first[b]], option[first[b]] + options[b])
        dial -= ROUNDING * table.step[cells[offered], None] + 1e-13 * width * options[b]
        shift = np.arange(options[b])[:, None] * width
        slot = np.searchsorted(scale[theirs], np.maximum(dial, 0) + shift)
        allowed = slot < (lowest[offered] + size[offered] - first[b])[:, None]
        sources.append(at_p + allowed.nonzero()[1])
        targets.append(at_b + slot[allowed])
    links = Links(np.concatenate(sources), np.concatenate(targets), run)
    cost = table.cost(states.cell, states.low)
    return StateGraph(
        states, node, cost, _levels(len(count), ends), ends, primaries, backups, links
    )


def _changes(values: Ints) -> Mask:
    changes: Mask = np.diff(values, prepend=-1) != 0
    return changes


def _levels(count: int, ends: Ints) -> Ints:
    """A greedy colouring."""
    earlier: list[list[int]] = [[] for _ in range(count)]
    for one, other in np.sort(ends, axis=1).tolist():
        earlier[other].append(one)
    level: list[int] = []
    for neighbours in earlier:
        taken = {level[other] for other in neighbours}
        level.append(next(free for free in range(count + 1) if free not in taken))
    return np.array(level, dtype=np.intp)
