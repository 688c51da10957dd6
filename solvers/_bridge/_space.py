"""The search space of a model: what is searched, in what box, and what follows from it."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo

from docr.cases._errors import InputError, UnsupportedModelError, listing
from docr.solvers._bridge._domains import Domain, bounds_of, domain_of
from docr.solvers._bridge._graph import Term, constant
from docr.solvers._bridge._intervals import Interval, implied_bounds
from docr.solvers._bridge._reader import Row, read_model
from docr.solvers._bridge._rows import narrow
from docr.solvers._bridge._substitution import Substitution
from docr.solvers._search import ROUNDING

_ANY = (-math.inf, math.inf)


class Space:
    """A model over its input nodes. Each has a domain, and is searched unless it is defined."""

    def __init__(self, model: Any, bounds: Any) -> None:
        reading = read_model(model)
        self.graph, self.variables = reading.graph, reading.variables
        self.objective, self.sense, self.rows = reading.objective, reading.sense, reading.rows
        self.domains: dict[int, Domain] = {}
        self.definitions: dict[int, Term] = {}
        self._groups: dict[int, Any] = {}
        self._places: dict[int, int] = {}
        own, self._fallback = _parse_bounds(model, bounds)
        declared = model.component_data_objects(pyo.Var, active=True)
        self._add_variables([*declared, *self.variables.values(), *reading.fixed], own)
        stated, written = dict(self.domains), self.rows
        self.rows = narrow(self.graph, written, self.domains, {n: n for n in self.domains})
        left = set(map(id, self.rows))
        self._group_binaries()
        self._substitute()
        # A defined variable has no box to keep it within its limits, so they are rows again.
        defined = self.definitions
        self.rows += [Row(Term(node), stated[node].lower, stated[node].upper) for node in defined]
        self.rows += [row for row in written if row.body.node in defined and id(row) not in left]

    def searched(self) -> list[int]:
        """The nodes that need a value, in the order in which the model declares them."""
        nodes = [node for node in self.domains if node not in self.definitions]
        return sorted(nodes, key=self._places.__getitem__)

    def name(self, node: int) -> str:
        return str((self._groups[node] if node in self._groups else self.variables[node]).name)

    def _add_variables(self, everyone: list[Any], own: dict[int, Interval]) -> None:
        nodes = {id(variable): node for node, variable in self.variables.items()}
        by_domain: dict[int, Domain] = {}
        for place, (key, variable) in enumerate({id(v): v for v in everyone}.items()):
            if key not in nodes and variable.value is None:
                continue
            if id(variable.domain) not in by_domain:
                by_domain[id(variable.domain)] = domain_of(variable)
            domain = by_domain[id(variable.domain)]
            limits = [bounds_of(variable), own.get(key, _ANY)]
            for lower, upper in limits:
                domain = domain.within(lower, upper, ROUNDING)
            if key in nodes:
                self.domains[nodes[key]], self._places[nodes[key]] = domain, place
            else:
                domain = self._hold(variable, domain, place)
            for lower, upper in limits:
                if not lower <= domain.lower <= domain.upper <= upper:  # The domain was empty.
                    self.rows.append(Row(constant(domain.lower), lower, upper))

    def _hold(self, variable: Any, domain: Domain, place: int) -> Domain:
        """The allowed value nearest to that of a variable which is fixed, or used by nothing."""
        value = float(variable.value)
        point = domain.within(*[value if math.isfinite(value) else 0.0] * 2)
        point = Domain(point.lower, point.lower)
        if point.lower != value and variable.fixed:
            self.rows.append(Row(constant(abs(value - point.lower)), -math.inf, 0.0))
        elif point.lower != value:  # Loading a solution moves it there.
            node = self.graph.input(len(self.graph.nodes)).node
            self.variables[node], self.domains[node], self._places[node] = variable, point, place
        return point

    def _group_binaries(self) -> None:
        """Binaries that sum to 1 become one variable, the number of the one that is set."""
        rows = []
        for row in self.rows:
            members, count = self._binary_sum(row)
            if count == 0:
                self.definitions.update(dict.fromkeys(members, constant(0.0)))
            elif count == 1:
                group = self.graph.input(len(self.graph.nodes))
                self.domains[group.node] = Domain.listed(np.arange(1.0, len(members) + 1))
                self._groups[group.node] = row.component
                members.sort(key=self._places.__getitem__)
                self._places[group.node] = self._places[members[0]]
                for number, member in enumerate(members, 1):
                    self.definitions[member] = self.graph.apply("equal", group, constant(number))
            else:
                rows.append(row)
        self.rows = rows

    def _binary_sum(self, row: Row) -> tuple[list[int], float | None]:
        if row.is_equality:
            shift, weights = self.graph.expand(row.body)
            if len(set(weights.values())) == 1 and all(map(self._is_free_binary, weights)):
                return list(weights), (row.lower - shift) / next(iter(weights.values()))
        return [], None

    def _is_free_binary(self, node: int) -> bool:
        domain = self.domains.get(node)
        if domain is None or node in self.definitions:
            return False
        return domain.is_integer_range and 0 <= domain.lower <= domain.upper <= 1

    def _substitute(self) -> None:
        spans = {node: (domain.lower, domain.upper) for node, domain in self.domains.items()}
        if any(math.isinf(upper - lower) for lower, upper in spans.values()):
            implied = implied_bounds(self.graph, self.rows, self.domains)
            spans = {node: implied[node] for node in spans}
        widths = {}
        for node, (lower, upper) in spans.items():
            domain = self.domains[node]
            if node not in self.definitions and not domain.is_point:
                # A variable left without bounds is usually one that its author meant to define.
                widths[node] = (upper - lower) * (
                    4 if math.isinf(domain.upper - domain.lower) else 1
                )
        substitution = Substitution(self.graph, self.rows, self.domains, widths)
        self.rows = substitution.rows
        self.definitions.update(substitution.definitions)
        unbounded = [node for node in self.searched() if not self._close_box(node, spans[node])]
        if unbounded:
            names = listing(f'"{self.name(node)}"' for node in unbounded)
            raise UnsupportedModelError(
                f"a search needs a box, and neither bounds nor constraints give one for {names}. "
                "Set bounds on the model, or pass bounds=(lower, upper)."
            )

    def _close_box(self, node: int, implied: Interval) -> bool:
        """Fill a missing bound with the implied one or the caller's, whichever is tighter."""
        domain = self.domains[node]
        (low, high), (box_low, box_high) = implied, self._fallback
        lower = max(low, box_low) if math.isinf(domain.lower) else domain.lower
        upper = min(high, box_high) if math.isinf(domain.upper) else domain.upper
        if lower > upper:
            raise InputError(
                f'bounds={self._fallback} leaves no room for "{self.name(node)}", which must lie '
                f"between {low:g} and {high:g}. Widen it."
            )
        self.domains[node] = domain.within(lower, upper, ROUNDING)
        return math.isfinite(upper - lower)


def _parse_bounds(model: Any, bounds: Any) -> tuple[dict[int, Interval], Interval]:
    """The caller's bounds: those for single variables, by id, and the pair for missing ones."""
    if not isinstance(bounds, Mapping):
        return {}, _ANY if bounds is None else _interval(bounds, "bounds")
    own = {}
    for key, pair in bounds.items():
        variable = model.find_component(key) if isinstance(key, str) else key
        if getattr(variable, "ctype", None) is not pyo.Var:
            raise InputError(f'bounds: "{key}" is not a variable of the model. Check its name.')
        for member in variable.values() if variable.is_indexed() else [variable]:
            own[id(member)] = _interval(pair, f'bounds of "{variable.name}"')
    return own, _ANY


def _interval(pair: Any, what: str) -> Interval:
    if isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2:
        lower, upper = (a if b is None else b for a, b in zip(_ANY, pair, strict=True))
        numbers = isinstance(lower, Real) and isinstance(upper, Real)
        if numbers and lower <= upper and lower < math.inf and upper > -math.inf:
            return float(lower), float(upper)
    raise InputError(f"{what} is {pair!r}. Give (lower, upper), two numbers in rising order.")
