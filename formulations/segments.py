"""Segmented array operations: on runs of equal, ascending labels."""

import numpy as np

from docr.cases.arrays import Floats, Ints


def ranges_from(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """The ranges `first` to `first + count` end to end, and the range that each item is of."""
    owner = np.repeat(np.arange(len(count)), count)
    return np.arange(len(owner)) + (first - (np.cumsum(count) - count))[owner], owner


def starts(label: Ints) -> Ints:
    """Where each run begins."""
    return np.flatnonzero(np.diff(label, prepend=-1))


def least(label: Ints, values: Floats, count: int) -> Floats:
    """The least value of each of `count` labels, in any order; inf where there is none."""
    found = np.full(count, np.inf)
    np.minimum.at(found, label, values)
    return found


def argmin(label: Ints, values: Floats) -> Ints:
    """The first place of each run's least value. Labels count from 0, with none left out."""
    first = np.flatnonzero(values == np.minimum.reduceat(values, starts(label))[label])
    return first[starts(label[first])]


def running_min(label: Ints, values: Floats, backwards: bool = False) -> Floats:
    """The least value so far in each run."""
    # Complex numbers compare by their real part first, which restarts the minimum exactly.
    keyed = np.empty(len(values), dtype=complex)
    keyed.real, keyed.imag = label if backwards else -label, values
    view = keyed[::-1] if backwards else keyed
    np.minimum.accumulate(view, out=view)
    return keyed.imag.copy()
