"""A linear or mixed-integer program as sparse arrays, built a block at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from docr.cases.arrays import Floats, Ints, Mask

Coefficients = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows counted within their block, columns and values. They are broadcast together."""


class LinearProgram:
    """Minimise `cost @ x` subject to `low <= x <= high` and `row_low <= A x <= row_high`."""

    def __init__(self) -> None:
        self.low: Floats = np.empty(0)
        self.high: Floats = np.empty(0)
        self.cost: Floats = np.empty(0)
        self.integer: Mask = np.empty(0, dtype=bool)
        self.row_low: Floats = np.empty(0)
        self.row_high: Floats = np.empty(0)
        self.row: Ints = np.empty(0, dtype=np.intp)
        self.column: Ints = np.empty(0, dtype=np.intp)
        self.value: Floats = np.empty(0)

    def add_columns(self, low: Any, high: Any, cost: Any = 0.0, integer: Any = False) -> Ints:
        """Append variables, and return their indices."""
        first = len(self.low)
        low, high, cost, integer = np.broadcast_arrays(low, high, cost, integer)
        self.low, self.high = np.append(self.low, low), np.append(self.high, high)
        self.cost, self.integer = np.append(self.cost, cost), np.append(self.integer, integer)
        return np.arange(first, len(self.low))

    def add_rows(self, low: Any, high: Any, *entries: Coefficients) -> Ints:
        """Append constraints, and return their indices. Coefficients end up sorted by row."""
        first, width = len(self.row_low), len(self.low)
        low, high = np.broadcast_arrays(low, high)
        self.row_low, self.row_high = np.append(self.row_low, low), np.append(self.row_high, high)
        parts = zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        row, column, value = (np.concatenate([part.ravel() for part in each]) for each in parts)
        places, which = np.unique((row * width + column).astype(np.intp), return_inverse=True)
        summed = np.bincount(which, value, len(places))
        places = places[summed != 0]
        self.row = np.append(self.row, first + places // max(width, 1))
        self.column = np.append(self.column, places % max(width, 1))
        self.value = np.append(self.value, summed[summed != 0])
        return np.arange(first, len(self.row_low))

    def dual_bound(self, duals: Floats) -> float:
        """The bound that weak duality gives for any `duals`, however inexact they are."""
        return float(self.dual_terms(duals, self._sides(duals), self.cost).sum())

    def refuted_by(self, ray: Floats) -> bool:
        """Whether these multiples of the rows add up to something that no x can meet (Farkas)."""
        terms = self.dual_terms(ray, self._sides(ray), np.zeros(len(self.cost)))
        return bool(terms.sum() > 1e-13 * np.abs(terms).sum())

    def _sides(self, duals: Floats) -> Floats:
        return np.where(duals > 0, self.row_low, self.row_high)

    def dual_terms(self, duals: Floats, sides: Floats, cost: Floats) -> Floats:
        """What adds up to the least of `cost @ x - duals @ (A x - sides)` within the bounds."""
        duals = np.where(np.isfinite(sides), duals, 0.0)
        priced, width = self.value * duals[self.row], len(self.cost)
        reduced = cost - np.bincount(self.column, priced, width)
        ends = np.where(reduced > 0, self.low, self.high)
        # An unbounded variable's reduced cost must be zero, but for the rounding of its own sum.
        size = np.abs(cost) + np.bincount(self.column, np.abs(priced), width)
        noise = ~np.isfinite(ends) & (np.abs(reduced) <= 1e-11 * size)
        by_column = reduced * np.where(noise | (reduced == 0), 0, ends)
        return np.append(duals * np.where(duals, sides, 0.0), by_column)
