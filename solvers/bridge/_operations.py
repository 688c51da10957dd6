"""The elementwise operations of a graph. Each is called as `function(*operands, out)`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from docr.cases.arrays import Floats


def _maximum(left: Floats, right: Floats, out: Floats) -> None:
    np.maximum(left, right, out=out)  # numpy deprecates a positional `out` for these two.


def _minimum(left: Floats, right: Floats, out: Floats) -> None:
    np.minimum(left, right, out=out)


def _where(condition: Floats, then: Floats, otherwise: Floats, out: Floats) -> None:
    out[...] = np.where(condition, then, otherwise)


UNARY: dict[str, Callable[..., Any]] = {
    "abs": np.absolute,
    "ceil": np.ceil,
    "floor": np.floor,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
}
"""Pyomo's functions of one argument, under its names."""

OPERATIONS: dict[str, Callable[..., Any]] = {
    **UNARY,
    "round": np.rint,
    "square": np.square,
    "add": np.add,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "max": _maximum,
    "min": _minimum,
    "less": np.less,
    "less_equal": np.less_equal,
    "equal": np.equal,
    "not_equal": np.not_equal,
    "where": _where,
}
