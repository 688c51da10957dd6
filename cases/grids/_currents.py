"""Three-phase fault currents at the ends of each circuit, by IEC 60909's equivalent source."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from docr.cases.errors import InputError
from docr.cases.grids._impedances import VOLTAGE_FACTOR
from docr.cases.grids._matrix import COLUMNS, State
from docr.cases.grids._topology import End

_NOISE_AMPERES = 0.5
_MOST_AMPERES = 1e7


class Seen(NamedTuple):
    """Amperes through a primary and its backups for one fault; negative in reverse."""

    primary: End
    percent: float
    current: float
    backups: dict[End, float]


def fault_currents(
    state: State, backups: Mapping[End, list[End]], percents: Sequence[float]
) -> Iterator[Seen]:
    """Faults at these distances from each end, where 0 is just in front of it."""
    live, raised = state.live.tolist(), state.converter_voltages()
    primaries = [end for end in backups if live[end.circuit]]
    for start in range(0, len(primaries), COLUMNS):
        some = primaries[start : start + COLUMNS]
        groups = [[other for other in backups[end] if live[other.circuit]] for end in some]
        faults = _LineFaults(state, raised, some, groups)
        results = [faults.seen(percent / 100) for percent in percents]
        first = 0
        for at, (end, group) in enumerate(zip(some, groups, strict=True)):
            last = first + len(group)
            for percent, (own, others) in zip(percents, results, strict=True):
                yield Seen(end, percent, own[at], dict(zip(group, others[first:last], strict=True)))
            first = last


def through_currents(state: State) -> Any:
    """By circuit and side, the greatest forward current for a fault at any bus."""
    nodal, raised = state.nodal, state.converter_voltages()
    greatest = np.zeros(nodal.ends.shape)
    fed = np.flatnonzero(state.fed)
    for start in range(0, len(fed), COLUMNS):
        nodes = fed[start : start + COLUMNS]
        columns = state.columns(nodes)
        drawn = (VOLTAGE_FACTOR + raised[nodes]) / columns[nodes, np.arange(len(nodes))]
        voltages = raised[:, None] - columns * drawn
        flows = state.admittances[:, None] * (voltages[nodal.ends.T[0]] - voltages[nodal.ends.T[1]])
        for side, sign in enumerate((1, -1)):
            amperes = _signed(sign * flows * nodal.amperes[:, [side]], drawn)
            greatest[:, side] = np.maximum(greatest[:, side], amperes.max(axis=1))
    return greatest


class _LineFaults:
    """A fault on the line of each primary, without splitting that line.

    To the rest of the network, a current drawn at the share x of a line is 1 - x of it drawn at
    the near bus and x at the far one.
    """

    def __init__(
        self, state: State, raised: Any, primaries: list[End], groups: list[list[End]]
    ) -> None:
        self.state, self.raised = state, raised
        self.primaries = np.array(primaries).T
        self.backups = np.array([end for group in groups for end in group], int).reshape(-1, 2).T
        self.backed = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self.near, self.far = self._nodes(self.primaries)
        nodes, places = np.unique([*self.near, *self.far], return_inverse=True)
        self.columns = state.columns(nodes)
        self.places = places.reshape(2, -1)

    def seen(self, x: float) -> tuple[list[float], list[float]]:
        """Amperes through each primary, and through each backup of each in turn."""
        nodal, near, far = self.state.nodal, self.near, self.far
        each = np.arange(len(near))

        def transfer(nodes: Any, faults: Any) -> Any:
            at_near, at_far = self.columns[nodes, self.places[:, faults]]
            return (1 - x) * at_near + x * at_far

        def flow(ends: Any, faults: Any) -> Any:
            one, other = self._nodes(ends)
            drop = self.raised[one] - self.raised[other]
            drop -= (transfer(one, faults) - transfer(other, faults)) * drawn[faults]
            return self.state.admittances[ends[0]] * drop

        impedance = (1 - x) * transfer(near, each) + x * transfer(far, each)
        impedance += x * (1 - x) * nodal.impedances[self.primaries[0]]
        drawn = (VOLTAGE_FACTOR + (1 - x) * self.raised[near] + x * self.raised[far]) / impedance
        own = (flow(self.primaries, each) + (1 - x) * drawn) * nodal.amperes[*self.primaries]
        if not (abs(own) < _MOST_AMPERES).all():
            causes = nodal.infinite or ["impedances cancel, or a bus has too low a vn_kv"]
            raise InputError(
                f"a relay would see over {_MOST_AMPERES / 1000:,.0f} kA. Give the true figures:\n"
                + "\n".join(f"- {cause}" for cause in causes)
            )
        others = flow(self.backups, self.backed) * nodal.amperes[*self.backups]
        return _signed(own, drawn).tolist(), _signed(others, drawn[self.backed]).tolist()

    def _nodes(self, ends: Any) -> tuple[Any, Any]:
        circuits, sides = ends
        return self.state.nodal.ends[circuits, sides], self.state.nodal.ends[circuits, 1 - sides]


def _signed(phasors: Any, drawn: Any) -> Any:
    """Amperes, which are forward where they are within 90 degrees of the fault's."""
    sizes = abs(phasors)
    signs = np.where((phasors * drawn.conj()).real > 0, 1, -1)
    return np.where(sizes < _NOISE_AMPERES, 0, signs * sizes.round(1))
