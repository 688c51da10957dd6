"""Scaling a program into the range where HiGHS is reliable, and telling when that fails."""

from copy import copy
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints
from docr.formulations.reformulations import LinearProgram

_COMFORTABLE = 1e4
"""A program whose coefficients lie within this factor of 1 is left as it is."""
FOR_PRESOLVE, WIDEST = 1e6, 8e6
"""The greatest ratios within one row at which a MILP is presolved, and its bound is trusted.

At 1e7 its presolve gives a wrong optimum for three binaries in one row.
"""
_NEGLIGIBLE = 1e-12
"""A term that can never add more than this share of its row's greatest is left out."""


class Scaling(NamedTuple):
    """HiGHS gets `row * A * column` and solves for `x / column`. Powers of 2 lose no digits."""

    row: Floats
    column: Floats
    spread: float
    """The greatest ratio between the scaled coefficients of one row."""


def scaling_of(program: LinearProgram) -> Scaling:
    row, column = np.ones(len(program.row_low)), np.ones(len(program.low))
    size, extent = np.abs(program.value), np.maximum(np.abs(program.low), np.abs(program.high))
    kept = (
        size * extent[program.column]
        > _NEGLIGIBLE * np.minimum(_ends(program.row, size, len(row))[1], 1)[program.row]
    )
    size, at_row, at_column = size[kept], program.row[kept], program.column[kept]
    if size.max(initial=1) <= _COMFORTABLE and size.min(initial=1) >= 1 / _COMFORTABLE:
        least, most = _ends(at_row, size, len(row))
        if (spread := float((most / least).max(initial=1))) <= FOR_PRESOLVE:
            return Scaling(row, column, spread)
    for _ in range(6):
        least, most = _ends(at_column, size * row[at_row], len(column))
        column = np.where(program.integer, 1.0, _power_of_two(1 / np.sqrt(least * most)))
        least, most = _ends(at_row, size * column[at_column], len(row))
        row = _power_of_two(1 / np.sqrt(least * most))
    return Scaling(row, column, float((most / least).max(initial=1)))


def relaxed(program: LinearProgram, scaling: Scaling) -> LinearProgram:
    """A well scaled relaxation of the program.

    Terms too small for their row move into its sides. If that is not enough, it is the LP.
    """
    size = np.abs(program.value) * scaling.column[program.column]
    ends = program.value * np.array([program.low, program.high])[:, program.column]
    largest = _ends(program.row, size, len(program.row_low))[1][program.row]
    small = (size * FOR_PRESOLVE < largest) & np.isfinite(ends).all(axis=0)
    looser = copy(program)
    least, most = (
        np.bincount(program.row[small], end[small], len(program.row_low))
        for end in np.sort(ends, axis=0)
    )
    looser.row_low, looser.row_high = program.row_low - most, program.row_high - least
    looser.row, looser.column = program.row[~small], program.column[~small]
    looser.value = program.value[~small]
    looser.integer = program.integer & (scaling_of(looser).spread <= WIDEST)
    return looser


def rounding_error(program: LinearProgram, scaling: Scaling, x: Floats | None) -> float:
    """About how far rounding can move a scaled row at `x`, or else anywhere within the bounds."""
    ends = np.abs([program.low, program.high] if x is None else [x])
    extent = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
    terms = np.abs(program.value) * scaling.row[program.row] * extent[program.column]
    return 1e-15 * float(terms.max(initial=0))


def _ends(label: Ints, size: Floats, count: int) -> tuple[Floats, Floats]:
    """The least and greatest size under each label; 1 for a label with none."""
    least, most = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(least, label, size)
    np.maximum.at(most, label, size)
    return np.where(most, least, 1.0), np.where(most, most, 1.0)


def _power_of_two(values: Floats) -> Floats:
    return np.exp2(np.round(np.log2(values)))
