"""Grading paths: the relays and fuses that a fault current passes, from a load to the source."""

import math
from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import permutations
from typing import TYPE_CHECKING, Any, NamedTuple

from docr.cases import Case, InputError
from docr.cases.errors import suggestion
from docr.cases.records import EARTH

if TYPE_CHECKING:
    from docr.cases.network import Device

_SOURCES = ({"ext_grid"}, {"gen", "xward"}, {"sgen", "motor", "ward"})
"""A path ends at the nearest source of the first of these kinds that it can reach."""
_STARTS = 300
"""Without a network, each first device costs a walk over all the pairs."""
_WINDINGS = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}

_Step = tuple[int, int, int]
"""A branch, its side towards the load, and its side towards the source."""


class Path(NamedTuple):
    """`scales` and `levels` hold factors that refer a current to the load's end of the path."""

    scales: dict[str, float]
    """By the id of each device, from the load to the source."""
    earth: bool
    levels: dict[float, float]
    """By nominal kV, the load's first. Empty if the path follows the listed pairs."""
    inrush: dict[str, float]
    """By transformer, in amperes at the load's end."""
    end: str
    """The bus of the source, or the transformer at which an earth path stops."""


class Paths:
    """Finds the paths of a case: through its network, or else along its pairs."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.kinds = {r.id: "earth" if r.id.endswith(EARTH) else "phase" for r in case.relays}
        self.kinds |= {fuse.id: "fuse" for fuse in case.fuses}
        self.backups = defaultdict[str, dict[str, None]](dict)
        for fault in case.faults:
            self.backups[fault.primary] |= dict.fromkeys(fault.backups)
        self.backups |= {id: self._nearest_backups(id) for id in self.kinds}
        self.network = _Network(case) if case.network else None
        self.placed = self.network.devices if self.network else {}
        self.kinds |= {id: device.kind for id, device in self.placed.items()}

    def starting_at(self, load: str, earth: bool) -> Path:
        """The path from a bus, or from a relay or fuse. The name of a bus comes first."""
        buses = self.network.buses if self.network and self.placed else {}
        names = [*self.kinds, *buses]
        name = load if load in names else {n.casefold(): n for n in names}.get(load.casefold())
        if name is None:
            what = "bus, relay or fuse" if buses else "relay or fuse"
            raise InputError(f'there is no {what} "{load}". {suggestion(load, names)}')
        if self.network and name in buses:
            path = self.network.from_bus(name, earth)
        else:
            path = self._from_device(name, earth or self.kinds[name] == "earth")
        if not self._has_kind(path):
            raise InputError(
                f'no {"earth element" if path.earth else "relay or fuse"} lies between "{name}" '
                "and a source. Give another load, or leave it out for the longest path."
            )
        return path

    def longest_first(self, earth: bool) -> Iterator[Path]:
        """Paths that together hold every device of that kind. Each has one that none before has."""
        starts = [id for id in self.placed or self.kinds if _counts(self.kinds[id], earth)]
        if not self.placed:
            backing = {backup for backups in self.backups.values() for backup in backups}
            starts = sorted(starts, key=backing.__contains__)[:_STARTS]
        paths = filter(self._has_kind, (self._from_device(id, earth) for id in starts))
        seen = set[str]()
        for path in sorted(paths, key=lambda path: -len(path.scales)):
            if path.scales.keys() - seen:
                seen.update(path.scales)
                yield path

    def _nearest_backups(self, id: str) -> dict[str, None]:
        """Without those that back up another of them, so that a path skips no device."""
        own = self.backups[id]
        remote = {b for a in own for b in self.backups[a] if b in own and a not in self.backups[b]}
        return {backup: None for backup in own if backup not in remote} or own

    def _has_kind(self, path: Path) -> bool:
        return any(self.kinds[id] == "earth" or not path.earth for id in path.scales)

    def _from_device(self, id: str, earth: bool) -> Path:
        if self.network and id in self.placed:
            return self.network.from_device(self.placed[id], earth)
        # Breadth first, so that a loop of pairs is never gone round.
        before: dict[str, str | None] = {id: None}
        queue = [id]
        for primary in queue:
            for backup in self.backups[primary]:
                if backup not in before and _counts(self.kinds[backup], earth):
                    before[backup] = primary
                    queue.append(backup)
        chain = [next((each for each in queue[::-1] if not self.backups[each]), queue[-1])]
        while (earlier := before[chain[-1]]) is not None:
            chain.append(earlier)
        return Path(dict.fromkeys(chain[::-1], 1.0), earth, {}, {}, "")


def _counts(kind: str, earth: bool) -> bool:
    return kind in ("fuse", "earth" if earth else "phase")


class _Network:
    def __init__(self, case: Case) -> None:
        from docr.cases.network import one_line

        assert case.network is not None
        buses, self.branches, self.devices = one_line(case.network, case.relays, case.fuses)
        self.buses, self.inrush = {bus.name: bus for bus in buses}, case.network.inrush
        self.at = defaultdict[tuple[int, int], list[str]](list)
        for id, device in self.devices.items():
            self.at[device.branch, device.side].append(id)
        self.steps = defaultdict[str, list[tuple[_Step, str]]](list)
        for at, branch in enumerate(self.branches):
            sides = [side for side, closed in enumerate(branch.closed) if closed]
            for near, far in permutations(sides, 2):
                self.steps[branch.buses[near]].append(((at, near, far), branch.buses[far]))
        self.distances = [self._distances(tables) for tables in _SOURCES]
        self.rows: dict[int, dict[str, Any]] = {}
        """By branch, a transformer's row. Branches keep the rows' order, with one for each unit."""
        for table in _WINDINGS:
            rows = (row for row in getattr(case.network, table) if row.get("in_service", True))
            units = [row for row in rows for _ in range(int(row.get("parallel", 1)))]
            branches = [at for at, branch in enumerate(self.branches) if branch.table == table]
            self.rows |= dict(zip(branches, units, strict=True))

    def from_bus(self, bus: str, earth: bool) -> Path:
        found = self._route(bus)
        return self._along(bus, found[1] if found else [], earth)

    def from_device(self, device: "Device", earth: bool) -> Path:
        """A device that answers both ways is taken to be fed from its nearer source."""
        at, side, branch = device.branch, device.side, self.branches[device.branch]
        feeds = [side] if device.directional or not all(branch.closed) else [side, 1 - side]
        routes = [(r, far) for far in feeds if (r := self._route(branch.buses[far], without=at))]
        if not routes:
            return Path({}, earth, {}, {}, "")
        (_, steps), far = min(routes, key=lambda each: (each[0][0], len(each[0][1])))
        return self._along(device.bus, [(at, 1 - far, far), *steps], earth, entered=far == side)

    def _route(self, start: str, without: int = -1) -> tuple[int, list[_Step]] | None:
        """The kind of the source, and the fewest closed branches that lead to it, by A*."""
        for kind, away in enumerate(self.distances):
            reached: dict[str, tuple[_Step, ...]] = {}
            queue: list[Any] = [(away[start], away[start], (), start)] if start in away else []
            while queue:
                _, left, steps, bus = heappop(queue)
                if not left:
                    return kind, [*steps]
                if reached.setdefault(bus, steps) is steps:
                    for step, far in self.steps[bus]:
                        if step[0] != without and far not in reached:
                            total = len(steps) + 1 + away[far]
                            heappush(queue, (total, away[far], (*steps, step), far))
        return None

    def _distances(self, tables: set[str]) -> dict[str, int]:
        """How many closed branches lie between each bus and the nearest source of these tables."""
        queue = [name for name, bus in self.buses.items() if tables.intersection(bus.holds)]
        away = dict.fromkeys(queue, 0)
        for bus in queue:
            for _, far in self.steps[bus]:
                if far not in away:
                    away[far] = away[bus] + 1
                    queue.append(far)
        return away

    def _along(self, bus: str, steps: list[_Step], earth: bool, entered: bool = False) -> Path:
        """With `entered`, the path starts at the source's side of its first branch."""
        scale, levels = 1.0, {self.buses[bus].kv: 1.0}
        scales, inrush = dict[str, float](), dict[str, float]()
        for number, (at, near, far) in enumerate(steps):
            branch, row = self.branches[at], self.rows.get(at)
            if number or not entered:
                # At this end the current leaves the branch, so a directional relay looks away.
                scales |= dict.fromkeys(self._seeing(at, near, earth, backwards=True), scale)
                ratio = self._rated_kv(at, far) / self._rated_kv(at, near)
                if earth and (row or ratio != 1):
                    return Path(scales, earth, levels, {}, branch.name or bus)
                scale *= ratio
            bus = branch.buses[far]
            levels.setdefault(self.buses[bus].kv, scale)
            scales |= dict.fromkeys(self._seeing(at, far, earth, backwards=False), scale)
            if row and branch.table == "trafo" and self.inrush.time and not earth:
                rated = 1000 * row["sn_mva"] / (math.sqrt(3) * self._rated_kv(at, far))
                inrush[branch.name] = self.inrush.multiple * rated * scale
        return Path(scales, earth, levels, inrush, bus)

    def _seeing(self, at: int, side: int, earth: bool, *, backwards: bool) -> Iterator[str]:
        for id in self.at[at, side]:
            device = self.devices[id]
            if _counts(device.kind, earth) and not (backwards and device.directional):
                yield id

    def _rated_kv(self, at: int, side: int) -> float:
        branch = self.branches[at]
        if at in self.rows:
            return float(self.rows[at][f"vn_{_WINDINGS[branch.table][side]}_kv"])
        return self.buses[branch.buses[side]].kv
