"""The least value of many functions of the fault position, by branch and bound on intervals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints

_PARTS = np.linspace(0, 1, 5)
_NARROWEST = 1e-9
_SMOOTH = 1e-4
"""Below this width, the curvature of the sampled values may bound them too."""

Evaluate = Callable[[Ints, Floats], tuple[Floats, Floats]]
"""For rows and their evenly spaced positions: the values by row, function and position, and lower
bounds on the values between each two positions."""


class Minima(NamedTuple):
    """By row and function."""

    value: Floats
    position: Floats


def minima(
    evaluate: Evaluate,
    shape: tuple[int, int],
    positions: int,
    target: Callable[[Floats, float], Floats],
    on_grid: Callable[[Ints, Floats], None],
    cells: int,
) -> Minima:
    """Sample each row at evenly spaced positions, and split intervals that may hold a lower value.

    From the least values of some rows so far, and the least of all, `target` gives the values
    below which it is worth looking. `on_grid` is given rows, and their values at the first samples.
    About `cells` positions are evaluated at once.
    """
    best = Minima(np.full(shape, np.inf), np.zeros(shape))
    rows, low, high = np.arange(shape[0]), np.zeros(shape[0]), np.ones(shape[0])
    parts, width, overall = np.linspace(0, 1, positions), 1.0, np.inf
    while len(rows) and width > _NARROWEST:
        is_grid, width, intervals = width == 1, width / max(len(parts) - 1, 1), []
        for batch in np.array_split(np.arange(len(rows)), len(rows) * len(parts) // cells + 1):
            row, x = rows[batch], low[batch, None] + (high - low)[batch, None] * parts
            values, bounds = evaluate(row, x)
            if is_grid:
                on_grid(row, values)
            if width < _SMOOTH:
                bounds = np.fmax(bounds, spans(values)[0])
            _keep_least(best, row, x, values)
            overall = values.min(initial=overall)
            at, part = np.nonzero(
                (bounds < target(best.value[row], overall)[:, :, None]).any(axis=1)
            )
            intervals.append((row[at], x[at, part], x[at, part + 1], bounds[at, :, part]))
        rows, low, high, bound = map(np.concatenate, zip(*intervals, strict=True))
        still = (bound < target(best.value[rows], overall)).any(axis=1)
        rows, low, high, parts = rows[still], low[still], high[still], _PARTS
    return best


def spans(values: Floats) -> tuple[Floats, Floats]:
    """The least and greatest that a curve takes between evenly spaced samples on the last axis.

    A smooth curve leaves its chord by an eighth of its second difference, and a kinked one by half.
    """
    if values.shape[-1] == 1:
        return values[..., :0], values[..., :0]
    with np.errstate(invalid="ignore"):
        bend = abs(np.diff(values, 2))
        bend = np.concatenate([bend[..., :1], bend, bend[..., -1:]], axis=-1)
        room = np.maximum(bend[..., :-1], bend[..., 1:]) / 2
        ends = values[..., :-1], values[..., 1:]
        return np.minimum(*ends) - room, np.maximum(*ends) + room


def _keep_least(best: Minima, rows: Ints, x: Floats, values: Floats) -> None:
    least, before = values.min(axis=2), best.value[rows]
    np.minimum.at(best.value, rows, least)
    at, function = np.nonzero((least < before) & (least == best.value[rows]))
    best.position[rows[at], function] = x[at, values[at, function].argmin(axis=1)]
