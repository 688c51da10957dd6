"""The array types that every layer annotates with, and tables of arrays."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

_Table = TypeVar("_Table", bound=tuple[Any, ...])


def select(table: _Table, index: Ints | Mask) -> _Table:
    """Some rows of a named tuple of arrays."""
    return type(table)(*(column[index] for column in table))
