"""Values and programs as text that MATLAB and Octave read alike."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from docr.solvers.bridge._operations import OPERATIONS, UNARY
from docr.solvers.bridge._program import Constants, Program, Rows, add_up, gather, look_up

_LINE = 90

# Outside its domain, numpy's function gives NaN where MATLAB's gives a complex number.
_DOMAINS = dict.fromkeys(("log", "log10", "sqrt"), "0, Inf")
_DOMAINS |= dict.fromkeys(("asin", "acos", "atanh"), "-1, 1") | {"acosh": "1, Inf"}
_FORMS = {
    **{name: f"{name}({{}})" for name in UNARY},
    **{name: f"{name}(docr_within({{}}, {ends}))" for name, ends in _DOMAINS.items()},
    "round": "docr_round({})",
    "square": "{} .^ 2",
    "add": "{} + {}",
    "multiply": "{} .* {}",
    "divide": "{} ./ {}",
    "power": "docr_power({}, {})",
    "max": "max({}, {})",
    "min": "min({}, {})",
    "less": "{} < {}",
    "less_equal": "{} <= {}",
    "equal": "{} == {}",
    "not_equal": "{} ~= {}",
    "where": "docr_where({}, {}, {})",
}
_FORM_OF = {function: _FORMS[name] for name, function in OPERATIONS.items()}
_FORM_OF[np.positive] = "zeros(n, 1) + {}"  # Constant outputs.


def literal(value: Any) -> str:
    """Text, a number, an array as a row, or a list or tuple as a row of cells. All in ASCII."""
    if isinstance(value, str):
        if value.isascii() and value.isprintable():
            return "'" + value.replace("'", "''") + "'"
        codes = np.frombuffer(value.encode(errors="backslashreplace"), np.uint8)
        return f"native2unicode(uint8({literal(codes)}), 'UTF-8')"
    if isinstance(value, list | tuple):
        return f"{{{_wrapped(map(literal, value))}}}" if value else "cell(1, 0)"
    if isinstance(value, np.ndarray):
        row = f"[{_wrapped(map(_number, value.tolist()))}]" if len(value) else "zeros(1, 0)"
        return f"logical({row})" if value.dtype == bool else row
    return _number(value)


def statements(program: Program) -> Iterator[str]:
    """The body of a function from points X, in rows, to the outputs Y.

    It sets `undefined` for each point at which some operation has no finite real value.
    """
    yield "n = size(X, 1);"
    yield f"W = [X, zeros(n, {program.height - len(program.lower)})];"
    yield f"S = zeros(n, {program.scratch});"
    yield "undefined = false(n, 1);"
    for function, (*operands, out) in program.steps:
        result = _operand(out)
        if function is gather:
            yield f"{result} = W(:, {literal(operands[1] + 1)});"
        elif function is look_up:
            yield f"T = {literal(operands[0])};"
            yield f"{result} = reshape(T({result} + 1), n, {out.stop - out.start});"
        else:
            shape = f"n, {out.stop - out.start}"
            if function is add_up:
                value = f"sum(reshape({_operand(operands[0])}, {shape}, {operands[0].blocks}), 3)"
            else:
                value = _FORM_OF[function].format(*map(_operand, operands))
            yield f"{result} = {value};"
            yield f"undefined = undefined | ~all(isfinite({result}), 2);"
    yield f"Y = W(:, {literal(program.outputs + 1)});"


def _operand(argument: Rows | Constants | float) -> str:
    if isinstance(argument, Rows):
        return f"{'S' if argument.scratch else 'W'}(:, {argument.start + 1}:{argument.stop})"
    return literal(argument.values) if isinstance(argument, Constants) else f"({_number(argument)})"


def _number(value: float) -> str:
    if math.isfinite(value):
        return repr(float(value)).removesuffix(".0")
    return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"


def _wrapped(items: Iterable[str]) -> str:
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > _LINE:
            lines.append("")
        lines[-1] += f"{item}, "
    return "...\n    ".join(lines).removesuffix(", ")
