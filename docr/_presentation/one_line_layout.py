"""Where the bars and the connections of a one-line diagram go. Lengths are in inches.

The layout is layered, after Sugiyama: a row for each distance from the sources, an order within
the rows that has few crossings, and an LP that stretches the bars until most connections are
straight. The rest turn in the channel between two rows.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from docr._presentation.layering import layered

OVERHANG = 0.2
"""Of a bar, beyond its outer ports."""
_GAP, _TRACK, _CLEAR = 0.15, 0.13, 0.12


@dataclass(eq=False)
class Port:
    """Where something meets a bar, with the room that its symbols need."""

    width: float = 0.0
    """To the right of the connection."""
    height: float = 0.0
    x: float = 0.0
    y: float = 0.0
    direction: int = -1
    """1 if it leaves upwards, and -1 if downwards."""


@dataclass(eq=False)
class Bar:
    margin: float = 0.0
    """The room for its name, at the left."""
    above: list[Port] = field(default_factory=list)
    below: list[Port] = field(default_factory=list)
    left: float = 0.0
    right: float = 0.0
    y: float = 0.0


class Connection(NamedTuple):
    bars: tuple[int, int]
    ports: tuple[Port, Port]
    closed: bool


Points = list[tuple[float, float]]
_Span = tuple[Port, Port]


def arrange(bars: list[Bar], connections: list[Connection], roots: Sequence[int]) -> list[Points]:
    """Place the bars and their ports. Returns the corners of each connection, from its first port.

    `roots` are the bars of the top row.
    """
    rows, chains = layered(len(bars), [(*c.bars, c.closed) for c in connections], roots)
    place = {node: (row, at) for row, nodes in enumerate(rows) for at, node in enumerate(nodes)}
    nodes, order = dict(enumerate(bars)), dict[Port, tuple[int, int]]()
    spans: list[list[_Span]] = []
    channels = defaultdict[int, list[_Span]](list)
    for number, (connection, chain) in enumerate(zip(connections, chains, strict=True)):
        ends, level = [(0, 1), (-1, -2)], place[chain[0]][0] == place[chain[-1]][0]
        for port, (own, next_) in zip(connection.ports, ends, strict=True):
            port.direction = place[chain[own]][0] - place[chain[next_]][0]
            bar = bars[chain[own]]
            (bar.above if port.direction > 0 else bar.below).append(port)
            order[port] = place[chain[next_]][1], number
            if level:  # At the ends that face each other, so that it crosses the least.
                ahead = place[chain[-1 - own]][1] - place[chain[own]][1]
                side = 1 if ahead > 0 else -1
                order[port] = 3 * side * len(place) - ahead, side * number
        ports = [connection.ports[0], connection.ports[1]]
        if not level:
            ports[1:1] = (Port() for _ in chain[1:-1])
            nodes |= {n: Bar(below=[p]) for n, p in zip(chain[1:-1], ports[1:-1], strict=True)}
        spans.append([*pairwise(ports)])
        for span, ranks in zip(spans[-1], pairwise(place[n][0] for n in chain), strict=False):
            channels[min(ranks)].append(span if ranks[0] < ranks[1] else (span[1], span[0]))
    for bar in bars:
        for ports in (bar.above, bar.below):
            ports.sort(key=lambda port: order.get(port, (len(place), 0)))
    grid = [[nodes[node] for node in row if node in nodes] for row in rows]
    _spread(grid, [span for each in spans for span in each])
    turns = _stack(grid, channels)
    return [
        [point for a, b in each for point in turns.get((a, b)) or turns[b, a][::-1]]
        for each in spans
    ]


def _spread(rows: list[list[Bar]], spans: list[_Span]) -> None:
    """Set every x: least sideways travel of the connections, and then the shortest bars."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    column = defaultdict[object, int](count().__next__)
    cost = defaultdict[int, float](float)
    entries: list[tuple[int, int, float]] = []
    bounds: list[float] = []

    def at_least(gap: float, *terms: tuple[object, float]) -> None:
        entries.extend((len(bounds), column[key], -factor) for key, factor in terms)
        bounds.append(-gap)

    for row in rows:
        for bar in row:
            left, right, end = ((bar, side) for side in ("left", "right", "end"))
            cost[column[right]], cost[column[left]] = 0.3, -0.3
            at_least(bar.margin, (left, 1))
            at_least(0, (right, 1), (left, -1))
            at_least(0, (end, 1), (right, -1))
            at_least(0, ("width", 1), (end, -1))
            for ports in (bar.above, bar.below):
                for port in ports:
                    at_least(OVERHANG, (port, 1), (left, -1))
                    at_least(OVERHANG, (right, 1), (port, -1))
                    at_least(port.width, (end, 1), (port, -1))
                for one, other in pairwise(ports):
                    at_least(max(one.width, _GAP) + OVERHANG, (other, 1), (one, -1))
        for before, after in pairwise(row):
            at_least(_GAP + after.margin, ((after, "left"), 1), ((before, "end"), -1))
    cost[column["width"]] = 1 + len(rows) / 4
    for span in spans:
        cost[column[span]] = 1
        for sign in (1, -1):
            at_least(0, (span, 1), (span[0], sign), (span[1], -sign))
    at, variables, factors = zip(*entries, strict=True)
    matrix = coo_array((factors, (at, variables)), (len(bounds), len(column)))
    x = linprog([cost[each] for each in range(len(column))], matrix, bounds).x.round(6).tolist()
    for bar in (bar for row in rows for bar in row):
        bar.left, bar.right = x[column[bar, "left"]], x[column[bar, "right"]]
        for port in (*bar.above, *bar.below):
            port.x = x[column[port]]


def _stack(rows: list[list[Bar]], channels: dict[int, list[_Span]]) -> dict[_Span, Points]:
    """Set every y, from the top down. Returns the corners of each span."""
    y, found = 0.0, {}
    tops = []
    for number, row in enumerate(rows):
        y -= max([_CLEAR, *(port.height for bar in row for port in bar.above)])
        for bar in row:
            bar.y = y
            for port in (*bar.above, *bar.below):
                port.y = y
        y -= max([_CLEAR, *(port.height for bar in row for port in bar.below)]) + _CLEAR
        tracks = _tracks(channels.get(number, []), {port for bar in row for port in bar.below})
        depth = _TRACK * max([0, *(track or 0 for track in tracks.values())])
        tops.append((y, depth, tracks))
        y -= depth + _CLEAR * bool(tracks)
    for number, (top, depth, tracks) in enumerate(tops):
        for a, b in channels.get(number, []):
            track = tracks.get((a, b), 0)
            ys = (top, top - depth - _CLEAR) if track is None else (top - _TRACK * track,) * 2
            found[a, b] = [(a.x, a.y), (a.x, ys[0]), (b.x, ys[1]), (b.x, b.y)]
    return found


def _tracks(spans: list[_Span], upper: set[Port]) -> dict[_Span, int | None]:
    """A level of its own for each span that turns; None for one that must run at a slant.

    A span that comes down at some x must turn before another goes on down from that x.
    """

    def key(span: _Span) -> tuple[bool, float]:
        a, b = span
        return (False, abs(a.x - b.x)) if b in upper else (True, a.x * np.sign(a.x - b.x))

    def waits(span: _Span) -> bool:
        pins = (port for other in pending if other != span for port in other if port in upper)
        return span[1] not in upper and any(abs(pin.x - span[1].x) < _CLEAR for pin in pins)

    pending = sorted((span for span in spans if abs(span[0].x - span[1].x) > 1e-4), key=key)
    tracks: dict[_Span, int | None] = {}
    taken: list[tuple[float, float, int]] = []
    while pending:
        free = next((span for span in pending if not waits(span)), None)
        pending.remove(span := free or pending[0])
        low, high = sorted(port.x for port in span)
        beside = (track for a, b, track in taken if a < high + _CLEAR and low < b + _CLEAR)
        taken.append((low, high, 1 + max(beside, default=-1)))
        tracks[span] = taken[-1][2] if free else None
    return tracks
