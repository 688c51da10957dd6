"""The nodal admittance matrix of a network, and columns of its inverse."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from docr.cases.errors import InputError
from docr.cases.network import _impedances as elements
from docr.cases.network._data import in_service, numbers, remark, sgens, terminals

COLUMNS = 256
"""How many columns of the impedance matrix are held at once."""
_INFINITE_AMPERES = 300_000
"""A source that feeds more counts as an infinite bus. No switchgear is rated for more."""


def components(count: int, one: Any, other: Any) -> Any:
    """Label the connected components of `count` vertices, with edges from `one` to `other`."""
    links = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def reached(islands: Any, nodes: Any) -> Any:
    """By node, whether its island holds one of `nodes`."""
    holds = np.zeros(len(islands), bool)
    holds[islands[nodes]] = True
    return holds[islands]


class NodalModel:
    """The data that all topologies share.

    Its *circuits* are the branches that can have relays: each row of `net.line`, and then each
    two-winding transformer, with its high voltage at side 0. Their ends are closed.
    """

    def __init__(self, net: Any, least: bool = False) -> None:
        """With `least`, the model is that for the least fault currents."""
        self._buses = net.bus.index
        joints = elements.couplers(net)[lambda rows: numbers(rows, "z_ohm", 0) <= 0]
        joined = (self._buses.get_indexer(joints[end]) for end in ("bus", "element"))
        self._nodes = components(len(net.bus), *joined)
        self.size = int(self._nodes.max()) + 1

        trafos = elements.transformer_circuits(net)
        ends = np.vstack([net.line[terminals("line")], trafos[terminals("trafo")]]).astype(np.int64)
        self.line_count = len(net.line)
        self.buses, self.ends = ends, self.nodes(ends)
        """The node at each end, by circuit and side. `amperes` holds the base currents there."""
        self.amperes = elements.base_amperes(net, ends.ravel()).reshape(ends.shape)
        self.kilovolts = elements.kilovolts(net, ends.ravel()).reshape(ends.shape)
        self.impedances = np.r_[
            elements.line_impedances(net, net.line, least),
            elements.transformer_impedances(net, trafos, least),
        ]
        ratios = np.r_[np.ones((len(net.line), 2)), elements.winding_ratios(net, "trafo", trafos)]
        self.turns = ratios * [1, -1]
        """Times the voltages at a circuit's ends, these sum to the voltage across its impedance."""
        self.voltages = elements.voltage_factors(net, ends.ravel(), least).reshape(ends.shape)
        """The equivalent source of a fault at each end, per unit."""
        self.feeding = self.nodes([*in_service(net, "ext_grid").bus, *in_service(net, "gen").bus])

        entries = []
        self.infinite: list[str] = []
        """Notes on the sources that amount to an infinite bus."""
        for table, field, rows, admittance in elements.sources(net, least):
            entries.append((self.nodes(rows.bus)[:, None], admittance[:, None, None]))
            amperes = abs(admittance) * elements.base_amperes(net, rows.bus)
            text = f"{field} makes it an infinite bus"
            self.infinite += remark(table, rows.index[amperes > _INFINITE_AMPERES], text)
        entries += ((self.nodes(buses), blocks) for buses, blocks in elements.branches(net, least))
        self.fixed = self.matrix(entries)

        links = np.concatenate([np.transpose(self.fixed.coords), self.ends])
        self._order = np.argsort(links[:, 0], kind="stable")
        self._links = links[self._order].T

        rows = sgens(net, "current_source")
        rows = rows[:0] if least else rows
        self.converters = self.nodes(rows.bus)
        self.injected = numbers(rows, "k") * numbers(rows, "sn_mva")
        self.angles = np.radians(numbers(rows, "current_angle_degree"))

    def nodes(self, buses: Any) -> Any:
        return self._nodes[self._buses.get_indexer(np.ravel(buses))].reshape(np.shape(buses))

    def matrix(self, parts: Iterable[tuple[Any, Any]]) -> Any:
        """A nodal matrix, from the nodes of some elements and the admittances between those."""
        entries = (
            map(np.ravel, np.broadcast_arrays(blocks, nodes[:, :, None], nodes[:, None, :]))
            for nodes, blocks in parts
        )
        values, into, out_of = map(np.concatenate, zip(*entries, strict=True))
        return coo_array((values, (into, out_of)), shape=(self.size, self.size))

    def islands(self, closed: Any) -> Any:
        """A label for each node, which it shares with those that the `closed` circuits join."""
        kept = np.append(np.ones(self.fixed.nnz, bool), closed)[self._order]
        one, other = self._links[:, kept]
        starts = np.searchsorted(one, np.arange(self.size + 1))
        links = csr_array((np.ones(len(one)), other, starts), shape=self.fixed.shape)
        return connected_components(links, directed=False)[1]


class Port(NamedTuple):
    """One circuit in one sequence, with both ends closed."""

    series: complex
    shunts: Any
    """By side, admittances on the circuit's side of its breakers."""
    earths: Any
    """By side, whether that shunt is an earthed neutral."""


class SequenceNetwork(ABC):
    """The network of one sequence, with some breakers open."""

    nodal: NodalModel
    fed: Any
    """By node, whether a fault there can draw current."""
    admittances: Any
    """In series, by circuit; 0 where it is open."""
    _drawn: tuple[int, Any, Any] = -1, None, None

    @abstractmethod
    def port(self, circuit: int) -> Port: ...

    @abstractmethod
    def _beside_circuits(self) -> Any:
        """The nodal matrix of all but the circuits' series admittances."""

    def flows(self, volts: Any) -> Any:
        """By circuit, side and column of `volts`, the current that enters the circuit."""
        turns, (near, far) = self.nodal.turns.T, self.nodal.ends.T
        # With the circuits on the last axis, numpy runs a few long loops and not many short ones.
        across = turns[0] * volts.T.take(near, axis=1) + turns[1] * volts.T.take(far, axis=1)
        return ((self.admittances * across)[:, None] * turns).T

    def drawn_at(self, circuit: int) -> tuple[Any, Any]:
        """The voltages, and the `flows` with a row for each end, as each of its nodes draws 1.

        The latest are kept, since the states of a zone and their conditions ask for the same.
        """
        if self._drawn[0] != circuit:
            volts = -self.columns(self.nodal.ends[circuit])
            self._drawn = circuit, volts, self.flows(volts).reshape(-1, 2)
        return self._drawn[1:]

    @cached_property
    def _factors(self) -> Any:
        turns, ends = self.nodal.turns, self.nodal.ends
        blocks = self.admittances[:, None, None] * turns[:, :, None] * turns[:, None, :]
        # Earthing the dead nodes keeps the matrix non-singular, and affects no live node.
        rest = self._beside_circuits() + diags_array(1.0 * ~self.fed)
        try:
            return splu((rest + self.nodal.matrix([(ends, blocks)])).tocsc())
        except RuntimeError:
            raise InputError(
                "its impedances cancel, so a fault current is unbounded. Check those that are "
                "negative, such as series capacitors."
            ) from None

    def columns(self, nodes: Any) -> Any:
        """These columns of the impedance matrix."""
        units = np.zeros((self.nodal.size, len(nodes)), complex, order="F")
        units[nodes, np.arange(len(nodes))] = 1
        return self._factors.solve(units)


class Topology(SequenceNetwork):
    """The positive sequence, with the circuits `out` open.

    Nodes that no ext_grid or gen reaches are dead.
    """

    def __init__(self, nodal: NodalModel, out: tuple[int, ...] = ()) -> None:
        self.nodal, self.out = nodal, out
        closed = np.ones(len(nodal.ends), bool)
        closed[list(out)] = False
        self.islands = nodal.islands(closed)
        self.fed = reached(self.islands, nodal.feeding)
        self.live = closed & self.fed[nodal.ends[:, 0]]
        self.admittances = self.live / nodal.impedances

    def port(self, circuit: int) -> Port:
        return Port(1 / self.nodal.impedances[circuit], (0, 0), (False, False))

    def _beside_circuits(self) -> Any:
        return self.nodal.fixed

    def without(self, circuit: int) -> "Topology":
        """This topology with one more circuit open."""
        return _Opened(self, circuit)

    @cached_property
    def converter_voltages(self) -> Any:
        """The voltage that the current sources add at each node.

        A source without `current_angle_degree` lags by the angle of the impedance at its bus.
        """
        nodal = self.nodal
        voltages = np.zeros(nodal.size, complex)
        fed = np.flatnonzero(self.fed[nodal.converters])
        for start in range(0, len(fed), COLUMNS):
            batch = fed[start : start + COLUMNS]
            nodes, given = nodal.converters[batch], nodal.angles[batch]
            columns = self.columns(nodes)
            lag = np.angle(columns[nodes, np.arange(len(batch))])
            angles = np.where(np.isnan(given), -lag, given)
            voltages += columns @ (nodal.injected[batch] * np.exp(1j * angles))
        return voltages

    @cached_property
    def converter_flows(self) -> Any:
        """The `flows` of those voltages, with a row for each end."""
        if not len(self.nodal.converters):
            return np.zeros(self.nodal.ends.size)
        return self.flows(self.converter_voltages[:, None]).ravel()


class _Opened(Topology):
    """Opening a circuit changes the impedance matrix by rank one, so no new factors are needed."""

    def __init__(self, parent: Topology, circuit: int) -> None:
        super().__init__(parent.nodal, (*parent.out, circuit))
        self._parent, self._ends = parent, parent.nodal.ends[circuit]
        columns, self._turns = parent.columns(self._ends), parent.nodal.turns[circuit]
        across = columns @ self._turns
        pivot = parent.nodal.impedances[circuit] - self._turns @ across[self._ends]
        # A radial line has the pivot 0, and a very short one has a pivot that rounding swamps.
        self._accurate = parent.live[circuit] and abs(pivot) > 1e-6 * abs(columns).max()
        self._update = across / pivot if self._accurate else across

    def columns(self, nodes: Any) -> Any:
        if not self._accurate:
            return super().columns(nodes)
        columns = self._parent.columns(nodes)
        return columns + np.outer(self._update, self._turns @ columns[self._ends])
