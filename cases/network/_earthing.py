"""The zero-sequence network, and the parts of a network in which earth faults draw no current."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import diags_array

from docr.cases.errors import InputError, listing
from docr.cases.network import _impedances as elements
from docr.cases.network._data import bad_values, in_service, numbers, remark, terminals
from docr.cases.network._matrix import NodalModel, Port, SequenceNetwork, components, reached
from docr.cases.network._topology import End, Grid
from docr.cases.network._windings import earthed_sides, winding_admittances, winding_gaps

_LEAST_AMPERES = 10
"""A part whose neutrals let less flow counts as unearthed."""
_COIL_AMPERES = 300
"""Where no capacitance is given, a neutral coil that lets less flow counts as resonant."""
_LINE_FIELDS = ("", "", "r0_ohm_per_km x0_ohm_per_km")
_REACTOR_FIELDS = ("", "", "rft0_pu xft0_pu")


class Earthing:
    """The zero-sequence data at one infeed. Machines, converters and loads are not earthed."""

    def __init__(self, grid: Grid, nodal: NodalModel, least: bool) -> None:
        net, trafos, lines = grid.net, elements.transformer_circuits(grid.net), nodal.line_count
        self.grid, self.nodal = grid, nodal
        feeders, reactors = elements.network_feeders(net, least), in_service(net, "impedance")
        through, earths = earthed_sides(trafos)
        self.earths = np.r_[np.zeros((lines, 2), bool), earths]
        self.feeders = nodal.nodes(feeders.rows.bus)
        switches, joined = (
            elements.switch_branches(net),
            nodal.nodes(reactors[terminals("impedance")]),
        )
        self.links = np.r_[joined, nodal.nodes(switches.buses)]
        self.parts = self.islands(np.r_[np.ones(lines, bool), through])
        """A label for each node, which it shares with all that zero-sequence current can reach."""
        earthed = reached(self.parts, np.r_[self.feeders, nodal.ends[self.earths]])
        needed = earthed[nodal.ends[:lines, 0]], earthed[joined[:, 0]]
        _require_data(grid, trafos, *needed, "min" if least else "max")

        # Where no neutral is earthed no data is needed, and no current will flow.
        ohms = np.where(needed[0], elements.line_impedances(net, net.line, least, "0"), 1)
        farads = 1e-9 * numbers(net.line, "c0_nf_per_km", 0) * numbers(net.line, "length_km")
        charging = 1j * np.pi * net.f_hz * farads[:, None] * nodal.kilovolts[:lines] ** 2
        series, shunts = winding_admittances(net, trafos, least)
        self.series = np.r_[1 / ohms, series]
        self.shunts = np.r_[charging, shunts * nodal.turns[lines:] ** 2]
        self.grounding = _feeder_admittances(feeders, "min" if least else "max")
        ohms = np.where(needed[1], elements.reactor_impedances(reactors, "ft0"), 1)
        self.fixed = nodal.matrix(
            [
                (self.feeders[:, None], self.grounding[:, None, None]),
                (joined, elements.series(ohms, ohms)),
                (nodal.nodes(switches.buses), switches.admittances),
            ]
        )

    def islands(self, passing: Any) -> Any:
        return components(self.nodal.size, *np.r_[self.links, self.nodal.ends[passing]].T)

    def exempt_parts(self) -> Iterator["ExemptPart"]:
        """The parts in which overcurrent elements cannot be counted on to see an earth fault."""
        grid, nodal, ends = self.grid, self.nodal, self.parts[self.nodal.ends]
        feeder_buses = in_service(grid.net, "ext_grid").bus
        labels = np.r_[self.parts[self.feeders], ends[self.earths]]
        neutrals = np.r_[self.grounding, self.shunts[self.earths]]
        amperes = np.r_[elements.base_amperes(grid.net, feeder_buses), nodal.amperes[self.earths]]
        for label in dict.fromkeys(ends[end] for end in grid.places):
            own, inside = labels == label, ends == label
            capacitance = self.shunts[inside & ~self.earths].imag.sum()
            current = 3 * abs((neutrals * amperes)[own].sum())
            if cause := _exemption(neutrals[own].sum(), capacitance, current):
                buses = grid.net.bus.name[
                    grid.given_buses[inside & (nodal.buses == grid.given_buses)]
                ]
                text = f"the part with bus {listing(dict.fromkeys(buses), 12)}, {cause}"
                yield ExemptPart(inside, text)


class ExemptPart(NamedTuple):
    ends: Any
    """By circuit and side, whether that end lies in the part."""
    text: str


def _exemption(neutrals: complex, capacitance: float, amperes: float) -> str:
    conductance, coil = neutrals.real, -neutrals.imag
    if not amperes:
        return "which is unearthed"
    if capacitance > max(coil / 2, conductance):
        kind = "resonant earthed" if coil > conductance else "as good as unearthed"
        return f"which is {kind}, given its lines' capacitance"
    if amperes < _LEAST_AMPERES:
        return f"which is as good as unearthed, with {amperes:.2g} A in an earth fault"
    if not capacitance and coil > conductance and amperes < _COIL_AMPERES:
        return (
            f"which is taken as resonant earthed, with {amperes:.0f} A in its neutral coil and no "
            "c0_nf_per_km"
        )
    return ""


def _feeder_admittances(feeders: elements.Sources, infeed: str) -> Any:
    reactance = numbers(feeders.rows, f"x0x_{infeed}") * (1 / feeders.admittance).imag
    return 1 / (reactance * (numbers(feeders.rows, f"r0x0_{infeed}") + 1j))


def _require_data(grid: Grid, trafos: Any, lines: Any, reactors: Any, infeed: str) -> None:
    """`lines` and `reactors` mark the rows that lie in an earthed part."""
    net, count = grid.net, grid.nodal.line_count
    names = [f"{row} ({name})" for (_, row), name in zip(grid.origins, grid.labels, strict=True)]
    groups = [
        ("ext_grid", in_service(net, "ext_grid"), (f"x0x_{infeed}", f"r0x0_{infeed}", "")),
        ("line", net.line.set_axis(names[:count])[lines], _LINE_FIELDS),
        ("impedance", in_service(net, "impedance")[reactors], _REACTOR_FIELDS),
    ]
    gaps = [*bad_values(groups), *winding_gaps(trafos.set_axis(names[count:]))]
    for table, rows, (_, _, fields) in groups[1:]:
        values = {field: numbers(rows, field) for field in fields.split()}
        shorted = np.all([each == 0 for each in values.values()], axis=0)
        gaps.append((table, rows.index[shorted], f"{' and '.join(values)} are both zero"))
    cables = groups[1][1]
    negative = numbers(cables, "c0_nf_per_km", 0) < 0
    gaps.append(("line", cables.index[negative], "c0_nf_per_km is below zero"))
    text = "no vector_group of three windings is modelled; state it as two-winding transformers"
    gaps.append(("trafo3w", in_service(net, "trafo3w").index, text))
    if found := [line for gap in gaps for line in remark(*gap)]:
        raise InputError(
            'earth faults lack zero-sequence data. Set these fields, or sweep without "1ph":\n'
            + "\n".join(f"- {line}" for line in found)
        )


class ZeroSequence(SequenceNetwork):
    """With the circuits `out` and the ends `opened`. Capacitance alone feeds no fault."""

    def __init__(self, data: Earthing, out: Sequence[int], opened: Collection[End]) -> None:
        self.data, self.nodal = data, data.nodal
        closed = np.ones(self.nodal.ends.shape, bool)
        closed[list(out)] = False
        for end in opened:
            closed[end] = False
        self.admittances = data.series * closed.all(axis=1)
        # A circuit that is open at one end still joins that end's shunt to the other.
        turns, far = self.nodal.turns**2, data.shunts[:, ::-1]
        beyond = data.series[:, None] * turns[:, ::-1] + far
        through = data.series[:, None] * turns * far / np.where(beyond == 0, 1, beyond)
        self.shunts = closed * (data.shunts + through * ~closed[:, ::-1])
        neutrals = np.r_[data.feeders, self.nodal.ends[closed & data.earths]]
        self.fed = reached(data.islands(self.admittances != 0), neutrals)

    def port(self, circuit: int) -> Port:
        return Port(self.data.series[circuit], self.data.shunts[circuit], self.data.earths[circuit])

    def flows(self, volts: Any) -> Any:
        return super().flows(volts) + self.shunts[:, :, None] * volts[self.nodal.ends]

    def _beside_circuits(self) -> Any:
        to_earth = np.zeros(self.nodal.size, complex)
        np.add.at(to_earth, self.nodal.ends, self.shunts)
        return self.data.fixed + diags_array(to_earth)
