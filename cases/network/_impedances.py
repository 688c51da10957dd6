"""Each element's impedance by IEC 60909-0, per unit on 1 MVA.

With `least`, it is that for the least fault currents, as pandapower has it: warm lines, no motors,
and no correction of network transformers.

pandapower's `calc_sc` is not used: it overwrites the admittances of machines that share a bus,
gives a ward the wrong sign, and ignores an xward's source.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from docr.cases.network._data import WINDINGS, in_service, numbers, remark, sgens, terminals

VOLTAGE_FACTOR = 1.1
LEAST_IMPEDANCE = 1e-9
"""Per unit. Beside a smaller branch, the rest of a network is lost in rounding."""
_TINY_OHMS = 1e-4
_PER_KELVIN = 0.004
"""The rise of a line's resistance above 20 degrees Celsius."""
_SWITCH_RX = 2
"""The R/X ratio of a switch, as in pandapower's power flow."""


class Sources(NamedTuple):
    """Elements that feed a fault through an admittance, whose size is set by `field`."""

    table: str
    field: str
    rows: Any
    admittance: Any


class Branches(NamedTuple):
    """Elements of one kind: their buses, and a matrix of admittances between those, for each."""

    buses: Any
    admittances: Any


def kilovolts(net: Any, buses: Any) -> Any:
    return numbers(net.bus, "vn_kv")[net.bus.index.get_indexer(buses)]


def base_amperes(net: Any, buses: Any) -> Any:
    return 1000 / (np.sqrt(3) * kilovolts(net, buses))


def couplers(net: Any) -> Any:
    """The closed switches between buses in service."""
    rows, live = net.switch, in_service(net, "bus").index
    closed = (rows.et == "b") & rows.closed.astype(bool)
    return rows[closed & rows.bus.isin(live) & rows.element.isin(live)]


def voltage_factors(net: Any, buses: Any, least: bool) -> Any:
    """The factor c. Below 1 kV it is that for a voltage tolerance of 10 %."""
    low_voltage = kilovolts(net, buses) < 1
    return np.where(low_voltage, 0.9, 1.0) if least else np.full(len(buses), VOLTAGE_FACTOR)


def line_impedances(net: Any, lines: Any, least: bool = False, sequence: str = "") -> Any:
    """The per-unit impedance of one circuit of each line. `sequence` is "0" for the zero one."""
    warming = 1 + _PER_KELVIN * (numbers(lines, "endtemp_degree") - 20) if least else 1
    r, x = (numbers(lines, f"{part}{sequence}_ohm_per_km") for part in "rx")
    per_km = warming * r + 1j * x
    return per_km * numbers(lines, "length_km") / kilovolts(net, lines.from_bus) ** 2


def raise_tiny_impedances(net: Any) -> list[str]:
    """Bring each branch of `net` up to `LEAST_IMPEDANCE`, and name the tiny ones."""
    lines, reactors, trafos = (in_service(net, name) for name in ("line", "impedance", "trafo"))
    switches = couplers(net)[lambda rows: numbers(rows, "z_ohm") > 0]
    sizes = (
        ("line", "r_ohm_per_km x_ohm_per_km", lines.from_bus, line_impedances(net, lines)),
        ("impedance", "rft_pu xft_pu", reactors.from_bus, reactor_impedances(reactors, "ft")),
        ("impedance", "rtf_pu xtf_pu", reactors.from_bus, reactor_impedances(reactors, "tf")),
        ("trafo", "vk_percent vkr_percent", trafos.hv_bus, _leakage(trafos) / _rating(trafos)),
        ("switch", "z_ohm", switches.bus, _switch(net, switches)),
    )
    notes = []
    for table, fields, buses, impedance in sizes:
        shortfall = LEAST_IMPEDANCE / abs(impedance)
        for field in fields.split():
            net[table][field] = numbers(net[table], field)
            net[table].loc[buses.index, field] *= np.maximum(shortfall, 1)
        tiny = (shortfall > 1) | (abs(impedance) * kilovolts(net, buses) ** 2 < _TINY_OHMS)
        text = "next to no impedance; if it stands for a plain joint, use a bus switch of 0 ohms"
        notes += remark(table, buses.index[tiny], text)
    return list(dict.fromkeys(notes))


def feeds_as_ward(rows: Any) -> Any:
    """Which wards count as sources: those whose admittance is inductive, as a machine's is."""
    return (numbers(rows, "qz_mvar") > 0) & (numbers(rows, "pz_mw") >= 0)


def network_feeders(net: Any, least: bool) -> Sources:
    rows, end = in_service(net, "ext_grid"), "min" if least else "max"
    power = numbers(rows, f"s_sc_{end}_mva") / voltage_factors(net, rows.bus, least)
    admittance = power / unit_phasor(numbers(rows, f"rx_{end}"))
    return Sources("ext_grid", f"s_sc_{end}_mva", rows, admittance)


def sources(net: Any, least: bool) -> Iterator[Sources]:
    yield network_feeders(net, least)

    rows = in_service(net, "gen")
    reactance = numbers(rows, "xdss_pu") * numbers(rows, "vn_kv") ** 2 / numbers(rows, "sn_mva")
    ohms = (numbers(rows, "rdss_ohm") + 1j * reactance) * _generator_corrections(net)[0]
    yield Sources("gen", "sn_mva over xdss_pu", rows, kilovolts(net, rows.bus) ** 2 / ohms)

    rows = in_service(net, "motor")
    rated = numbers(rows, "pn_mech_mw") / numbers(rows, "cos_phi_n")
    rated /= numbers(rows, "efficiency_n_percent") / 100
    rated *= (kilovolts(net, rows.bus) / numbers(rows, "vn_kv")) ** 2
    if not least:
        yield _machines("motor", "pn_mech_mw", rows, rated * numbers(rows, "lrc_pu"))

    rows = sgens(net, "async")
    yield _machines("sgen", "sn_mva", rows, numbers(rows, "sn_mva") * numbers(rows, "lrc_pu"))

    rows = sgens(net, "async_doubly_fed")
    kiloamperes = numbers(rows, "max_ik_ka") / (np.sqrt(2) * numbers(rows, "kappa"))
    yield _machines("sgen", "max_ik_ka", rows, np.sqrt(3) * kilovolts(net, rows.bus) * kiloamperes)

    for table in ("ward", "xward"):
        rows = in_service(net, table)[feeds_as_ward]
        yield Sources(table, "qz_mvar", rows, _complex(rows, "pz_mw", "qz_mvar").conj())

    rows = in_service(net, "xward")
    ohms = _complex(rows, "r_ohm", "x_ohm")
    yield Sources("xward", "x_ohm", rows, kilovolts(net, rows.bus) ** 2 / ohms)


def branches(net: Any, least: bool) -> Iterator[Branches]:
    """The admittances of every branch that is no line and no two-winding transformer."""
    rows = in_service(net, "impedance")
    buses = rows[terminals("impedance")].to_numpy()
    yield Branches(buses, series(reactor_impedances(rows, "ft"), reactor_impedances(rows, "tf")))

    yield switch_branches(net)

    rows = in_service(net, "trafo3w")
    ratios = winding_ratios(net, "trafo3w", rows)
    scaled = ratios[:, :, None] * _three_windings(rows, least) * ratios[:, None, :]
    yield Branches(rows[terminals("trafo3w")].to_numpy(), scaled)


def switch_branches(net: Any) -> Branches:
    rows = couplers(net)[lambda rows: numbers(rows, "z_ohm") > 0]
    impedance = _switch(net, rows)
    return Branches(rows[["bus", "element"]].to_numpy(), series(impedance, impedance))


def transformer_circuits(net: Any) -> Any:
    """The rows of the two-winding transformers in service, once for each parallel unit."""
    rows = in_service(net, "trafo")
    return rows.loc[rows.index.repeat(numbers(rows, "parallel").astype(int))]


def transformer_impedances(net: Any, rows: Any, least: bool, sequence: str = "") -> Any:
    """The corrected impedance of one unit of each row. `sequence` is "0" for the zero sequence."""
    units = _generator_corrections(net)[1]
    own = zip(rows.index, _correction(_leakage(rows), least), strict=True)
    factors = np.array([units.get(*each) for each in own])
    return factors * _leakage(rows, sequence) / numbers(rows, "sn_mva")


def magnetising_impedances(rows: Any) -> Any:
    """Of one unit of each transformer, in the zero sequence."""
    size = numbers(rows, "mag0_percent") / 100 * numbers(rows, "vk0_percent") / 100
    return size * unit_phasor(numbers(rows, "mag0_rx", 0)) / numbers(rows, "sn_mva")


def winding_ratios(net: Any, table: str, rows: Any) -> Any:
    """By row and winding, the voltage of the bus over the winding's rated voltage."""
    return np.transpose(
        [
            kilovolts(net, rows[f"{side}_bus"]) / numbers(rows, f"vn_{side}_kv")
            for side in WINDINGS[table]
        ]
    )


def _three_windings(rows: Any, least: bool) -> Any:
    """Admittance matrices of three-winding transformers, with the star point eliminated."""
    between = []
    for one, other in (("hv", "mv"), ("mv", "lv"), ("lv", "hv")):
        leakage = _leakage(rows, f"_{one}")
        rating = np.minimum(numbers(rows, f"sn_{one}_mva"), numbers(rows, f"sn_{other}_mva"))
        between.append(_correction(leakage, least) * leakage / rating)
    hv_mv, mv_lv, lv_hv = between
    shared = (hv_mv + lv_hv - mv_lv) / 2
    from_hv = np.moveaxis(np.array([[hv_mv, shared], [shared, lv_hv]]), 2, 0)
    drops = np.array([[-1, 1, 0], [-1, 0, 1]])
    return drops.T @ np.linalg.inv(from_hv) @ drops


def _generator_corrections(net: Any) -> tuple[Any, dict[int, float]]:
    """The impedance correction factors of generators, and of unit transformers by index.

    A generator has K_G. In a power station unit, it and its transformer have K_S or K_SO.
    """
    gens, trafos = in_service(net, "gen"), in_service(net, "trafo")
    sine = np.sqrt(1 - numbers(gens, "cos_phi") ** 2)
    rated, reactance = numbers(gens, "vn_kv"), numbers(gens, "xdss_pu")
    per_kv = VOLTAGE_FACTOR / (1 + reactance * sine) / rated
    per_kv /= 1 + numbers(gens, "pg_percent", 0) / 100
    factors = kilovolts(net, gens.bus) * per_kv
    units: dict[int, float] = {}
    for at, index in enumerate(numbers(gens, "power_station_trafo")):
        if index not in trafos.index:
            continue
        trafo = trafos.loc[[int(index)]]
        ratio = numbers(trafo, "vn_lv_kv") / numbers(trafo, "vn_hv_kv")
        referred = kilovolts(net, trafo.hv_bus) * ratio
        if numbers(trafo, "oltc", 0)[0]:
            spread = abs(reactance[at] - _leakage(trafo).imag)
            factor = (referred / rated[at]) ** 2 * VOLTAGE_FACTOR / (1 + spread * sine[at])
        else:
            factor = referred * (1 - numbers(trafo, "pt_percent", 0) / 100) * per_kv[at]
        factors[at] = factor[0]
        units[int(index)] = min(factors[at], units.get(int(index), np.inf))
    return factors, units


def _correction(leakage: Any, least: bool) -> Any:
    """The impedance correction factor K_T of a network transformer."""
    return np.ones(len(leakage)) if least else 0.95 * VOLTAGE_FACTOR / (1 + 0.6 * abs(leakage.imag))


def _leakage(rows: Any, side: str = "") -> Any:
    """A transformer's impedance, per unit of its own rating."""
    whole, real = (numbers(rows, f"{part}{side}_percent") / 100 for part in ("vk", "vkr"))
    return real + 1j * np.sign(whole) * np.sqrt(whole**2 - real**2)


def _rating(trafos: Any) -> Any:
    return numbers(trafos, "sn_mva") * numbers(trafos, "parallel")


def reactor_impedances(rows: Any, way: str) -> Any:
    return _complex(rows, f"r{way}_pu", f"x{way}_pu") / numbers(rows, "sn_mva")


def _switch(net: Any, rows: Any) -> Any:
    return numbers(rows, "z_ohm") * unit_phasor(_SWITCH_RX) / kilovolts(net, rows.bus) ** 2


def series(forth: Any, back: Any) -> Any:
    return np.moveaxis(np.array([[1 / forth, -1 / forth], [-1 / back, 1 / back]]), 2, 0)


def _machines(table: str, field: str, rows: Any, mva: Any) -> Sources:
    return Sources(table, field, rows, mva / unit_phasor(numbers(rows, "rx")))


def unit_phasor(rx: Any) -> Any:
    return (rx + 1j) / np.hypot(rx, 1)


def _complex(rows: Any, real: str, imaginary: str) -> Any:
    return numbers(rows, real) + 1j * numbers(rows, imaginary)
