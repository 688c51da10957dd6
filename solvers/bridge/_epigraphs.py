"""Eliminating epigraph variables, such as t in `min t` with `t >= f(x)`, which need no bounds.

If lowering t worsens nothing but some inequalities that can be solved for t, then the best t is
the greatest of the lower limits that they set. The same holds for raising t.
"""

import math
from collections import defaultdict
from graphlib import TopologicalSorter

from docr.solvers._searchable import ROUNDING
from docr.solvers.bridge._domains import HUGE, Domain
from docr.solvers.bridge._graph import Graph, Term, constant
from docr.solvers.bridge._intervals import Interval, derivative_bounds, multiply
from docr.solvers.bridge._inverses import invert, path_to_variable
from docr.solvers.bridge._reader import Row

Derivatives = dict[int, Interval]
"""By variable, bounds on a node's partial derivative."""


class Epigraphs:
    """Adds the epigraph variables among `unbounded` to `definitions`. `rows` are those left."""

    def __init__(
        self,
        graph: Graph,
        cost: Term,
        rows: list[Row],
        domains: dict[int, Domain],
        definitions: dict[int, Term],
        intervals: list[Interval],
        unbounded: list[int],
    ) -> None:
        self._graph, self._domains, self._intervals = graph, domains, intervals
        self._defined = dict(definitions)
        self._derivatives = self._differentiate([cost, *(row.body for row in rows)], set(unbounded))
        self.rows = list(rows)
        # Everything that should be small: the cost, and each side of a row as `excess <= 0`.
        self._uses: dict[int, list[tuple[Term, int, str]]] = defaultdict(list)
        self._add_use(cost, -1, "")
        for number, row in enumerate(rows):
            if row.lower > -math.inf:
                self._add_use(row.body.times(-1.0).plus(row.lower), number, "lower")
            if row.upper < math.inf:
                self._add_use(row.body.plus(-row.upper), number, "upper")
        self._depends_on: dict[int, set[int]] = {}
        for variable in unbounded:
            if value := self._optimal_value(variable, -1.0) or self._optimal_value(variable, 1.0):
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

    def _differentiate(self, roots: list[Term], unbounded: set[int]) -> dict[int, Derivatives]:
        operands_of: dict[int, tuple[int, ...]] = {}
        stack = [root.node for root in roots if not root.is_constant]
        while stack:
            if (node := stack.pop()) not in operands_of:
                operands_of[node] = self._operands(node)
                stack += operands_of[node]
        derivatives: dict[int, Derivatives] = {}
        for node in TopologicalSorter(operands_of).static_order():
            own = derivatives[node] = {node: (1.0, 1.0)} if node in unbounded else {}
            if not any(derivatives[operand] for operand in operands_of[node]):
                continue
            if node in self._defined:
                partials = [(self._defined[node].scale, self._defined[node].scale)]
            else:
                partials = derivative_bounds(self._graph, node, self._intervals)
            for operand, outer in zip(operands_of[node], partials, strict=True):
                for variable, inner in derivatives[operand].items():
                    (low, high), before = (multiply(outer, inner), own.get(variable, (0.0, 0.0)))
                    own[variable] = before[0] + low, before[1] + high
        return derivatives

    def _add_use(self, excess: Term, row: int, side: str) -> None:
        for variable in self._derivatives.get(excess.node, ()):
            self._uses[variable].append((excess, row, side))

    def _optimal_value(self, variable: int, sign: float) -> Term | None:
        """The best value of `variable`, if it is best moved down (-1) or up (1) to a limit."""
        limits, implied, dependencies, improves = [], [], set(), False
        for excess, row, side in self._uses[variable]:
            derivatives, factor = self._derivatives[excess.node], excess.scale * sign
            least, most = multiply(derivatives[variable], (factor, factor))
            if most <= 0:
                improves |= least < 0
                continue
            if row < 0 or not least >= 0 or not (solved := self._solve_for(excess, variable)):
                return None
            limits.append(solved[0])
            dependencies |= derivatives.keys() - {variable}
            if solved[1]:
                implied.append((row, side))
        domain, (low, high) = self._domains[variable], self._intervals[variable]
        end = min(high, domain.upper) if sign > 0 else max(low, domain.lower)
        if abs(end) < (math.inf if limits else HUGE):
            limits.append(constant(end))
        if not (improves and limits) or self._is_circular(dependencies, variable):
            return None
        self._depends_on[variable] = dependencies
        for row, side in implied:
            opened = {"lower": -math.inf} if side == "lower" else {"upper": math.inf}
            self.rows[row] = self.rows[row]._replace(**opened)  # type: ignore[arg-type]
        value = self._graph.extreme("min" if sign > 0 else "max", limits)
        if not domain.discrete:
            return value
        return self._graph.apply("floor" if sign > 0 else "ceil", value.plus(sign * ROUNDING))

    def _solve_for(self, excess: Term, variable: int) -> tuple[Term, bool] | None:
        """The value of `variable` at which `excess` is 0, and whether there always is one."""
        graph = self._graph
        while True:
            shift, weights = graph.expand(excess)
            parents = [node for node in weights if variable in self._derivatives.get(node, ())]
            if not (defined := {node for node in parents if node in self._defined}):
                break
            parts = (
                (self._defined[node] if node in defined else Term(node)).times(weight)
                for node, weight in weights.items()
            )
            excess = graph.sum(parts).plus(shift)
        if len(parents) != 1:
            return None
        path = (
            parents if parents == [variable] else path_to_variable(graph, self._domains, *parents)
        )
        if path[-1:] != [variable]:
            return None
        coefficient = -weights.pop(parents[0])
        value = graph.sum(Term(node, weight / coefficient) for node, weight in weights.items())
        return invert(graph, path, value.plus(shift / coefficient)), len(path) == 1

    def _is_circular(self, dependencies: set[int], variable: int) -> bool:
        """Whether defining `variable` from `dependencies` would make a cycle."""
        seen, stack = set(dependencies), list(dependencies)
        while stack:
            further = self._depends_on.get(stack.pop(), set()) - seen
            seen |= further
            stack += further
        return variable in seen
