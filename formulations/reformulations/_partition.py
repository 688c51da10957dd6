"""A partition of each relay's settings into cells: one curve, and a plug or an interval."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.cases.records import CurveArray
from docr.formulations.readback import ROUNDING, FlatProblem, Settings

Piece = tuple[int, int, float, float]
"""Relay, curve, least plug and greatest plug."""

_STEEPEST = 8
"""The most by which a time may grow across an interval."""


class Partition(NamedTuple):
    """Sorted by relay. A cell whose `low` and `high` are equal is a single plug."""

    relay: Ints
    curve: Ints
    low: Floats
    high: Floats
    least_dial: Floats

    @classmethod
    def of(cls, problem: FlatProblem, pieces: Iterable[Piece]) -> Self:
        table = np.array(sorted(pieces), dtype=float).reshape(-1, 4)
        relay, curve = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
        return cls(relay, curve, table[:, 2], table[:, 3], problem.domains.dial_low[relay])

    @property
    def wide(self) -> Mask:
        return self.low < self.high

    def cheapest(self, *costs: Floats) -> Ints:
        """For each relay, its cell of least cost. Later `costs` break ties."""
        tied = np.arange(len(self.relay))
        for cost in costs:
            least = np.full(self.relay.max(initial=0) + 1, np.inf)
            np.fmin.at(least, self.relay[tied], cost[tied])
            tied = tied[~(cost[tied] > least[self.relay[tied]])]
        return tied[np.diff(self.relay[tied], prepend=-1) > 0]


class Entries(NamedTuple):
    """Every operating point in every cell of its relay, sorted by cell."""

    cell: Ints
    point: Ints
    current: Floats
    curves: CurveArray
    at_low: Floats
    """The curve's factor at the cell's least plug."""
    at_high: Floats

    @classmethod
    def of(cls, problem: FlatProblem, cells: Partition) -> Self:
        cell, point = problem.points_of(cells.relay)
        current, curves = problem.points.current[point], problem.curves.take(cells.curve[cell])
        at_low = curves.factor(current, cells.low[cell])
        at_high = curves.factor(current, cells.high[cell]) if cells.wide.any() else at_low
        return cls(cell, point, current, curves, at_low, at_high)


def entry_count(problem: FlatProblem) -> int:
    """How many entries a cell for each listed plug would make."""
    domains = problem.domains
    plugs = np.array([1 if plugs is None else len(plugs) for plugs in domains.plugs], dtype=np.intp)
    return int((plugs * domains.curve_count)[problem.points.relay].sum())


def full_partition(problem: FlatProblem, intervals: int = 1, most: int | None = None) -> Partition:
    """Cells that hold every setting. A list of over `most` plugs is grouped into intervals."""
    domains = problem.domains
    spans: list[tuple[Floats, Floats]] = []
    for relay, plugs in enumerate(domains.plugs):
        if plugs is None:
            ends = domains.plug_low[relay], domains.plug_high[relay]
            cuts = np.geomspace(*ends, intervals + 1) if intervals > 1 else np.array(ends)
            spans.append((cuts[:-1], cuts[1:]))
        elif most and len(plugs) > most:
            first = np.arange(most + 1) * len(plugs) // most
            spans.append((plugs[first[:-1]], plugs[first[1:] - 1]))
        else:
            spans.append((plugs, plugs))
    owner = np.repeat(np.arange(len(domains)), domains.curve_count)
    listed = [spans[relay] for relay in owner.tolist()]
    count = np.array([len(low) for low, _ in listed], dtype=np.intp)
    low, high = (np.concatenate([np.empty(0), *(span[end] for span in listed)]) for end in (0, 1))
    curves = np.array([curve for each in domains.curves for curve in each], dtype=np.intp)
    relays = np.repeat(owner, count)
    return Partition(relays, np.repeat(curves, count), low, high, domains.dial_low[relays])


def split_steep_cells(problem: FlatProblem, cells: Partition, most: int = 16) -> Partition:
    """The same settings, with intervals cut where a curve is too steep or bent to enclose well.

    That is towards the pole, and where up to `most` currents reach the cap.
    """
    currents = currents_by_relay(problem)
    cuts = {}
    for cell in np.flatnonzero(cells.wide).tolist():
        own, low, high = currents[cells.relay[cell]], cells.low[cell], cells.high[cell]
        curve, cap = problem.curves.listed[cells.curve[cell]], problem.curves.cap[cells.curve[cell]]
        flat = curve.factor(math.inf)
        if len(own) and (far := curve.factor(own[0] / low) - flat) > 0:
            near = curve.factor(own[0] / high) - flat
            steps = np.geomspace(far, near, math.ceil(math.log(near / far, _STEEPEST)) + 1)[1:-1]
            towards_pole = own[0] / curve.inverse(flat + steps) if len(steps) else steps
            knees = own[(own > low * cap) & (own < high * cap)] / cap
            cuts[cell] = np.append(towards_pole, knees if len(knees) <= most else [])
    return _cut(problem, cells, cuts)


def currents_by_relay(problem: FlatProblem) -> list[Floats]:
    """The currents of each relay's operating points, ascending."""
    relay, current = problem.points.relay, problem.points.current
    ends = np.cumsum(np.bincount(relay, minlength=len(problem.domains)))[:-1]
    return np.split(current[np.lexsort((current, relay))], ends)


def neighbourhood(problem: FlatProblem, settings: Settings, reach: float) -> Partition:
    """Cells near `settings`: plugs within the fraction `reach`, and the next listed ones."""
    domains = problem.domains
    pieces: list[Piece] = []
    for relay, (plug, curve) in enumerate(zip(settings.plug, settings.curve, strict=True)):
        plugs = domains.plugs[relay]
        if plugs is None:
            low = max(plug / (1 + reach), domains.plug_low[relay])
            pieces.append((relay, curve, low, min(plug * (1 + reach), domains.plug_high[relay])))
        else:
            at, width = int(np.abs(plugs - plug).argmin()), int(reach > 0)
            pieces += [(relay, curve, p, p) for p in plugs[max(at - width, 0) : at + width + 1]]
    return Partition.of(problem, pieces)


def split(problem: FlatProblem, cells: Partition, at: dict[int, float]) -> Partition:
    """The same settings in finer cells: each cell in `at` is cut around the plug given."""
    cuts, currents = {}, currents_by_relay(problem)
    for cell, plug in at.items():
        relay, low, high = cells.relay[cell], cells.low[cell], cells.high[cell]
        if (plugs := problem.domains.plugs[relay]) is None:
            knees = currents[relay] / problem.curves.cap[cells.curve[cell]]
            knees = knees[np.argsort(np.abs(knees - plug))[:2]]
            near, middle = plug + np.array([-1, 1]) * (high - low) / 8, (low + high) / 2
            cuts[cell] = np.concatenate(
                [knees, near, [middle] * bool(abs(middle - plug) > (high - low) / 4)]
            )
        else:
            inside = plugs[(plugs >= low) & (plugs <= high)]
            cuts[cell] = inside[np.abs(inside - plug).argmin() :][:2]
    return _cut(problem, cells, cuts)


def _cut(problem: FlatProblem, cells: Partition, cuts: dict[int, Floats]) -> Partition:
    """A listed plug at a cut goes to the cell above it."""
    pieces: list[Piece] = []
    for cell, (relay, curve, low, high) in enumerate(zip(*cells[:4], strict=True)):
        plugs = problem.domains.plugs[relay]
        if cell not in cuts:
            pieces.append((relay, curve, low, high))
        elif plugs is None:
            inner = np.unique(cuts[cell])
            inner = inner[(inner > low * (1 + ROUNDING)) & (inner < high * (1 - ROUNDING))]
            pieces += [(relay, curve, *ends) for ends in pairwise([low, *inner, high])]
        else:
            inside = plugs[(plugs >= low) & (plugs <= high)]
            groups = np.split(inside, np.searchsorted(inside, np.sort(cuts[cell])))
            pieces += [(relay, curve, group[0], group[-1]) for group in groups if len(group)]
    return Partition.of(problem, pieces)
