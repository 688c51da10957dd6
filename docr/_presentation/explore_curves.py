"""A curve's operating time as a tree of operations, which a page evaluates."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr

from docr.cases import InputError
from docr.cases.records import Characteristic

_OPERATORS = (
    (expr.SumExpression, "+"),
    (expr.ProductExpression, "*"),
    (expr.DivisionExpression, "/"),
    (expr.PowExpression, "pow"),
    (expr.NegationExpression, "negate"),
    (expr.Expr_ifExpression, "if"),
)
_FUNCTIONS = {
    *("abs", "ceil", "floor", "exp", "log", "log10", "sqrt"),
    *(f"{a}{name}{h}" for name in ("sin", "cos", "tan") for a in ("", "a") for h in ("", "h")),
}
"""Pyomo and JavaScript's `Math` have the same names for these."""


def time_tree(curve: Characteristic) -> Any:
    """`curve.time`, traced with Pyomo's variables, since every form must take those.

    A node is a number, "tds", "multiple", or a list of an operation and its arguments.
    """
    block = pyo.ConcreteModel()
    block.tds, block.multiple = pyo.Var(), pyo.Var()

    def tree(node: Any) -> Any:
        if node is block.tds or node is block.multiple:
            return node.name
        if not (hasattr(node, "is_expression_type") and node.is_expression_type()):
            return float(pyo.value(node))
        if not (operation := _operation(node)):
            raise InputError(
                f'the curve "{curve.name}" holds {node}, which a page cannot work out. '
                "Write its factor with arithmetic, and functions such as log and exp."
            )
        return [operation, *map(tree, node.args)]

    return tree(curve.time(block.tds, block.multiple))


def _operation(node: Any) -> str | None:
    if isinstance(node, expr.UnaryFunctionExpression):
        return node.getname() if node.getname() in _FUNCTIONS else None
    if isinstance(node, expr.InequalityExpression):
        return "<" if node.strict else "<="
    return next((name for kind, name in _OPERATORS if isinstance(node, kind)), None)
