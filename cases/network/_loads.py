"""Load currents at the ends of each circuit, from pandapower's power flow."""

import copy
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from docr.cases.errors import InputError, require_positive
from docr.cases.network._data import in_service, numbers, remark
from docr.cases.network._impedances import couplers, transformer_circuits
from docr.cases.network._matrix import Topology
from docr.cases.network._tables import Tables
from docr.cases.records._network_fields import TABLES

_BUSES_PER_RUN = 2000
_WORKAROUND = "give --overload 0 to choose CTs and pickups without load"
_DROPPED_OPTIONS = ("recycle", "only_v_results", "check_connectivity", "ac")
_SET_POINTS = {
    "load sgen storage": "p_mw q_mvar scaling",
    "gen": "p_mw vm_pu scaling",
    "ext_grid": "vm_pu va_degree",
    "motor": "loading_percent cos_phi efficiency_percent scaling",
    "shunt": "p_mw q_mvar step",
    "ward xward": "ps_mw qs_mvar",
    "line": "c_nf_per_km g_us_per_km",
    "trafo trafo3w": "pfe_kw i0_percent",
}


class Loads:
    """The greatest load currents over the power flows of several topologies. Modifies `net`."""

    def __init__(self, net: Any, intact: Topology) -> None:
        net = _as_pandapower(net) if isinstance(net, Tables) else net
        for key in ("sn_mva", "f_hz"):
            require_positive(f"its {key}", net.get(key))
        # The runs switch transformers in and out, which later fault calculations must not see.
        self._net = net = copy.copy(net)
        net.trafo = net.trafo.copy()
        self._line_count, self._trafo_count = len(net.line), len(net.trafo)
        self._rows = net.trafo.index.get_indexer(transformer_circuits(net).index)
        """The row of `net.trafo` for each transformer among the circuits."""
        gens = in_service(net, "gen").sort_values("sn_mva", ascending=False, kind="stable")
        self._gens = dict(zip(gens.index, intact.nodal.nodes(gens.bus), strict=True))
        self._given_slacks = net.gen.slack.astype(bool)
        slacks = [*in_service(net, "ext_grid").bus, *gens.bus[gens.slack.astype(bool)]]
        self._slacks = intact.nodal.nodes(slacks)
        self.made_slack: list[int] = []
        plain = net.bus_dc.empty and not net.user_pf_options
        self.batch = max(_BUSES_PER_RUN // len(net.bus), 1) if plain else 1
        """The topologies solved in one power flow, since most of pandapower's time is overhead."""
        self._copies: dict[int, Any] = {}
        _set_options(net, intact)
        self.greatest = np.zeros(intact.nodal.ends.shape)
        """Amperes, by circuit and side."""
        if self.add([intact]):
            raise InputError(
                "its power flow does not converge, so the load currents are unknown. Mend the "
                f"network, or {_WORKAROUND}." + "".join(f"\n- {gap}" for gap in _missing(net))
            )

    def add(self, topologies: list[Topology]) -> list[Topology]:
        """Include the currents of up to `batch` topologies. Return those whose power flow fails."""
        if len(topologies) > 1:
            if len(topologies) not in self._copies:
                self._copies[len(topologies)] = _replicated(self._net, len(topologies))
            with suppress(InputError):
                if self._run(self._copies[len(topologies)], topologies):
                    return []
        return [topology for topology in topologies if not self._run(self._net, [topology])]

    def _run(self, net: Any, topologies: list[Topology]) -> bool:
        """Run one power flow and include its currents. Return False if it gives none."""
        slacks = [self._island_slacks(topology) for topology in topologies]
        gens = self._given_slacks.index
        net.gen["slack"] = np.concatenate([self._given_slacks | gens.isin(own) for own in slacks])
        live, lines = np.array([topology.live for topology in topologies]), self._line_count
        net.line["in_service"] = live[:, :lines].ravel()
        units = np.array([np.bincount(self._rows, own[lines:], self._trafo_count) for own in live])
        net.trafo["in_service"], net.trafo["parallel"] = units.ravel() > 0, units.ravel().clip(1)
        with _quietly():
            try:
                pp.runpp(net, numba=False)
            except pp.LoadflowNotConverged:
                return False
        on_lines = net.res_line[["i_from_ka", "i_to_ka"]].to_numpy(float).reshape(len(live), -1, 2)
        on_trafos = net.res_trafo[["i_hv_ka", "i_lv_ka"]].to_numpy(float).reshape(*units.shape, 2)
        by_unit = (on_trafos / units.clip(1)[:, :, None])[:, self._rows]
        amperes = np.where(live[:, :, None], 1000 * np.hstack([on_lines, by_unit]), 0)
        if not np.isfinite(amperes).all():
            return False
        self.greatest = np.maximum(self.greatest, amperes.max(axis=0))
        self.made_slack += (gen for own in slacks for gen in own)
        return True

    def _island_slacks(self, topology: Topology) -> list[int]:
        """The largest gen of each island that has no slack, which pandapower would leave dead."""
        chosen: dict[int, int | None] = dict.fromkeys(topology.islands[self._slacks])
        for gen, node in self._gens.items():
            chosen.setdefault(topology.islands[node], gen)
        return [gen for gen in chosen.values() if gen is not None]


def _as_pandapower(tables: Tables) -> Any:
    """The tables in a pandapowerNet, with the further columns that its power flow looks for."""
    net = pp.create_empty_network(f_hz=tables.f_hz)
    for table, rows in tables.items():
        if table in TABLES and len(rows):
            types = net[table].dtypes
            blanks = {key: False if types[key] == np.bool_ else np.nan for key in types.index}
            blanks |= {"slack_weight": float(table == "ext_grid")}
            net[table] = rows.assign(**{k: v for k, v in blanks.items() if k not in rows})
    return net


def _replicated(net: Any, count: int) -> Any:
    """One network that holds `count` copies of this one, as islands."""
    whole = copy.deepcopy(net)
    for table, rows in {**net, "switch": couplers(net)}.items():
        if not isinstance(rows, pd.DataFrame) or table.startswith(("_", "res_")):
            continue
        columns = [name for name in rows if str(name).split("_")[-1] == "bus"]
        if columns or table == "bus":
            copies, places = np.indices((count, len(rows))).reshape(2, -1)
            moved = {
                name: net.bus.index.get_indexer(rows[name])[places] + copies * len(net.bus)
                for name in columns + ["element"] * (table == "switch")
            }
            whole[table] = rows.iloc[places].reset_index(drop=True).assign(**moved)
    return whole


def _set_options(net: Any, intact: Topology) -> None:
    """Keep the user's power flow options, except `_DROPPED_OPTIONS` and starts from old results."""
    options = {
        key: value
        for key, value in net.user_pf_options.items()
        if key not in _DROPPED_OPTIONS and str(value) != "results"
    }
    if "init" not in options:
        # This is pandapower's default initial voltage. Finding it takes a third of each run.
        set_points = [numbers(in_service(net, table), "vm_pu") for table in ("ext_grid", "gen")]
        options.setdefault("init_vm_pu", float(np.concatenate(set_points).mean()))
    # The power mismatch cannot fall below the rounding error of the greatest admittance.
    fixed = intact.nodal.fixed
    admittances = np.r_[intact.admittances, fixed.data[fixed.row != fixed.col]]
    rounding = 1e-14 * abs(admittances).max(initial=0) / net.sn_mva
    options["tolerance_mva"] = max(options.get("tolerance_mva", 1e-8), rounding)
    net.user_pf_options = options


def _missing(net: Any) -> Iterator[str]:
    for tables, fields in _SET_POINTS.items():
        for table in tables.split():
            rows = in_service(net, table)
            names = rows.origin if table == "line" else rows.index
            for field in fields.split():
                missing = ~np.isfinite(numbers(rows, field))
                yield from remark(table, names[missing], f"{field} is missing")


@contextmanager
def _quietly() -> Iterator[None]:
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # pandapower has no class of its own for bad data.
        raise InputError(
            f"pandapower's power flow failed ({type(error).__name__}: {error}). "
            f"Run pandapower.diagnostic(net) to find the cause, or {_WORKAROUND}."
        ) from None
    finally:
        logger.setLevel(level)
