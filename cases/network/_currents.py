"""Three-phase fault currents at the ends of each circuit, by IEC 60909's equivalent source."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases.errors import InputError
from docr.cases.network._impedances import VOLTAGE_FACTOR
from docr.cases.network._matrix import COLUMNS, Topology
from docr.cases.network._topology import End

NOISE_AMPERES = 0.5
_MOST_AMPERES = 1e7


class FaultFlows(NamedTuple):
    """The amperes through a primary relay and its backups for one fault; negative in reverse."""

    primary: End
    percent: float
    current: float
    backups: dict[End, float]


def fault_currents(
    topology: Topology, backups: Mapping[End, list[End]], percents: Sequence[float]
) -> Iterator[FaultFlows]:
    """The currents for faults at `percents` of the line from each relay. 0 is the near end.

    A transformer has only that one.
    """
    live, rise = topology.live.tolist(), topology.converter_voltages
    primaries = [end for end in backups if live[end.circuit]]
    for start in range(0, len(primaries), COLUMNS):
        batch = primaries[start : start + COLUMNS]
        groups = [[other for other in backups[end] if live[other.circuit]] for end in batch]
        faults = _LineFaults(topology, rise, batch, groups)
        results = [faults.currents(percent / 100) for percent in percents]
        first = 0
        for at, (end, group) in enumerate(zip(batch, groups, strict=True)):
            last = first + len(group)
            for percent, (own, others) in zip(percents, results, strict=True):
                if not percent or end.circuit < topology.nodal.line_count:
                    by_backup = dict(zip(group, others[first:last], strict=True))
                    yield FaultFlows(end, percent, own[at], by_backup)
            first = last


def through_currents(topology: Topology, two_way: Any) -> Any:
    """By circuit and side, the greatest current for a bus fault; forward unless `two_way`."""
    nodal, rise = topology.nodal, topology.converter_voltages
    greatest = np.zeros(nodal.ends.shape)
    fed = np.flatnonzero(topology.fed)
    for start in range(0, len(fed), COLUMNS):
        nodes = fed[start : start + COLUMNS]
        columns = topology.columns(nodes)
        drawn = (VOLTAGE_FACTOR + rise[nodes]) / columns[nodes, np.arange(len(nodes))]
        voltages = rise[:, None] - columns * drawn
        flows = topology.flows(voltages) * nodal.amperes[:, :, None]
        amperes = np.where(two_way[:, :, None], abs(flows).round(1), _signed(flows, drawn))
        greatest = np.maximum(greatest, amperes.max(axis=2))
    return greatest


class _LineFaults:
    """A fault on each primary relay's line, calculated without adding a node to the line.

    To the rest of the network, a current drawn at the fraction x of a line is equivalent to 1 - x
    of it drawn at the near bus and x at the far bus.
    """

    def __init__(
        self, topology: Topology, rise: Any, primaries: list[End], groups: list[list[End]]
    ) -> None:
        self.topology, self.rise = topology, rise
        self.primaries = np.array(primaries).T
        self.backups = np.array([end for group in groups for end in group], int).reshape(-1, 2).T
        self.fault_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self.near, self.far = self._nodes(self.primaries)
        nodes, places = np.unique([*self.near, *self.far], return_inverse=True)
        self.columns = topology.columns(nodes)
        self.places = places.reshape(2, -1)

    def currents(self, x: float) -> tuple[list[float], list[float]]:
        """For faults at the fraction `x` of each line: amperes by primary, and by backup."""
        nodal, near, far = self.topology.nodal, self.near, self.far
        each = np.arange(len(near))

        def transfer(nodes: Any, faults: Any) -> Any:
            at_near, at_far = self.columns[nodes, self.places[:, faults]]
            return (1 - x) * at_near + x * at_far

        def flow(ends: Any, faults: Any) -> Any:
            sides = zip(nodal.turns[ends[0]].T, nodal.ends[ends[0]].T, strict=True)
            drop = sum(
                turns * (self.rise[nodes] - transfer(nodes, faults) * drawn[faults])
                for turns, nodes in sides
            )
            return nodal.turns[*ends] * self.topology.admittances[ends[0]] * drop

        impedance = (1 - x) * transfer(near, each) + x * transfer(far, each)
        impedance += x * (1 - x) * nodal.impedances[self.primaries[0]]
        drawn = (VOLTAGE_FACTOR + (1 - x) * self.rise[near] + x * self.rise[far]) / impedance
        primary = (flow(self.primaries, each) + (1 - x) * drawn) * nodal.amperes[*self.primaries]
        if not (abs(primary) < _MOST_AMPERES).all():
            causes = nodal.infinite or ["impedances cancel, or a bus has too low a vn_kv"]
            raise InputError(
                f"a relay would see over {_MOST_AMPERES / 1000:,.0f} kA. Give the true figures:\n"
                + "\n".join(f"- {cause}" for cause in causes)
            )
        backup = flow(self.backups, self.fault_of) * nodal.amperes[*self.backups]
        return _signed(primary, drawn).tolist(), _signed(backup, drawn[self.fault_of]).tolist()

    def _nodes(self, ends: Any) -> tuple[Any, Any]:
        (circuits, sides), nodes = ends, self.topology.nodal.ends
        return nodes[circuits, sides], nodes[circuits, 1 - sides]


def _signed(phasors: Any, drawn: Any) -> Any:
    """Magnitudes in amperes: positive within 90 degrees of the fault current, else negative."""
    sizes = abs(phasors)
    signs = np.where((phasors * drawn.conj()).real > 0, 1, -1)
    return np.where(sizes < NOISE_AMPERES, 0, signs * sizes.round(1))
