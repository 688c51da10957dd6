"""Checks that each element has the data for an IEC 60909 calculation. None is filled in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from docr.cases.errors import InputError, listing
from docr.cases.records._network_fields import SWITCHED

WINDINGS = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}

# By table: the fields that must be positive, non-negative, and merely present.
_REQUIRED_FIELDS = {
    "bus": ("vn_kv", "", ""),
    "line": ("length_km parallel", "", "r_ohm_per_km x_ohm_per_km"),
    "impedance": ("sn_mva", "", "rft_pu xft_pu rtf_pu xtf_pu"),
    "ext_grid": ("s_sc_max_mva", "rx_max", ""),
    "gen": ("vn_kv sn_mva xdss_pu cos_phi", "rdss_ohm", ""),
    "motor": ("vn_kv lrc_pu efficiency_n_percent cos_phi_n pn_mech_mw", "rx", ""),
    "ward": ("", "", "pz_mw qz_mvar"),
    "xward": ("", "", "pz_mw qz_mvar r_ohm x_ohm"),
    "trafo": ("sn_mva vn_hv_kv vn_lv_kv parallel", "", "vk_percent vkr_percent"),
    "trafo3w": (
        " ".join(f"sn_{side}_mva vn_{side}_kv vk_{side}_percent" for side in WINDINGS["trafo3w"]),
        "",
        " ".join(f"vkr_{side}_percent" for side in WINDINGS["trafo3w"]),
    ),
}
_LEAST_FIELDS = {"ext_grid": ("s_sc_min_mva", "rx_min", ""), "line": ("", "endtemp_degree", "")}
_SGEN_FIELDS = {
    "current_source": ("", "sn_mva k", ""),
    "async": ("sn_mva lrc_pu", "rx", ""),
    "async_doubly_fed": ("max_ik_ka kappa", "rx", ""),
}
_GREATEST = {"cos_phi": 1, "cos_phi_n": 1, "efficiency_n_percent": 100, "si0_hv_partial": 1}
_IMPEDANCES = (
    ("line", "r_ohm_per_km", "x_ohm_per_km"),
    ("impedance", "rft_pu", "xft_pu"),
    ("impedance", "rtf_pu", "xtf_pu"),
    ("xward", "r_ohm", "x_ohm"),
    ("trafo", "vkr_percent", "vk_percent"),
)
REFUSED = {
    "dcline": "it has no short-circuit model; put an sgen or a load at each end",
    "tcsc": "its reactance in a fault is unknown; put an impedance or a closed switch in its place",
}


def in_service(net: Any, table: str) -> Any:
    """The rows of a table that are in service, at buses that are."""
    rows = net[table]
    if "in_service" in rows:
        rows = rows[rows.in_service.astype(bool)]
    if "bus" in rows and table in (*_REQUIRED_FIELDS, "sgen"):
        rows = rows[rows.bus.isin(net.bus.index[net.bus.in_service.astype(bool)])]
    return rows


def numbers(rows: Any, field: str, default: float = np.nan) -> Any:
    """A column as floats, with `default` where a value is missing or not a number."""
    if field not in rows:
        return np.full(len(rows), default, dtype=float)
    return pd.to_numeric(rows[field], errors="coerce").to_numpy(dtype=float, na_value=default)


def remark(table: str, index: Any, text: str) -> list[str]:
    """A list with one note that names these elements, or an empty list if there are none."""
    return [f"{table} {listing(dict.fromkeys(index), 12)}: {text}"] if len(index) else []


def terminals(table: str) -> list[str]:
    """The columns that hold a branch's buses."""
    return [f"{side}_bus" for side in WINDINGS.get(table, ("from", "to"))]


def sgens(net: Any, kind: str) -> Any:
    """The sgens of one type. `current_source`, which is on by default, is ignored for machines."""
    rows = in_service(net, "sgen")
    chosen = _sgen_types(rows) == kind
    return rows[chosen & rows.current_source.astype(bool) if kind == "current_source" else chosen]


def require_data(net: Any, name: str, where: str) -> None:
    """Refuse a network that lacks short-circuit data, naming each element and field."""
    gaps = [line for gap in (*_bad_fields(net), *_bad_links(net)) for line in remark(*gap)]
    if gaps:
        raise InputError(
            f"{name} lacks valid data for a short-circuit calculation. Set these fields {where}, "
            "or take the elements out of service:\n" + "\n".join(f"- {gap}" for gap in gaps)
        )
    if in_service(net, "ext_grid").empty and in_service(net, "gen").empty:
        raise InputError(f"{name} has no source of fault current. Add an ext_grid or a gen.")


def least_infeed_gaps(net: Any) -> list[str]:
    """The elements and fields that least fault currents need, and the network lacks."""
    groups = [(table, in_service(net, table), fields) for table, fields in _LEAST_FIELDS.items()]
    return [line for gap in (*bad_values(groups), swapped_infeeds(net)) for line in remark(*gap)]


def swapped_infeeds(net: Any) -> tuple[str, Any, str]:
    """The table, the rows whose least infeed is above their greatest, and that in words."""
    grids = in_service(net, "ext_grid")
    swapped = grids.index[numbers(grids, "s_sc_min_mva") > numbers(grids, "s_sc_max_mva")]
    return "ext_grid", swapped, "s_sc_min_mva is above s_sc_max_mva"


def bad_values(
    groups: list[tuple[str, Any, tuple[str, str, str]]],
) -> Iterator[tuple[str, Any, str]]:
    for table, rows, (positive, unsigned, present) in groups:
        for field in f"{positive} {unsigned} {present}".split():
            values = numbers(rows, field)
            yield table, rows.index[np.isnan(values)], f"{field} is missing"
            yield table, rows.index[np.isinf(values)], f"{field} is infinite"
            if field in positive.split():
                yield table, rows.index[values <= 0], f"{field} is not above zero"
            if field in unsigned.split():
                yield table, rows.index[values < 0], f"{field} is below zero"
            if most := _GREATEST.get(field):
                yield table, rows.index[values > most], f"{field} is above {most}"
            if field == "parallel":
                yield table, rows.index[values > np.floor(values)], "parallel is no whole number"
            if field.startswith("vkr"):
                whole = field.replace("vkr", "vk")
                over = abs(values) > abs(numbers(rows, whole))
                yield table, rows.index[over], f"{field} is above {whole}"


def _bad_fields(net: Any) -> Iterator[tuple[str, Any, str]]:
    groups = [(table, in_service(net, table), fields) for table, fields in _REQUIRED_FIELDS.items()]
    groups += [("sgen", sgens(net, kind), fields) for kind, fields in _SGEN_FIELDS.items()]
    yield from bad_values(groups)
    for table, r, x in _IMPEDANCES:
        rows = in_service(net, table)
        shorted = (numbers(rows, r) == 0) & (numbers(rows, x) == 0)
        yield table, rows.index[shorted], f"{r} and {x} are both zero"
    rows = in_service(net, "sgen")
    unknown = ~_sgen_types(rows).isin(_SGEN_FIELDS)
    yield "sgen", rows.index[unknown], f"generator_type is none of {', '.join(_SGEN_FIELDS)}"
    for table, cause in REFUSED.items():
        if table in net:
            yield table, in_service(net, table).index, cause


def _bad_links(net: Any) -> Iterator[tuple[str, Any, str]]:
    for table in (*_REQUIRED_FIELDS, "switch", "sgen", "load"):
        rows = net[table]
        yield table, rows.index[rows.index.duplicated()], "the index is used twice"
        for field in {"bus", *terminals(table)}.intersection(rows):
            yield table, rows.index[~rows[field].isin(net.bus.index)], f"{field} is no bus"
    switches = net.switch
    yield "switch", switches.index[~switches.et.isin(["b", *SWITCHED])], "et is none of b, l, t, t3"
    for kind, table in SWITCHED.items():
        rows = net[table]
        ends = {end for side in terminals(table) for end in rows[side].items()}
        opened = switches[(switches.et == kind) & ~switches.closed.astype(bool)]
        places = zip(opened.index, opened.element, opened.bus, strict=True)
        misplaced = [at for at, one, bus in places if one in rows.index and (one, bus) not in ends]
        yield "switch", misplaced, f"bus is no end of its {table}"
    gens = in_service(net, "gen")
    units = numbers(gens, "power_station_trafo")
    unknown_trafo = ~np.isnan(units) & ~np.isin(units, net.trafo.index)
    yield "gen", gens.index[unknown_trafo], "power_station_trafo is no trafo"


def _sgen_types(rows: Any) -> Any:
    given = rows.get("generator_type", pd.Series("", index=rows.index)).astype(object)
    # pandapower stores a missing type as text, too.
    blank = given.isna() | given.isin(["", "nan", "None", "<NA>"])
    return given.mask(blank, "current_source")
