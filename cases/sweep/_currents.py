"""Every relay's current for a fault anywhere on a line, as a closed form in the position x.

A current drawn at the fraction x of a line is, to the rest of the network, 1 - x of it drawn at one
end and x at the other. So the impedance at the fault is quadratic in x, and each relay carries a
share of the fault current that is linear in x. None of this depends on the settings.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask, select
from docr.cases.network._impedances import kilovolts
from docr.cases.network._matrix import Topology
from docr.cases.sweep._scope import STATES, Scope

_PHASES = np.exp(2j * np.pi / 3 * np.arange(3))
_PROBES = np.linspace(0, 1, 41)
_HEADROOM = 1.1
"""Covers a fault current that peaks between two probes."""


class Lines(NamedTuple):
    """A row for each faulted line in each condition and topology: a *line study*."""

    condition: Ints
    outage: Ints
    """The circuit that is out, or -1."""
    circuit: Ints
    two_phase: Mask
    fed: Mask
    """By state: whether a source feeds the fault."""
    voltage: Any
    """By state, the voltage that drives a fault at each end."""
    impedance: Any
    """By state, the factors of (1 - x)^2, x (1 - x) and x^2 in the impedance of the fault loop."""


class Shares(NamedTuple):
    """A row for each relay in a line study."""

    line: Ints
    relay: Ints
    """Its place in the case, or -1 at a line end that has none."""
    terms: Any
    """By state: the amperes from converters, and per unit of current drawn at each end."""
    shifted: Mask
    """Whether delta-star transformers shift its phases against those of the fault."""
    peak: Floats
    """No fault on the line gives it more forward current."""


class Place(NamedTuple):
    """One fault of a sweep, in words."""

    line: str
    position: float
    """The fraction of the line's length, from the first bus in its name."""
    type: str
    infeed: str
    fault_ohm: float
    outage: str | None
    state: str

    @property
    def spot(self) -> str:
        return f"{self.line} at {round(100 * self.position, 2):g}%"

    def __str__(self) -> str:
        parts = [f"{self.type} {self.infeed} on {self.spot}"]
        parts += [f"through {self.fault_ohm:g} ohms"] * bool(self.fault_ohm)
        return ", ".join([*parts, *[f"{self.outage} out"] * bool(self.outage), self.state])


def drawn_currents(lines: Lines, x: Floats) -> Any:
    """The positive-sequence fault current per unit, by row, state and position."""
    near, far = 1 - x[:, None], x[:, None]
    volts, ohms = lines.voltage[..., None], lines.impedance[..., None]
    loop = near * (near * ohms[:, :, 0] + far * ohms[:, :, 1]) + far * far * ohms[:, :, 2]
    return (near * volts[:, :, 0] + far * volts[:, :, 1]) / loop


def forward_amperes(shares: Shares, two_phase: Mask, drawn: Any, x: Floats) -> Floats:
    """The greatest phase current by row, state and position; 0 where it flows in reverse."""
    terms = shares.terms[..., None]
    caused = (terms[:, :, 1] + x[:, None] * (terms[:, :, 2] - terms[:, :, 1])) * drawn
    positive = terms[:, :, 0] + caused
    amperes: Floats = abs(positive)
    if two_phase.any():
        negative = caused[two_phase] * np.where(shares.shifted[two_phase], 1, -1)[:, None, None]
        amperes[two_phase] = np.max([abs(positive[two_phase] + a * negative) for a in _PHASES], 0)
    return np.where(positive.real * drawn.real + positive.imag * drawn.imag > 0, amperes, 0.0)


class Feeds:
    """The currents in one topology, for faults on a line that it holds or on one that is open."""

    def __init__(self, scope: Scope, topology: Topology, relays: Ints) -> None:
        """`relays` has the place in the case of the relay at each circuit and side, or -1."""
        self.scope, self.topology, self.relays = scope, topology, relays

    @cached_property
    def rise(self) -> Any:
        return self.topology.converter_voltages()

    def without(self, circuit: int) -> "Feeds":
        return Feeds(self.scope, self.topology.without(circuit), self.relays)

    def on(self, circuit: int, side: int | None = None) -> tuple[Any, Any, Any]:
        """The voltage and impedance of `Lines`, and the terms of `Shares` at every circuit end.

        With a `side`, the circuit is open in this topology, and is fed from that side alone.
        """
        topology, nodal = self.topology, self.topology.nodal
        nodes = nodal.ends[circuit] if side is None else nodal.ends[circuit, [side, side]]
        if not topology.fed[nodes[0]]:
            return np.zeros(2), np.ones(3), np.zeros((nodal.ends.size, 3), complex)
        columns, line = topology.columns(nodes), nodal.impedances[circuit]
        (first, across), (back, second) = columns[nodes]
        impedance = np.array([first, across + back + line, second])
        volts = np.column_stack([self.rise, -columns])
        terms = nodal.flows(topology.admittances, volts)
        if side is None:
            terms[circuit, :, 1:] += np.eye(2)
        else:
            terms[circuit, side, 1:] = 1
            impedance[2 - 2 * side] += line
        terms *= nodal.amperes[:, :, None]
        return nodal.voltages[circuit] + self.rise[nodes], impedance, terms.reshape(-1, 3)

    def study(self, condition: int, circuit: int, states: Sequence[Any]) -> tuple[Lines, Shares]:
        """One line study from the results of `on`, with a row of shares for every circuit end."""
        scope, nodal = self.scope, self.topology.nodal
        _, kind, ohms = scope.conditions[condition]
        voltage, impedance, terms = (np.array(part) for part in zip(*states, strict=True))
        if ohms:
            base = kilovolts(scope.grid.net, [scope.grid.net.line.from_bus[circuit]]) ** 2
            impedance = impedance + ohms / base * np.array([1, 2, 1])
        two_phase = kind == "2ph"
        outage = self.topology.out[0] if self.topology.out else -1
        fed = voltage[:, 0] != 0
        row = condition, outage, circuit, two_phase, fed, voltage, impedance * (1 + two_phase)
        lines = Lines(*(np.array([value]) for value in row))

        most = _HEADROOM * abs(drawn_currents(lines, _PROBES[None])[0]).max(axis=1)[:, None]
        steady, near, far = np.moveaxis(terms, 2, 0)
        forward = np.maximum(near.real, far.real).clip(min=0) * most + abs(steady) > 0
        peak = abs(steady) + (1 + two_phase) * most * np.maximum(abs(near), abs(far))
        groups = scope.shift_groups[nodal.ends.ravel()] if two_phase else np.zeros(len(peak[0]))
        shares = Shares(
            np.zeros(len(groups), np.intp),
            self.relays.ravel(),
            np.moveaxis(terms, 0, 1),
            groups != groups[2 * circuit],
            (peak * forward).max(axis=0),
        )
        return lines, shares


class SweepCurrents:
    """The line studies of a sweep, with the shares of every relay that could pick up."""

    def __init__(self, scope: Scope, ids: Sequence[str], least_pickups: Floats) -> None:
        """A relay is not watched for a line whose faults stay below its `least_pickups`."""
        self.scope, self.ids = scope, ids
        place = {id.casefold(): at for at, id in enumerate(ids)}
        self.relays = np.full(scope.grid.nodal.ends.shape, -1)
        """The place in the case of the relay at each circuit and side, or -1."""
        for end, name in scope.grid.names.items():
            self.relays[end] = place.get(name.casefold(), -1)
        floors = np.append(least_pickups, np.inf)[self.relays.ravel()]
        studies, own, others = [], [], []
        for number, (lines, shares) in enumerate(self._studies()):
            ends = 2 * lines.circuit[0] + np.arange(2)
            watched = shares.peak >= floors
            watched[ends] = False
            shares.line[:] = number
            studies.append(lines)
            own.append(select(shares, ends))
            others.append(select(shares, watched))
        self.lines = Lines(*map(np.concatenate, zip(*studies, strict=True)))
        self.own = Shares(*map(np.concatenate, zip(*own, strict=True)))
        """The two ends of each line study in turn."""
        self.others = Shares(*map(np.concatenate, zip(*others, strict=True)))

    def _studies(self) -> Iterator[tuple[Lines, Shares]]:
        scope = self.scope
        for infeed, nodal in scope.nodal.items():
            conditions = scope.conditions_at(infeed)
            for out in scope.topologies:
                closed = Feeds(scope, Topology(nodal, out), self.relays)
                for circuit in np.flatnonzero(closed.topology.live[: nodal.line_count]).tolist():
                    opened = closed.without(circuit)
                    states = closed.on(circuit), opened.on(circuit, 0), opened.on(circuit, 1)
                    yield from (closed.study(each, circuit, states) for each in conditions)

    def greatest_beyond(self) -> Floats:
        """For each relay, its greatest forward current for a fault on another line."""
        greatest, count = np.zeros(len(self.ids)), len(self.others.line)
        for rows in np.array_split(np.arange(count), count // 5000 + 1):
            shares = select(self.others, rows)
            lines, row = np.unique(shares.line, return_inverse=True)
            amperes = self.at(lines, np.tile(_PROBES, (len(lines), 1))).through(shares, row)
            np.maximum.at(greatest, shares.relay, amperes.max(axis=(1, 2)))
        return greatest

    def place(self, line: int, position: float, state: int) -> "Place":
        """Where a fault lies in a line study, and from which state it starts."""
        scope, (condition, outage, circuit, *_) = self.scope, select(self.lines, np.array([line]))
        infeed, kind, ohms = scope.conditions[condition[0]]
        names = scope.grid.circuits
        ends = scope.bus_names[circuit[0]]
        fed = f"fed from {ends[state - 1]} alone" if state else "fed from both ends"
        return Place(
            names[circuit[0]], float(position), kind, infeed, ohms, names.get(outage[0]), fed
        )

    def at(self, line: Ints, x: Floats) -> "Faulted":
        """The currents for faults at the positions `x`, which has a row for each of `line`."""
        return Faulted(self, line, x)


class Faulted:
    """Faults at some positions in some line studies."""

    def __init__(self, currents: SweepCurrents, line: Ints, x: Floats) -> None:
        self.currents, self.line, self.x = currents, line, x
        self.lines = select(currents.lines, line)
        self.drawn = drawn_currents(self.lines, x)

    def own(self) -> tuple[Ints, Floats]:
        """The line's relays by row and side, and their amperes by row, side, state and position."""
        shares = select(self.currents.own, (2 * self.line[:, None] + np.arange(2)).ravel())
        amperes = self.through(shares, np.arange(len(self.line)).repeat(2))
        return shares.relay.reshape(-1, 2), amperes.reshape(
            len(self.line), 2, STATES, self.x.shape[1]
        )

    def through(self, shares: Shares, row: Ints) -> Floats:
        """The amperes of `shares` by row, state and position. `row` has the faults of each."""
        return forward_amperes(shares, self.lines.two_phase[row], self.drawn[row], self.x[row])
