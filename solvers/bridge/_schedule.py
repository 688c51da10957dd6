"""A graph laid out as a program: nodes of one operation and depth share one numpy call."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from docr.solvers.bridge._domains import Domain
from docr.solvers.bridge._graph import Graph, Term
from docr.solvers.bridge._operations import OPERATIONS
from docr.solvers.bridge._program import Constants, Program, Rows, Step, add_up, gather, look_up

_LONGEST_UNPADDED_SUM = 4


def schedule(graph: Graph, outputs: list[Term], domains: list[Domain]) -> Program:
    """A program for `outputs`, whose inputs are the coordinates of `domains`."""
    roots = [graph.node_of(term) for term in outputs]
    layout = _Layout(graph, roots, len(domains))
    lower, upper = np.array([domain.box() for domain in domains]).reshape(-1, 2).T.copy()
    return Program(
        layout.steps,
        layout.height,
        layout.scratch,
        np.array([layout.row[root] for root in roots], dtype=np.intp),
        lower,
        upper,
        np.array([domain.discrete for domain in domains], dtype=bool),
    )


class _Layout:
    """Allocates a workspace row to each node, and emits the steps that fill the rows."""

    def __init__(self, graph: Graph, roots: list[int], inputs: int) -> None:
        self.steps: list[Step] = []
        self.row: dict[int, int] = {}
        self.height, self.scratch = inputs, 0
        self._graph, self._nodes = graph, graph.nodes
        self._depth: dict[int, int] = {}
        self._uses = Counter(roots)
        groups = self._groups(sorted(graph.reachable(roots)))
        for key in sorted(groups):
            emit = {"sum": self._sums, "table": self._tables}.get(key[1], self._elementwise)
            emit(self._in_operand_order(groups[key]))
        fixed = [root for root in dict.fromkeys(roots) if root not in self.row]
        if fixed:
            self.steps.append(Step(np.positive, (self._values(fixed), self._allocate(fixed))))

    def _groups(self, nodes: list[int]) -> dict[tuple[int, str, Any], list[int]]:
        groups = defaultdict(list)
        for node in nodes:
            operation, operands, data = self._nodes[node]
            if not operands:
                self._depth[node] = 0 if operation == "input" else -1
                if operation == "input":
                    self.row[node] = data
                continue
            self._uses.update(operands)
            depths = [self._depth[operand] for operand in operands]
            depth = self._depth[node] = max(depths) + 1
            if operation == "sum":
                count = len(operands)
                shape: Any = count if count <= _LONGEST_UNPADDED_SUM else 2 ** count.bit_length()
            else:
                shape = tuple(below < 0 for below in depths)
            groups[depth, operation, shape].append(node)
        return groups

    def _in_operand_order(self, nodes: list[int]) -> list[int]:
        """Sort nodes by their deepest operand's row, so that operands often need no copying."""
        first = self._nodes[nodes[0]].operands
        count = min(len(self._nodes[node].operands) for node in nodes)
        lead = max(range(count), key=lambda place: self._depth[first[place]])
        return sorted(nodes, key=lambda node: self.row[self._nodes[node].operands[lead]])

    def _elementwise(self, nodes: list[int]) -> None:
        places = list(zip(*(self._nodes[node].operands for node in nodes), strict=True))
        reusable = next((rows for place in places if (rows := self._reusable(place))), None)
        out = self._assign(nodes, reusable) if reusable else self._allocate(nodes)
        spare = [] if reusable else [out]
        operands: list[Any] = []
        for number, place in enumerate(places):
            if self._depth[place[0]] < 0:
                operands.append(self._values(place))
            elif rows := self._slice(place):
                operands.append(rows)
            else:
                into = spare.pop() if spare else self._scratch(len(nodes), number * len(nodes))
                operands.append(self._gather(place, into))
        self.steps.append(Step(OPERATIONS[self._nodes[nodes[0]].operation], (*operands, out)))

    def _sums(self, nodes: list[int]) -> None:
        """Term k of every sum is block k of one array. Short sums are padded with zero weights."""
        count = max(len(self._nodes[node].operands) for node in nodes)
        sums = []
        for node in nodes:
            _, operands, (_, factors) = self._nodes[node]
            terms = sorted(zip(operands, factors, strict=True), key=lambda term: self.row[term[0]])
            sums.append(terms + [(operands[0], 0.0)] * (count - len(terms)))
        operands, factors = zip(*(terms[k] for k in range(count) for terms in sums), strict=True)
        reusable = self._reusable(operands)
        if count == 1:
            out = work = self._assign(nodes, reusable) if reusable else self._allocate(nodes)
        else:
            out, work = self._allocate(nodes), reusable or self._scratch(len(operands))
        value = self._slice(operands) or self._gather(operands, work)
        if set(factors) != {1.0}:
            self.steps.append(Step(np.multiply, (value, _packed(factors), work)))
            value = work
        if count == 2:
            middle = value.start + len(nodes)
            halves = value._replace(stop=middle), value._replace(start=middle)
            self.steps.append(Step(np.add, (*halves, out)))
        elif count > 2:
            self.steps.append(Step(add_up, (value._replace(blocks=count), out)))
        value = value if count == 1 else out
        shifts = [self._nodes[node].data[0] for node in nodes]
        if any(shifts) or value != out:
            self.steps.append(Step(np.add, (value, _packed(shifts), out)))

    def _tables(self, nodes: list[int]) -> None:
        tables = [self._graph.tables[node] for node in nodes]
        starts = np.cumsum([0] + [len(table.values) for table in tables[:-1]])
        offsets = [float(start - table.first) for start, table in zip(starts, tables, strict=True)]
        indices, out = [table.index_node for table in tables], self._allocate(nodes)
        source = self._slice(indices) or self._gather(indices, out)
        self.steps.append(Step(np.add, (source, _packed(offsets), out)))
        entries = np.concatenate([table.values for table in tables])
        self.steps.append(Step(look_up, (entries, out)))

    def _slice(self, nodes: Any) -> Rows | None:
        start = self.row.get(nodes[0], -1)
        if start < 0 or any(self.row[node] != row for row, node in enumerate(nodes, start)):
            return None
        return Rows(start, start + len(nodes))

    def _reusable(self, nodes: Any) -> Rows | None:
        """The slice that holds `nodes`, if nothing else reads them, so it can be written over."""
        return self._slice(nodes) if all(self._uses[node] == 1 for node in nodes) else None

    def _gather(self, nodes: Any, into: Rows) -> Rows:
        rows = np.array([self.row[node] for node in nodes], dtype=np.intp)
        self.steps.append(Step(gather, (Rows(0, int(rows.max()) + 1), rows, into)))
        return into

    def _values(self, constants: Any) -> float | Constants:
        return _packed([self._nodes[node].data for node in constants])

    def _allocate(self, nodes: list[int]) -> Rows:
        self.height += len(nodes)
        return self._assign(nodes, Rows(self.height - len(nodes), self.height))

    def _assign(self, nodes: list[int], rows: Rows) -> Rows:
        self.row.update(zip(nodes, range(rows.start, rows.stop), strict=True))
        return rows

    def _scratch(self, count: int, start: int = 0) -> Rows:
        self.scratch = max(self.scratch, start + count)
        return Rows(start, start + count, scratch=True)


def _packed(values: Any) -> float | Constants:
    return float(values[0]) if len(set(values)) == 1 else Constants(np.array(values, dtype=float))
