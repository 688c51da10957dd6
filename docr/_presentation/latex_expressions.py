"""Pyomo expressions as LaTeX that TeX with amsmath, MathJax and KaTeX all read.

Pyomo's own `latex_printer` writes names unescaped, expands each operating time where it is used,
and takes no member of an indexed constraint.
"""

import math
import re
from enum import IntEnum
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.repn import generate_standard_repn

Summand = tuple[bool, str]
"""A term of a sum: whether it is subtracted, and its text."""

_SYMBOLS = {
    "tds": r"\mathit{TDS}",
    "ps": r"\mathit{PS}",
    "tds_step": "n",
    "ps_step": "k",
    "ps_choice": "y",
    "curve_choice": "z",
    "primary_time": "T",
    "backup_time": "T",
}
# These stand outside \text, within which MathJax reads no commands.
_SPECIAL = {
    "\\": r"{\backslash}",
    "~": r"{\sim}",
    "^": r"{\wedge}",
    **{character: f"{{{character}}}" for character in "<>|*"},
    **{character: f"\\{character}" for character in "&%$#_{}"},
}
_RUN = re.compile(r"[\\~^<>|*&%$#_{}]|(?:(?![\\~^<>|*&%$#_{}]|(?<=[-`'!?])[-`']).)+|.")
_MAXIMUM = re.compile(r"(.+) \+ ([\d.]+) \+ \\left\|\1 - \2\\right\|")
"""Matches a + b + |a - b|, which is 2 max(a, b): how a model states a curve's cap."""


class _Precedence(IntEnum):
    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


def as_text(words: object) -> str:
    """Any text for math mode, character for character: without commands, and without ligatures."""
    printable = "".join(letter if letter.isprintable() else " " for letter in str(words))
    return "".join(_SPECIAL.get(run) or rf"\text{{{run}}}" for run in _RUN.findall(printable))


def as_number(value: float, digits: int) -> str:
    """A number rounded to `digits` significant digits. Data of up to 7 digits stay exact."""
    if not math.isfinite(value):
        return as_text("NaN") if math.isnan(value) else "-" * (value < 0) + r"\infty"
    short = math.isclose(float(f"{value:.7g}"), value, rel_tol=1e-14)
    rounded = float(f"{value:.{max(digits, 7) if short else digits}g}") + 0.0
    mantissa, _, exponent = repr(rounded).removesuffix(".0").partition("e")
    if not exponent:
        return mantissa
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}".removeprefix(r"1 \cdot ")


def joined(terms: list[Summand], per_line: int | None = None) -> list[str]:
    """A sum, as lines of `per_line` terms."""
    signed = [f"{'-' if minus else '+'} {text}" for minus, text in terms or [(False, "0")]]
    signed[0] = signed[0].replace(" ", "", 1).removeprefix("+")
    width = per_line or len(signed)
    return [" ".join(signed[at : at + width]) for at in range(0, len(signed), width)]


class Notation:
    """Writes the parts of one model, and notes which operating times it has referred to."""

    def __init__(self, model: Any, digits: int, *, relays: bool) -> None:
        self.digits = digits
        own = {name: model.component(name) for name in _SYMBOLS} if relays else {}
        self._own = {id(component): name for name, component in own.items()}
        self.times: dict[int, Any] = {}

    def number(self, value: Any) -> str:
        known = pyo.value(value, exception=False)
        return as_text("no value") if known is None else as_number(known, self.digits)

    def symbol(self, part: Any) -> str:
        name = self._own.get(id(part.parent_component()))
        index = part.index()
        keys = [] if index is None else list(index) if isinstance(index, tuple) else [index]
        if name == "backup_time":
            del keys[1]  # The fault determines the primary.
        if part.is_named_expression_type():
            self.times[id(part)] = part
        letter = _SYMBOLS[name] if name else part.parent_component().name
        # In a relay model, a lone letter could be taken for one of the model's own.
        if not name and (self._own or not re.fullmatch("[A-Za-z]", letter)):
            letter = f"{{{as_text(letter)}}}"
        return f"{letter}_{{{','.join(map(as_text, keys))}}}" if keys else letter

    def is_time(self, node: Any) -> bool:
        return bool(node.is_named_expression_type()) and id(_component(node)) in self._own

    def linear(self, expression: Any) -> tuple[list[Summand], float] | None:
        """The terms and the constant, with fixed variables at their values. None if not linear."""
        try:
            form = generate_standard_repn(expression, quadratic=False)
            numbers = [float(each) for each in (form.constant, *form.linear_coefs)]
        except (ArithmeticError, TypeError, ValueError):
            return None
        if not form.is_linear():
            return None
        terms = zip(numbers[1:], form.linear_vars, strict=True)
        return [term for pair in terms for term in self._product(pair)], numbers[0]

    def terms(self, node: Any) -> list[Summand]:
        """An expression as it was written, as the terms of a sum."""
        if _is_number(node):
            text = self.number(node)
            return [(text.startswith("-"), text.removeprefix("-"))]
        if node.is_named_expression_type() and not self.is_time(node):
            return [(False, self.symbol(node))] if node.expr is None else self.terms(node.expr)
        if isinstance(node, nodes.SumExpression):
            terms = (term for each in node.args for term in self.terms(each))
            return [term for term in terms if term[1] != "0"]
        if isinstance(node, nodes.NegationExpression):
            return self._product((-1, *node.args))
        if isinstance(node, nodes.ProductExpression):
            return self._product(node.args)
        return [(False, self._single(node))]

    def whole(self, node: Any, within: _Precedence = _Precedence.SUM) -> str:
        """An expression as text, in brackets if its precedence is lower than `within`."""
        terms = self.terms(node)
        [text] = joined(terms)
        is_sum = len(terms) > 1 or text.startswith("-")
        level = _Precedence.SUM if is_sum else self._precedence(node, text)
        return rf"\left({text}\right)" if level < within else text

    def relation(self, node: Any) -> list[Any]:
        """A relation as alternating operands and operators, with a lone constant on the right."""
        if isinstance(node, nodes.EqualityExpression):
            return [node.args[0], "=", node.args[1]]
        strict = node.strict if isinstance(node.strict, tuple) else (node.strict,)
        if len(node.args) == 2 and _is_number(node.args[0]):
            return [node.args[1], ">" if strict[0] else r"\ge", node.args[0]]
        chain = [node.args[0]]
        for is_strict, side in zip(strict, node.args[1:], strict=True):
            chain += ["<" if is_strict else r"\le", side]
        return chain

    def _precedence(self, node: Any, text: str) -> _Precedence:
        if _is_number(node):
            return _Precedence.PRODUCT if "^" in text else _Precedence.ATOM
        if not node.is_expression_type() or self.is_time(node):
            return _Precedence.ATOM
        if isinstance(node, nodes.PowExpression):
            return _Precedence.POWER
        is_function = isinstance(node, nodes.UnaryFunctionExpression)
        return _Precedence.ATOM if is_function else _Precedence.PRODUCT

    def _product(self, factors: Any) -> list[Summand]:
        minus, texts = False, []
        for factor in factors:
            if _is_number(factor):
                [(negative, text)] = self.terms(factor)
                minus ^= negative
                texts += [text] * (text != "1")
            else:
                texts.append(self.whole(factor, _Precedence.PRODUCT))
        first, *rest = texts or ["1"]
        return [(minus, first + "".join(_next_factor(text) for text in rest))]

    def _single(self, node: Any) -> str:
        if not node.is_expression_type() or self.is_time(node):
            return self.symbol(node)
        if isinstance(node, nodes.RelationalExpression):
            return " ".join(s if isinstance(s, str) else self.whole(s) for s in self.relation(node))
        if isinstance(node, nodes.PowExpression):
            return f"{self.whole(node.args[0], _Precedence.ATOM)}^{{{self.whole(node.args[1])}}}"
        parts = [self.whole(each) for each in node.args]
        if isinstance(node, nodes.DivisionExpression):
            halved = _MAXIMUM.fullmatch(parts[0]) if parts[1] == "2" else None
            if halved:
                return rf"\max\left({halved[1]}, {halved[2]}\right)"
            return rf"\frac{{{parts[0]}}}{{{parts[1]}}}"
        if isinstance(node, nodes.AbsExpression):
            return rf"\left|{parts[0]}\right|"
        return rf"{as_text(node.getname())}\left({', '.join(parts)}\right)"


def _next_factor(factor: str) -> str:
    return (r" \cdot " if factor[0].isdigit() or factor.startswith(r"\frac") else r"\,") + factor


def _component(node: Any) -> Any:
    return node.parent_component() if node.is_component_type() else None


def _is_number(node: Any) -> bool:
    return not hasattr(node, "is_potentially_variable") or not node.is_potentially_variable()
