"""What a sweep covers: its conditions, spots and topologies, and its size."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from importlib.util import find_spec
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from docr.cases import limits
from docr.cases.errors import InputError, suggestion
from docr.cases.network._data import in_service
from docr.cases.network._earthing import Earthing, ExemptPart
from docr.cases.network._load_currents import LoadCurrents, load_currents
from docr.cases.network._matrix import NodalModel, Topology
from docr.cases.network._phase_shifts import shift_groups
from docr.cases.network._tables import carries_load, grid_of
from docr.cases.network._topology import End, Grid
from docr.cases.network._zones import Spot
from docr.cases.records import Fuse, Network, Relay, Sweep
from docr.cases.records._validation import FieldError
from docr.cases.sweep._protection import Protection

_STARTS = 3
"""Of a line's faults: fed from both ends, and from each alone."""


class Condition(NamedTuple):
    infeed: str
    type: str
    ohms: float

    @property
    def earth(self) -> bool:
        return self.type == "1ph"

    @property
    def elements(self) -> int:
        """How many elements of a relay can answer it."""
        return 1 + self.earth


class Scope:
    """The keys of `sweep`, settled for one network."""

    def __init__(self, grid: Grid, network: Network, sweep: Sweep) -> None:
        self.grid, self.network, self.sweep = grid, network, sweep
        self.overload = network.overload * carries_load(network)
        """Pickups are compared with this times the load, unless it is 0."""
        self.protection = Protection.of(grid, (), ())
        gaps = grid.least_infeed_gaps
        if gaps and "min" in (sweep.infeeds or ()):
            raise InputError(
                'the infeed "min" lacks data. Set these fields, or sweep "max" alone:\n'
                + "\n".join(f"- {gap}" for gap in gaps)
            )
        self.infeeds = sweep.infeeds or (("max",) if gaps else ("max", "min"))
        self.types = sweep.faults or (("3ph", "2ph") if "min" in self.infeeds else ("3ph",))
        self.exempt: list[ExemptPart] = []
        self.earthed = np.full(grid.nodal.ends.shape, "1ph" in self.types)
        """By circuit and side, whether earth faults are studied there."""
        if "1ph" in self.types:
            self.exempt += self.earthing[self.infeeds[0]].exempt_parts()
            for part in self.exempt:
                self.earthed &= ~part.ends
            if not self.earthed[[*grid.circuits, *grid.transformers]].any():
                self.types = self.types[:-1] or ("3ph",)
        ohms = (0.0, *sweep.fault_ohm)
        self.conditions = [Condition(*each) for each in product(self.infeeds, self.types, ohms)]
        self.topologies = grid.topologies(sweep.outages)
        self._excluded = {name.casefold() for name in sweep.exclude}
        self._require_exclusions()

    def protected_by(self, protection: Protection) -> "Scope":
        """The same scope with other devices, whose directions shape the zones."""
        scope = copy(self)
        scope.protection = protection
        vars(scope).pop("points", None)
        return scope

    @cached_property
    def nodal(self) -> dict[str, NodalModel]:
        """By infeed."""
        grid = self.grid
        return {i: NodalModel(grid.net, True) if i == "min" else grid.nodal for i in self.infeeds}

    @cached_property
    def earthing(self) -> dict[str, Earthing]:
        """By infeed."""
        return {i: Earthing(self.grid, nodal, i == "min") for i, nodal in self.nodal.items()}

    @cached_property
    def loads(self) -> LoadCurrents | str:
        """The load currents, or why they are not known."""
        if not self.overload:
            return "no load is given or network.overload is 0"
        if not find_spec("pandapower"):
            return "that needs the extra pandapower"
        try:
            return load_currents(self.grid, self.sweep.outages)
        except InputError:
            return "the power flow fails"

    @cached_property
    def shift_groups(self) -> Any:
        """By circuit and side."""
        return shift_groups(self.grid.net, self.grid.nodal)[self.grid.nodal.ends]

    @cached_property
    def bus_names(self) -> Any:
        """By circuit and side."""
        buses = self.grid.given_buses
        return self.grid.net.bus.name[buses.ravel()].to_numpy().reshape(buses.shape)

    @property
    def bare_transformers(self) -> bool:
        """Whether some transformer has no device."""
        grid = self.grid
        count = len(grid.labels) - grid.nodal.line_count + len(in_service(grid.net, "trafo3w"))
        return count > len(grid.transformers)

    @property
    def spots(self) -> list[Spot]:
        """The lines, and the `points` that can be studied, but for those that are excluded."""
        points = (spot for spot, obstacle in self.points.items() if not obstacle)
        spots = [*map(Spot, self.grid.circuits), *points]
        return [spot for spot in spots if not self.is_excluded(spot)]

    def is_excluded(self, spot: Spot) -> bool:
        return bool(self._excluded) and not self._excluded.isdisjoint(self._spellings(spot))

    def _spellings(self, spot: Spot) -> set[str]:
        """In lower case. A line goes by the id of either end."""
        ends = (End(spot.circuit, side) for side in (0, 1) if spot.side < 0)
        names = self.name_of(spot), *(self.grid.places.get(end, "") for end in ends)
        return {name.casefold() for name in names if name}

    def _require_exclusions(self) -> None:
        spots = [*map(Spot, self.grid.circuits), *self.points] if self._excluded else []
        known = {name for spot in spots for name in self._spellings(spot)}
        for name in (name for name in self.sweep.exclude if name.casefold() not in known):
            fix = suggestion(name, dict.fromkeys(map(self.name_of, spots)))
            cause = f'"{name}" is no line, transformer or busbar of the sweep. {fix}'
            raise FieldError(("sweep", "exclude"), cause)

    @cached_property
    def points(self) -> dict[Spot, str]:
        """The terminals of protected transformers and the busbars that those feed.

        Each comes with the reason why it cannot be studied, or "".
        """
        zones, nodal, found = self.protection.zones[False], self.grid.nodal, dict[Spot, str]()
        ends = [End(circuit, side) for circuit in self.grid.transformers for side in (0, 1)]
        busbars = {nodal.ends[end]: Spot(*end, True) for end in ends if self._feeds_busbar(end)}
        for spot in (*(Spot(*end) for end in ends), *busbars.values()):
            zone = zones.around(spot)
            found[spot] = "which a source feeds through no breaker" * zone.sourced
            if len(zones.feeding(zone)) > limits.ZONE_ENDS:
                found[spot] = f"which more than {limits.ZONE_ENDS} breakers feed"
        return found

    def _feeds_busbar(self, end: End) -> bool:
        """Whether a source reaches the bus at `end` through that circuit."""
        nodal = self.grid.nodal
        meeting = np.flatnonzero((nodal.ends == nodal.ends[end]).any(axis=1))
        return bool(Topology(nodal, tuple(meeting.tolist())).fed[nodal.ends[end.opposite]])

    def name_of(self, spot: Spot) -> str:
        """Of its line, transformer or busbar."""
        bus = self.bus_names[spot.circuit, spot.side]
        return f"busbar {bus}" if spot.busbar else self.grid.labels[spot.circuit]

    def label_of(self, spot: Spot) -> str:
        """As `name_of`, but a terminal is told from the other."""
        if spot.busbar or spot.side < 0:
            return self.name_of(spot)
        return f"the {('HV', 'LV')[spot.side]} terminals of {self.name_of(spot)}"

    def conditions_at(self, infeed: str, spot: Spot) -> list[list[int]]:
        """The numbers of the conditions studied there: the phase faults, and the earth faults."""
        found: dict[bool, list[int]] = {}
        for at, each in enumerate(self.conditions):
            if each.infeed == infeed and (self.earthed[spot[:2]] or not each.earth):
                found.setdefault(each.earth, []).append(at)
        return [*found.values()]

    @cached_property
    def inrush_points(self) -> list[tuple[End, float]]:
        """Each place from which a transformer can be energised, with the amperes of its inrush."""
        grid, inrush = self.grid, self.network.inrush
        return [
            (end, round(inrush.multiple * rated, 1))
            for end in grid.names
            if inrush.time and (rated := grid.rated_current(end)) and grid.is_fed_behind(end)
        ]

    def size_error(self) -> InputError | None:
        try:
            self.require_within_limits()
        except InputError as error:
            return error
        return None

    def require_within_limits(self) -> None:
        lines = len(self.grid.circuits) * len(self.topologies)
        faults = lines * len(self.conditions) * _STARTS * self.sweep.positions
        fix = (
            "Under sweep, turn outages off, or give fewer faults, infeeds, fault_ohm or positions; "
            "or split the network."
        )
        limits.require_at_most(faults, limits.SWEPT_FAULTS, "faults in the sweep", fix)
        watched = faults * len(self.grid.names)
        limits.require_at_most(
            watched, limits.SWEPT_FAULTS_BY_RELAYS, "faults times relays in the sweep", fix
        )


def scope_of(
    network: Network, sweep: Sweep, relays: Sequence[Relay] = (), fuses: Sequence[Fuse] = ()
) -> Scope:
    """The scope of a case's sweep. One that is past the limits is refused."""
    scope = Scope(grid_of(network, fuses), network, sweep)
    scope.require_within_limits()
    scope = scope.protected_by(Protection.of(scope.grid, relays, fuses))
    if not scope.spots:
        cause = (
            "sweep.exclude leaves nothing"
            if sweep.exclude
            else "no source reaches a line in service"
        )
        raise InputError(f"{cause}, so no fault can be swept. Mend that, or give --no-sweep.")
    return scope
