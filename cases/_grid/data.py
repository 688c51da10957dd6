"""The data that an IEC 60909 calculation needs of each element. None of it is invented."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from docr.cases._errors import InputError, listing

_SIDES = ("hv", "mv", "lv")
# By table: the fields that must be above zero, and those that must only be there.
_NEEDED = {
    "bus": ("vn_kv", ""),
    "line": ("length_km parallel", "r_ohm_per_km x_ohm_per_km"),
    "ext_grid": ("s_sc_max_mva", "rx_max"),
    "gen": ("vn_kv sn_mva xdss_pu cos_phi", "rdss_ohm"),
    "motor": ("vn_kv lrc_pu efficiency_n_percent cos_phi_n pn_mech_mw", "rx"),
    "trafo": ("sn_mva vn_hv_kv vn_lv_kv", "vk_percent vkr_percent"),
    "trafo3w": (
        " ".join(f"sn_{side}_mva vn_{side}_kv" for side in _SIDES),
        " ".join(f"vk_{side}_percent vkr_{side}_percent" for side in _SIDES),
    ),
}
_MACHINES = {"async": ("sn_mva lrc_pu", "rx"), "async_doubly_fed": ("max_ik_ka kappa", "rx")}
_LARGEST_TRANSFORMER_MVA = 5000


def in_service(net: Any, table: str) -> Any:
    """The rows of a table that are in service, at buses that are."""
    rows = net[table]
    live = rows.in_service.astype(bool)
    if "bus" in rows:
        live &= rows.bus.isin(net.bus.index[net.bus.in_service.astype(bool)])
    return rows[live]


def require_data(net: Any, name: str) -> None:
    """Refuse a network that lacks short-circuit data, naming each element and field."""
    gaps = []
    for table, rows, (positive, present) in _groups(net):
        for field in (*positive.split(), *present.split()):
            values = _numbers(rows, field)
            missing = ~np.isfinite(values)
            if missing.any():
                gaps.append(f"{table} {_indices(rows[missing])}: {field} is missing")
            if field in positive.split() and (values <= 0).any():
                gaps.append(f"{table} {_indices(rows[values <= 0])}: {field} is not above zero")
    lines = in_service(net, "line")
    shorted = (_numbers(lines, "r_ohm_per_km") == 0) & (_numbers(lines, "x_ohm_per_km") == 0)
    if shorted.any():
        gaps.append(f"line {_indices(lines[shorted])}: r_ohm_per_km and x_ohm_per_km are both zero")
    for table in ("line", "switch", "ext_grid", "gen", "sgen", "load", "trafo", "trafo3w"):
        for field in (column for column in net[table] if str(column).split("_")[-1] == "bus"):
            if (stray := ~net[table][field].isin(net.bus.index)).any():
                gaps.append(f"{table} {_indices(net[table][stray])}: {field} is no bus")
    if not (links := in_service(net, "dcline")).empty:
        gaps.append(f"dcline {_indices(links)}: pandapower has no short-circuit model of it")
    if gaps:
        raise InputError(
            f"{name} lacks data for a short-circuit calculation. Set these fields in pandapower, "
            "or take the elements out of service:\n" + "\n".join(f"- {gap}" for gap in gaps)
        )
    if in_service(net, "ext_grid").empty and in_service(net, "gen").empty:
        raise InputError(f"{name} has no source of fault current. Add an ext_grid or a gen.")


def data_notes(net: Any) -> list[str]:
    """What a person should know of the elements that feed a fault, or do not."""
    notes = []
    sgens = in_service(net, "sgen")
    sources = _current_sources(sgens)
    if sources.any():
        notes.append(f"sgen {_indices(sgens[sources])}: current sources of k times rated current")
    if (idle := ~sources & ~_kinds(sgens).isin(_MACHINES)).any():
        notes.append(f"sgen {_indices(sgens[idle])}: no fault current, as current_source is off")
    if not (storage := in_service(net, "storage")).empty:
        notes.append(f"storage {_indices(storage)}: no fault current; model it as an sgen for that")
    trafos = in_service(net, "trafo")
    if (huge := _numbers(trafos, "sn_mva") > _LARGEST_TRANSFORMER_MVA).any():
        notes.append(
            f"trafo {_indices(trafos[huge])}: sn_mva looks like a placeholder, which distorts "
            "the standard's impedance correction; give the true rating"
        )
    if len(trafos) or len(in_service(net, "trafo3w")):
        notes.append("transformers get no relays, and no pair reaches across one")
    return notes


def _groups(net: Any) -> Iterator[tuple[str, Any, tuple[str, str]]]:
    for table, fields in _NEEDED.items():
        yield table, in_service(net, table), fields
    sgens = in_service(net, "sgen")
    angle = "current_angle_degree" if "current_angle_degree" in sgens else ""
    yield "sgen", sgens[_current_sources(sgens)], ("", f"sn_mva k {angle}")
    for kind, fields in _MACHINES.items():
        yield "sgen", sgens[_kinds(sgens) == kind], fields


def _current_sources(sgens: Any) -> Any:
    return sgens.current_source.astype(bool)


def _kinds(sgens: Any) -> Any:
    return sgens.get("generator_type", pd.Series("", index=sgens.index))


def _numbers(rows: Any, field: str) -> Any:
    if field not in rows:
        return np.full(len(rows), np.nan)
    return pd.to_numeric(rows[field], errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def _indices(rows: Any) -> str:
    return listing(rows.index, 12)
