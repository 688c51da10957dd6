"""Fault currents phase by phase, from a nodal matrix in ohms and volts.

It shares no code with the product, and has no sequence networks: each node has three conductors,
and a transformer is six windings, joined in star or delta. A network is the plain data of a case
file. A place is "A to B", "T1 HV" or "T1 LV". A fault's location is a bus's name, a place's id
(just inside its breaker), or a line's number and a fraction of it from its `from_bus`.
"""

import cmath
import functools
import math
import re
from typing import NamedTuple

import numpy as np

TURN = cmath.rect(1, 2 * math.pi / 3)
BALANCED = np.array([1, TURN**2, TURN])
COMMON = np.ones((3, 3)) / 3
"""Takes what the three phases have in common."""
NEXT = np.roll(np.eye(3), 1, axis=1)
SERIES = np.array([[1, -1], [-1, 1]])
NOISE = 1e-5
"""Fewer amperes than this are rounding, and count as none."""


class Seen(NamedTuple):
    phase: float = 0.0
    phase_forward: bool = False
    residual: float = 0.0
    residual_forward: bool = False


class Currents(NamedTuple):
    fault: float
    places: dict[str, Seen]


def elements(network):
    """Each line and then each transformer, as its row and its two places' buses by id."""
    found = []
    for line in network.get("line", ()):
        one, other = line["from_bus"], line["to_bus"]
        found.append((line, {f"{one} to {other}": one, f"{other} to {one}": other}))
    for trafo in network.get("trafo", ()):
        name = trafo["name"]
        found.append((trafo, {f"{name} HV": trafo["hv_bus"], f"{name} LV": trafo["lv_bus"]}))
    return found


def polar(ohms, rx):
    return cmath.rect(ohms, math.atan2(1, rx))


def coupled(apart, together):
    """The admittance of three like conductors, from that to balanced and to equal voltages."""
    return apart * (np.eye(3) - COMMON) + together * COMMON


def coupled_ends(apart, together):
    """The same for three conductors with two ends each, from two 2 by 2 matrices."""
    return coupled(apart[:, :, None, None], together[:, :, None, None]).swapaxes(1, 2).reshape(6, 6)


def grid_matrix(grid, kv, c, infeed):
    z = polar(c * kv**2 / grid[f"s_sc_{infeed}_mva"], grid[f"rx_{infeed}"])
    return coupled(1 / z, 1 / (grid[f"x0x_{infeed}"] * z.imag * (grid[f"r0x0_{infeed}"] + 1j)))


@functools.lru_cache(maxsize=1024)
def line_matrix(fields, infeed, share=1.0, ends=(1, 1)):
    """A share of a line, with half of the whole line's capacitance at each of `ends`."""
    line = dict(fields)
    warm = 1 + 0.004 * (line["endtemp_degree"] - 20) if infeed == "min" else 1
    z, z0 = (
        complex(warm * line[f"r{n}_ohm_per_km"], line[f"x{n}_ohm_per_km"]) * line["length_km"]
        for n in ("", "0")
    )
    half = 1j * math.pi * 50 * line.get("c0_nf_per_km", 0) * 1e-9 * line["length_km"]
    return coupled_ends(SERIES / (share * z), SERIES / (share * z0) + half * np.diag(ends))


def windings(trafo):
    """How each side is joined, as "D", "Y" or "YN", and the degrees by which the LV side lags."""
    hv, lv, clock = re.fullmatch(r"(D|YN?)(d|yn?)(\d*)", trafo["vector_group"]).groups()
    return hv, lv.upper(), 30 * int(clock) if clock else trafo.get("shift_degree", 0)


@functools.lru_cache(maxsize=1024)
def trafo_matrix(fields, infeed):
    """The admittance between a transformer's six terminals, HV first."""
    trafo = dict(fields)
    hv, lv, shift = windings(trafo)

    # The three limbs, with each winding's volts as a share of its rating.
    def leakage(n):
        r, size = trafo[f"vkr{n}_percent"] / 100, trafo[f"vk{n}_percent"] / 100
        return complex(r, math.sqrt(size**2 - r**2))

    z, z0 = leakage(""), leakage("0" if "YN" in (hv, lv) else "")
    k = 0.95 * 1.1 / (1 + 0.6 * z.imag) if infeed == "max" else 1
    together = SERIES / (k * z0)
    if "YN" in (hv, lv) and "D" not in (hv, lv):
        core = polar(abs(z0) * trafo["mag0_percent"] / 100, trafo["mag0_rx"])
        share = trafo["si0_hv_partial"] if hv == lv else float(hv == "YN")
        together = np.linalg.inv(core + k * z0 * np.diag([share, 1 - share]))
    limbs = coupled_ends(SERIES / (k * z), together) * trafo["sn_mva"] / 3

    # Each winding lies between two of the six terminals and the two star points.
    across = np.zeros((6, 8))
    for side, (joined, kv) in enumerate([(hv, trafo["vn_hv_kv"]), (lv, trafo["vn_lv_kv"])]):
        own = slice(3 * side, 3 * side + 3)
        if joined == "D":
            across[own, own] = (np.eye(3) - NEXT) / kv
        else:
            across[own, own] = np.eye(3) * math.sqrt(3) / kv
            across[own, 6 + side] = -math.sqrt(3) / kv

    # The clock number says which limb each LV winding is on, and which way round.
    upper = across[0, :3] @ BALANCED
    lower = BALANCED * cmath.rect(1, -math.radians(shift))
    [across[3:]] = [
        wound
        for sign in (1, -1)
        for limb in range(3)
        for wound in [sign * np.roll(across[3:], limb, axis=0)]
        if abs(cmath.phase(wound[0, 3:6] @ lower / upper)) < 1e-6
    ]
    y = across.T @ limbs @ across

    # A star point floats, or is at earth, or is earthed through the neutral impedance.
    neutral = complex(trafo.get("rn_ohm", 0), trafo.get("xn_ohm", 0))
    free = [point for point, joined in [(6, hv), (7, lv)] if joined == "Y"]
    if neutral and "YN" in (hv, lv):
        free.append(6 if hv == "YN" else 7)
        y[free[-1], free[-1]] += 1 / neutral
    return y[:6, :6] - y[:6, free] @ np.linalg.pinv(y[np.ix_(free, free)], 1e-12) @ y[free, :6]


def spread(starts, links):
    """The nodes that `links` join to `starts`, each with the degrees by which it leads them."""
    angle, before = dict.fromkeys(starts, 0), None
    while len(angle) != before:
        before = len(angle)
        for one, other, lag in links:
            if one in angle:
                angle.setdefault(other, angle[one] - lag)
            elif other in angle:
                angle[one] = angle[other] + lag
    return angle


def fault_currents(z, volts, kind, ohms):
    """The amperes that leave each phase, where `z` is the impedance of the fault's node."""
    loops = np.array(
        {"3ph": [[1, -1, 0], [0, 1, -1]], "2ph": [[0, 1, -1]], "1ph": [[1, 0, 0]]}[kind]
    )
    around = loops @ (z + ohms * np.eye(3)) @ loops.T
    return loops.T @ np.linalg.solve(around, loops @ BALANCED * volts)


def currents(network, location, opened=(), kind="3ph", infeed="max", ohms=0):
    """The fault's amperes and what each closed place sees, or None if nothing feeds the fault."""
    kv = {bus["name"]: bus["vn_kv"] for bus in network["bus"]}
    c = 1.1 if infeed == "max" else 1.0
    rows = elements(network)
    bus_of = {id: bus for _, ends in rows for id, bus in ends.items()}
    node = {id: id if id in opened else bus for id, bus in bus_of.items()}
    faulted, x = (None, None) if isinstance(location, str) else location
    if faulted is None:
        fault, level = node.get(location, location), kv[bus_of.get(location, location)]
    else:
        ids = list(rows[faulted][1])
        fault, level = ("fault",), kv[bus_of[ids[0]]]
        if x in (0, 1):
            return currents(network, ids[int(x)], opened, kind, infeed, ohms)

    # A branch is its matrix, its two nodes, and its two places.
    branches, wires, cores = [], [], []
    earths = [grid["bus"] for grid in network["ext_grid"]]
    for number, (row, (one, other)) in enumerate(rows):
        fields, ends = tuple(row.items()), (node[one], node[other])
        if "hv_bus" in row:
            *joined, shift = windings(row)
            branches.append((trafo_matrix(fields, infeed), ends, (one, other)))
            cores.append((*ends, shift))
            earths += [end for end, side in zip(ends, joined, strict=True) if side == "YN"]
        elif number == faulted:
            for id, share in (one, x), (other, 1 - x):
                matrix = line_matrix(fields, infeed, share, (1, 0))
                branches.append((matrix, (node[id], fault), (id, None)))
                wires.append((node[id], fault, 0))
        else:
            branches.append((line_matrix(fields, infeed), ends, (one, other)))
            wires.append((*ends, 0))
    angle, earthed = spread([fault], wires + cores), spread(earths, wires)
    grids = [grid for grid in network["ext_grid"] if grid["bus"] in angle]
    if not grids or (kind == "1ph" and fault not in earthed):
        return None

    at = {name: slice(3 * number, 3 * number + 3) for number, name in enumerate(angle)}
    branches = [branch for branch in branches if branch[1][0] in at]
    y = np.zeros((3 * len(at), 3 * len(at)), complex)
    matrices = np.array([matrix for matrix, _, _ in branches]).reshape(-1, 6, 6)
    first = np.array([at[end].start for _, ends, _ in branches for end in ends], int)
    conductors = (first[:, None] + np.arange(3)).reshape(-1, 6)
    np.add.at(y, (conductors[:, :, None], conductors[:, None, :]), matrices)
    for grid in grids:
        y[at[grid["bus"]], at[grid["bus"]]] += grid_matrix(grid, kv[grid["bus"]], c, infeed)
    for name in at.keys() - earthed.keys():
        # An unearthed part has no voltage to earth of its own. This tie carries no current.
        y[at[name], at[name]] += COMMON

    z = np.linalg.solve(y, np.eye(len(y), 3))
    drawn = fault_currents(z[:3], c * 1000 * level / math.sqrt(3), kind, ohms)
    volts = -z @ drawn
    flows = (matrices @ volts[conductors][:, :, None]).reshape(-1, 3)
    places = {id: Seen() for id in bus_of if id not in opened}
    ids = [id for _, _, both in branches for id in both]
    if location in ids:
        flows[ids.index(location)] += drawn
    reference, volts = complex(drawn @ BALANCED.conj()), volts.tolist()
    for id, flow in zip(ids, flows.tolist(), strict=True):
        if id in places:
            places[id] = measure(flow, volts[at[node[id]]], angle[node[id]], reference, kind)
    return Currents(float(abs(drawn).max()), places)


def measure(amperes, volts, degrees, reference, kind):
    """What a relay makes of three currents and voltages, which lead the fault's by `degrees`."""
    a, b, c = amperes
    phase, residual = max(map(abs, amperes)), a + b + c
    if phase < NOISE:
        return Seen()
    lead = cmath.rect(1, math.radians(degrees))
    polarised = (a + TURN * b + TURN**2 * c) / lead
    if kind == "1ph":
        # The cube is -1 behind a star-star transformer with reversed windings, and else 1.
        polarised += (a + TURN**2 * b + TURN * c) * lead + residual / lead**3
    forward = (polarised / reference).real > 0
    if abs(residual) < NOISE:
        return Seen(phase, forward)
    torque = -sum(volts) * residual.conjugate() * cmath.rect(1, -math.pi / 4)
    return Seen(phase, forward, abs(residual), torque.real > 0)
