"""Where a small graph's nodes go, and how its edges bend round them. Lengths are in inches."""

from collections.abc import Mapping

import numpy as np

from docr.cases.arrays import Floats
from docr.cases.errors import import_extra

_BENDS = (0.0, 0.1, -0.1, 0.18, -0.18, 0.27, -0.27, 0.38, -0.38, 0.5, -0.5)
_ROUNDS = 300


def node_positions(count: int, lengths: Mapping[tuple[int, int], float], cell: Floats) -> Floats:
    """Kamada and Kawai's layout. Edge `lengths` are in units of `cell`, the space of one node."""
    if count == 1:
        return np.zeros((1, 2))
    networkx = import_extra("networkx", "report")
    graph = networkx.empty_graph(count)
    for ends, length in sorted(lengths.items(), key=lambda edge: -edge[1]):
        graph.add_edge(*ends, weight=length)
    # The cap keeps separate parts near each other, and curls a long feeder to fit the page.
    apart = np.minimum(networkx.floyd_warshall_numpy(graph), max(1.1 * count**0.5, 4))
    distances = {node: dict(enumerate(row)) for node, row in enumerate(apart)}
    starts = [networkx.circular_layout(graph), networkx.spring_layout(graph, weight=None, seed=0)]
    fitted = []
    for start in starts:
        found = networkx.kamada_kawai_layout(graph, dist=distances, pos=start)
        at = np.array([found[node] for node in range(count)])
        ratios = _distances(at)[apart > 0] / apart[apart > 0]
        scale = ratios.sum() / (ratios**2).sum()
        fitted.append((((scale * ratios - 1) ** 2).sum(), scale * at))
    at = min(fitted, key=lambda fit: round(fit[0], 6))[1]
    at = at @ np.linalg.svd(at, full_matrices=False)[2].T  # The longest axis is horizontal.
    spread: Floats = _separated(at) * cell
    return spread


def bend(at: Floats, start: int, end: int, half: Floats, *, two_way: bool) -> float:
    """The least bend of matplotlib's arc3 that clears the other nodes, or comes nearest to it."""
    others = np.delete(at, [start, end], axis=0)

    def clearance(amount: float) -> float:
        points = arc(at[start], at[end], amount, np.linspace(0, 1, 40))
        gaps = np.abs(points[:, None] - others) / half
        return float(gaps.max(axis=2).min(initial=1.3))

    # Opposite edges both bend to their right, so that they do not overlap.
    return max((amount for amount in _BENDS if amount > 0 or not two_way), key=clearance)


def arc(start: Floats, end: Floats, amount: float, along: Floats) -> Floats:
    """The points at the fractions `along` of an edge that is bent by `amount`."""
    across, share = (end - start)[::-1] * (1, -1), along[:, None]
    points: Floats = start + share * (end - start) + 2 * share * (1 - share) * amount * across
    return points


def _distances(at: Floats) -> Floats:
    distances: Floats = np.linalg.norm(at[:, None] - at, axis=2)
    return distances


def _separated(at: Floats) -> Floats:
    """Push nodes apart until every two are at least a unit distance from each other."""
    at = at + np.random.default_rng(0).normal(0, 1e-3, at.shape)  # Nodes may coincide.
    for _ in range(_ROUNDS):
        distances = _distances(at) + np.eye(len(at))
        if distances.min() > 0.98:
            break
        push = np.maximum(1 - distances, 0) / distances
        at = at + 0.4 * (push[:, :, None] * (at[:, None] - at)).sum(axis=1)
    return at / min(float((_distances(at) + np.eye(len(at))).min()), 1)
