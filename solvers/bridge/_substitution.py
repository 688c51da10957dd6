"""Solving equalities for one variable each, so that a search does not have to satisfy them.

An equality can define a column singleton: a variable that is in no other pending equality. The
equality is then removed, which may make more singletons. Where there are none, Gaussian elimination
makes one.
"""

from collections import defaultdict, deque
from dataclasses import dataclass

from docr.solvers.bridge._domains import Domain
from docr.solvers.bridge._graph import Graph, Term
from docr.solvers.bridge._inverses import invert, path_to_variable
from docr.solvers.bridge._reader import Row

_ELIMINATION_STEPS = 10_000_000  # Past this, the remaining equalities stay as constraints.
_ROUNDING = 1e-12
_SMALLEST_PIVOT = 1e-9


@dataclass
class _Equation:
    """shift + sum(weight * node) = 0, in which `nested` variables lie inside nonlinear nodes."""

    shift: float
    weights: dict[int, float]
    nested: set[int]
    cancelled: float = 0.0
    """The largest weight that elimination has subtracted, which scales the rounding error."""


class Substitution:
    """Finds `definitions` without cycles, and the `rows` that must remain as constraints."""

    def __init__(
        self, graph: Graph, rows: list[Row], domains: dict[int, Domain], widths: dict[int, float]
    ) -> None:
        """`widths` holds the variables that may be defined, each with the width of its range."""
        self.definitions: dict[int, Term] = {}
        self._graph, self._domains, self._widths = graph, domains, widths
        self._pending: dict[int, _Equation] = {}
        self._equations_with: dict[int, set[int]] = defaultdict(set)
        self._redundant: set[int] = set()
        self._preferred: dict[int, set[int]] = {}
        self._steps = 0
        for number, row in enumerate(rows):
            if row.is_equality:
                self._add_equation(number, row)
        self._singletons = deque(self._equations_with)
        self._solve()
        self.rows = [row for number, row in enumerate(rows) if number not in self._redundant]

    def _add_equation(self, number: int, row: Row) -> None:
        shift, weights = self._graph.expand(row.body.plus(-row.lower))
        inner = self._graph.reachable(node for node in weights if node not in self._domains)
        nested = {node for node in inner if node in self._domains}
        equation = _Equation(shift, weights, nested)
        if not self._pivots(equation) and all(self._domains[v].discrete for v in nested):
            return
        self._pending[number] = equation
        for variable in self._variables(equation):
            self._equations_with[variable].add(number)

    def _solve(self) -> None:
        # Linear equalities go first, so that a nonlinear one never takes their pivots.
        for number in sorted(self._pending, key=lambda n: bool(self._pending[n].nested)):
            self._substitute_singletons()
            if number in self._pending:
                self._pivot(number)

    def _substitute_singletons(self) -> None:
        while self._singletons:
            variable = self._singletons.popleft()
            if len(self._equations_with[variable]) != 1:
                continue
            (number,) = self._equations_with[variable]
            if number not in self._preferred:
                pivots = self._pivots(self._pending[number])
                best = max(pivots.values(), default=0.0)
                self._preferred[number] = {v for v, score in pivots.items() if score >= best / 2}
            if variable in self._preferred[number]:
                self._define(number, variable)

    def _pivot(self, number: int) -> None:
        equation = self._pending[number]
        scores = self._pivots(equation)
        pivots = sorted(scores, key=lambda variable: -scores[variable])
        for variable in pivots:
            others = self._equations_with[variable] - {number}
            affordable = not others or self._steps < _ELIMINATION_STEPS
            if affordable and not any(variable in self._pending[n].nested for n in others):
                return self._eliminate(number, variable)
        if pivots and not equation.nested and self._steps < _ELIMINATION_STEPS:
            for other in sorted(self._equations_with[pivots[0]]):
                if pivots[0] in self._pending[other].nested:
                    self._invert_or_keep(other)
            return self._eliminate(number, pivots[0])
        return self._invert_or_keep(number)

    def _pivots(self, equation: _Equation) -> dict[int, float]:
        """Each variable that the equation can be solved for, scored by weight times range."""
        weights, domains = equation.weights, self._domains
        least = _SMALLEST_PIVOT * max([equation.cancelled, *map(abs, weights.values())])
        free = [v for v in weights if v in self._widths and v not in equation.nested]
        pivots = [v for v in free if not domains[v].discrete and abs(weights[v]) > least]
        if weights and all(v in domains and domains[v].is_integer_range for v in weights):
            unit = min(map(abs, weights.values()))
            if all((w / unit).is_integer() for w in (equation.shift, *weights.values())):
                pivots = [v for v in free if abs(weights[v]) == unit]
        # Among unbounded variables, the largest weight is the most stable pivot.
        return {v: abs(weights[v]) * min(self._widths[v], 1e100) for v in pivots}

    def _eliminate(self, number: int, variable: int) -> None:
        pivot = self._pending[number]
        largest = max(map(abs, pivot.weights.values()))
        for other in sorted(self._equations_with[variable] - {number}):
            equation = self._pending[other]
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
                    self._equations_with[node].add(other)
                else:
                    self._equations_with[node].discard(other)
            self._preferred.pop(other, None)
            self._steps += len(pivot.weights) + len(pivot.nested)
        self._define(number, variable)

    def _define(self, number: int, variable: int) -> None:
        equation = self._remove(number)
        self.definitions[variable] = self._isolate(equation, variable)
        if not equation.cancelled:  # Elimination rounds, so its rows stay as a check.
            self._redundant.add(number)

    def _isolate(self, equation: _Equation, pivot: int) -> Term:
        divisor = -equation.weights[pivot]
        rest = [Term(node, w / divisor) for node, w in equation.weights.items() if node != pivot]
        return self._graph.sum(rest).plus(equation.shift / divisor)

    def _invert_or_keep(self, number: int) -> None:
        """Solve for a variable that occurs once, under invertible functions, if there is one.

        The row stays as a check: the square root of x is not -1 just because x is (-1)**2.
        """
        equation = self._remove(number)
        for node in equation.weights:
            path = path_to_variable(self._graph, self._domains, node)
            variable = path[-1] if path else node
            if variable not in self._widths or self._equations_with[variable] or len(path) < 2:
                continue
            self._steps += len(equation.weights)
            if self._steps > _ELIMINATION_STEPS:
                return
            if variable not in self._graph.reachable(
                other for other in equation.weights if other != node
            ):
                value = self._isolate(equation, node)
                self.definitions[variable] = invert(self._graph, path, value)
                return

    def _remove(self, number: int) -> _Equation:
        equation = self._pending.pop(number)
        for variable in self._variables(equation):
            self._equations_with[variable].discard(number)
            self._singletons.append(variable)
        return equation

    def _variables(self, equation: _Equation) -> list[int]:
        linear = [node for node in equation.weights if node in self._domains]
        return [*linear, *sorted(equation.nested.difference(linear))]
