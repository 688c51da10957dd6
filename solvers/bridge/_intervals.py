"""Bounds that the constraints imply, by interval propagation.

Pyomo's own `fbbt` writes its results into the model, which the bridge must leave as it is.
"""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from docr.solvers.bridge._domains import Domain
from docr.solvers.bridge._graph import Graph
from docr.solvers.bridge._operations import UNARY
from docr.solvers.bridge._reader import Row

Interval = tuple[float, float]

_ANY = (-math.inf, math.inf)
_UPWARDS = (0.0, math.inf)
_SWEEPS = 20
_RISING: dict[str, tuple[float, Callable[[float], Any]]] = {
    # Each rising function's least argument, and its inverse.
    "exp": (-math.inf, lambda y: np.log(max(y, 0.0))),
    "log": (0.0, np.exp),
    "log10": (0.0, lambda y: np.power(10.0, y)),
    "sqrt": (0.0, lambda y: np.square(max(y, 0.0))),
    "sinh": (-math.inf, np.arcsinh),
    "asinh": (-math.inf, np.sinh),
}
_RANGES = dict.fromkeys(("sin", "cos", "tanh"), (-1.0, 1.0))
_RANGES |= dict.fromkeys(("asin", "acos", "atan"), (-math.pi, math.pi))
_RANGES |= dict.fromkeys(("less", "less_equal", "equal", "not_equal"), (0.0, 1.0))


def implied_bounds(graph: Graph, rows: list[Row], domains: dict[int, Domain]) -> list[Interval]:
    """For each node, an interval that holds its value at every feasible point."""
    spans = _Spans(graph)
    for node, domain in domains.items():
        spans.narrow(node, (domain.lower, domain.upper))
    for (node, scale, shift), lower, upper, _ in rows:
        if scale:
            spans.narrow(node, _scaled((lower - shift, upper - shift), 1 / scale))
    for _ in range(_SWEEPS):
        spans.moved = False
        for node in range(len(graph.nodes)):
            spans.narrow(node, spans.from_operands(node))
            spans.onto_operands(node)
        for node in reversed(range(len(graph.nodes))):
            spans.narrow(node, spans.from_operands(node))
            spans.onto_operands(node)
        if not spans.moved:
            break
    return spans.of


class _Spans:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.of = [_ANY] * len(graph.nodes)
        self.moved = False

    def narrow(self, node: int, span: Interval) -> None:
        """Intersect. Where the two are apart the model is infeasible, and the nearest end stays."""
        low, high = self.of[node]
        lower = min(span[0], high) if low < span[0] < math.inf else low
        upper = max(span[1], lower) if -math.inf < span[1] < high else high
        self.moved |= upper - lower < 0.9 * (high - low) or math.isinf(low) > math.isinf(lower)
        self.moved |= math.isinf(high) > math.isinf(upper)
        self.of[node] = float(lower), float(upper)

    def from_operands(self, node: int) -> Interval:
        operation, operands, data = self.graph.nodes[node]
        spans = [self.of[operand] for operand in operands]
        if operation == "constant":
            return data, data
        if operation == "sum":
            lows, highs = zip(*map(_scaled, spans, data[1]), strict=True)
            return data[0] + sum(lows), data[0] + sum(highs)
        if operation in _RISING:
            low, high = (UNARY[operation](max(end, _RISING[operation][0])) for end in spans[0])
            return low, high
        if operation in ("multiply", "divide"):
            return span_product(
                spans[0], spans[1] if operation == "multiply" else _inverse(spans[1])
            )
        if operation in ("max", "min"):
            low, high = map(max if operation == "max" else min, *spans)
            return low, high
        if operation == "where":
            return min(spans[1][0], spans[2][0]), max(spans[1][1], spans[2][1])
        if exponent := _exponent(self.graph, node):
            low, high = spans[0]
            if operation == "abs" or exponent % 2 == 0:
                low, high = max(low, -high, 0.0), max(-low, high)
            elif exponent % 1:
                low, high = max(low, 0.0), max(high, 0.0)
            span = _signed_power((low, high), abs(exponent))
            return span if exponent > 0 else _inverse(span)
        return _RANGES.get(operation, _ANY)

    def onto_operands(self, node: int) -> None:
        operation, operands, data = self.graph.nodes[node]
        span = low, high = self.of[node]
        if operation == "sum" and span != _ANY:
            parts = [_scaled(self.of[o], w) for o, w in zip(operands, data[1], strict=True)]
            least = _sums_without_each([part[0] for part in parts])
            most = _sums_without_each([part[1] for part in parts])
            for operand, weight, small, large in zip(operands, data[1], least, most, strict=True):
                if weight:
                    room = low - data[0] - large, high - data[0] - small
                    self.narrow(operand, _scaled(room, 1 / weight))
        elif operation in _RISING:
            invert = _RISING[operation][1]
            self.narrow(operands[0], (invert(low), invert(high)))
        elif operation == "multiply":
            for one, other in (operands, operands[::-1]):
                if not (low <= 0 <= high and self.of[other][0] <= 0 <= self.of[other][1]):
                    self.narrow(one, span_product(span, _inverse(self.of[other])))
        elif operation == "divide":
            self.narrow(operands[0], span_product(span, self.of[operands[1]]))
            if low > 0 or high < 0:
                self.narrow(operands[1], span_product(self.of[operands[0]], _inverse(span)))
        elif operation in ("max", "min"):
            for operand in operands:
                self.narrow(operand, (-math.inf, high) if operation == "max" else (low, math.inf))
        elif exponent := _exponent(self.graph, node):
            low, high = _signed_power(span if exponent > 0 else _inverse(span), 1 / abs(exponent))
            even = operation == "abs" or exponent % 2 == 0
            self.narrow(operands[0], (-high, high) if even else (low, high))


def partial_slopes(graph: Graph, node: int, spans: list[Interval]) -> list[Interval]:
    """For each operand, a range for the node's rate of change with it. Only its signs are tight."""
    operation, operands, data = graph.nodes[node]
    if operation == "sum":
        return [(weight, weight) for weight in data[1]]
    if operation in _RISING or operation in ("max", "min", "ceil", "floor", "tanh", "atan"):
        return [_UPWARDS] * len(operands)
    first, *rest = (spans[operand] if operand < len(spans) else _ANY for operand in operands)
    if operation == "multiply":
        return [rest[0], first]
    if operation == "divide" and (rest[0][0] >= 0 or rest[0][1] <= 0):
        return [span_product(rest[0], _UPWARDS), span_product(first, (-math.inf, 0.0))]
    if (exponent := _exponent(graph, node)) and first[0] >= 0:
        return [_scaled(_UPWARDS, exponent)] * len(operands)
    return [_ANY] * len(operands)


def _exponent(graph: Graph, node: int) -> float | None:
    operation, operands, _ = graph.nodes[node]
    if operation == "power":
        exponent = graph.term_of(operands[1])
        return exponent.shift if exponent.is_constant else None
    return {"square": 2.0, "abs": 1.0}.get(operation)


def _scaled(span: Interval, factor: float) -> Interval:
    low, high = (span[0] * factor, span[1] * factor) if factor else (0.0, 0.0)
    return (low, high) if factor > 0 else (high, low)


def span_product(left: Interval, right: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in left for b in right]
    return min(corners), max(corners)


def _inverse(span: Interval) -> Interval:
    low, high = span
    if low < 0 < high or low == high == 0:
        return _ANY
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def _signed_power(span: Interval, exponent: float) -> Interval:
    low, high = (math.copysign(np.power(abs(end), exponent), end) for end in span)
    return low, high


def _sums_without_each(ends: list[float]) -> list[float]:
    # Not the total less each: beside a bound of 1e20, the others would round away.
    before = accumulate(ends[:-1], initial=0.0)
    after = list(accumulate(ends[:0:-1], initial=0.0))
    return [left + right for left, right in zip(before, reversed(after), strict=True)]
