"""A reference for the importer's currents, and random networks to try it on.

It shares no code with the importer, and goes another way: in ohms and volts, with a node at the
fault, a node at each transformer's star point, and a dense matrix for each fault.
"""

import cmath
import math
import random

import numpy as np
import pandapower as pp
from sample_grids import empty

C = 1.1
JOINT = 1e-7j
"""Ohms of a closed switch, and of the line between a relay and a fault just in front of it."""


def polar(ohms, rx):
    return cmath.rect(ohms, math.atan2(1, rx))


def leakage(vk, vkr):
    """Per unit of the rating, with K_T."""
    x = math.sqrt(vk**2 - vkr**2) / 100
    return complex(vkr / 100, x) * 0.95 * C / (1 + 0.6 * x)


class Reference:
    def __init__(self, net):
        self.kv = dict(net.bus.vn_kv)
        self.off = set(net.bus.index[~net.bus.in_service])
        self.open = {(s.et, s.element, s.bus) for s in net.switch.itertuples() if not s.closed}
        self.earthed, self.series, self.injected = [], [], []
        self.feeding = {row.bus for table in ("ext_grid", "gen") for row in self.rows(net, table)}
        self.add_machines(net)
        self.add_branches(net)
        self.circuits = [
            (
                (row.from_bus, row.to_bus),
                [self.end("l", row.Index, bus) for bus in (row.from_bus, row.to_bus)],
                complex(row.r_ohm_per_km, row.x_ohm_per_km) * row.length_km,
            )
            for row in self.rows(net, "line")
            for _ in range(row.parallel)
        ]
        self.relays = {}
        for number, (buses, _, _) in enumerate(self.circuits):
            twins = [n for n, other in enumerate(self.circuits) if set(other[0]) == set(buses)]
            suffix = f" #{twins.index(number) + 1}" if len(twins) > 1 else ""
            for side in (0, 1):
                self.relays[f"{buses[side]} to {buses[1 - side]}{suffix}"] = number, side

    def rows(self, net, table):
        rows = net[table].itertuples()
        return [row for row in rows if row.in_service and getattr(row, "bus", -1) not in self.off]

    def end(self, kind, element, bus):
        loose = (kind, element, bus) in self.open or bus in self.off
        self.loose = getattr(self, "loose", 0) + 1
        return ("loose", self.loose) if loose else bus

    def add_machines(self, net):
        kv, add = self.kv, self.earthed.append
        for q in self.rows(net, "ext_grid"):
            add((q.bus, polar(C * kv[q.bus] ** 2 / q.s_sc_max_mva, q.rx_max)))
        for g in self.rows(net, "gen"):
            k = kv[g.bus] / g.vn_kv * C / (1 + g.xdss_pu * math.sin(math.acos(g.cos_phi)))
            add((g.bus, k * complex(g.rdss_ohm, g.xdss_pu * g.vn_kv**2 / g.sn_mva)))
        for m in self.rows(net, "motor"):
            mva = m.pn_mech_mw / (m.efficiency_n_percent / 100 * m.cos_phi_n)
            add((m.bus, polar(m.vn_kv**2 / mva / m.lrc_pu, m.rx)))
        for s in self.rows(net, "sgen"):
            if s.generator_type == "async":
                add((s.bus, polar(kv[s.bus] ** 2 / s.sn_mva / s.lrc_pu, s.rx)))
            elif s.generator_type == "async_doubly_fed":
                add((s.bus, polar(math.sqrt(2 / 3) * s.kappa * kv[s.bus] / s.max_ik_ka, s.rx)))
            else:
                self.injected.append((s.bus, 1000 * s.k * s.sn_mva / math.sqrt(3) / kv[s.bus]))
        for w in self.rows(net, "ward") + self.rows(net, "xward"):
            if w.qz_mvar > 0:
                add((w.bus, kv[w.bus] ** 2 / complex(w.pz_mw, -w.qz_mvar)))
        for w in self.rows(net, "xward"):
            add((w.bus, complex(w.r_ohm, w.x_ohm)))

    def add_branches(self, net):
        """Each as two nodes, its ohms on the second's side, and the ratio of their voltages."""
        add = self.series.append
        self.joined = []
        for s in net.switch.itertuples():
            if s.et == "b" and s.closed and not {s.bus, s.element} & self.off:
                add((s.bus, s.element, polar(s.z_ohm, 2) or JOINT, 1))
                self.joined.append({s.bus, s.element})
        for z in self.rows(net, "impedance"):
            if not {z.from_bus, z.to_bus} & self.off:
                ohms = complex(z.rft_pu, z.xft_pu) * self.kv[z.to_bus] ** 2 / z.sn_mva
                add((z.from_bus, z.to_bus, ohms, 1))
                self.joined.append({z.from_bus, z.to_bus})
        for t in self.rows(net, "trafo"):
            ohms = leakage(t.vk_percent, t.vkr_percent) * t.vn_lv_kv**2 / t.sn_mva / t.parallel
            ends = [self.end("t", t.Index, bus) for bus in (t.hv_bus, t.lv_bus)]
            add((*ends, ohms, t.vn_hv_kv / t.vn_lv_kv))
        for t in self.rows(net, "trafo3w"):
            ab = leakage(t.vk_hv_percent, t.vkr_hv_percent) / min(t.sn_hv_mva, t.sn_mv_mva)
            bc = leakage(t.vk_mv_percent, t.vkr_mv_percent) / min(t.sn_mv_mva, t.sn_lv_mva)
            ac = leakage(t.vk_lv_percent, t.vkr_lv_percent) / min(t.sn_hv_mva, t.sn_lv_mva)
            for bus, kv, twice in (
                (t.hv_bus, t.vn_hv_kv, ab + ac - bc),
                (t.mv_bus, t.vn_mv_kv, ab + bc - ac),
                (t.lv_bus, t.vn_lv_kv, ac + bc - ab),
            ):
                ohms = twice / 2 * t.vn_hv_kv**2
                add((self.end("t3", t.Index, bus), ("star", t.Index), ohms, kv / t.vn_hv_kv))

    def is_closed(self, relay):
        number, side = self.relays[relay]
        buses, nodes, _ = self.circuits[number]
        return nodes[side] == buses[side]

    def backups(self, relay):
        """The relays that look along another line towards the busbar of this one."""
        number, side = self.relays[relay]
        busbar = reach({self.circuits[number][0][side]}, self.joined)
        return {
            name
            for name, (other, end) in self.relays.items()
            if other != number and self.circuits[other][1][1 - end] in busbar
            if self.is_closed(name)
        }

    def currents(self, relay, percent, out=None, far_end_open=False):
        """Amperes through each relay, negative in reverse, for a fault on this one's line."""
        number, side = self.relays[relay]
        buses, nodes, ohms = self.circuits[number]
        pieces = {
            (n, end): (ends[end], ends[1 - end], z)
            for n, (_, ends, z) in enumerate(self.circuits)
            for end in (0, 1)
            if n != out
        }
        whole = [piece for (n, end), piece in pieces.items() if end == 0 and n != number]
        del pieces[number, 1 - side]
        shares = (side, percent / 100), (1 - side, 1 - percent / 100)
        for end, share in shares[: 1 if far_end_open else 2]:
            pieces[number, end] = nodes[end], "fault", share * ohms or JOINT
            whole.append(pieces[number, end])
        series = self.series + [(*piece, 1) for piece in whole]
        live = reach(self.feeding, [set(branch[:2]) for branch in series])
        if "fault" not in live:
            return {}
        at = {node: place for place, node in enumerate(live)}
        y = np.zeros((len(at), len(at)), complex)
        for bus, z in self.earthed:
            if bus in at:
                y[at[bus], at[bus]] += 1 / z
        for one, other, z, ratio in series:
            if one in at:
                row = np.zeros(len(at))
                row[at[one]] += 1 / ratio
                row[at[other]] -= 1
                y += np.outer(row, row) / z
        z = np.linalg.inv(y)
        fed = np.zeros(len(at), complex)
        for bus, amperes in self.injected:
            if bus in at:
                fed[at[bus]] += cmath.rect(amperes, -cmath.phase(z[at[bus], at[bus]]))
        k = at["fault"]
        fault = (C * 1000 * self.kv[buses[0]] / math.sqrt(3) + z[k] @ fed) / z[k, k]
        fed[k] -= fault
        volts = z @ fed
        seen = {}
        for name, end in self.relays.items():
            if end in pieces and pieces[end][0] in at:
                one, other, ohms = pieces[end]
                current = (volts[at[one]] - volts[at[other]]) / ohms
                seen[name] = math.copysign(abs(current), (current / fault).real)
        return seen


def reach(start, links):
    found = set(start)
    while more := [link for link in links if link & found and link - found]:
        found.update(*more)
    return found


def random_network(seed):
    """Two 20 kV areas under a 110 kV line, a 10 kV line, and an island, all with odd parts."""
    rng = random.Random(seed)
    real, pick, net = rng.uniform, rng.choice, empty()
    levels = {110: 2, 20: 9, 10: 2}
    buses = {kv: list(pp.create_buses(net, count, kv)) for kv, count in levels.items()}
    mesh, island = buses[20][:7], buses[20][7:]
    anywhere = [*buses[110], *buses[20], *buses[10]]
    pp.create_ext_grid(net, 0, s_sc_max_mva=real(500, 5000), rx_max=real(0, 0.3))

    tree = [(pick(mesh[:n]), mesh[n]) for n in range(1, len(mesh))]
    rng.shuffle(tree)
    for one, other in tree[:1]:
        pp.create_switch(net, one, other, "b", closed=rng.random() < 0.8, z_ohm=pick([0, 0, 0.3]))
    pp.create_impedance(net, *tree[1], real(0, 0.005), real(0.01, 0.05), 10)
    ends = [*tree[2:], *(rng.sample(mesh, 2) for _ in range(3)), buses[110], buses[10], island]
    ends = [rng.sample(list(both), 2) for both in ends]
    figures = [[real(*span) for _ in ends] for span in ((0.5, 9), (0.05, 0.6), (0.1, 0.4))]
    pp.create_lines_from_parameters(
        net,
        *zip(*ends, strict=True),
        *figures,
        200,
        0.4,
        parallel=[pick([1, 1, 1, 2]) for _ in ends],
        in_service=[rng.random() < 0.93 for _ in ends],
        index=rng.sample(range(50), len(ends)),
    )
    for line in rng.sample(list(net.line.itertuples()), 2):
        bus = pick([line.from_bus, line.to_bus])
        pp.create_switch(net, bus, line.Index, "l", closed=rng.random() < 0.3)

    for hv in buses[110]:
        rating = real(20, 60), pick([110, 115]), pick([20, 21]), real(0.2, 1), real(8, 16), 10, 0.1
        lv, parallel = pick(mesh), pick([1, 2])
        trafo = pp.create_transformer_from_parameters(net, hv, lv, *rating, parallel=parallel)
    pp.create_switch(net, pick([hv, lv]), trafo, "t", closed=rng.random() < 0.6)
    windings = 1, pick(mesh), pick(buses[10])
    impedances = real(10, 14), real(6, 9), real(9, 12), 0.3, 0.4, 0.35
    pp.create_transformer3w_from_parameters(
        net, *windings, 115, 21, 10.5, 40, 30, 15, *impedances, 10, 0.1
    )
    pp.create_switch(net, pick(windings), 0, "t3", closed=rng.random() < 0.6)

    crowded = pick(mesh)

    def place():
        bus = pick([crowded, pick(anywhere), pick(anywhere)])
        return bus, net.bus.vn_kv[bus], {"in_service": rng.random() < 0.9}

    for _ in range(3):
        bus, kv, state = place()
        rating = {"sn_mva": real(2, 40), "vn_kv": kv * pick([1, 1.05]), "cos_phi": real(0.8, 1)}
        pp.create_gen(net, bus, 1, xdss_pu=real(0.1, 0.3), rdss_ohm=real(0, 0.1), **rating, **state)
    for kind in ("async", "async", "async_doubly_fed", "current_source"):
        bus, kv, state = place()
        data = {"lrc_pu": real(4, 7), "rx": 0.1, "max_ik_ka": real(0.2, 1), "kappa": 1.7, "k": 1.2}
        pp.create_sgen(net, bus, 0.5, sn_mva=real(1, 8), generator_type=kind, **data, **state)
    for _ in range(2):
        bus, kv, state = place()
        data = {"efficiency_n_percent": 95, "cos_phi_n": 0.85, "lrc_pu": real(4, 7), "rx": 0.15}
        pp.create_motor(net, bus, real(0.5, 3), 0.85, vn_kv=0.95 * kv, **data, **state)
    bus, kv, state = place()
    pp.create_ward(net, bus, 0, 0, real(0, 5), real(-20, 60), **state)
    bus, kv, state = place()
    pp.create_xward(net, bus, 0, 0, 0, real(-5, 5), real(0, 2), real(5, 30), 1, **state)
    pp.create_shunt(net, pick(anywhere), real(-2, 2))
    pp.create_load(net, pick(anywhere), real(0, 2))
    net.bus.loc[pick(anywhere[2:]), "in_service"] = rng.random() < 0.7
    return net
