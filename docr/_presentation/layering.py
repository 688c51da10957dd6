"""The rows of a layered drawing of a graph, each in an order with few crossings."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count, pairwise

import numpy as np

_SWEEPS = 6
_EFFORT = 1500
"""The starting orders that are tried, times the nodes."""

Edge = tuple[int, int, bool]
"""Two nodes, and whether the edge is closed."""
Rows = list[list[int]]


def layered(nodes: int, edges: list[Edge], roots: Sequence[int]) -> tuple[Rows, Rows]:
    """The nodes of each row, and the chain of nodes along each edge.

    Nodes from `nodes` up are added ones: an edge gets one in each row that it passes, or one in
    the row below if both its ends are in the same row.
    """
    rank, added, chains = _ranks(nodes, edges, roots), count(nodes), []
    for a, b, _ in edges:
        step = 1 if rank[a] < rank[b] else -1
        passed = [rank[a] + 1] if rank[a] == rank[b] else range(rank[a] + step, rank[b], step)
        between = {next(added): row for row in passed}
        rank |= between
        chains.append([a, *between, b])
    above, below = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    for ends in (ends for chain in chains for ends in pairwise(chain)):
        upper, lower = sorted(ends, key=rank.__getitem__)
        above[lower].append(upper)
        below[upper].append(lower)
    rows: Rows = [[] for _ in range(max(rank.values()) + 1)]
    for node in sorted(rank):
        rows[rank[node]].append(node)
    random, best, fewest = np.random.default_rng(0), rows, np.inf
    for _ in range(max(_EFFORT // len(rank), 1)):
        for sweep in range(_SWEEPS + 1):
            rows = _swept(rows[::-1], below)[::-1] if sweep % 2 else _swept(rows, above)
            if (crossings := _crossings(rows, below)) < fewest:
                best, fewest = rows, crossings
            if not fewest:
                return best, chains
        rows = [random.permutation(row).tolist() for row in rows]
    return best, chains


def _ranks(nodes: int, edges: list[Edge], roots: Sequence[int]) -> dict[int, int]:
    """The distance from the roots over closed edges. What is cut off hangs on an open one."""
    neighbours = defaultdict[int, list[tuple[int, bool]]](list)
    for a, b, closed in edges:
        neighbours[a].append((b, closed))
        neighbours[b].append((a, closed))
    rank: dict[int, int] = {}
    starts, cut_off = dict.fromkeys(roots, 0), dict[int, int]()
    while True:
        rank |= starts
        queue = [*starts]
        for node in queue:
            for other, closed in neighbours[node]:
                if other not in rank and closed:
                    rank[other] = rank[node] + 1
                    queue.append(other)
                elif other not in rank:
                    cut_off.setdefault(other, rank[node] + 1)
        if (start := next((n for n in (*cut_off, *range(nodes)) if n not in rank), None)) is None:
            return rank
        starts = {start: cut_off.get(start, 0)}


def _swept(rows: Rows, neighbours: dict[int, list[int]]) -> Rows:
    """Each row in turn, sorted by the mean place of its neighbours in the row before."""
    done = [rows[0]]
    for row in rows[1:]:
        place = {node: at for at, node in enumerate(done[-1])}
        means = {n: sum(map(place.__getitem__, to)) / len(to) for n in row if (to := neighbours[n])}
        moved = iter(sorted(means, key=means.__getitem__))
        done.append([next(moved) if node in means else node for node in row])
    return done


def _crossings(rows: Rows, below: dict[int, list[int]]) -> int:
    total = 0
    for upper, lower in pairwise(rows):
        place = {node: at for at, node in enumerate(lower)}
        ends = np.array([at for node in upper for at in sorted(place[n] for n in below[node])])
        total += int(np.triu(ends[:, None] > ends).sum())
    return total
