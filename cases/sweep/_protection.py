"""Which device of a case sits where in its network, and the zones that those bound."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from docr.cases.network._topology import End, Grid
from docr.cases.network._zones import Zones
from docr.cases.records import EARTH, Fuse, Relay


class Protection:
    """A case's *devices* are its relays and then its fuses, and go by their index among those."""

    def __init__(
        self, grid: Grid, ids: Sequence[str], two_way: Sequence[bool], relay_count: int
    ) -> None:
        self.grid, self.ids, self.relay_count = grid, ids, relay_count
        index = {id.casefold(): at for at, id in enumerate(ids)}
        self.devices = np.full((*grid.nodal.ends.shape, 2), -1)
        """By circuit and side: the phase relay or fuse, and the earth element; -1 for none."""
        for end, name in grid.names.items():
            self.devices[end] = [index.get(id.casefold(), -1) for id in (name, name + EARTH)]
        self.two_way = np.array([*two_way, False])[self.devices]
        """In the same shape, whether that device answers current in both directions."""

    @classmethod
    def of(cls, grid: Grid, relays: Sequence[Relay], fuses: Sequence[Fuse]) -> "Protection":
        ids = [*(relay.id for relay in relays), *(fuse.id for fuse in fuses)]
        two_way = [*(not relay.directional for relay in relays), *[True] * len(fuses)]
        return cls(grid, ids, two_way, len(relays))

    @cached_property
    def zones(self) -> tuple[Zones, Zones]:
        """For phase faults, and for earth faults."""
        phase, either = (
            {End(*end) for end in np.argwhere(mask).tolist()}
            for mask in (self.two_way[:, :, 0], self.two_way.any(axis=2))
        )
        zones = Zones(self.grid, phase)
        return zones, zones if either == phase else Zones(self.grid, either)

    def is_fuse(self, device: int) -> bool:
        return device >= self.relay_count
