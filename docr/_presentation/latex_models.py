"""A model as LaTeX: its general form with any edits, or written out with its numbers."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables

from docr._presentation import latex_general
from docr._presentation.latex_expressions import Notation, Summand, as_text, joined
from docr._presentation.latex_general import Line
from docr._presentation.model_edits import Edits
from docr.cases import InputError
from docr.formulations.readback import Origin

Part = tuple[str, Iterable[Line]]
"""A heading such as "subject to", and its lines."""

_BEGIN, _END = "\\begin{align*}\n", "\n\\end{align*}\n"
_TERMS, _FIXED, _NAMED = 3, 4, 2
"""How many terms, fixed values and names share a line."""
_UNDERSTOOD = (pyo.Objective, pyo.Constraint, pyo.Block, pyo.Suffix)


class Latex(str):
    """An `align*` environment, which a notebook shows as mathematics."""

    def _repr_latex_(self) -> str:
        body = self.removeprefix(_BEGIN).removesuffix(_END)
        return f"$$\\begin{{aligned}}\n{body}\n\\end{{aligned}}$$"


def general_form(model: Any, origin: Origin, edits: Edits, digits: int, most: int) -> Latex:
    writer, case = _Writer(model, origin, digits, fold=False), origin.case
    edited = {id(part) for part in (*edits.added, *edits.changed)}
    goals = [
        writer.objective(each)
        if id(each) in edited
        else ("minimise", [latex_general.general_objective(case, digits)])
        for each in _active(model, pyo.Objective)
    ]
    rows = latex_general.general_constraints(case, origin.formulation, digits)
    cti = writer.notation.number(model.cti)
    dropped = [part for part in edits.dropped if part.ctype is pyo.Constraint]
    return _aligned(
        *(goals or [_NO_OBJECTIVE]),
        ("subject to", [row for row in rows if row.component not in edits.emptied]),
        ("where", latex_general.general_definitions(case, origin.formulation, cti, digits)),
        ("changed to", writer.some(edits.changed, most)),
        ("added", writer.some(edits.added, most)),
        ("left out", _names(dropped, edits.emptied, most)),
        _not_shown(model),
    )


def written_out(model: Any, origin: Origin | None, digits: int, most: int) -> Latex:
    writer = _Writer(model, origin, digits, fold=True)
    objectives = _active(model, pyo.Objective)
    rows = [row for row in _active(model, pyo.Constraint) if not writer.is_redundant(row)]
    variables = {id(each): each for each in _active(model, pyo.Var)}
    if (size := max(len(rows), len(variables))) > most:
        other = ", or leave out numbers=True" if origin and origin.definitions else ""
        raise InputError(
            f"the model has {len(rows):,} constraints and {len(variables):,} variables, too many "
            f"to write out. Give max_constraints={size}{other}."
        )
    for part in (*objectives, *rows):  # These may use the variables of a deactivated block.
        variables |= {id(each): each for each in identify_variables(part.expr)}
    goals = [writer.objective(each) for each in objectives]
    lines = [line for row in rows for line in writer.constraint(row)]
    given = [each for each in variables.values() if _is_given(each)]
    ranges = [writer.variable(each) for each in variables.values() if not _is_given(each)]
    lines += _grouped(ranges, 1 if len(ranges) <= _FIXED else 2)
    return _aligned(
        *(goals or [_NO_OBJECTIVE]),
        ("subject to", lines),
        ("where", writer.definitions()),
        ("given", _grouped([writer.variable(each) for each in given], _FIXED)),
        _not_shown(model),
    )


_NO_OBJECTIVE = "find", [Line(as_text("any values"), as_text("no objective is active"))]


class _Writer:
    """Writes each model component as lines. With `fold`, linear times are expanded in place."""

    def __init__(self, model: Any, origin: Origin | None, digits: int, *, fold: bool) -> None:
        self.model, self.origin, self.fold = model, origin, fold
        self.notation = Notation(model, digits, relays=origin is not None)

    def objective(self, objective: Any) -> Part:
        terms = []
        if self.fold and (linear := self.notation.linear(objective.expr)):
            terms = linear[0] + (self.notation.terms(linear[1]) if linear[1] else [])
        sense = "minimise" if objective.sense == pyo.minimize else "maximise"
        note = "the total time" if objective.name == "total_time" else objective.name
        return sense, _wrapped("", terms or self.notation.terms(objective.expr), "", note)

    def constraint(self, row: Any) -> list[Line]:
        notation = self.notation
        if self.fold and self._has_times(row.expr) and (folded := self._folded(row)):
            return folded
        chain = notation.relation(row.expr)
        at = 2 if len(chain) == 5 else 0
        texts = [each if isinstance(each, str) else notation.whole(each) for each in chain]
        before, after = " ".join(texts[:at]), " ".join(texts[at + 1 :])
        return _wrapped(before, notation.terms(chain[at]), after, self._note(row))

    def definitions(self) -> Iterator[Line]:
        """Define each operating time that was referred to, including by these definitions."""
        times, done = self.notation.times, 0
        while done < len(times):
            for time in list(times.values())[done:]:
                done += 1
                yield from self._definition(time)

    def some(self, parts: list[Any], most: int) -> Iterator[Line]:
        """Write the first `most` parts in full, and then count the rest."""
        parts = [part for part in parts if part.ctype is not pyo.Objective]
        for part in parts[:most]:
            if part.ctype is pyo.Var:
                yield Line(self.variable(part), as_text(part.name))
            elif part.ctype is pyo.Constraint:
                yield from self.constraint(part)
            else:
                yield from self._definition(part)
        yield from _rest(parts[most:])

    def is_redundant(self, row: Any) -> bool:
        """Whether `row` is a sensitivity constraint that a fixed plug setting already meets."""
        if not self.origin or row.parent_component() is not self.model.component("sensitivity"):
            return False
        return all(map(_is_given, identify_variables(row.expr))) and bool(row.expr())

    def _definition(self, time: Any) -> list[Line]:
        before = f"{self.notation.symbol(time)} ="
        if time.expr is None:
            return [Line(f"{before} {as_text('no value')}")]
        return _wrapped(before, self.notation.terms(time.expr), "", "")

    def _has_times(self, node: Any) -> bool:
        if not hasattr(node, "is_expression_type") or not node.is_expression_type():
            return False
        return self.notation.is_time(node) or any(map(self._has_times, node.args))

    def _folded(self, row: Any) -> list[Line]:
        lower, body, upper = row.to_bounded_expression()
        terms, constant = self.notation.linear(body) or ([], 0.0)
        if not terms:
            return []
        low, high = (s if s is None else self.notation.number(s - constant) for s in (lower, upper))
        before, after = "", rf"\ge {low}" if high is None else rf"\le {high}"
        if row.equality:
            after = f"= {high}"
        elif low is not None and high is not None:
            before = rf"{low} \le"
        return _wrapped(before, terms, after, self._note(row))

    def variable(self, variable: Any) -> str:
        number, symbol = self.notation.number, self.notation.symbol(variable)
        if _is_given(variable):
            return f"{symbol} = {number(variable.value)}"
        low, high = (s if s is None else number(s) for s in (variable.lower, variable.upper))
        if variable.fixed and variable.value is None:
            return symbol + as_text(" is fixed, without a value")
        if variable.fixed:
            symbol += f" = {number(variable.value)}"
        if variable.is_integer() and (low, high) == ("0", "1"):
            return rf"{symbol} \in \{{0, 1\}}"
        text = rf"{low} \le " * (low is not None) + symbol + rf" \le {high}" * (high is not None)
        if low is not None and high is None:
            text = rf"{symbol} \ge {low}"
        if variable.is_continuous():
            return text + r" \text{ free}" * (low is None and high is None)
        kind = "integer" if variable.is_integer() else f"in {variable.domain}"
        return text + as_text(f", {kind}")

    def _note(self, row: Any) -> str:
        name, index = row.parent_component().name, row.index()
        built = self.origin and isinstance(index, tuple) and index in self.model.pairs
        if built and name in ("coordination", "highset_coordination"):
            stage = "" if name == "coordination" else ", by its high-set stage"
            return f"fault {index[0]}: {index[2]} backs up {index[1]}{stage}"
        return str(row.name)


def _active(model: Any, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, active=True))


def _is_given(variable: Any) -> bool:
    """Whether a variable is fixed within its bounds and domain, which then need not be shown."""
    if not variable.fixed or variable.value is None or variable.value not in variable.domain:
        return False
    low, high = variable.bounds
    return (low is None or low <= variable.value) and (high is None or variable.value <= high)


def _wrapped(before: str, terms: list[Summand], after: str, note: str) -> list[Line]:
    tall = any(r"\frac" in text for _, text in terms)
    first, *rest = joined(terms, 1 if tall else _TERMS)
    texts = [f"{before} {first}", *(rf"\quad {{}} {text}" for text in rest)]
    texts[-1] += f" {after}"
    return [Line(text.strip(), as_text(note) if at == 0 else "") for at, text in enumerate(texts)]


def _grouped(texts: list[str], per_line: int) -> Iterator[Line]:
    remaining = iter(texts)
    while some := list(islice(remaining, per_line)):
        yield Line(r", \quad ".join(some))


def _names(parts: list[Any], emptied: set[str], most: int) -> Iterator[Line]:
    whole = dict.fromkeys(name for p in parts if (name := p.parent_component().name) in emptied)
    single = [part for part in parts if part.parent_component().name not in emptied]
    names = [*(f"all of {name}" for name in whole), *(part.name for part in single[:most])]
    yield from _grouped([as_text(name) for name in names], _NAMED)
    yield from _rest(single[most:])


def _rest(parts: list[Any]) -> Iterator[Line]:
    if names := dict.fromkeys(part.parent_component().name for part in parts):
        yield Line(as_text(f"and {len(parts):,} more, in {', '.join(names)}"))


def _not_shown(model: Any) -> Part:
    """List the active components that are not algebraic, such as disjunctions."""
    others = [
        as_text(f"{component.name} ({component.ctype.__name__})")
        for component in model.component_objects(active=True)
        if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD
    ]
    return "not shown", _grouped(others, 1)


def _aligned(*parts: Part) -> Latex:
    rows = []
    for heading, lines in parts:
        for at, line in enumerate(lines):
            start = rf"\text{{{heading}}} \quad " if at == 0 else ""
            rows.append(f"{start}& {line.mathematics}" + f" && {line.note}" * bool(line.note))
    return Latex(_BEGIN + " \\\\\n".join(rows) + _END)
