"""Declared networks for the tests. None needs pandapower. The data are invented."""

import docr


def lines(lengths, **fields):
    """From lengths in km by the one-letter names of two buses."""
    return [
        {"from_bus": a, "to_bus": b, "length_km": km, **fields} for (a, b), km in lengths.items()
    ]


def mesh_network(**tables):
    """Four buses with two infeeds."""
    return {
        "bus": [{"name": name, "vn_kv": 33} for name in "ABCD"],
        "ext_grid": [
            {"bus": bus, "s_sc_max_mva": mva, "rx_max": 0.1}
            for bus, mva in (("A", 500), ("C", 200))
        ],
        "line": lines(
            {"AB": 6, "BC": 9, "CD": 7, "DA": 8, "AC": 3}, r_ohm_per_km=0.12, x_ohm_per_km=0.38
        ),
    } | tables


def mesh(**keys):
    return docr.Case(**{"name": "mesh", "cti": 0.3, "network": mesh_network(), **keys})


def loaded_mesh(**keys):
    """The mesh with its loads, whose power flow needs pandapower."""
    loads = [{"bus": bus, "p_mw": 5, "q_mvar": 1.5} for bus in "BD"]
    return mesh(network=mesh_network(load=loads), **keys)


def ring_network(**tables):
    """An 11 kV ring with one lateral, behind two transformers, with data for least infeed."""
    grid = {"s_sc_max_mva": 750, "s_sc_min_mva": 400, "rx_max": 0.1, "rx_min": 0.1}
    trafo = {"hv_bus": "Grid", "lv_bus": "A", "sn_mva": 10, "vn_hv_kv": 33, "vn_lv_kv": 11}
    trafo |= {"vk_percent": 10, "vkr_percent": 0.5, "vector_group": "Dyn", "shift_degree": 330}
    lengths = {"AB": 3, "BC": 2, "CD": 2.5, "DA": 4, "BL": 1.5}
    return {
        "bus": [{"name": "Grid", "vn_kv": 33}, *({"name": name, "vn_kv": 11} for name in "ABCDL")],
        "ext_grid": [{"bus": "Grid", **grid}],
        "trafo": [trafo | {"name": name} for name in ("T1", "T2")],
        "line": lines(lengths, r_ohm_per_km=0.2, x_ohm_per_km=0.35, endtemp_degree=80),
    } | tables


def earthed_ring_network(trafo=(), line=(), **tables):
    """That ring with zero-sequence data. `trafo` and `line` change every such row."""
    ring, grid = ring_network(), {"x0x_max": 1, "x0x_min": 1, "r0x0_max": 0.1, "r0x0_min": 0.1}
    further = {
        "ext_grid": grid,
        "trafo": {"vk0_percent": 10, "vkr0_percent": 0.5, **dict(trafo)},
        "line": {"r0_ohm_per_km": 0.6, "x0_ohm_per_km": 1.05, **dict(line)},
    }
    return ring | {key: [row | more for row in ring[key]] for key, more in further.items()} | tables


LATERAL_FUSE = {
    "id": "B to L",
    "melting": [(100, 300), (200, 4), (500, 0.2), (2000, 0.01)],
    "clearing": [(120, 300), (240, 4), (600, 0.22), (3000, 0.02)],
}


def protected_ring(network=(), **keys):
    """The ring with earth elements, transformer relays and a fuse on its lateral."""
    network = earthed_ring_network(**{"transformer_relays": True, **dict(network)})
    given = {
        "name": "ring",
        "cti": 0.3,
        "sweep": {"faults": "3ph,2ph,1ph"},
        "fuses": [LATERAL_FUSE],
    }
    return docr.Case(**given | keys, network=network)


def feeder_network(lengths=(7, 8, 10), **grid):
    """A radial 20 kV feeder from A."""
    names = "ABCDEFGH"[: len(lengths) + 1]
    return {
        "bus": [{"name": name, "vn_kv": 20} for name in names],
        "ext_grid": [{"bus": "A", "s_sc_max_mva": 300, "rx_max": 0.1, **grid}],
        "line": lines(
            {names[at : at + 2]: km for at, km in enumerate(lengths)},
            r_ohm_per_km=0.25,
            x_ohm_per_km=0.35,
            endtemp_degree=80,
        ),
    }


def feeder(**keys):
    return docr.Case(**{"name": "feeder", "cti": 0.3, "network": feeder_network(), **keys})
