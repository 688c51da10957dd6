"""Equalities turned into definitions of one variable each, so that a search never has to hit them.

An equality can define a variable that no other waiting equality holds; it then leaves, which may
free the next. Where every variable is shared, Gaussian elimination frees one.
"""

from collections import defaultdict, deque
from dataclasses import dataclass

from docr.solvers.bridge._domains import Domain
from docr.solvers.bridge._graph import Graph, Term
from docr.solvers.bridge._inverses import path_to_variable, undo
from docr.solvers.bridge._reader import Row

_ELIMINATION_STEPS = 10_000_000  # Past this, what is left is held to the tolerance.
_ROUNDING = 1e-12
_SMALLEST_PIVOT = 1e-9


@dataclass
class _Equation:
    """shift + sum(weight * node) = 0, in which `nested` variables lie inside nonlinear nodes."""

    shift: float
    weights: dict[int, float]
    nested: set[int]
    cancelled: float = 0.0
    """The largest weight that elimination has taken from it, which scales its rounding error."""


class Substitution:
    """Finds `definitions`, free of cycles, and the `rows` that they do not settle."""

    def __init__(
        self, graph: Graph, rows: list[Row], domains: dict[int, Domain], widths: dict[int, float]
    ) -> None:
        """`widths` holds the variables that may be defined, each with the width of its range."""
        self.definitions: dict[int, Term] = {}
        self._graph, self._domains, self._widths = graph, domains, widths
        self._waiting: dict[int, _Equation] = {}
        self._holders: dict[int, set[int]] = defaultdict(set)
        self._settled: set[int] = set()
        self._preferred: dict[int, set[int]] = {}
        self._steps = 0
        for number, row in enumerate(rows):
            if row.is_equality:
                self._admit(number, row)
        self._lonely = deque(self._holders)
        self._solve()
        self.rows = [row for number, row in enumerate(rows) if number not in self._settled]

    def _admit(self, number: int, row: Row) -> None:
        shift, weights = self._graph.expand(row.body.plus(-row.lower))
        inner = self._graph.below(node for node in weights if node not in self._domains)
        nested = {node for node in inner if node in self._domains}
        equation = _Equation(shift, weights, nested)
        if not self._pivots(equation) and all(self._domains[v].discrete for v in nested):
            return
        self._waiting[number] = equation
        for variable in self._variables(equation):
            self._holders[variable].add(number)

    def _solve(self) -> None:
        # Linear equalities go first, so that a nonlinear one never takes what they need.
        for number in sorted(self._waiting, key=lambda n: bool(self._waiting[n].nested)):
            self._peel()
            if number in self._waiting:
                self._force(number)

    def _peel(self) -> None:
        while self._lonely:
            variable = self._lonely.popleft()
            if len(self._holders[variable]) != 1:
                continue
            (number,) = self._holders[variable]
            if number not in self._preferred:
                pivots = self._pivots(self._waiting[number])
                best = max(pivots.values(), default=0.0)
                self._preferred[number] = {v for v, room in pivots.items() if room >= best / 2}
            if variable in self._preferred[number]:
                self._define(number, variable)

    def _force(self, number: int) -> None:
        equation = self._waiting[number]
        rooms = self._pivots(equation)
        pivots = sorted(rooms, key=lambda variable: -rooms[variable])
        for variable in pivots:
            others = self._holders[variable] - {number}
            affordable = not others or self._steps < _ELIMINATION_STEPS
            if affordable and not any(variable in self._waiting[n].nested for n in others):
                return self._eliminate(number, variable)
        if pivots and not equation.nested and self._steps < _ELIMINATION_STEPS:
            for other in sorted(self._holders[pivots[0]]):
                if pivots[0] in self._waiting[other].nested:
                    self._invert_or_leave(other)
            return self._eliminate(number, pivots[0])
        return self._invert_or_leave(number)

    def _pivots(self, equation: _Equation) -> dict[int, float]:
        """Each variable the equation can be solved for, with how much of it that can absorb."""
        weights, domains = equation.weights, self._domains
        least = _SMALLEST_PIVOT * max([equation.cancelled, *map(abs, weights.values())])
        free = [v for v in weights if v in self._widths and v not in equation.nested]
        pivots = [v for v in free if not domains[v].discrete and abs(weights[v]) > least]
        if weights and all(v in domains and domains[v].is_integer_range for v in weights):
            unit = min(map(abs, weights.values()))
            if all((w / unit).is_integer() for w in (equation.shift, *weights.values())):
                pivots = [v for v in free if abs(weights[v]) == unit]
        # Among unbounded variables, the largest weight is the steadiest pivot.
        return {v: abs(weights[v]) * min(self._widths[v], 1e100) for v in pivots}

    def _eliminate(self, number: int, variable: int) -> None:
        pivot = self._waiting[number]
        largest = max(map(abs, pivot.weights.values()))
        for other in sorted(self._holders[variable] - {number}):
            equation = self._waiting[other]
            ratio = equation.weights[variable] / pivot.weights[variable]
            equation.shift -= ratio * pivot.shift
            for node, weight in pivot.weights.items():
                left = equation.weights.pop(node, 0.0) - ratio * weight
                if abs(left) > _ROUNDING * abs(ratio * weight):
                    equation.weights[node] = left
            equation.nested |= pivot.nested
            equation.cancelled = max(equation.cancelled, abs(ratio) * largest)
            for node in self._variables(pivot):
                if node in equation.weights or node in equation.nested:
                    self._holders[node].add(other)
                else:
                    self._holders[node].discard(other)
            self._preferred.pop(other, None)
            self._steps += len(pivot.weights) + len(pivot.nested)
        self._define(number, variable)

    def _define(self, number: int, variable: int) -> None:
        equation = self._leave(number)
        self.definitions[variable] = self._solved(equation, variable)
        if not equation.cancelled:  # Elimination rounds, so its rows stay as a check.
            self._settled.add(number)

    def _solved(self, equation: _Equation, pivot: int) -> Term:
        lead = -equation.weights[pivot]
        rest = [Term(node, w / lead) for node, w in equation.weights.items() if node != pivot]
        return self._graph.sum(rest).plus(equation.shift / lead)

    def _invert_or_leave(self, number: int) -> None:
        """Solve for a variable that occurs once, under functions that can be undone.

        The row stays as a check: the square root of x is not -1 just because x is (-1)**2.
        """
        equation = self._leave(number)
        for node in equation.weights:
            path = path_to_variable(self._graph, self._domains, node)
            variable = path[-1] if path else node
            if variable not in self._widths or self._holders[variable] or len(path) < 2:
                continue
            self._steps += len(equation.weights)
            if self._steps > _ELIMINATION_STEPS:
                return
            if variable not in self._graph.below(
                other for other in equation.weights if other != node
            ):
                self.definitions[variable] = undo(self._graph, path, self._solved(equation, node))
                return

    def _leave(self, number: int) -> _Equation:
        equation = self._waiting.pop(number)
        for variable in self._variables(equation):
            self._holders[variable].discard(number)
            self._lonely.append(variable)
        return equation

    def _variables(self, equation: _Equation) -> list[int]:
        linear = [node for node in equation.weights if node in self._domains]
        return [*linear, *sorted(equation.nested.difference(linear))]
