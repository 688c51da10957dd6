"""A case from a pairs table and an optional relay table."""

import gc
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from docr.cases._imported import Imported, by_reason, quoted
from docr.cases._ranges import OVERLOAD, check_factors, dial_keys, plug_keys, relay_keys
from docr.cases.errors import InputError, suggestion
from docr.cases.records import Case
from docr.cases.tables._faults import (
    fault_keys,
    gather,
    identify,
    remove_blind,
    require_no_row_counter,
)
from docr.cases.tables._header import named_columns
from docr.cases.tables._layout import Table, read_table
from docr.cases.tables._names import Names
from docr.cases.tables._numbers import NumberReader
from docr.cases.tables._objective import OBJECTIVES
from docr.cases.tables._pairs import read_entries
from docr.cases.tables._relays import RelayRow, build_relay, read_relays
from docr.cases.tables._vocabulary import PAIRS, RELAYS


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large table makes millions of objects and no cycles, so collecting only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def import_table(
    pairs: Any,
    relays: Any = None,
    *,
    cti: float,
    tds: Any = None,
    ps: Any = None,
    ct: Any = None,
    curve: Any = None,
    overload: float = OVERLOAD,
    min_multiple: float = 1.001,
    drop_blind_pairs: bool = False,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    relays_sheet: str | None = None,
    name: str | None = None,
    max_multiple: float | None = None,
    backup_weight: float = 0.0,
    objective: str = "pairs",
) -> Imported:
    """A case from a table of pairs: a text file, a workbook, or a DataFrame.

    `tds` ("0.1:1.1"), `ps` ("0.5:2.5:0.25" or "0.5,1,2"), `ct`, `curve` and `max_multiple` hold
    for each relay that the tables give none. `columns` maps a role to its header. The other
    arguments are the flags of `docr import-table`. Raises `InputError` where a table is wrong or
    ambiguous.
    """
    defaults = {"tds": dial_keys(tds), "ps": plug_keys(ps)}
    defaults |= relay_keys(ct=ct, curve=curve, max_multiple=max_multiple)
    check_factors(overload, min_multiple)
    _check_flags(max_multiple, min_multiple, backup_weight, objective)
    relays = pairs if relays is None and relays_sheet is not None else relays
    named = named_columns(columns, PAIRS, *([] if relays is None else [RELAYS]))
    table = read_table(pairs, PAIRS, named, sheet=sheet, encoding=encoding)
    tables = {"primary_ct": table}
    rows: dict[str, RelayRow] = {}
    relay_notes: list[str] = []
    if relays is not None:
        listed = read_table(
            relays,
            RELAYS,
            named,
            sheet=relays_sheet,
            encoding=encoding,
            sheet_flag="--relays-sheet",
        )
        tables["ct"] = listed
        figures = NumberReader(listed, decimal, unit)
        rows = read_relays(figures)
        relay_notes = [f"relay table: {note}" for note in (*listed.notes, *figures.finish())]

    figures = NumberReader(table, decimal, unit)
    entries = read_entries(figures, Names(rows))
    if not entries:
        raise InputError(f"{table.sheet.name} holds only totals. Add the pairs below the header.")
    notes = [*dict.fromkeys(table.notes), *figures.finish(), *relay_notes]
    ids = identify(table, entries, rows, notes)
    if not named.keys() & {"scenario", "location"}:
        require_no_row_counter(table, entries)
    faults = gather(table, entries, ids, rows, notes)
    faults = OBJECTIVES[objective.strip().lower()](faults, rows, notes)
    currents = [fault.current for fault in faults]
    notes.append(f"primary currents from {min(currents):g} to {max(currents):g} A")
    if ct is None and not any("ct" in row.values for row in rows.values()):
        _require_no_missed_ct(tables, named)
    notes += _assumptions(table, rows, defaults, overload)
    built = {id: build_relay(id, row, defaults, overload, min_multiple) for id, row in rows.items()}
    least = {id: relay.least_pickup for id, relay in built.items()}
    left_out = remove_blind(table, faults, rows, least, min_multiple)
    if left_out and not drop_blind_pairs:
        raise InputError(
            f"{table.sheet.name}: in {len(left_out):,} of the pairs the backup can never pick up. "
            "Lower --ps, correct the currents, or leave these out with --drop-blind-pairs.\n"
            + "\n".join(by_reason(left_out, 10))
        )
    path = Path(pairs) if isinstance(pairs, str | os.PathLike) else None
    case = Case(
        name=name or (path.stem if path else "table"),
        source=f"Imported from {path.name if path else 'a DataFrame'}",
        cti=cti,
        min_multiple=min_multiple,
        relays=list(built.values()),
        backup_weight=backup_weight,
        faults=[fault_keys(table, fault, built[fault.primary], cti) for fault in faults],
    )
    return Imported(case, tuple(notes), left_out)


def _check_flags(cap: float | None, least: float, backup_weight: float, objective: str) -> None:
    if cap is not None and cap <= least:
        raise InputError(
            f"--max-multiple {cap:g} is not above --min-multiple ({least:g}), so every curve would "
            "be flat. Give the multiple where they level off, such as 20."
        )
    if not (isinstance(backup_weight, Real) and 0 <= backup_weight <= 1e9):
        raise InputError(
            f"--backup-weight {backup_weight} is no weight. Give 0 or more, such as 1."
        )
    if str(objective).strip().lower() not in OBJECTIVES:
        hint = suggestion(str(objective), OBJECTIVES)
        raise InputError(f'--objective "{objective}" names no table. {hint}')


def _require_no_missed_ct(tables: Mapping[str, Table], named: Mapping[str, str]) -> None:
    """Without its CTs every pickup of a case would be wrong."""
    for role, table in tables.items():
        if role not in named and (column := table.passed_over(r"\b(c\.?t(?!\.?i\b)|ratio)")):
            raise InputError(
                f"{table.sheet.name}: it is not clear whether the column {column} holds the CTs. "
                f"Give --column {role}=HEADER if so, or --ct RATIO for every relay."
            )


def _assumptions(
    table: Table, rows: Mapping[str, RelayRow], defaults: Mapping[str, Any], overload: float
) -> list[str]:
    def having(role: str) -> list[str]:
        return [id for id, row in rows.items() if role in row.values]

    notes = []
    without = [id for id, row in rows.items() if "ct" not in row.values]
    if "ct" in defaults:
        notes.append(f"CT ratio {defaults['ct']:g} (--ct) for {quoted(without) or 'no relay'}")
    elif len(without) == len(rows):
        notes.append("no CT is given, so each ratio is 1 and ps is the pickup in amperes (--ct)")
    elif without:
        raise InputError(
            f"{table.sheet.name}: other relays have a CT, but not {quoted(without)}. Check the "
            "name, or give the CT in the table, in a relay table (--relays) or with --ct RATIO."
        )
    if "curve" not in defaults and len(having("curve")) < len(rows):
        notes.append("the curve is iec-si where none is given (--curve)")
    if "max_multiple" in defaults:
        notes.append(
            f"curves are flat above {defaults['max_multiple']:g} times pickup (--max-multiple)"
        )
    if column := next(filter(None, (block.column("cti") for block in table.blocks)), None):
        notes.append(f"{column} is each pair's own CTI; if it holds results, give --column cti=")
    if any(c.end == "far" for block in table.blocks for c in block.roles["primary_current"]):
        notes.append("each far-end current is a fault of its own")
    if having("load_current") and overload:
        notes.append(f"pickups are at least {overload:g} times the load current (--overload)")
        if unloaded := [id for id, row in rows.items() if "load_current" not in row.values]:
            notes.append(f"no load current is given for {quoted(unloaded)}")
    if having("ps_fixed") and defaults["ps"].keys() - {"fixed"}:
        notes.append("the relay table's ps is the fixed plug of the lp; nlp and minlp use --ps")
    return notes
