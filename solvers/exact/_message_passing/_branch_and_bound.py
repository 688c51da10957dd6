"""Branch and bound: raise the bound, prune the states past the gap, and branch on the rest.

Fewer states leave fewer edges, so a graph falls into components. Each has its own bound and
best settings, and all are searched side by side in the same arrays.
"""

from collections.abc import Callable

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.formulations.segments import argmin, least, starts
from docr.solvers.deadline import Deadline
from docr.solvers.exact._message_passing._certificate import certify
from docr.solvers.exact._message_passing._dual_ascent import DualAscent, Messages
from docr.solvers.exact._message_passing._graph import StateGraph

_CLOSED = 1e-7
"""The relative gap at which a component is done."""
_SWEEPS = 4
"""Between certificates."""
_WORTH_SHRINKING = 0.6
_DEEPEST = 200

Reporter = Callable[[Floats, Floats, Ints], None]
"""Is called with each group's bound and best cost, and each node's state at that cost."""


class BranchAndBound:
    """One node of the tree. A `group` holds the parts of one component of its parent's graph."""

    def __init__(
        self,
        graph: StateGraph,
        messages: Messages,
        group: Ints,
        cutoff: Floats,
        listener: Reporter,
        deadline: Deadline,
        ceiling: float,
    ) -> None:
        """`group` labels each node. Only settings that cost less than its `cutoff` matter.

        `ceiling` is a cost above that of any settings.
        """
        self.graph, self.messages, self.listener = graph, messages, listener
        self.deadline, self.ceiling, self.cutoff = deadline, ceiling, cutoff
        self.component = graph.component
        count = int(self.component.max()) + 1
        self.group = np.zeros(count, dtype=np.intp)
        self.group[self.component] = group
        self.of_state = self.component[graph.node]
        self.floor, self.excess = np.zeros(count), np.zeros(len(graph.node))
        """The last certificate: each component's bound, and what each state adds to it."""
        self.lower, self.upper = np.full(count, -np.inf), np.full(count, np.inf)
        self.choice = argmin(graph.node, graph.cost)
        self.guess = self.choice

    def run(self, depth: int = 0, probing: bool = True) -> None:
        stalled = self.ascend()
        if stalled and probing:
            self._probe(depth)
        if not self._open().any() or self.deadline.expired or depth > _DEEPEST:
            return
        alive = self.alive()
        if alive.mean() < _WORTH_SHRINKING:
            self._descend(alive, self._bound_outside(alive), depth, probing)
            return
        left, right = self._branch(alive)
        bound = self._descend(left, self._bound_outside(left), depth, False)
        outside = np.minimum(bound, self._bound_outside(alive))
        self._descend(right & self._open()[self.of_state], outside, depth, False)

    def ascend(self, until_stalled: bool = False) -> bool:
        """Raise the bound until enough states can be pruned. True if it stalls before that."""
        ascent, before = DualAscent(self.graph, self.ceiling), None
        while True:
            floors, self.excess = certify(self.graph, *self.messages)
            self.floor = self._total(floors)
            self.guess = ascent.choose(self.messages)
            self.update_incumbent(self.guess)
            self._update_lower(self.floor)
            open_ = self._open()
            shrunk = not until_stalled and self.alive().mean() < _WORTH_SHRINKING
            if shrunk or not open_.any() or self.deadline.expired:
                return False
            room = np.minimum(self._target() - self.floor, 0.01 * np.abs(self.floor))
            if before is not None and (self.floor - before <= 0.01 * room)[open_].all():
                return True
            before = self.floor
            for _ in range(_SWEEPS):
                if not self.deadline.expired:
                    ascent.sweep(self.messages)

    def update_incumbent(self, choice: Ints) -> None:
        """Keep the cells of `choice`, with their least dials, in the components where they gain."""
        states, stuck = self.graph.lowest_compatible(choice)
        self._update_upper(self._total(np.where(stuck, np.inf, self.graph.cost[states])), states)

    def alive(self) -> Mask:
        """The states that can still improve on the best settings."""
        room = self._target() - self.floor + 1e-12 * np.abs(self.floor)
        alive: Mask = self.excess <= room[self.of_state]
        # A node without a state would leave the graph, and its component seem cheaper.
        alive[argmin(self.graph.node, self.excess)] = True
        return alive & self._open()[self.of_state]

    def _total(self, by_node: Floats) -> Floats:
        return np.bincount(self.component, by_node, len(self.group)).astype(float)

    def _by_group(self, by_component: Floats) -> Floats:
        return np.bincount(self.group, by_component, len(self.cutoff)).astype(float)

    def _target(self) -> Floats:
        """The cost that each component must beat to matter."""
        spare = self.cutoff - self._by_group(self.lower)
        target: Floats = np.minimum(self.upper, self.lower + spare[self.group])
        return target

    def _open(self) -> Mask:
        wide: Mask = self._target() - self.lower > _CLOSED * np.abs(self.lower)
        return wide

    def _update_upper(self, cost: Floats, states: Ints) -> None:
        better = (cost < self.upper) | np.isinf(self.upper)
        self.choice = np.where(better[self.component], states, self.choice)
        self.upper = np.minimum(self.upper, cost)

    def _update_lower(self, bound: Floats) -> None:
        self.lower = np.maximum(self.lower, np.minimum(bound, self.ceiling))
        self.listener(self._by_group(self.lower), self._by_group(self.upper), self.choice)

    def _bound_outside(self, kept: Mask) -> Floats:
        """A bound on each component's settings that hold some other state."""
        return self.floor + least(self.of_state[~kept], self.excess[~kept], len(self.group))

    def _probe(self, depth: int) -> None:
        """Search the most promising states alone, for an incumbent that prunes many others."""
        for share in (0.25, 0.5):
            alive = self.alive()
            if alive.sum() <= 2 * self._open()[self.component].sum() or self.deadline.expired:
                return
            if alive.mean() < _WORTH_SHRINKING:
                return
            kept = self.excess <= np.quantile(self.excess[alive], share)
            kept[np.append(self.choice, self.guess)] = True
            kept[argmin(self.graph.node, self.excess)] = True
            kept &= alive
            if kept.sum() < 0.8 * alive.sum():
                self._descend(kept, self._bound_outside(kept), depth, True)

    def _branch(self, alive: Mask) -> tuple[Mask, Mask]:
        """The states of each component, cut in two at its most undecided node."""
        node, count = self.graph.node, len(self.component)
        excess = np.where(alive, self.excess, np.inf)
        best = argmin(node, excess)
        others = excess.copy()
        others[best] = np.inf
        second = argmin(node, others)
        degree = np.bincount(self.graph.ends.ravel(), minlength=count)
        room = (self._target() - self.floor)[self.component]
        with np.errstate(invalid="ignore", divide="ignore"):
            score = np.nan_to_num(
                (others[second] + 0.01 * np.abs(room)) / degree, nan=np.inf, posinf=np.inf
            )
        order = np.lexsort((score, self.component))
        cut = np.zeros(count, dtype=bool)
        cut[order[starts(self.component[order])]] = True
        cut &= np.isfinite(others[second])
        lower = np.arange(len(node)) <= ((best + second - 1) // 2)[node]
        first = lower == (best < second)[node]
        return alive & (first | ~cut[node]), alive & (~first | ~cut[node])

    def _descend(self, kept: Mask, outside: Floats, depth: int, probing: bool) -> Floats:
        """Search some states. `outside` bounds the settings that hold others. Returns its bound."""
        found = self.lower.copy()
        if not kept.any() or self.deadline.expired:
            return found
        graph, *slots = self.graph.only(kept)
        states = np.flatnonzero(kept)
        nodes = np.unique(self.graph.node[states])
        searched = np.bincount(self.component[nodes], minlength=len(found)) > 0

        def on_progress(bound: Floats, cost: Floats, choice: Ints) -> None:
            chosen = self.choice.copy()
            chosen[nodes] = states[choice]
            self._update_upper(np.where(searched, cost, np.inf), chosen)
            found[searched] = np.maximum(found, bound)[searched]
            self._update_lower(np.where(searched, np.minimum(found, outside), -np.inf))

        messages = Messages(*(values[at] for values, at in zip(self.messages, slots, strict=True)))
        group, limits = self.component[nodes], (self.deadline, self.ceiling)
        child = BranchAndBound(graph, messages, group, self._target(), on_progress, *limits)
        inherited = np.searchsorted(states, self.choice[nodes]).clip(max=len(states) - 1)
        child.update_incumbent(np.where(kept[self.choice[nodes]], inherited, child.choice))
        child.run(depth + 1, probing)
        return found
