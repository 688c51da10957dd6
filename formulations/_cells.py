"""Cells: for each relay, the curves and the plugs or plug intervals it chooses among."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from docr.formulations._problem import Curves, Floats, Ints, Mask, Problem, Settings

Piece = tuple[int, int, float, float]
"""Relay, curve, least plug and greatest plug."""


class Cells(NamedTuple):
    """Sorted by relay. A cell whose `low` and `high` are equal is a single plug."""

    relay: Ints
    curve: Ints
    low: Floats
    high: Floats
    least_dial: Floats

    @classmethod
    def of(cls, problem: Problem, pieces: Iterable[Piece]) -> Self:
        table = np.array(sorted(pieces), dtype=float).reshape(-1, 4)
        relay, curve = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
        return cls(relay, curve, table[:, 2], table[:, 3], problem.ranges.dial_low[relay])

    @property
    def wide(self) -> Mask:
        return self.low < self.high

    def cheapest(self, *costs: Floats) -> Ints:
        """For each relay, its cell of least cost. Later `costs` break ties."""
        order = np.lexsort((*reversed(costs), self.relay))
        return order[np.diff(self.relay[order], prepend=-1) > 0]


class Entries(NamedTuple):
    """Every duty in every cell of its relay, sorted by cell."""

    cell: Ints
    duty: Ints
    current: Floats
    curves: Curves
    at_low: Floats
    """The curve's factor at the cell's least plug."""
    at_high: Floats

    @classmethod
    def of(cls, problem: Problem, cells: Cells) -> Self:
        by_relay = np.argsort(problem.duties.relay, kind="stable")
        count = np.bincount(problem.duties.relay, minlength=len(problem.ranges))
        size = count[cells.relay]
        cell = np.repeat(np.arange(len(size)), size)
        shift = (np.cumsum(count) - count)[cells.relay] - (np.cumsum(size) - size)
        duty = by_relay[np.arange(len(cell)) + shift[cell]]
        current, curves = problem.duties.current[duty], problem.curves.take(cells.curve[cell])
        at_low = curves.factor(current, cells.low[cell])
        at_high = curves.factor(current, cells.high[cell]) if cells.wide.any() else at_low
        return cls(cell, duty, current, curves, at_low, at_high)


def entry_count(problem: Problem) -> int:
    """How many entries a cell for each listed plug would make."""
    ranges = problem.ranges
    plugs = np.array([1 if plugs is None else len(plugs) for plugs in ranges.plugs], dtype=np.intp)
    return int((plugs * ranges.curve_count)[problem.duties.relay].sum())


def covering(problem: Problem, intervals: int = 1, most: int | None = None) -> Cells:
    """Cells that hold every setting. A list of over `most` plugs is grouped into intervals."""
    ranges = problem.ranges

    def spans(relay: int) -> Iterable[tuple[float, float]]:
        plugs = ranges.plugs[relay]
        if plugs is None:
            ends = np.geomspace(ranges.plug_low[relay], ranges.plug_high[relay], intervals + 1)
            return pairwise(ends.tolist())
        if most and len(plugs) > most:
            return [(group[0], group[-1]) for group in np.array_split(plugs, most)]
        return [(plug, plug) for plug in plugs.tolist()]

    return Cells.of(
        problem,
        (
            (relay, curve, low, high)
            for relay, curves in enumerate(ranges.curves)
            for low, high in spans(relay)
            for curve in curves
        ),
    )


def around(problem: Problem, settings: Settings, reach: float) -> Cells:
    """Cells near `settings`: plugs within the fraction `reach`, and the next listed ones."""
    ranges = problem.ranges
    pieces: list[Piece] = []
    for relay, (plug, curve) in enumerate(zip(settings.plug, settings.curve, strict=True)):
        plugs = ranges.plugs[relay]
        if plugs is None:
            low = max(plug / (1 + reach), ranges.plug_low[relay])
            pieces.append((relay, curve, low, min(plug * (1 + reach), ranges.plug_high[relay])))
        else:
            at, width = int(np.abs(plugs - plug).argmin()), int(reach > 0)
            pieces += [(relay, curve, p, p) for p in plugs[max(at - width, 0) : at + width + 1]]
    return Cells.of(problem, pieces)


def split(problem: Problem, cells: Cells, at: dict[int, float]) -> Cells:
    """The same settings in finer cells: each cell in `at` is cut around the plug given."""
    pieces: list[Piece] = []
    for cell, (relay, curve, low, high) in enumerate(zip(*cells[:4], strict=True)):
        plugs = problem.ranges.plugs[relay]
        if cell not in at:
            pieces.append((relay, curve, low, high))
        elif plugs is None:
            reach = (high - low) / 8
            cuts = [cut for cut in (at[cell] - reach, at[cell] + reach) if low < cut < high]
            pieces += [(relay, curve, *ends) for ends in pairwise([low, *cuts, high])]
        else:
            inside = plugs[(plugs >= low) & (plugs <= high)]
            nearest = int(np.abs(inside - at[cell]).argmin())
            groups = np.split(inside, [nearest, nearest + 1])
            pieces += [(relay, curve, group[0], group[-1]) for group in groups if len(group)]
    return Cells.of(problem, pieces)
