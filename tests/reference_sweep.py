"""A plain stepped-event simulator, and seeded networks to try it on.

It shares no code with the product, and goes another way: in ohms and volts, with a node at the
fault, and a new dense matrix for each sequence and each breaker that opens. A network is the plain
data of a case file, and a relay is a dictionary of its settings.
"""

import cmath
import math
import random

import numpy as np

JOINT = 1e-6
"""The least share of a line on either side of a fault."""
TURN = cmath.rect(1, 2 * math.pi / 3)
CURVES = {"iec-si": (0.14, 0.02, 0), "iec-vi": (13.5, 1, 0), "ieee-mi": (0.0515, 0.02, 0.114)}


def relay_id(line, side):
    ends = line["from_bus"], line["to_bus"]
    return f"{ends[side]} to {ends[1 - side]}"


def polar(ohms, rx):
    return cmath.rect(ohms, math.atan2(1, rx))


def currents(network, faulted, x, opened, kind="3ph", infeed="max", ohms=0):
    """Forward amperes by relay id, or None if no source feeds the fault.

    `opened` holds the ids of the open breakers.
    """
    kv = {bus["name"]: bus["vn_kv"] for bus in network["bus"]}
    c = 1.1 if infeed == "max" else 1.0
    branches, measured = [], {}
    for number, line in enumerate(network["line"]):
        warm = 1 + 0.004 * (line["endtemp_degree"] - 20) if infeed == "min" else 1
        z = complex(warm * line["r_ohm_per_km"], line["x_ohm_per_km"]) * line["length_km"]
        ends, ids = (line["from_bus"], line["to_bus"]), [relay_id(line, side) for side in (0, 1)]
        if number == faulted:
            for end, id, share in zip(ends, ids, (x, 1 - x), strict=True):
                if id not in opened:
                    measured[id] = end, "fault", max(share, JOINT) * z
                    branches.append((*measured[id], 1))
        elif not set(ids) & set(opened):
            branches.append((*ends, z, 1))
            measured |= {ids[0]: (*ends, z), ids[1]: (*ends[::-1], z)}
    for trafo in network.get("trafo", ()):
        r, size = trafo["vkr_percent"] / 100, trafo["vk_percent"] / 100
        z = complex(r, math.sqrt(size**2 - r**2))
        z *= 0.95 * 1.1 / (1 + 0.6 * z.imag) if infeed == "max" else 1
        ratio = cmath.rect(
            trafo["vn_hv_kv"] / trafo["vn_lv_kv"], math.radians(trafo["shift_degree"])
        )
        branches.append(
            (trafo["hv_bus"], trafo["lv_bus"], z * trafo["vn_lv_kv"] ** 2 / trafo["sn_mva"], ratio)
        )

    # The island of the fault, with each node's angle before it.
    angle = {"fault": 0.0}
    for _ in branches:
        for one, other, _, ratio in branches:
            if one in angle:
                angle.setdefault(other, angle[one] - cmath.phase(ratio))
            elif other in angle:
                angle[one] = angle[other] + cmath.phase(ratio)
    at = {node: place for place, node in enumerate(angle)}
    grids = [grid for grid in network["ext_grid"] if grid["bus"] in at]
    if not grids:
        return None

    def impedances(sequence):
        y = np.zeros((len(at), len(at)), complex)
        for grid in grids:
            size = c * kv[grid["bus"]] ** 2 / grid[f"s_sc_{infeed}_mva"]
            y[at[grid["bus"]], at[grid["bus"]]] += 1 / polar(size, grid[f"rx_{infeed}"])
        for one, other, z, ratio in branches:
            if one in at:
                row = np.zeros(len(at), complex)
                row[at[one]] = 1 / (ratio if sequence == 1 else np.conj(ratio))
                row[at[other]] = -1
                y += np.outer(row.conj(), row) / z
        return np.linalg.inv(y)[:, 0]

    positive, negative = impedances(1), impedances(2)
    volts = c * 1000 * kv[network["line"][faulted]["from_bus"]] / math.sqrt(3)
    two = kind == "2ph"
    fault = volts / (positive[0] + ohms + two * (negative[0] + ohms))
    seen = {}
    for id, (one, other, z) in measured.items():
        if one in at:
            first = (positive[at[other]] - positive[at[one]]) * fault / z
            second = -two * (negative[at[other]] - negative[at[one]]) * fault / z
            greatest = max(abs(first / TURN**p + second * TURN**p) for p in range(3))
            forward = (first / cmath.rect(1, angle[one]) / fault).real > 0
            seen[id] = greatest if forward else 0.0
    return seen


def stage_times(relay, amperes):
    a, p, b = CURVES[relay["curve"]]
    multiple = min(amperes / relay["pickup"], relay.get("cap") or math.inf)
    inverse = relay["tds"] * (a / (multiple**p - 1) + b) if multiple > 1 + 1e-12 else math.inf
    pickup, seconds = relay.get("highset") or (math.inf, 0)
    return [inverse, seconds if amperes >= pickup else math.inf]


def counts_on(relay, amperes, min_multiple):
    return amperes >= min(min_multiple * relay["pickup"], (relay.get("highset") or [math.inf])[0])


class Fault:
    """One fault, as its relays travel and breakers open."""

    def __init__(self, network, relays, line, x, opened, min_multiple=1.2, **condition):
        self.relays, self.opened, self.min_multiple = relays, set(opened), min_multiple
        self.own = {relay_id(network["line"][line], side) for side in (0, 1)}
        self.currents = lambda: currents(network, line, x, self.opened, **condition)
        self.travel = {id: [0.0, 0.0] for id in relays}

    def advance(self, seen, among):
        """To the first trip of one of `among`. Gives each travelling relay's time left, or None."""
        if not any(counts_on(self.relays[id], seen.get(id, 0), self.min_multiple) for id in among):
            return None
        times = {id: stage_times(relay, seen.get(id, 0)) for id, relay in self.relays.items()}
        left = {
            id: min(
                (1 - done) * t
                for done, t in zip(self.travel[id], both, strict=True)
                if t < math.inf
            )
            for id, both in times.items()
            if min(both) < math.inf and (id in among or max(self.travel[id]) < 1)
        }
        first = min(sorted(among & left.keys()), key=left.get)
        for id in left:
            both = zip(self.travel[id], times[id], strict=True)
            self.travel[id] = [min(done + left[first] / t, 1) for done, t in both]
        self.opened.add(first)
        return {id: seconds - left[first] for id, seconds in left.items()}

    def follow(self):
        """The least margin, and whether the fault is uncleared. None if nothing feeds it."""
        margin, seen = math.inf, self.currents()
        if seen is None:
            return None
        while seen is not None:
            left = self.advance(seen, self.own & self.relays.keys())
            if left is None:
                return margin, True
            margin = min([margin, *(left[id] for id in left.keys() - self.own)])
            seen = self.currents()
        return margin, False

    def is_backed_up(self):
        """Whether the other relays clear it, while the line's own closed breaker sticks."""
        while (seen := self.currents()) is not None:
            if self.advance(seen, self.relays.keys() - self.own) is None:
                return False
        return True


def sweep(network, relays, positions, out=None, **condition):
    """The result of `Fault.follow` for each line, start and position that a source feeds."""
    found = {}
    gone = [] if out is None else [relay_id(network["line"][out], 0)]
    for number, line in enumerate(network["line"]):
        starts = [[], [relay_id(line, 1)], [relay_id(line, 0)]] if number != out else []
        for start, opened in enumerate(starts):
            for x in positions:
                if result := Fault(network, relays, number, x, gone + opened, **condition).follow():
                    found[number, start, x] = result
    return found


def random_mesh(seed):
    """A 33 kV mesh with one or two sources, and an 11 kV feeder or ring behind a transformer."""
    rng = random.Random(seed)
    upper, lower = [f"N{n}" for n in range(rng.randint(3, 5))], ["P", "Q", "R"]
    ends = {(rng.choice(upper[:n]), upper[n]) for n in range(1, len(upper))}
    ends |= {tuple(sorted(rng.sample(upper, 2))) for _ in range(3)}
    ends = [*sorted(ends), ("P", "Q"), ("Q", "R"), *[("P", "R")] * rng.randint(0, 1)]
    grids = [
        {"bus": bus, "s_sc_max_mva": mva, "s_sc_min_mva": 0.6 * mva, "rx_max": 0.1, "rx_min": 0.2}
        for bus in rng.sample(upper, rng.randint(1, 2))
        for mva in [rng.uniform(150, 900)]
    ]
    trafo = {"hv_bus": rng.choice(upper), "lv_bus": "P", "sn_mva": 25, "vn_hv_kv": 33}
    trafo |= {"vn_lv_kv": rng.choice([11, 11.5]), "vk_percent": 8, "vkr_percent": 0.4}
    return {
        "bus": [{"name": name, "vn_kv": 33 if name in upper else 11} for name in upper + lower],
        "ext_grid": grids,
        "trafo": [trafo | {"shift_degree": rng.choice([0, 150, 330])}],
        "line": [
            dict(zip(("from_bus", "to_bus"), rng.sample(both, 2), strict=True))
            | {"length_km": rng.uniform(1, 12 if both[0] in upper else 3), "endtemp_degree": 80}
            | {"r_ohm_per_km": rng.uniform(0.08, 0.4), "x_ohm_per_km": rng.uniform(0.12, 0.4)}
            for both in ends
        ],
        "overload": 0,
    }


def relays_of(outcome):
    """The settings of a result or an audit, as the simulator takes them."""
    return {
        relay.id: {"tds": row.tds, "pickup": row.pickup, "curve": row.curve}
        | {
            "cap": relay.max_multiple,
            "highset": relay.highset and (relay.highset.pickup, relay.highset.time),
        }
        for relay, row in zip(outcome.case.relays, outcome.settings.itertuples(), strict=True)
    }
