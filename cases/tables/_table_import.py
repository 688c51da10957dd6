"""A case from a pairs table and an optional relay table."""

import gc
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from docr.cases._imported import Imported, quoted
from docr.cases._left_out import by_reason
from docr.cases._ranges import check_factors, dial_keys, plug_keys, relay_keys
from docr.cases.case import Case
from docr.cases.errors import InputError, suggestion
from docr.cases.records._network import OVERLOAD
from docr.cases.tables._faults import (
    fault_keys,
    group_into_faults,
    remove_blind_pairs,
    require_no_row_counter,
    resolve_relay_ids,
)
from docr.cases.tables._header import named_columns
from docr.cases.tables._layout import read_table
from docr.cases.tables._names import Names
from docr.cases.tables._numbers import NumberReader
from docr.cases.tables._objective import OBJECTIVES
from docr.cases.tables._pairs import read_pair_rows
from docr.cases.tables._relays import RelayRow, build_relay, read_relays
from docr.cases.tables._table import Table
from docr.cases.tables._vocabulary import PAIRS, RELAYS


@contextmanager
def _gc_paused() -> Iterator[None]:
    """A large table makes millions of objects and no cycles, so collecting only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_gc_paused()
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
    range: str | None = None,
    relays_range: str | None = None,
) -> Imported:
    """Make a case from a table of primary and backup pairs, and an optional table of relays.

    Columns are recognised by their headers, such as "Primary relay" and "Backup current (kA)".
    `tds`, `ps`, `ct`, `curve` and `max_multiple` apply to each relay for which the tables give no
    value. This is the command `docr import-table`, so notes and errors name its flags: `--tds` is
    `tds`, and `--column` is `columns`. docs/spreadsheets.md lists the roles of the columns.

    Parameters
    ----------
    pairs : str, path-like or pandas.DataFrame
        The pairs: a CSV, TSV, xlsx, xls, ods or JSON file, or a DataFrame. It needs columns for the
        roles `primary`, `primary_current`, `backup` and `backup_current`.
    relays : str, path-like or pandas.DataFrame, optional
        The relays, with columns such as CT ratio, curve, setting ranges and load current.
    cti : float
        The coordination time interval in seconds, for pairs without their own.
    tds : str, float, Dial or dict, optional
        The allowed time dials: "MIN:MAX", "MIN:MAX:STEP", or one number that fixes them. Required
        unless the relay table gives them.
    ps : str, float, sequence of float, Plug or dict, optional
        The allowed plug settings in secondary amperes: "MIN:MAX", "MIN:MAX:STEP", the values as
        "A,B,C" or a sequence, or one number that fixes them. Required unless the relay table
        gives them.
    ct : float or str, optional
        The current transformer ratio, such as 240 or "1200/5". If no CT is given anywhere, each
        ratio is 1, and plug settings are pickup currents in primary amperes.
    curve : str, Curve or list, optional
        The curve, in any form that `Relay` takes, or several names between commas for the solver
        to choose from. By default "iec-si".
    overload : float, default 1.25
        The least pickup current as a multiple of the relay table's load current: from 1 to 100,
        or 0 to ignore load.
    min_multiple : float, default 1.001
        The least multiple of its pickup current at which a relay counts as picking up, above 1.
    drop_blind_pairs : bool, default False
        If true, leave out each pair whose backup cannot pick up: it sees no current, reverse
        current, or too little for its least plug setting. Otherwise such a pair is an error.
    columns : mapping of str to str, optional
        The header of the column for each role named, as in `{"primary": "Main"}`. "#3" means the
        third column, and "" means that no column has the role.
    unit : {"A", "kA"}, optional
        The unit of currents that state none. By default they are amperes, and are refused if they
        are small enough to be kiloamperes.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default it is inferred from the table's numbers.
    encoding : str, optional
        The encoding of text files, such as "cp1251". By default it is detected.
    sheet : str, optional
        The name of the worksheet with the pairs. By default it is the one visible sheet that
        holds such a table.
    relays_sheet : str, optional
        The name of the worksheet with the relays. Without `relays`, it is a sheet of `pairs`.
    name : str, optional
        The name of the case. By default it is the file's name without its suffix, or "table".
    max_multiple : float, optional
        The multiple of pickup above which curves are flat, such as 20. By default there is no cap.
    backup_weight : float, default 0
        The weight of each backup operating time in the objective, times its fault's weight.
    objective : {"pairs", "relays"}, default "pairs"
        The table whose faults count in the objective. With "relays", the other faults of `pairs`
        only add constraints.
    range : str, optional
        The cells of the pairs with their header, such as "A4:H31". Nothing outside them is read,
        and "#1" in `columns` is their first column. By default the table is looked for.
    relays_range : str, optional
        The same for the relays. Without `relays`, they are in the file `pairs`.

    Returns
    -------
    Imported
        The `case`, the `notes` on how the tables were read, and the pairs that were `left_out`.

    Raises
    ------
    InputError
        If a table cannot be read, is wrong or is ambiguous; an argument is out of range; a primary
        relay cannot pick up; or a backup cannot, and `drop_blind_pairs` is false.

    Examples
    --------
    >>> pairs = pd.DataFrame(
    ...     [["A", 5900, None, None], ["B", 3500, "A", 3500]],
    ...     columns=["Primary", "Primary current (A)", "Backup", "Backup current (A)"],
    ... )
    >>> imported = docr.import_table(pairs, cti=0.3, tds="0.1:1.1", ps="0.5:2.5:0.5", ct="1200/5")
    >>> imported.case.faults[1].backups
    {'A': 3500.0}
    >>> imported.notes[-1]
    'the curve is iec-si where none is given (--curve)'
    """
    defaults = {"tds": dial_keys(tds), "ps": plug_keys(ps)}
    defaults |= relay_keys(ct=ct, curve=curve, max_multiple=max_multiple)
    check_factors(overload, min_multiple)
    _check_flags(max_multiple, min_multiple, backup_weight, objective)
    if relays is None and (relays_sheet, relays_range) != (None, None):
        relays, relays_sheet = pairs, sheet if relays_sheet is None else relays_sheet
    named = named_columns(columns, PAIRS, *([] if relays is None else [RELAYS]))
    table = read_table(pairs, PAIRS, named, sheet=sheet, cells=range, encoding=encoding)
    tables = {"primary_ct": table}
    rows: dict[str, RelayRow] = {}
    relay_notes: list[str] = []
    if relays is not None:
        listed = read_table(
            relays,
            RELAYS,
            named,
            sheet=relays_sheet,
            cells=relays_range,
            encoding=encoding,
            prefix="--relays-",
        )
        tables["ct"] = listed
        numbers = NumberReader(listed, decimal, unit)
        rows = read_relays(numbers, named)
        relay_notes = [
            f"relay table: {note}" for note in (*dict.fromkeys(listed.notes), *numbers.finish())
        ]

    numbers = NumberReader(table, decimal, unit)
    entries = read_pair_rows(numbers, Names(rows))
    if not entries:
        raise InputError(f"{table.sheet.name} holds only totals. Add the pairs below the header.")
    notes = [*dict.fromkeys(table.notes), *numbers.finish(), *relay_notes]
    ids = resolve_relay_ids(table, entries, rows, notes)
    if not named.keys() & {"scenario", "location"}:
        require_no_row_counter(table, entries)
    faults = group_into_faults(table, entries, ids, rows, notes)
    faults = OBJECTIVES[objective.strip().lower()](faults, rows, notes)
    currents = [fault.current for fault in faults]
    notes.append(f"primary currents from {min(currents):g} to {max(currents):g} A")
    if ct is None and not any("ct" in row.values for row in rows.values()):
        _require_no_missed_ct(tables, named)
    notes += _assumptions(table, rows, defaults, overload)
    built = {id: build_relay(id, row, defaults, overload, min_multiple) for id, row in rows.items()}
    least = {id: relay.least_pickup for id, relay in built.items()}
    left_out = remove_blind_pairs(table, faults, rows, least, min_multiple)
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
    """Refuse an unused column that may hold the CTs: without them every pickup would be wrong."""
    for role, table in tables.items():
        if role not in named and (column := table.unused_matching(r"\b(c\.?t(?!\.?i\b)|ratio)")):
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
