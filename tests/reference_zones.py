"""A plain stepped-event simulator for zones, earth elements and fuses, and networks to try it on.

It shares no code with the product. Currents, places and locations are those of `reference_phases`.
`devices` maps ids to settings: a relay's as in `reference_sweep` with `directional`, or a fuse's
`melting` and `clearing` points. A place's earth element has the id "<place> earth". `places` holds
the places that have a breaker or a fuse.
"""

import math
import random

from reference_phases import Seen, currents, elements
from reference_sweep import counts_on, relays_of, stage_times


def place_of(id):
    return id.removesuffix(" earth")


def is_directional(device):
    return "melting" not in device and device.get("directional", True)


def fuse_time(fuse, curve, amperes):
    """The seconds on a fuse's "melting" or "clearing" curve."""
    points = fuse[curve]
    if amperes < points[0][0]:
        return math.inf
    if curve == "clearing" and amperes >= points[-1][0]:
        return points[-1][1]
    start = sum(amperes >= point[0] for point in points[1:-1])
    (low, slow), (high, fast) = points[start : start + 2]
    return slow * (fast / slow) ** (math.log(amperes / low) / math.log(high / low))


def own_places(network, devices, places, location, opened=(), kind="3ph"):
    """The closed places that face the fault, on any walk from it that passes no bus twice.

    A walk also ends at an open place.
    """
    rows = [ends for _, ends in elements(network)]
    bus_of = {id: bus for ends in rows for id, bus in ends.items()}
    far = {one: other for ends in rows for one in ends for other in ends if one != other}

    def faces_both_ways(place):
        ids = [place, f"{place} earth"] if kind == "1ph" else [place]
        return place in places and any(
            not is_directional(devices[id]) for id in devices.keys() & ids
        )

    def out_through(place, passed):
        if place in opened or bus_of[place] in passed:
            return set()
        return {place} if place in places else from_bus(bus_of[place], passed, place)

    def from_bus(bus, passed, entry):
        found = set()
        for place in bus_of.keys() - {entry, *opened}:
            if bus_of[place] == bus and faces_both_ways(place):
                found.add(place)
            elif bus_of[place] == bus:
                found |= out_through(far[place], passed | {bus})
        return found

    if isinstance(location, str) and location not in far:
        return from_bus(location, set(), None)
    ends = (location, far[location]) if location in far else rows[location[0]]
    return set().union(*(out_through(end, set()) for end in ends))


class Fault:
    """One fault, as its devices travel and places open."""

    def __init__(self, network, devices, location, opened, condition, min_multiple):
        self.devices, self.opened, self.min_multiple = devices, set(opened), min_multiple
        self.currents = lambda: currents(network, location, self.opened, *condition)
        self.travel = {id: [0.0, 0.0] for id in devices}

    def amperes(self, id, state):
        seen = state.places.get(place_of(id), Seen())
        amperes, forward = seen[:2] if id == place_of(id) else seen[2:]
        return amperes if forward or not is_directional(self.devices[id]) else 0.0

    def is_sure(self, id, state):
        device, amperes = self.devices[id], self.amperes(id, state)
        if "clearing" in device:
            return amperes >= device["clearing"][0][0]
        return counts_on(device, amperes, self.min_multiple)

    def times(self, id, state, curve):
        device, amperes = self.devices[id], self.amperes(id, state)
        if curve in device:
            return [fuse_time(device, curve, amperes), math.inf]
        return stage_times(device, amperes)

    def advance(self, state, among):
        """To the first trip of one of `among`. Gives the least time left of the rest, or None."""
        if not any(self.is_sure(id, state) for id in among):
            return None
        stages, left = {}, {}
        for id, travel in self.travel.items():
            times = self.times(id, state, "clearing" if id in among else "melting")
            if min(times) < math.inf and (id in among or max(travel) < 1):
                stages[id] = list(zip(travel, times, strict=True))
                left[id] = min((1 - done) * t for done, t in stages[id] if t < math.inf)
        first = min(sorted(among & left.keys()), key=left.get)
        for id, both in stages.items():
            self.travel[id] = [min(done + left[first] / t, 1) if t else 1 for done, t in both]
        self.opened.add(place_of(first))
        return min((left[id] - left[first] for id in left.keys() - among), default=math.inf)

    def clear(self, among):
        """The least margin as `among` trip in turn, and whether they leave the fault fed."""
        margins = []
        while (state := self.currents()) is not None:
            if (margin := self.advance(state, among)) is None:
                return min(margins, default=math.inf), True
            margins.append(margin)
        return (min(margins), False) if margins else None


def follow(
    network, devices, places, location, opened=(), kind="3ph", infeed="max", ohms=0,
    min_multiple=1.2,
):  # fmt: skip
    """The least margin, and whether the fault is uncleared. None if nothing feeds it."""
    own = own_places(network, devices, places, location, opened, kind)
    fault = Fault(network, devices, location, opened, (kind, infeed, ohms), min_multiple)
    return fault.clear({id for id in devices if place_of(id) in own})


def is_backed_up(
    network, devices, places, location, stuck, opened=(), kind="3ph", infeed="max", ohms=0,
    min_multiple=1.2,
):  # fmt: skip
    """Whether other devices clear the fault, with `stuck` closed and its other own places open."""
    own = own_places(network, devices, places, location, opened, kind)
    opened = {*opened, *own - {stuck}}
    fault = Fault(network, devices, location, opened, (kind, infeed, ohms), min_multiple)
    result = fault.clear({id for id in devices if place_of(id) not in own | {stuck}})
    return result is None or not result[1]


def devices_of(outcome):
    """The relays and fuses of a result or an audit, as the simulator takes them."""
    devices = relays_of(outcome)
    for relay in outcome.case.relays:
        devices[relay.id]["directional"] = relay.directional
    for fuse in outcome.case.fuses:
        devices[fuse.id] = {"melting": fuse.melting, "clearing": fuse.clearing}
    return devices


def random_lines(rng, buses, longest, charged):
    """A tree over the buses, and up to two more lines that close rings."""
    ends = {(rng.choice(buses[:n]), buses[n]) for n in range(1, len(buses))}
    ends |= {tuple(sorted(rng.sample(buses, 2))) for _ in range(2)}
    lines = []
    for both in sorted(ends):
        r, x = rng.uniform(0.08, 0.4), rng.uniform(0.12, 0.4)
        line = dict(zip(("from_bus", "to_bus"), rng.sample(both, 2), strict=True))
        line |= {"length_km": rng.uniform(1, longest), "endtemp_degree": rng.choice([80, 160])}
        line |= {"r_ohm_per_km": r, "r0_ohm_per_km": r * rng.uniform(2, 4)}
        line |= {"x_ohm_per_km": x, "x0_ohm_per_km": x * rng.uniform(2, 4)}
        lines.append(line | ({"c0_nf_per_km": rng.uniform(5, 400)} if charged else {}))
    return lines


def random_trafo(rng, clock):
    odd, even = ["Dyn"] * 4 + ["YNd", "Yd", "Dy"], ["YNyn"] * 4 + ["Yyn", "Yyn", "YNy", "Dd", "Yy"]
    group, vk = rng.choice(odd if clock % 2 else even), rng.uniform(6, 12)
    trafo = {"vector_group": group + rng.choice(["", str(clock)]), "shift_degree": 30 * clock}
    trafo |= {"sn_mva": rng.choice([10, 16, 25]), "vk_percent": vk, "vkr_percent": 0.5}
    trafo |= {"vk0_percent": vk * rng.uniform(0.8, 1), "vkr0_percent": 0.4}
    if "n" in group.lower():
        resistor = {"rn_ohm": rng.uniform(1, 12)}
        trafo |= rng.choice([{}, {}, resistor, resistor | {"xn_ohm": rng.uniform(0.5, 3)}])
    if group in ("YNyn", "Yyn", "YNy"):
        trafo |= {"mag0_percent": rng.uniform(100, 1000), "mag0_rx": rng.uniform(0, 0.3)}
        trafo |= {"si0_hv_partial": rng.uniform(0.3, 0.9)}
    return trafo


def random_grid(rng, bus, mva):
    grid = {"bus": bus, "s_sc_max_mva": mva, "s_sc_min_mva": 0.6 * mva}
    for field, low, high in ("rx", 0.05, 0.3), ("x0x", 0.8, 3), ("r0x0", 0.05, 0.3):
        grid |= {f"{field}_{infeed}": rng.uniform(low, high) for infeed in ("max", "min")}
    return grid


def random_network(seed):
    """A 33 kV network, and one or two at 11 kV behind transformers of any group and earthing."""
    rng = random.Random(seed)
    upper = [f"N{n}" for n in range(rng.randint(2, 4))]
    lower = [f"P{n}" for n in range(rng.randint(4, 5))]
    parts = rng.choice([[lower], [lower], [lower[:-2], lower[-2:]]])
    charged = rng.random() < 0.5
    lines, trafos = random_lines(rng, upper, 12, charged), []
    for part in parts:
        lines += random_lines(rng, part, 3, charged)
        clock = rng.choice([0, 0, 0, 6, 1, 5, 11, 11])
        rated = {"vn_hv_kv": rng.choice([33, 33, 34.5]), "vn_lv_kv": rng.choice([11, 11, 11.5])}
        ends = {"hv_bus": rng.choice(upper), "lv_bus": part[0]}
        for _ in range(rng.randint(1, 4 - len(parts)) if part is parts[0] else 1):
            trafos.append({"name": f"T{len(trafos) + 1}"} | ends | rated | random_trafo(rng, clock))
            if rng.random() < 0.4:
                ends = {"hv_bus": rng.choice(upper), "lv_bus": rng.choice(part)}
    grids = [random_grid(rng, upper[0], rng.uniform(300, 900))]
    if rng.random() < 0.5:
        grids.append(random_grid(rng, rng.choice([*upper[1:], lower[-1]]), rng.uniform(60, 300)))
    return {
        "bus": [{"name": name, "vn_kv": 33 if name in upper else 11} for name in upper + lower],
        "ext_grid": grids,
        "trafo": trafos,
        "line": lines,
        "overload": 0,
    }
