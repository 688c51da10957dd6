"""Every device's current for a fault, as a closed form in its position x. No setting matters."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from docr.cases.arrays import Floats, Ints, Mask
from docr.cases.network._earthing import ZeroSequence
from docr.cases.network._matrix import Topology
from docr.cases.network._response import respond
from docr.cases.network._topology import End
from docr.cases.network._zones import Spot
from docr.cases.sweep._scope import Condition, Scope

PROBES = np.linspace(0, 1, 41)
_PHASES = np.exp(2j * np.pi / 3 * np.arange(3))
_HEADROOM = 1.1
"""Covers a fault current that peaks between two probes."""
_CHARACTERISTIC_ANGLE = np.exp(1j * np.radians(45))
"""By which the residual current lags -V0 at the middle of an earth element's forward half."""
_STEADY, _POSITIVE, _ZERO, _ZERO_VOLTS = 0, 1, 3, 5
"""Columns of `Shares.terms`."""


class Loops(NamedTuple):
    """A row for the faults at one spot, in one condition and topology: a *study*."""

    two_phase: Mask
    fed: Mask
    """By state of the breakers: whether the fault draws current."""
    voltage: Any
    """By state, the voltage that drives a fault at x = 0 and at x = 1."""
    impedance: Any
    """By state, the factors of (1 - x)^2, x (1 - x) and x^2 in the impedance of the fault loop."""


class Shares(NamedTuple):
    """A row for each device in a study."""

    study: Ints
    device: Ints
    """-1 at a place that has none."""
    terms: Any
    """By state: the amperes from converters; and per unit of current drawn at x = 0 and at x = 1,
    the positive-sequence amperes, and in an earth fault the zero-sequence amperes and voltage."""
    shifted: Mask
    """Whether delta-star transformers shift its phases against those of the fault."""
    residual: Mask
    """Whether it is an earth element."""
    two_way: Mask
    peak: Floats
    """No fault of the study gives it more current that it answers."""


def drawn_currents(loops: Loops, x: Floats) -> Any:
    """The positive-sequence fault current per unit, by row, state and position."""
    near, far = 1 - x[:, None], x[:, None]
    volts, ohms = loops.voltage[..., None], loops.impedance[..., None]
    loop = near * (near * ohms[:, :, 0] + far * ohms[:, :, 1]) + far * far * ohms[:, :, 2]
    return (near * volts[:, :, 0] + far * volts[:, :, 1]) / loop


def answered_amperes(shares: Shares, two_phase: Mask, drawn: Any, x: Floats) -> Floats:
    """The greatest phase current, or the residual one, by row, state and position.

    It is 0 where it flows against the direction of a directional element.
    """
    terms = shares.terms[..., None]

    def caused(at: int) -> Any:
        return (terms[:, :, at] + x[:, None] * (terms[:, :, at + 1] - terms[:, :, at])) * drawn

    negative = caused(_POSITIVE)
    positive = terms[:, :, _STEADY] + negative
    if terms.shape[2] > _ZERO:
        zero, residual = caused(_ZERO), shares.residual[:, None, None]
        torque = (positive + negative + zero) * drawn.conj()
        polarised = -caused(_ZERO_VOLTS) * (zero * _CHARACTERISTIC_ANGLE).conj()
        forward = np.where(residual, polarised, torque).real > 0
        negative *= np.where(shares.shifted, -1, 1)[:, None, None]
        phase = np.max([abs(zero + positive / a + negative * a) for a in _PHASES], axis=0)
        amperes: Floats = np.where(residual, 3 * abs(zero), phase)
    else:
        forward, amperes = (
            positive.real * drawn.real + positive.imag * drawn.imag > 0,
            abs(positive),
        )
    if two_phase.any():
        negative = negative[two_phase] * np.where(shares.shifted[two_phase], 1, -1)[:, None, None]
        amperes[two_phase] = np.max([abs(positive[two_phase] + a * negative) for a in _PHASES], 0)
    forward[shares.two_way] = True
    return np.where(forward, amperes, 0.0)


class State(NamedTuple):
    """One state of a row of `Loops`, bolted, with the terms of `Shares` at every circuit end."""

    voltage: Any
    positive: Any
    zero: Any
    terms: Any


class Feeds:
    """The network at one infeed, with an outage or none, and with some breakers open."""

    def __init__(
        self,
        scope: Scope,
        infeed: str,
        outage: tuple[int, ...] = (),
        opened: frozenset[End] = frozenset(),
        topology: Topology | None = None,
    ) -> None:
        """A `topology` is the positive sequence without the outage and the opened circuits."""
        self.scope, self.infeed, self.outage, self.opened = scope, infeed, outage, opened
        self.topology = topology or Topology(scope.nodal[infeed], outage)
        self._latest = self.topology
        """The two ends of a circuit are opened in turn, and share its positive sequence."""

    def opening(self, ends: Sequence[End]) -> "Feeds":
        """With these open too."""
        if not ends:
            return self
        circuit, topology = ends[0].circuit, self.topology
        if circuit not in topology.out:
            if circuit not in self._latest.out:
                self._latest = topology.without(circuit)
            topology = self._latest
        opened = self.opened | {ends[0]}
        return Feeds(self.scope, self.infeed, self.outage, opened, topology).opening(ends[1:])

    @cached_property
    def _zero(self) -> ZeroSequence:
        return ZeroSequence(self.scope.earthing[self.infeed], self.outage, self.opened)

    def on(self, spot: Spot, earth: bool) -> State | None:
        """None if no fault at this spot draws current."""
        nodal = self.topology.nodal
        closed = [End(spot.circuit, side) not in self.opened for side in (0, 1)]
        if not (positive := respond(self.topology, spot, closed)):
            return None
        zero = respond(self._zero, spot, closed) if earth else None
        if earth and not zero:
            return None
        voltage = self.topology.converter_voltages[nodal.ends[spot.circuit]] @ positive.transfer
        voltage += nodal.voltages[spot.circuit, max(spot.side, 0)]
        currents = self.topology.converter_flows, positive.flows, *([zero.flows] if zero else ())
        terms = np.column_stack(currents) * nodal.amperes.reshape(-1, 1)
        if not zero:
            return State(voltage, positive.impedance, np.zeros(3), terms)
        terms = np.hstack([terms, zero.volts[nodal.ends.ravel()]])
        return State(voltage, positive.impedance, zero.impedance, terms)

    def study(
        self, condition: Condition, spot: Spot, states: Sequence[State | None]
    ) -> tuple[Loops, Shares]:
        """One study, with a row of shares for each circuit, side and element that can answer it."""
        scope, nodal, side = self.scope, self.topology.nodal, max(spot.side, 0)
        two_phase, elements = condition.type == "2ph", condition.elements
        blank = np.zeros((nodal.ends.size, _ZERO_VOLTS + 2 if condition.earth else _ZERO), complex)
        filled = (state or State(np.zeros(2), np.ones(3), np.zeros(3), blank) for state in states)
        voltage, positive, zero, terms = (np.array(part) for part in zip(*filled, strict=True))
        ohms = condition.ohms / nodal.kilovolts[spot.circuit, side] ** 2 * np.array([1, 2, 1])
        impedance = (positive + ohms) * (1 if condition.type == "3ph" else 2)
        impedance += (zero + ohms) * condition.earth
        fed = [state is not None for state in states]
        loops = Loops(*(np.array([value]) for value in (two_phase, fed, voltage, impedance)))

        protection = scope.protection
        two_way = protection.two_way[:, :, :elements].ravel()
        most = _HEADROOM * abs(drawn_currents(loops, PROBES[None])[0]).max(axis=1)[:, None]
        steady, near, far, *further = terms.transpose(2, 0, 1)
        peak = np.maximum(abs(near), abs(far)) * most * (1 if condition.type == "3ph" else 2)
        peak += abs(steady)
        if condition.earth:
            residual = np.maximum(abs(further[0]), abs(further[1])) * most
            peak = np.stack([peak + residual, 3 * residual], axis=2).reshape(len(states), -1)
        else:
            peak *= two_way | (np.maximum(near.real, far.real).clip(min=0) * most + abs(steady) > 0)
        groups = np.zeros(nodal.ends.shape) if condition.type == "3ph" else scope.shift_groups
        shares = Shares(
            np.zeros(len(two_way), np.intp),
            protection.devices[:, :, :elements].ravel(),
            terms.swapaxes(0, 1).repeat(elements, axis=0),
            (groups != groups[spot.circuit, side]).repeat(elements),
            np.arange(len(two_way)) % elements == 1,
            two_way,
            peak.max(axis=0),
        )
        return loops, shares

    def amperes(self, condition: Condition, spot: Spot, x: float) -> Floats:
        """By circuit, side and element, the current that is answered for one fault."""
        loops, shares = self.study(condition, spot, [self.on(spot, condition.earth)])
        at, two_phase = np.array([[x]]), loops.two_phase.repeat(len(shares.device))
        amperes = answered_amperes(shares, two_phase, drawn_currents(loops, at), at)
        return amperes.reshape(-1, 2, condition.elements)
