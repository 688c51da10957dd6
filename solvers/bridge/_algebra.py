"""Products, quotients and powers with constant factors pulled out, to share subexpressions."""

import math

from docr.solvers.bridge._graph import Graph, Term, constant

_SAFE_EXPONENT = 40.0  # A factor within exp(+-40) cannot overflow what it is taken out of.


def product(graph: Graph, left: Term, right: Term) -> Term:
    if left.is_constant or right.is_constant:
        factor, term = (left, right) if left.is_constant else (right, left)
        return term.times(factor.shift)
    (left_factor, left), (right_factor, right) = _factored(left), _factored(right)
    if left == right:
        core = graph.apply("square", left)
    elif divisor := _reciprocal_of(graph, right):
        core = graph.apply("divide", left, divisor)
    elif divisor := _reciprocal_of(graph, left):
        core = graph.apply("divide", right, divisor)
    else:
        core = graph.apply("multiply", left, right)
    return core.times(left_factor * right_factor)


def quotient(graph: Graph, top: Term, bottom: Term) -> Term:
    if bottom.is_constant:
        if top.is_constant or bottom.shift == 0:
            return graph.apply("divide", top, bottom)
        return Term(top.node, top.scale / bottom.shift, top.shift / bottom.shift)
    (top_factor, top), (bottom_factor, bottom) = (_factored(top), _factored(bottom))
    return graph.apply("divide", top, bottom).times(top_factor / bottom_factor)


def power(graph: Graph, base: Term, exponent: Term) -> Term:
    """With p constant and c > 0, (c * u)**p is c**p * u**p and (c / u)**p is c**p * u**-p.

    Both sides are defined for the same u, so one power of u serves every c.
    """
    if base.is_constant or not exponent.is_constant:
        return graph.apply("power", base, exponent)
    p = exponent.shift
    if p == 1:
        return base
    factor, core = _factored(base)
    if not abs(p * math.log(abs(factor))) < _SAFE_EXPONENT:
        factor, core = 1.0, base
    elif factor < 0 and not p.is_integer():
        factor, core = -factor, core.times(-1.0)
    factor **= p
    if p > 0 and (divisor := _reciprocal_of(graph, core)):
        core, p = divisor, -p
    if p == -1:
        return graph.apply("divide", constant(1.0), core).times(factor)
    if p in (2, 0.5):
        return graph.apply("square" if p == 2 else "sqrt", core).times(factor)
    return graph.apply("power", core, constant(p)).times(factor)


def _factored(term: Term) -> tuple[float, Term]:
    """Split `term` into a nonzero constant factor and the term that it multiplies."""
    factor = term.shift if term.is_constant else 0.0 if term.shift else term.scale
    if not 1e-30 < abs(factor) < 1e30:
        return 1.0, term
    return factor, constant(1.0) if term.is_constant else Term(term.node)


def _reciprocal_of(graph: Graph, term: Term) -> Term | None:
    """u, if `term` is 1 / u."""
    operation, operands, _ = graph.nodes[term.node]
    if operation != "divide" or term != Term(term.node):
        return None
    return graph.term_of(operands[1]) if graph.term_of(operands[0]) == constant(1.0) else None
