"""Presolve: which variables are searched, within what bounds, and which are computed from them."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo

from docr.cases.errors import InputError, UnsupportedModelError, listing
from docr.solvers._searchable import ROUNDING
from docr.solvers.bridge._domains import HUGE, Domain, bounds_of, domain_of
from docr.solvers.bridge._epigraphs import Epigraphs
from docr.solvers.bridge._graph import Term, constant
from docr.solvers.bridge._intervals import Interval, implied_bounds
from docr.solvers.bridge._reader import Row, read_model
from docr.solvers.bridge._rows import narrow
from docr.solvers.bridge._substitution import Substitution

_UNBOUNDED = (-math.inf, math.inf)
_NO_BOUND = 1e15  # Higher than HUGE, since the caller's box may cut off feasible points.
# A range at least this wide is replaced by the implied one, if that is this many times narrower.
_WIDE, _RATIO = 500.0, 10.0


class Space:
    """The search space. Each input node has a domain, and is searched unless in `definitions`."""

    def __init__(self, model: Any, bounds: Any) -> None:
        parsed = read_model(model)
        self.graph, self.variables = parsed.graph, parsed.variables
        self.objective, self.sense, self.rows = parsed.objective, parsed.sense, parsed.rows
        self.domains: dict[int, Domain] = {}
        self.definitions: dict[int, Term] = {}
        self._groups: dict[int, Any] = {}
        self._order: dict[int, int] = {}
        own, self._fallback = _parse_bounds(model, bounds)
        declared = model.component_data_objects(pyo.Var, active=True)
        self._add_variables([*declared, *self.variables.values(), *parsed.fixed], own)
        initial, all_rows = dict(self.domains), self.rows
        self.rows = narrow(self.graph, all_rows, self.domains, {n: n for n in self.domains})
        kept = set(map(id, self.rows))
        self._group_binaries()
        wide = any(map(_is_wide, self.domains.values()))
        intervals = implied_bounds(self.graph, self.rows, self.domains) if wide else []
        self._substitute(intervals if any(map(_is_unbounded, self.domains.values())) else [])

        def add_bound_rows(defined: Collection[int]) -> None:
            """Restore the bounds of substituted variables as constraints: no box enforces them."""
            self.rows += [
                Row(Term(node), initial[node].lower, initial[node].upper, self.variables[node])
                for node in defined
            ]
            self.rows += [r for r in all_rows if r.body.node in defined and id(r) not in kept]

        add_bound_rows(self.definitions)
        if wide:
            searched = self.searched()
            self._bound_variables(intervals, all_rows)
            add_bound_rows({node for node in searched if node in self.definitions})

    def searched(self) -> list[int]:
        """The nodes that need a value, in the order in which the model declares them."""
        nodes = [node for node in self.domains if node not in self.definitions]
        return sorted(nodes, key=self._order.__getitem__)

    def name(self, node: int) -> str:
        return str((self._groups[node] if node in self._groups else self.variables[node]).name)

    def _add_variables(self, variables: list[Any], own: dict[int, Interval]) -> None:
        nodes = {id(variable): node for node, variable in self.variables.items()}
        by_domain: dict[int, Domain] = {}
        for place, (key, variable) in enumerate({id(v): v for v in variables}.items()):
            if key not in nodes and variable.value is None:
                continue
            if id(variable.domain) not in by_domain:
                by_domain[id(variable.domain)] = domain_of(variable)
            domain = by_domain[id(variable.domain)]
            limits = [bounds_of(variable), own.get(key, _UNBOUNDED)]
            for lower, upper in limits:
                domain = domain.within(lower, upper, ROUNDING)
            if key in nodes:
                self.domains[nodes[key]], self._order[nodes[key]] = domain, place
            else:
                domain = self._nearest_allowed(variable, domain, place)
            for lower, upper in limits:
                if not lower <= domain.lower <= domain.upper <= upper:  # The domain was empty.
                    self.rows.append(Row(constant(domain.lower), lower, upper, variable))

    def _nearest_allowed(self, variable: Any, domain: Domain, place: int) -> Domain:
        """The allowed value nearest to that of a variable which is fixed, or used by nothing."""
        value = float(variable.value)
        point = domain.within(*[value if math.isfinite(value) else 0.0] * 2)
        point = Domain(point.lower, point.lower)
        if point.lower != value and variable.fixed:
            self.rows.append(Row(constant(abs(value - point.lower)), -math.inf, 0.0, variable))
        elif point.lower != value:  # Loading a solution moves it there.
            node = self.graph.input(len(self.graph.nodes)).node
            self.variables[node], self.domains[node], self._order[node] = (variable, point, place)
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
                members.sort(key=self._order.__getitem__)
                self._order[group.node] = self._order[members[0]]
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

    def _substitute(self, intervals: list[Interval]) -> None:
        widths = {}
        for node, domain in self.domains.items():
            if node not in self.definitions and not domain.is_point:
                lower, upper = intervals[node] if intervals else (domain.lower, domain.upper)
                # A variable left without bounds is usually one that its author meant to define.
                widths[node] = (upper - lower) * (4 if _is_unbounded(domain) else 1)
        substitution = Substitution(self.graph, self.rows, self.domains, widths)
        self.rows = substitution.rows
        self.definitions.update(substitution.definitions)

    def _bound_variables(self, intervals: list[Interval], all_rows: list[Row]) -> None:
        """Give each searched variable finite bounds, or eliminate it as an epigraph variable."""
        for node in self.searched():
            self._bound_variable(node, intervals[node])
        candidates = [node for node in self.searched() if _is_unbounded(self.domains[node])]
        if candidates:
            # A variable in no constraint is more likely a mistake than an epigraph variable.
            constrained = set(self.graph.reachable(row.body.node for row in all_rows))
            eligible = [node for node in candidates if node in constrained]
            cost, known = self.objective.times(self.sense), (self.domains, self.definitions)
            self.rows = Epigraphs(self.graph, cost, self.rows, *known, intervals, eligible).rows
        unbounded = [
            node
            for node in candidates
            if node not in self.definitions and math.isinf(_width(self.domains[node]))
        ]
        if unbounded:
            names = listing(f'"{self.name(node)}"' for node in unbounded)
            raise UnsupportedModelError(
                f"a search needs a box, and neither bounds nor constraints give one for {names}. "
                "Set bounds on the model, or pass bounds=(lower, upper)."
            )

    def _bound_variable(self, node: int, implied: Interval) -> None:
        """Fill a missing bound with the implied one or the caller's, whichever is tighter."""
        domain = self.domains[node]
        low, high = _tightened(domain, implied)
        lower = max(low, self._fallback[0]) if domain.lower <= -_NO_BOUND else low
        upper = min(high, self._fallback[1]) if domain.upper >= _NO_BOUND else high
        if lower > upper:
            raise InputError(
                f'bounds={self._fallback} leaves no room for "{self.name(node)}", which must lie '
                f"between {low:g} and {high:g}. Widen it."
            )
        self.domains[node] = domain.within(lower, upper, ROUNDING)


def _width(domain: Domain) -> float:
    return domain.upper - domain.lower


def _is_unbounded(domain: Domain) -> bool:
    """Whether a bound is missing, or is a number that stands for infinity."""
    return domain.values is None and max(-domain.lower, domain.upper) >= HUGE


def _is_wide(domain: Domain) -> bool:
    return _is_unbounded(domain) or (domain.values is None and _width(domain) >= _WIDE)


def _tightened(domain: Domain, implied: Interval) -> Interval:
    """The stated bounds, or the implied ones where those are missing or far too wide."""
    low, high = implied
    lower = low if domain.lower <= -HUGE else domain.lower
    upper = high if domain.upper >= HUGE else domain.upper
    wasteful = upper - lower >= max(_WIDE, _RATIO * (high - low)) and math.isfinite(high - low)
    return implied if wasteful and domain.values is None else (lower, upper)


def _parse_bounds(model: Any, bounds: Any) -> tuple[dict[int, Interval], Interval]:
    """The caller's bounds: those for single variables, by id, and the pair for missing ones."""
    if not isinstance(bounds, Mapping):
        return {}, _UNBOUNDED if bounds is None else _interval(bounds, "bounds")
    own = {}
    for key, pair in bounds.items():
        variable = model.find_component(key) if isinstance(key, str) else key
        if getattr(variable, "ctype", None) is not pyo.Var:
            raise InputError(f'bounds: "{key}" is not a variable of the model. Check its name.')
        for member in variable.values() if variable.is_indexed() else [variable]:
            own[id(member)] = _interval(pair, f'bounds of "{variable.name}"')
    return own, _UNBOUNDED


def _interval(pair: Any, what: str) -> Interval:
    if isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2:
        lower, upper = (a if b is None else b for a, b in zip(_UNBOUNDED, pair, strict=True))
        numbers = isinstance(lower, Real) and isinstance(upper, Real)
        if numbers and lower <= upper and lower < math.inf and upper > -math.inf:
            return float(lower), float(upper)
    raise InputError(f"{what} is {pair!r}. Give (lower, upper), two numbers in rising order.")
