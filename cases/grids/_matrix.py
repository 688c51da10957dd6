"""The nodal admittance matrix of a network, and columns of its inverse."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from docr.cases.errors import InputError
from docr.cases.grids import _impedances as elements
from docr.cases.grids._data import in_service, numbers, remark, sgens, terminals

COLUMNS = 256
"""How many columns of the impedance matrix are held at once."""
_INFINITE_AMPERES = 300_000
"""A source that feeds more counts as an infinite bus. No switchgear is rated for more."""


def components(count: int, one: Any, other: Any) -> Any:
    """Label the connected components of `count` vertices, with edges from `one` to `other`."""
    links = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return connected_components(links, directed=False)[1]


class NodalModel:
    """The data that all topologies share. Each row of `net.line` is a circuit with closed ends."""

    def __init__(self, net: Any) -> None:
        self._buses = net.bus.index
        joints = elements.couplers(net)[lambda rows: numbers(rows, "z_ohm", 0) <= 0]
        joined = (self._buses.get_indexer(joints[end]) for end in ("bus", "element"))
        self._nodes = components(len(net.bus), *joined)
        self.size = int(self._nodes.max()) + 1

        ends = net.line[terminals("line")].to_numpy()
        self.ends = self.nodes(ends)
        """The node at each end, by circuit and side. `amperes` holds the base currents there."""
        self.amperes = elements.base_amperes(net, ends.ravel()).reshape(ends.shape)
        self.impedances = elements.line_impedances(net, net.line)
        self.feeding = self.nodes([*in_service(net, "ext_grid").bus, *in_service(net, "gen").bus])

        entries = []
        self.infinite: list[str] = []
        """Notes on the sources that amount to an infinite bus."""
        for table, field, rows, admittance in elements.sources(net):
            entries.append((admittance, *[self.nodes(rows.bus)] * 2))
            amperes = abs(admittance) * elements.base_amperes(net, rows.bus)
            text = f"{field} makes it an infinite bus"
            self.infinite += remark(table, rows.index[amperes > _INFINITE_AMPERES], text)
        for buses, admittances in elements.branches(net):
            nodes = self.nodes(buses)
            places = np.broadcast_arrays(admittances, nodes[:, :, None], nodes[:, None, :])
            entries.append(tuple(part.ravel() for part in places))
        values, into, out_of = map(np.concatenate, zip(*entries, strict=True))
        self.fixed = coo_array((values, (into, out_of)), shape=(self.size, self.size))

        rows = sgens(net, "current_source")
        self.converters = self.nodes(rows.bus)
        self.injected = numbers(rows, "k") * numbers(rows, "sn_mva")
        self.angles = np.radians(numbers(rows, "current_angle_degree"))

    def nodes(self, buses: Any) -> Any:
        return self._nodes[self._buses.get_indexer(np.ravel(buses))].reshape(np.shape(buses))


class Topology:
    """The network with the circuit `outage` out. Nodes that no ext_grid or gen reaches are dead."""

    def __init__(self, nodal: NodalModel, outage: int | None = None) -> None:
        self.nodal, self.outage = nodal, outage
        closed = np.arange(len(nodal.ends)) != outage
        links = np.concatenate([np.transpose(nodal.fixed.coords), nodal.ends[closed]])
        self.islands = components(nodal.size, *links.T)
        self.fed = np.isin(self.islands, self.islands[nodal.feeding])
        self.live = closed & self.fed[nodal.ends[:, 0]]
        self.admittances = self.live / nodal.impedances

        y, (one, other) = self.admittances, nodal.ends.T
        places = np.r_[one, other, one, other], np.r_[one, other, other, one]
        lines = coo_array((np.r_[y, y, -y, -y], places), shape=nodal.fixed.shape)
        # Earthing the dead nodes keeps the matrix non-singular, and affects no live node.
        earths = diags_array(1.0 * ~self.fed)
        try:
            self._factors = splu((nodal.fixed + lines + earths).tocsc())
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
