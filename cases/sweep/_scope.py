"""What a sweep covers: its conditions and topologies, its size, and what it leaves out."""

from collections.abc import Iterator
from functools import cached_property
from importlib.util import find_spec
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from docr.cases import limits
from docr.cases.errors import InputError, counted, listing
from docr.cases.network._data import WINDINGS, in_service, terminals
from docr.cases.network._load_currents import LoadCurrents, load_currents
from docr.cases.network._matrix import NodalModel
from docr.cases.network._phase_shifts import lacks_shifts, shift_groups
from docr.cases.network._tables import carries_load, grid_of
from docr.cases.network._topology import Grid
from docr.cases.records import Network, Sweep
from docr.cases.records._sweep import FAULT_TYPES, INFEEDS

STATES = 3
"""Of a faulted line's breakers: both closed, that at side 0 alone, and that at side 1 alone."""


class Condition(NamedTuple):
    infeed: str
    type: str
    ohms: float


class Scope:
    """The keys of `sweep`, settled for one network."""

    def __init__(self, grid: Grid, sweep: Sweep, overload: float = 0) -> None:
        """Pickups are compared with `overload` times the load, unless that is 0."""
        self.grid, self.sweep, self.overload = grid, sweep, overload
        self._gaps = grid.least_infeed_gaps
        if self._gaps and "min" in (sweep.infeeds or ()):
            raise InputError(
                'the infeed "min" lacks data. Set these fields, or sweep "max" alone:\n'
                + "\n".join(f"- {gap}" for gap in self._gaps)
            )
        self.infeeds = sweep.infeeds or (("max",) if self._gaps else ("max", "min"))
        self.types = sweep.faults or (("3ph", "2ph") if "min" in self.infeeds else ("3ph",))
        ohms = (0.0, *sweep.fault_ohm)
        self.conditions = [Condition(*each) for each in product(self.infeeds, self.types, ohms)]
        self.topologies = grid.topologies(sweep.outages)

    @cached_property
    def nodal(self) -> dict[str, NodalModel]:
        """By infeed."""
        grid = self.grid
        return {i: NodalModel(grid.net, True) if i == "min" else grid.nodal for i in self.infeeds}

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
        return shift_groups(self.grid.net, self.grid.nodal)

    @cached_property
    def bus_names(self) -> Any:
        """By circuit and side."""
        net = self.grid.net
        return np.transpose([net.bus.name[net.line[end]].to_numpy() for end in terminals("line")])

    def conditions_at(self, infeed: str) -> list[int]:
        return [at for at, condition in enumerate(self.conditions) if condition.infeed == infeed]

    def size_error(self) -> InputError | None:
        try:
            self.require_within_limits()
        except InputError as error:
            return error
        return None

    def require_within_limits(self) -> None:
        lines = len(self.grid.circuits) * len(self.topologies)
        faults = lines * len(self.conditions) * STATES * self.sweep.positions
        fix = (
            "Under sweep, turn outages off, or give fewer faults, infeeds, fault_ohm or positions; "
            "or split the network."
        )
        limits.require_at_most(faults, limits.SWEPT_FAULTS, "faults in the sweep", fix)
        watched = faults * len(self.grid.names)
        limits.require_at_most(
            watched, limits.SWEPT_FAULTS_BY_RELAYS, "faults times relays in the sweep", fix
        )

    def covered(self) -> str:
        """The faults that are studied, as a phrase."""
        types = " and ".join(FAULT_TYPES[each] for each in self.types)
        infeeds = " and ".join(INFEEDS[each] for each in self.infeeds)
        ohms = listing((f"{each:g}" for each in self.sweep.fault_ohm), 10)
        return (
            f"{types} faults anywhere on {counted(len(self.grid.circuits), 'line')}, "
            f"at {infeeds} infeed, fed from both ends and from each alone"
            + f", bolted and through {ohms} ohms" * bool(ohms)
            + ", with all lines in and with each line out" * self.sweep.outages
        )

    def _wanted(self) -> str:
        """The fields that least infeed lacks, or the rows if just a few lack just one."""
        if len(self._gaps) == 1 and len(self._gaps[0]) < 60:
            return f"data ({self._gaps[0]})"
        return listing(dict.fromkeys(gap.partition(": ")[2].split()[0] for gap in self._gaps))

    def not_covered(self) -> Iterator[str]:
        """What is not studied, each as a phrase."""
        net, sweep = self.grid.net, self.sweep
        yield "earth faults"
        yield from (f"{word} faults" for key, word in FAULT_TYPES.items() if key not in self.types)
        for key, word in INFEEDS.items():
            if key not in self.infeeds:
                lacks = key == "min" and self._gaps
                yield f"{word} infeed" + f", for want of {self._wanted()}" * bool(lacks)
        if "2ph" in self.types and lacks_shifts(net):
            yield "any delta-star winding of a transformer that has no vector_group"
        if not sweep.fault_ohm:
            yield "fault resistance"
        yield "a stuck breaker during an outage" if sweep.outages else "line outages"
        transformers = any(len(in_service(net, table)) for table in WINDINGS)
        yield "outages of sources" + " and transformers" * transformers
        yield "faults on busbars" + " and in transformers" * transformers
        if any(len(in_service(net, table)) for table in ("sgen", "motor", "ward", "xward")):
            yield "current from an island that is left without an ext_grid or a gen"
        if dead := self.grid.dead_buses:
            yield f"buses that no source reaches ({listing(net.bus.name[dead])})"
        if isinstance(self.loads, str):
            yield f"whether load trips a relay, as {self.loads}"
        yield "load during a fault, decaying current, CT errors and reclosing"


def scope_of(network: Network, sweep: Sweep) -> Scope:
    """The scope of a case's sweep. One that is past the limits is refused."""
    scope = Scope(grid_of(network), sweep, network.overload * carries_load(network))
    scope.require_within_limits()
    return scope
