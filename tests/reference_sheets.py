"""Random settings sheets in varied words, and their verdict by plain arithmetic.

A relay is a dict of what is true of it. The sheet states each fact, or leaves it to the case where
the case has the same. Nothing here comes from the product.
"""

import csv
import math
import random

import openpyxl

CTI = 0.3
SHAPES = {
    "iec-si": (0.14, 0.02, 0),
    "iec-vi": (13.5, 1, 0),
    "iec-ei": (80, 2, 0),
    "ieee-vi": (19.61, 2, 0.491),
    "definite": (0, 1, 1),
}
CURVE_WORDS = {
    "iec-si": ["SI", "IEC Class A Standard Inverse", "C1: standard inverse", "Normal inverse"],
    "iec-vi": ["IEC VI", "IEC very inverse", "C2", "IEC Curve B"],
    "iec-ei": ["IEC extremely inverse", "C3: extremely inverse", "IEC 60255 Type C"],
    "ieee-vi": ["IEEE very inverse", "ANSI VI"],
    "definite": ["DT", "DTOC", "DTL", "Definite time"],
}
OFF = ["off", "OFF", 0, "-", "none", "disabled", "not used"]
CTS = [(400, 5), (600, 5), (400, 1), (800, 1), (1000, 5)]
UNITS = {
    "A": ["(A)"],
    "kA": ["(kA)"],
    "pu": ["(pu)", "(x In)", "[p.u.]", "(\xd7In)", "per unit"],
    "%": ["(%)", "(% In)", "in %", "(% of CT)"],
}
CELL_UNITS = {"A": " A", "kA": " kA", "pu": " x In", "%": "%"}


def draw(seed):
    """The keys of a case, and the true relays: a chain in which each backs up the next."""
    rng = random.Random(seed)
    count = rng.randint(2, 4)
    declared, relays, faults = [], [], []
    for at in range(count):
        id, current = f"F{at + 1}", 9000 - 1500 * at
        offer = [
            (shape, rng.choice([0, 0, 0.35])) for shape in rng.sample([*SHAPES], rng.randint(1, 2))
        ]
        if rng.random() < 0.3:
            offer.insert(rng.randint(0, 1), (offer[0][0], 0.35 - offer[0][1]))
        own = {"id": id, "offer": offer, "ct": rng.choice(CTS), **_extras(rng, current)}
        true = own | {key: v for key, v in _extras(rng, current).items() if rng.random() < 0.4}
        true["shape"], true["adder"] = rng.choice(offer)
        for key, choices in (("shape", [*SHAPES]), ("adder", [0, 0.1]), ("ct", CTS)):
            true[key] = rng.choice(choices) if rng.random() < 0.15 else true[key]
        true["pickup"] = true["ct"][0] * rng.choice([0.5, 0.75, 1, 1.25])
        declared.append(own)
        relays.append(true | {"case": own})
        faults.append(
            {"primary": id, "current": current, "backups": {f"F{at}": current} if at else {}}
        )
    # Each dial is near the least that keeps the CTI, so that a misreading changes the verdict.
    due = 0.2
    for at, relay in reversed([*enumerate(relays)]):
        seen = faults[min(at + 1, count - 1)]["current"]
        factor = _times(relay | {"tds": 1, "adder": 0}, seen)[0]
        least = (due - relay["adder"]) / factor
        relay["tds"] = round(min(max(least + rng.uniform(-0.01, 0.05), 0.05), 5), 2)
        due = min(_times(relay, faults[at]["current"])) + CTI
    ranges = {"tds": {"min": 0.05, "max": 5, "step": 0.01}, "ps": {"values": _PLUGS}}
    keys = {"cti": CTI, "defaults": ranges, "relays": [*map(_keys, declared)], "faults": faults}
    return keys, relays


_PLUGS = [0.5, 0.75, 1, 1.25, 2.5, 3.75, 5, 6.25]


def _extras(rng, current):
    stage = (
        rng.choice([current - 2000, current - 1000, current - 500, current + 500]),
        rng.choice([0, 0.05, 0.5]),
    )
    return {"cap": rng.choice([None, None, 8, 20]), "stage": rng.choice([None, stage])}


def _keys(own):
    curves = [
        dict(zip("apb", SHAPES[shape], strict=True), L=adder, name=f"slow {shape}")
        if adder
        else shape
        for shape, adder in own["offer"]
    ]
    keys = {"id": own["id"], "ct": "{}/{}".format(*own["ct"]), "curve": curves}
    keys |= {"max_multiple": own["cap"]} if own["cap"] else {}
    stage = own["stage"]
    return keys | ({"highset": {"pickup": stage[0], "time": stage[1]}} if stage else {})


def _times(relay, current):
    """The time of the time stage, and that of the high-set stage or inf."""
    a, p, b = SHAPES[relay["shape"]]
    multiple = min(current / relay["pickup"], relay["cap"] or math.inf)
    inverse = relay["tds"] * (a / (multiple**p - 1) + b) + relay["adder"]
    stage = relay["stage"]
    return inverse, stage[1] if stage and current >= stage[0] else math.inf


def margins(keys, relays):
    found = []
    for backup, primary, fault in zip(relays, relays[1:], keys["faults"][1:], strict=False):
        inverse, instant = _times(primary, fault["current"])
        first = instant if instant < math.inf else inverse
        found.append(min(_times(backup, fault["current"])) - first)
    return found


def holds(keys, relays):
    is_offered = all(r["shape"] in dict(r["offer"]) for r in relays)
    return is_offered and min(margins(keys, relays)) >= CTI - 1e-6


def write(seed, relays, folder):
    """Write the relays as a CSV file or a workbook, and return its path."""
    rng = random.Random(-seed - 1)
    is_workbook, has_stage_rows = rng.random() < 0.4, rng.random() < 0.4
    has_switch = not has_stage_rows and rng.random() < 0.3
    unit, stage_unit = rng.choice([*UNITS]), rng.choice([*UNITS])
    in_cells, in_ms = rng.random() < 0.4, rng.random() < 0.5

    def header(words, unit):
        return rng.choice(words) + ("" if in_cells else f" {rng.choice(UNITS[unit])}")

    def current(amperes, relay, unit):
        per = {"A": 1, "kA": 1000, "pu": relay["ct"][0], "%": relay["ct"][0] / 100}[unit]
        value = amperes / per
        if not in_cells:
            return value
        if not is_workbook:
            return f"{value:.15g}{CELL_UNITS[unit]}"
        return (value / 100, "0%") if unit == "%" else (value, f'0.0"{CELL_UNITS[unit]}"')

    def stated(relay, key, cell):
        is_same = relay[key] == relay["case"][key]
        return "" if is_same and rng.random() < 0.5 else cell

    headers = {
        "id": rng.choice(["Relay", "Device", "Relay name"]),
        "tds": rng.choice(["TMS", "Time dial", "TDS"]),
        "pickup": header(["Pickup", "I>", "51P"], unit),
        "curve": rng.choice(["Curve", "Characteristic", "Relay type"]),
        "ct": rng.choice(["CT", "CT ratio"]),
        "adder": rng.choice(["Time adder", "Additional delay"]) + " (ms)" * in_ms,
        "cap": rng.choice(["Cap", "Max multiple"]),
        "stage": header(["I>>", "Inst", "50P", "High-set"], stage_unit),
        "time": rng.choice(["t>>", "Inst. delay"]) + (" (ms)" if in_ms else " (s)"),
        "switch": rng.choice(["I>> enabled", "Instantaneous active"]),
        "remark": "Substation",
    }
    for key in ("stage", "time") * has_stage_rows + ("switch",) * (not has_switch):
        del headers[key]
    rows = []
    for relay in rng.sample(relays, len(relays)):
        offer, curve = relay["offer"], (relay["shape"], relay["adder"])
        row = {"id": relay["id"], "tds": relay["tds"], "remark": "North"}
        row["pickup"] = current(relay["pickup"], relay, unit)
        row["ct"] = stated(relay, "ct", f"{relay['ct'][0]}{rng.choice('/:')}{relay['ct'][1]}")
        row["cap"] = stated(relay, "cap", relay["cap"] or rng.choice(OFF))
        row["curve"] = rng.choice([relay["shape"], *CURVE_WORDS[relay["shape"]]])
        if headers["curve"] == "Relay type" and row["curve"] == "C2":  # It might be a model.
            row["curve"] = "iec-vi"
        row["adder"] = relay["adder"] * (1000 if in_ms else 1) or rng.choice(OFF)
        if curve in offer and rng.random() < 0.5:
            row["adder"] = ""
            if relay["adder"] and (relay["shape"], 0) in offer:
                row["curve"] = f"slow {relay['shape']}"
        if len(offer) == 1 and offer[0][0] == relay["shape"] and rng.random() < 0.5:
            row["curve"] = "" if relay["shape"] == "definite" else rng.choice(["", "IDMT"])
        rows.append(row)
        stage = relay["stage"]
        if has_stage_rows and stated(relay, "stage", True):
            name, label = rng.choice(
                [(relay["id"], "Instantaneous"), ("", "I>>"), (f"{relay['id']} inst", "")]
            )
            pickup = current(stage[0], relay, unit) if stage else rng.choice(OFF)
            rows.append(
                {"id": name, "curve": label, "pickup": pickup, "tds": stage[1] if stage else ""}
            )
        elif has_switch and not stage:
            row |= {"switch": "no", "stage": current(5000, relay, stage_unit), "time": 0}
        elif stated(relay, "stage", True):
            row["stage"] = current(stage[0], relay, stage_unit) if stage else rng.choice(OFF)
            row |= {"time": stage[1] * (1000 if in_ms else 1), "switch": "yes"} if stage else {}
    if rng.random() < 0.3:
        rows.append({"id": "Fuse T1", "pickup": 125, "remark": "North"})
    order = rng.sample([*headers], len(headers))
    lines = [[row.get(key, "") for key in order] for row in (headers, *rows)]
    lines = [["Protection settings of the north feeder"], []] * rng.randint(0, 1) + lines
    return _save(lines, folder / f"{seed}.{'xlsx' if is_workbook else 'csv'}")


def _save(lines, path):
    if path.suffix == ".csv":
        with open(path, "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(lines)
        return path
    book = openpyxl.Workbook()
    for number, line in enumerate(lines, 1):
        for at, given in enumerate(line, 1):
            value, code = given if isinstance(given, tuple) else (given, "General")
            book.active.cell(number, at, None if value == "" else value).number_format = code
    book.save(path)
    return path
