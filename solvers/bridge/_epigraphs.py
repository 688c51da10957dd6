"""Variables that need no box, since they are pressed against inequalities, as t in t >= f(x).

If lowering t harms nothing but some inequalities that can be solved for it, then the best t is
the greatest of the limits that those set. The same holds upwards.
"""

import math
from collections import defaultdict
from graphlib import TopologicalSorter

from docr.solvers._searchable import ROUNDING
from docr.solvers.bridge._domains import HUGE, Domain
from docr.solvers.bridge._graph import Graph, Term, constant
from docr.solvers.bridge._intervals import Interval, partial_slopes, span_product
from docr.solvers.bridge._inverses import path_to_variable, undo
from docr.solvers.bridge._reader import Row

Slopes = dict[int, Interval]
"""For each variable, the range of a node's rate of change with it."""


class Epigraphs:
    """Defines those of the `loose` variables that it can, and gives the `rows` that are left."""

    def __init__(
        self,
        graph: Graph,
        cost: Term,
        rows: list[Row],
        domains: dict[int, Domain],
        definitions: dict[int, Term],
        spans: list[Interval],
        loose: list[int],
    ) -> None:
        self._graph, self._domains, self._spans = graph, domains, spans
        self._defined = dict(definitions)
        self._slopes = self._differentiate([cost, *(row.body for row in rows)], set(loose))
        self.rows = list(rows)
        # Everything that should be small: the cost, and each side of a row as `excess <= 0`.
        self._uses: dict[int, list[tuple[Term, int, str]]] = defaultdict(list)
        self._add_use(cost, -1, "")
        for number, row in enumerate(rows):
            if row.lower > -math.inf:
                self._add_use(row.body.times(-1.0).plus(row.lower), number, "lower")
            if row.upper < math.inf:
                self._add_use(row.body.plus(-row.upper), number, "upper")
        self._needs: dict[int, set[int]] = {}
        for variable in loose:
            if value := self._pressed(variable, -1.0) or self._pressed(variable, 1.0):
                definitions[variable] = value
        self.rows = [
            new
            for new, old in zip(self.rows, rows, strict=True)
            if new is old or new.lower > -math.inf or new.upper < math.inf
        ]

    def _operands(self, node: int) -> tuple[int, ...]:
        if (definition := self._defined.get(node)) is None:
            return self._graph.nodes[node].operands
        return () if definition.is_constant else (definition.node,)

    def _differentiate(self, roots: list[Term], loose: set[int]) -> dict[int, Slopes]:
        below: dict[int, tuple[int, ...]] = {}
        stack = [root.node for root in roots if not root.is_constant]
        while stack:
            if (node := stack.pop()) not in below:
                below[node] = self._operands(node)
                stack += below[node]
        slopes: dict[int, Slopes] = {}
        for node in TopologicalSorter(below).static_order():
            own = slopes[node] = {node: (1.0, 1.0)} if node in loose else {}
            if not any(slopes[operand] for operand in below[node]):
                continue
            if node in self._defined:
                partials = [(self._defined[node].scale, self._defined[node].scale)]
            else:
                partials = partial_slopes(self._graph, node, self._spans)
            for operand, outer in zip(below[node], partials, strict=True):
                for variable, inner in slopes[operand].items():
                    (low, high), before = span_product(outer, inner), own.get(variable, (0.0, 0.0))
                    own[variable] = before[0] + low, before[1] + high
        return slopes

    def _add_use(self, excess: Term, row: int, side: str) -> None:
        for variable in self._slopes.get(excess.node, ()):
            self._uses[variable].append((excess, row, side))

    def _pressed(self, variable: int, way: float) -> Term | None:
        """The value at which `variable` comes to rest if it moves down (-1) or up (1)."""
        limits, settled, needs, gains = [], [], set(), False
        for excess, row, side in self._uses[variable]:
            slopes, factor = self._slopes[excess.node], excess.scale * way
            least, most = span_product(slopes[variable], (factor, factor))
            if most <= 0:
                gains |= least < 0
                continue
            if row < 0 or not least >= 0 or not (solved := self._solved(excess, variable)):
                return None
            limits.append(solved[0])
            needs |= slopes.keys() - {variable}
            if solved[1]:
                settled.append((row, side))
        domain, (low, high) = self._domains[variable], self._spans[variable]
        end = min(high, domain.upper) if way > 0 else max(low, domain.lower)
        if abs(end) < (math.inf if limits else HUGE):
            limits.append(constant(end))
        if not (gains and limits) or self._leads_to(needs, variable):
            return None
        self._needs[variable] = needs
        for row, side in settled:
            opened = {"lower": -math.inf} if side == "lower" else {"upper": math.inf}
            self.rows[row] = self.rows[row]._replace(**opened)  # type: ignore[arg-type]
        value = self._graph.extreme("min" if way > 0 else "max", limits)
        if not domain.discrete:
            return value
        return self._graph.apply("floor" if way > 0 else "ceil", value.plus(way * ROUNDING))

    def _solved(self, excess: Term, variable: int) -> tuple[Term, bool] | None:
        """The value of `variable` at which `excess` is 0, and whether there always is one."""
        graph = self._graph
        while True:
            shift, weights = graph.expand(excess)
            holders = [node for node in weights if variable in self._slopes.get(node, ())]
            if not (hidden := {node for node in holders if node in self._defined}):
                break
            parts = (
                (self._defined[node] if node in hidden else Term(node)).times(weight)
                for node, weight in weights.items()
            )
            excess = graph.sum(parts).plus(shift)
        if len(holders) != 1:
            return None
        path = (
            holders if holders == [variable] else path_to_variable(graph, self._domains, *holders)
        )
        if path[-1:] != [variable]:
            return None
        lead = -weights.pop(holders[0])
        value = graph.sum(Term(node, weight / lead) for node, weight in weights.items())
        return undo(graph, path, value.plus(shift / lead)), len(path) == 1

    def _leads_to(self, needs: set[int], variable: int) -> bool:
        """Whether a definition from `needs` would be circular."""
        seen, stack = set(needs), list(needs)
        while stack:
            further = self._needs.get(stack.pop(), set()) - seen
            seen |= further
            stack += further
        return variable in seen
