"""Inverting functions of one variable, to solve a constraint for that variable."""

import math

from docr.solvers.bridge._algebra import power
from docr.solvers.bridge._domains import Domain
from docr.solvers.bridge._graph import Graph, Term, constant

_INVERSES = {"exp": "log", "log": "exp", "sqrt": "square", "square": "sqrt"}


def path_to_variable(graph: Graph, domains: dict[int, Domain], node: int) -> list[int]:
    """The nodes from `node` down to a continuous variable, or [] unless all are invertible."""
    path = [node]
    while node not in domains:
        operation, operands, data = graph.nodes[node]
        if operation == "power":
            exponent = graph.term_of(operands[1])
            invertible = exponent.is_constant and exponent.shift != 0
            signed = exponent.shift % 1 == 0
        else:
            scaling = operation == "sum" and len(operands) == 1 and data[1][0] != 0
            invertible, signed = (scaling or operation in _INVERSES, operation == "square")
        if not invertible:
            return []
        node = operands[0]
        if signed and domains.get(node, Domain(-math.inf, math.inf)).lower < 0:
            return []
        path.append(node)
    return [] if domains[node].discrete else path


def invert(graph: Graph, path: list[int], value: Term) -> Term:
    """The value of the variable that ends `path`, given that of the node that starts it."""
    for node in path[:-1]:
        value = _invert_node(graph, node, value)
    return value


def _invert_node(graph: Graph, node: int, value: Term) -> Term:
    operation, operands, data = graph.nodes[node]
    if operation == "sum":
        return value.plus(-data[0]).times(1 / data[1][0])
    if operation == "log":
        return graph.apply("exp", value)
    # Out of the function's range, the row's violation guides the search; a NaN would not.
    exponent = graph.term_of(operands[1]).shift if operation == "power" else 1.0
    least = 1e-300 if operation == "exp" or exponent < 0 else 0.0
    value = graph.apply("max", value, constant(least))
    if operation == "power":
        return power(graph, value, constant(1 / exponent))
    return graph.apply(_INVERSES[operation], value)
