"""A declared network as the tables that pandapower would hold, without pandapower."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from docr.cases.network._data import require_data
from docr.cases.network._topology import Grid, build_grid
from docr.cases.records import Fuse, Network
from docr.cases.records._network import referenced_rows
from docr.cases.records._network_fields import DEFAULTS, FLAGS, TABLES, TEXTS

_PASSIVE = ("bus", "ext_grid", "line", "trafo", "trafo3w", "impedance", "switch")


class Tables(dict[str, Any]):
    """DataFrames by name, which are attributes too, as in a pandapowerNet."""

    __setattr__ = dict.__setitem__

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


def grid_of(network: Network, fuses: Iterable[Fuse] = ()) -> Grid:
    tables = _tables_of(network)
    require_data(tables, "the network", "in these rows, counted from 1, or under network.defaults")
    return build_grid(tables).equipped(network, (fuse.id for fuse in fuses))


def _tables_of(network: Network) -> Tables:
    """Each table is indexed by row number, from 1, so that messages count as the file does."""
    targets, tables = referenced_rows(network), Tables(f_hz=network.f_hz)
    for table, fields in TABLES.items():
        rows = dict(enumerate(getattr(network, table), 1))
        columns = {}
        for field in fields.fields:
            values = [row.get(field, DEFAULTS.get(field)) for row in rows.values()]
            kind: Any = bool if field in FLAGS else object if field in TEXTS else float
            if field in (*fields.buses.split(), "element", "power_station_trafo"):
                values = [targets.get((table, number, field)) for number in rows]
                kind = float if field == "power_station_trafo" else np.int64
            columns[field] = pd.Series(values, pd.Index(rows, dtype=np.int64), dtype=kind)
        tables[table] = pd.DataFrame(columns)
    _add_dependent_defaults(tables)
    return tables


def _add_dependent_defaults(tables: Tables) -> None:
    """pandapower's defaults that depend on the table, or on another field."""
    reactors, shunts = tables.impedance, tables.shunt
    for part in "rx":
        reactors[f"{part}tf_pu"] = reactors[f"{part}tf_pu"].fillna(reactors[f"{part}ft_pu"])
    shunts["p_mw"] = shunts.p_mw.fillna(0)
    shunts["vn_kv"] = shunts.vn_kv.fillna(shunts.bus.map(tables.bus.vn_kv))
    for rows in (tables.trafo, tables.trafo3w):
        rows["tap_pos"] = rows.tap_pos.fillna(rows.tap_neutral)


def carries_load(network: Network) -> bool:
    """Whether a power flow could find any current: something draws power, or drives it."""
    return any(
        table not in _PASSIVE or row.keys() & fields.flow.split()
        for table, fields in TABLES.items()
        for row in getattr(network, table)
    )
