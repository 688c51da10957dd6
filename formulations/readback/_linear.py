"""A Pyomo expression as a linear sum of variables and operating times."""

from collections.abc import Container
from typing import Any

from pyomo.common.numeric_types import native_numeric_types, native_types
from pyomo.core.expr import (
    DivisionExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    identify_mutable_parameters,
    is_fixed,
    value,
)


class NonlinearError(Exception):
    """The expression is no such sum."""


def linear_terms(
    expression: Any, atoms: Container[int], parameter: Any = None
) -> tuple[list[tuple[Any, float]], float]:
    """The terms and the constant. Named expressions whose `id` is in `atoms` stay whole.

    Pyomo's own linear form would expand the operating times, which are not linear inside. A
    `parameter` counts as a variable.
    """

    def settled(node: Any) -> bool:
        if type(node) in native_numeric_types:
            return True
        return bool(is_fixed(node)) and not (parameter is not None and mentions(node, parameter))

    terms: dict[int, tuple[Any, float]] = {}
    constant = 0.0
    stack = [(expression, 1.0)]
    while stack:
        node, factor = stack.pop()
        if type(node) in native_numeric_types:
            constant += factor * node
        elif node is None:
            raise ValueError("an Expression in it is empty")
        elif id(node) in atoms or node is parameter or (node.is_variable_type() and not node.fixed):
            terms[id(node)] = node, factor + terms.get(id(node), (node, 0.0))[1]
        elif isinstance(node, SumExpression) or node.is_named_expression_type():
            stack += [(argument, factor) for argument in node.args]
        elif isinstance(node, NegationExpression):
            stack.append((node.args[0], -factor))
        elif isinstance(node, ProductExpression) and settled(node.args[0]):
            stack.append((node.args[1], factor * value(node.args[0])))
        elif isinstance(node, ProductExpression) and settled(node.args[1]):
            stack.append((node.args[0], factor * value(node.args[1])))
        elif isinstance(node, DivisionExpression) and settled(node.args[1]):
            stack.append((node.args[0], factor / value(node.args[1])))
        elif settled(node):
            constant += factor * value(node)
        elif isinstance(node, PowExpression) and settled(node.args[1]) and value(node.args[1]) == 1:
            stack.append((node.args[0], factor))
        else:
            raise NonlinearError
    return [(node, float(factor)) for node, factor in terms.values() if factor], float(constant)


def mentions(expression: Any, parameter: Any) -> bool:
    if type(expression) in native_types:
        return False
    return any(each is parameter for each in identify_mutable_parameters(expression))
