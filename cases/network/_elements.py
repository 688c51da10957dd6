"""Notes on a network's elements: what the fault calculation leaves out or assumes."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from docr.cases.network._data import REFUSED, WINDINGS, in_service, numbers, remark, sgens
from docr.cases.network._impedances import feeds_as_ward, kilovolts

_MODELLED = "bus line switch impedance trafo trafo3w ext_grid gen sgen motor ward xward protection"
_NEGLECTED = "load asymmetric_load"
"""IEC 60909 leaves out loads that do not rotate. They count in the power flow."""
_NO_ELEMENTS = re.compile(
    r"_.*|res_.*|.*geodata|.*_cost|.*characteristic.*|q_capability.*|measurement|group"
)
_LEFT_OUT = {
    "storage asymmetric_sgen ssc vsc vsc_stacked vsc_bipolar": (
        "no fault current; model it as an sgen for that"
    ),
    "shunt svc": "in the power flow only, as IEC 60909 neglects shunts",
    "bus_dc line_dc source_dc load_dc": "direct current, so no relays and no fault current",
    "controller": "not run, so the power flow takes taps and set points as they stand",
}
_LARGEST_TRANSFORMER_MVA = 5000


def element_notes(net: Any) -> list[str]:
    """Notes for the user on how elements are modelled in a fault, and which are left out."""
    findings = (*_sources(net), *_branches(net), *_other_tables(net))
    return [line for finding in findings for line in remark(*finding)]


def _other_tables(net: Any) -> Iterator[tuple[str, Any, str]]:
    texts = {table: text for tables, text in _LEFT_OUT.items() for table in tables.split()}
    known = {*_MODELLED.split(), *_NEGLECTED.split(), *REFUSED}
    for table, rows in net.items():
        if table in known or _NO_ELEMENTS.fullmatch(str(table)):
            continue
        if isinstance(rows, pd.DataFrame):
            text = texts.get(table, "an unknown table, so no part in the fault currents")
            yield table, in_service(net, table).index, text


def _sources(net: Any) -> Iterator[tuple[str, Any, str]]:
    converters = sgens(net, "current_source").index
    machines = sgens(net, "async").index.union(sgens(net, "async_doubly_fed").index)
    idle = in_service(net, "sgen").index.difference(converters.union(machines))
    yield "sgen", converters, "current sources of k times rated current"
    yield "sgen", machines, "machines behind their impedance, whatever current_source says"
    yield "sgen", idle, "no fault current, as current_source is off"
    gens = in_service(net, "gen")
    units = gens.index[~np.isnan(numbers(gens, "power_station_trafo"))]
    yield "gen", units, "power station units, corrected as for faults outside them"
    yield "xward", in_service(net, "xward").index, "a source behind r_ohm and x_ohm"
    for table in ("ward", "xward"):
        rows = in_service(net, table)
        feeds = feeds_as_ward(rows)
        yield table, rows.index[feeds], "pz_mw and qz_mvar are taken as a source's admittance"
        yield table, rows.index[~feeds], "pz_mw and qz_mvar are no inductive source, so left out"


def _branches(net: Any) -> Iterator[tuple[str, Any, str]]:
    trafos = in_service(net, "trafo")
    yield (
        "trafo",
        trafos.index[numbers(trafos, "sn_mva") > _LARGEST_TRANSFORMER_MVA],
        "sn_mva looks like a placeholder, which distorts the standard's impedance correction; "
        "give the true rating",
    )
    for table in WINDINGS:
        rows = in_service(net, table)
        tabled = numbers(rows, "tap_dependency_table", 0) != 0
        yield table, rows.index[tabled], "faults take the rated impedance, not that of the tap"
    rows = in_service(net, "impedance")
    same_kv = kilovolts(net, rows.from_bus) == kilovolts(net, rows.to_bus)
    shunted = np.any([numbers(rows, f"{part}_pu", 0) for part in ("gf", "bf", "gt", "bt")], axis=0)
    yield "impedance", rows.index[same_kv], "no relays, and pairs reach across"
    yield ("impedance", rows.index[~same_kv], "joins two voltages, so no relays and no pair across")
    yield "impedance", rows.index[shunted], "its shunt parts count in the power flow only"
    switches = net.switch[net.switch.closed.astype(bool)]
    resistive = (switches.et != "b") & (numbers(switches, "z_ohm") > 0)
    yield "switch", switches.index[resistive], "z_ohm counts only between two buses"
