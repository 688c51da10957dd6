"""The ring with every kind of device, at given settings. Its currents are invented."""

import pandas as pd
from sample_networks import ring_network

import docr

FUSE = {
    "id": "B to L",
    "melting": [(100, 100), (400, 0.5), (2000, 0.01)],
    "clearing": [(120, 100), (480, 0.6), (2400, 0.03)],
}
SETTINGS = {
    "A to B": (0.15, 600),
    "B to C": (0.1, 400),
    "C to B": (0.1, 250),
    "T1 LV": (0.25, 700),
    "T1 HV": (0.35, 250),
    "A to B earth": (0.2, 120),
    "T1 LV earth": (0.3, 150),
    "T1 HV earth": (0.1, 50),
}
_OWN = {
    "A to B": {"max_multiple": 10},
    "T1 HV": {"highset": {"pickup": 4000, "time": 0.05}},
    "T1 LV": {"directional": False},
    "T1 LV earth": {"directional": False},
}
_FAULTS = [
    ("B to L", 4300, {"A to B": 3200, "C to B": 1100}),
    ("B to C", 3600, {"A to B": 3600}),
    ("A to B", 9000, {"T1 LV": 4500}),
    ("T1 LV", 5000, {"T1 HV": 1667}),
    ("T1 HV", 13000, {}),
    ("B to L", 2900, {"A to B earth": 2100}),
    ("A to B earth", 9500, {"T1 LV earth": 4750}),
    ("T1 HV earth", 13000, {}),
]


def network(**transformer):
    tables = ring_network(transformer_relays=True)
    return tables | {"trafo": [row | transformer for row in tables["trafo"]]}


def audit(network):
    faults = [
        {"primary": id, "current": amperes, "backups": backups} for id, amperes, backups in _FAULTS
    ]
    faults.append({"primary": "T1 HV", "current": 20000, "scenario": "inrush", "weight": 0})
    ranges = {"tds": {"min": 0.05, "max": 1}, "ps": {"min": 0.1, "max": 20}, "ct": 100}
    case = docr.Case(
        name="ring",
        cti=0.2,
        network=network,
        relays=[{"id": id, **ranges, **_OWN.get(id, {})} for id in SETTINGS],
        fuses=[FUSE],
        faults=faults,
    )
    rows = [(id, SETTINGS[id][0], SETTINGS[id][1] / 100) for id in SETTINGS]
    return docr.check(case, pd.DataFrame(rows, columns=["relay", "tds", "ps"]), sweep=False)
