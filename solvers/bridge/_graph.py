"""An expression graph, with common subexpression elimination and constant folding."""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats
from docr.solvers.bridge._operations import OPERATIONS

NO_NODE = -1
LONGEST_FOLDED_TABLE = 2048
_LONGEST_INLINED_SUM = 8  # Inlining every sum would take quadratic time on nested ones.


class Term(NamedTuple):
    """The affine term scale * node + shift. Scaling or shifting it adds no node to the graph."""

    node: int
    scale: float = 1.0
    shift: float = 0.0

    @property
    def is_constant(self) -> bool:
        return self.node == NO_NODE

    def times(self, factor: float) -> "Term":
        return Term(self.node, self.scale * factor, self.shift * factor)

    def plus(self, amount: float) -> "Term":
        return Term(self.node, self.scale, self.shift + amount)


def constant(value: float) -> Term:
    return Term(NO_NODE, 0.0, value)


class Node(NamedTuple):
    """One of `OPERATIONS` on earlier nodes, or one of four kinds of node that carry `data`.

    An "input" carries its number, a "constant" its value, a "sum" its (shift, weights), and a
    "table" its values as bytes.
    """

    operation: str
    operands: tuple[int, ...] = ()
    data: Any = None


class Lookup(NamedTuple):
    """The values of a node at each value of `index_node`, which counts up from `first`."""

    index_node: int
    first: int
    values: Floats


class Graph:
    """A directed acyclic graph of expressions. `nodes` is in topological order."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.tables: dict[int, Lookup] = {}
        self.undefined = False
        """Whether a constant subexpression is undefined, and with it the model at every point."""
        self._known: dict[Node, int] = {}

    def input(self, number: int) -> Term:
        return Term(self._intern(Node("input", (), number)))

    def table(self, table: Lookup) -> Term:
        node = self._intern(Node("table", (table.index_node,), table.values.tobytes()))
        self.tables[node] = table
        return Term(node)

    def tabulate(self, term: Term) -> Lookup | None:
        """The values of `term`, if it depends on one discrete variable and nothing else."""
        table = self.tables.get(term.node)
        return table and Lookup(
            table.index_node, table.first, table.values * term.scale + term.shift
        )

    def sum(self, terms: Iterable[Term]) -> Term:
        shift, weights = self._collect(terms)
        if self.tables and len(weights) > 1:
            self._merge_tables(weights)
        # A zero weight stays on a node that may be undefined, as 0 * log(-1) is.
        weights = {
            node: weight
            for node, weight in weights.items()
            if weight or (self.nodes[node].operation != "input" and node not in self.tables)
        }
        if len(weights) > 1:
            return Term(self._sum_node(0.0, weights), 1.0, shift)
        return Term(*weights.popitem(), shift) if weights else constant(shift)

    def apply(self, operation: str, *terms: Term) -> Term:
        """`operation` on `terms`, worked out now if they are constants or tables of one index."""
        folded = self._fold(operation, terms)
        return folded or Term(self._intern(Node(operation, tuple(map(self.node_of, terms)))))

    def extreme(self, kind: str, terms: list[Term]) -> Term:
        """The "max" or "min" of `terms`: pairwise, so the depth is the logarithm of the count."""
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            terms = [self.apply(kind, *pair) for pair in pairs] + terms[len(terms) // 2 * 2 :]
        return terms[0]

    def node_of(self, term: Term) -> int:
        """A node with the value of `term`."""
        if term.is_constant:
            return self._intern(Node("constant", (), term.shift))
        if term.scale == 1 and term.shift == 0:
            return term.node
        table = self.tabulate(term)
        if table and np.isfinite(table.values).all():
            return self.table(table).node
        return self._sum_node(*self._collect([term]))

    def term_of(self, node: int) -> Term:
        operation, _, data = self.nodes[node]
        return constant(data) if operation == "constant" else Term(node)

    def expand(self, term: Term) -> tuple[float, dict[int, float]]:
        """`term` as a shift and weights on nodes that are not sums."""
        shift, weights = term.shift, {}
        pending = {} if term.is_constant else {term.node: term.scale}
        latest_first = [-node for node in pending]
        while latest_first:
            node = -heapq.heappop(latest_first)
            weight = pending.pop(node)
            operation, operands, data = self.nodes[node]
            if operation != "sum":
                weights[node] = weight
                continue
            shift += weight * data[0]
            for operand, factor in zip(operands, data[1], strict=True):
                if operand not in pending:
                    heapq.heappush(latest_first, -operand)
                pending[operand] = pending.get(operand, 0.0) + weight * factor
        return shift, {node: weight for node, weight in reversed(weights.items()) if weight}

    def reachable(self, roots: Iterable[int]) -> Iterator[int]:
        """`roots` and every node they depend on, once each."""
        stack = [root for root in dict.fromkeys(roots) if root != NO_NODE]
        seen = set(stack)
        while stack:
            node = stack.pop()
            yield node
            for operand in self.nodes[node].operands:
                if operand not in seen:
                    seen.add(operand)
                    stack.append(operand)

    def _intern(self, node: Node) -> int:
        number = self._known.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def _sum_node(self, shift: float, weights: dict[int, float]) -> int:
        operands, factors = zip(*sorted(weights.items()), strict=True)
        self.undefined |= not all(map(math.isfinite, factors)) or math.isnan(shift)
        return self._intern(Node("sum", operands, (shift, factors)))

    def _collect(self, terms: Iterable[Term]) -> tuple[float, dict[int, float]]:
        total = 0.0
        weights: dict[int, float] = {}
        for node, scale, shift in terms:
            total += shift
            if node == NO_NODE:
                continue
            operation, operands, data = self.nodes[node]
            if operation == "sum" and len(operands) <= _LONGEST_INLINED_SUM:
                total += scale * data[0]
                for operand, weight in zip(operands, data[1], strict=True):
                    weights[operand] = weights.get(operand, 0.0) + scale * weight
            else:
                weights[node] = weights.get(node, 0.0) + scale
        return total, weights

    def _merge_tables(self, weights: dict[int, float]) -> None:
        by_index: dict[int, list[int]] = {}
        for node in weights:
            if node in self.tables:
                by_index.setdefault(self.tables[node].index_node, []).append(node)
        for nodes in by_index.values():
            if len(nodes) > 1:
                values = np.add.reduce([self.tables[node].values * weights[node] for node in nodes])
                if np.isfinite(values).all():
                    for node in nodes:
                        del weights[node]
                    weights[self.table(self.tables[nodes[0]]._replace(values=values)).node] = 1.0

    def _fold(self, operation: str, terms: tuple[Term, ...]) -> Term | None:
        like = None
        for term in terms:
            if not term.is_constant:
                table = self.tables.get(term.node)
                if table is None or len(table.values) > LONGEST_FOLDED_TABLE:
                    return None
                if like and like.index_node != table.index_node:
                    return None
                like = table
        operands = [t.values if (t := self.tabulate(term)) else term.shift for term in terms]
        values = np.empty(len(like.values) if like else 1)
        OPERATIONS[operation](*operands, values)
        if like:
            # Not folded if an entry is undefined: a program needs the floating-point error.
            return self.table(like._replace(values=values)) if np.isfinite(values).all() else None
        self.undefined |= not math.isfinite(values[0])
        return constant(float(values[0]))
