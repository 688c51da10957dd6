"""The states that the breakers of a zone go through, and the trips between those."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from docr.cases.arrays import Ints


class States(NamedTuple):
    """State 0 has every end closed, and state 1 + k has end k alone. Those are the *starts*."""

    closed: list[list[int]]
    """By state, the ends that are closed."""
    order: list[int]
    """The states, each before all that it leads to."""
    steps: dict[int, list[tuple[int, int]]]
    """By state: for each of its closed ends, the number of that step, and the state after it."""
    start: Ints
    state: Ints
    """Margins are taken at each *trip*, which ends a `state` that was reached from a `start`.
    First come the trips from start 0, in the order of their states."""

    @property
    def starts(self) -> int:
        return len(self.closed[0]) + 1


@cache
def states_of(count: int) -> States:
    """For a zone with `count` ends, two or more."""
    sizes = (count, 1, *range(count - 1, 1, -1))
    subsets = [ends for size in sizes for ends in combinations(range(count), size)]
    index, numbers = {ends: at for at, ends in enumerate(subsets)}, iter(range(count * 2**count))
    steps = {
        at: [(next(numbers), index[(*ends[:k], *ends[k + 1 :])]) for k in range(len(ends))]
        for at, ends in enumerate(subsets)
        if ends[1:]
    }
    order = sorted(index.values(), key=lambda at: -len(subsets[at]))
    alone = np.arange(1, count + 1)
    start, state = np.r_[np.zeros(len(subsets), int), alone], np.r_[: len(subsets), alone]
    return States([*map(list, subsets)], order, steps, start, state)
