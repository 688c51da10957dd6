"""Where delta-star transformers lie between nodes, since they reshape unbalanced currents."""

from typing import Any

import numpy as np

from docr.cases.network._data import WINDINGS, in_service, numbers
from docr.cases.network._impedances import couplers
from docr.cases.network._matrix import NodalModel, components


def shift_groups(net: Any, nodal: NodalModel) -> Any:
    """A label for each node. Two nodes of an island differ if an odd multiple of 30° parts them."""
    reactors, switches = in_service(net, "impedance"), couplers(net)
    links = [
        (net.line.from_bus, net.line.to_bus, np.zeros(len(net.line), bool)),
        (reactors.from_bus, reactors.to_bus, np.zeros(len(reactors), bool)),
        (switches.bus, switches.element, np.zeros(len(switches), bool)),
    ]
    for table, (_, *sides) in WINDINGS.items():
        rows = in_service(net, table)
        for winding, side in enumerate(sides, 1):
            field = "shift_degree" if table == "trafo" else f"shift_{side}_degree"
            odd = is_odd(numbers(rows, field, 0))
            groups = rows.get("vector_group", [None] * len(rows))
            odd |= np.array([_shifts(group, winding) for group in groups], bool)
            links.append((rows.hv_bus, rows[f"{side}_bus"], odd))
    one, other, odd = (np.concatenate(part).astype(int) for part in zip(*links, strict=True))
    one, other = 2 * nodal.nodes(one), 2 * nodal.nodes(other)
    # Each node stands twice, unshifted and shifted, and an odd link crosses between the two.
    return components(2 * nodal.size, np.r_[one, one + 1], np.r_[other + odd, other + 1 - odd])[::2]


def is_odd(degrees: Any) -> Any:
    """Whether a phase shift is that of a delta-star transformer."""
    return np.round(degrees / 30) % 2 == 1


def lacks_shifts(net: Any) -> bool:
    """Whether some transformer is taken as star-star only because it states nothing else."""
    for table in WINDINGS:
        rows = in_service(net, table)
        shifted = rows.filter(like="shift_").fillna(0).astype(bool).any(axis="columns")
        groups = rows.get("vector_group", [None] * len(rows))
        if not all(shifted | np.array([isinstance(group, str) for group in groups], bool)):
            return True
    return False


def _shifts(vector_group: Any, winding: int) -> bool:
    """Whether a group such as "Dyn11" has a star on just one of the first winding and this one."""
    stars = [letter == "y" for letter in str(vector_group).lower() if letter in "ydz"]
    return len(stars) > winding and stars[0] != stars[winding]
