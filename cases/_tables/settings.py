"""Reading anyone's table of relay settings."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from docr.cases._case import Case
from docr.cases._errors import InputError, listing, suggestion
from docr.cases._relay import Relay
from docr.cases._tables.figures import Figures, is_nothing, last_place
from docr.cases._tables.header import Column, named_columns
from docr.cases._tables.layout import Block, Table, is_summary, read_table
from docr.cases._tables.names import Names, curve_name, name_in
from docr.cases._tables.sheet import Row, shown, text_of
from docr.cases._tables.vocabulary import SETTINGS, meaning_of


class _Setting(NamedTuple):
    row: int
    tds: float
    ps: float | None
    pickup: float | None
    curve: str | None


def read_settings(
    source: Any,
    case: Case,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> Any:
    """The settings in a CSV, TSV, xlsx or JSON file, or a DataFrame, for the relays of `case`.

    Returns a DataFrame in the case's order, with `relay`, `tds`, `ps` (NaN where the table gives
    neither `ps` nor `pickup`) and `curve` (None where it gives none). Its `attrs["notes"]` says
    how the table was read.
    """
    import pandas as pd

    named = named_columns(columns, SETTINGS)
    table = read_table(source, SETTINGS, named, sheet=sheet, encoding=encoding)
    _require_nothing_missed(table, named)
    figures = Figures(table, decimal, unit)
    relays = {relay.id: relay for relay in case.relays}
    names = Names(relays)
    if "relay" not in named:
        _require_one_relay_column(table, names)
    found: dict[str, _Setting] = {}
    for block in table.blocks:
        for row in block.rows:
            if (id := _relay(table, block, row, names, found)) is not None:
                found[id] = _setting(figures, block, row, relays[id])
    if missing := [f'"{id}"' for id in relays if id not in found]:
        raise InputError(
            f"{table.sheet.name}: there are no settings for relay {listing(missing)}. "
            "Add a row for each relay of the case."
        )
    frame = pd.DataFrame(
        {
            "relay": list(relays),
            "tds": [found[id].tds for id in relays],
            "ps": _plugs(table, found, relays),
            "curve": pd.Series([found[id].curve for id in relays], dtype=object),
        }
    )
    frame.attrs["notes"] = [*table.notes, *figures.finish()]
    return frame


def _require_nothing_missed(table: Table, named: Mapping[str, str]) -> None:
    """Passing over a column of plugs or curves would audit other settings than the table's."""
    given = {*named, *table.blocks[0].roles}
    plugs = table.passed_over(r"plug|pick|\b(ps|psm|ip|is|tap)(\b|_)")
    if plugs and not given & {"ps", "pickup"}:
        raise InputError(
            f"{table.sheet.name}: it is not clear what the column {plugs} holds. Give "
            "--column ps=HEADER for plug settings, --column pickup=HEADER for primary "
            "amperes, or --column ps= to pass over it."
        )
    if (curves := table.passed_over("curve")) and "curve" not in given:
        raise InputError(
            f"{table.sheet.name}: it is not clear whether the column {curves} names the curves. "
            "Give --column curve=HEADER if so, or --column curve= to pass over it."
        )


def _require_one_relay_column(table: Table, names: Names) -> None:
    """A column "No." may only count the rows, while one of another name holds the relays."""
    block = table.blocks[0]
    [key] = block.roles["relay"]
    if "relay" in (meaning_of(key.header).words or ()):
        return

    def relays_in(column: Column) -> list[list[str]]:
        cells = (row[column.position : column.position + 1] or [""] for _, row in block.rows)
        return [matches for [cell] in cells if (matches := names.matches(text_of(cell)))]

    for column in table.unused:
        others = relays_in(column)
        if 2 * len(set(map(tuple, others))) > len(block.rows) and others != relays_in(key):
            raise InputError(
                f"{table.sheet.name}: either {key} or {column} could name the relays. "
                "Choose with --column relay=HEADER."
            )


def _relay(
    table: Table, block: Block, row: Row, names: Names, found: Mapping[str, _Setting]
) -> str | None:
    """The relay that a row sets, or None for a row of totals."""
    [column] = block.roles["relay"]
    number, cell = row[0], row[1][column.position]
    matches = names.matches(text_of(cell))
    if not matches and is_summary(cell):
        table.notes.append(f"skipped as a total: {table.sheet.row_name(number)} {shown(cell)}")
        return None
    if not matches:
        hint = suggestion(name_in(table, cell, number, column), names.ids)
        raise table.error(number, None, f"the case has no relay {shown(cell)}. {hint}")
    if len(matches) > 1:
        cause = (
            f"{shown(cell)} could be any of {listing(matches)}. Write the name as the case does."
        )
        raise table.error(number, None, cause)
    if matches[0] in found:
        first = table.sheet.row_name(found[matches[0]].row)
        cause = f'relay "{matches[0]}" is already set in {first}. Keep one row for each relay.'
        raise table.error(number, None, cause)
    return matches[0]


def _setting(figures: Figures, block: Block, row: Row, relay: Relay) -> _Setting:
    number, cells = row

    def optional(role: str) -> float | None:
        column = block.column(role)
        if not column or is_nothing(cells[column.position]):
            return None
        return figures.positive(cells[column.position], number, column)

    [dial] = block.roles["tds"]
    tds = figures.positive(cells[dial.position], number, dial)
    ps, pickup = optional("ps"), optional("pickup")
    if ps is None and pickup is None:
        for column in (*block.roles.get("ps", ()), *block.roles.get("pickup", ())):
            if text_of(cells[column.position]).lower() in ("nan", "#n/a"):
                figures.positive(cells[column.position], number, column)
    return _Setting(number, tds, ps, pickup, _curve(figures.table, block, row, relay))


def _curve(table: Table, block: Block, row: Row, relay: Relay) -> str | None:
    column = block.column("curve")
    text = text_of(row[1][column.position]) if column else ""
    for curve in relay.curve:
        if curve.name.casefold() == text.casefold():
            return curve.name
    try:
        return None if is_nothing(text) else curve_name(text)
    except ValueError as error:
        raise table.error(row[0], column, str(error)) from None


def _plugs(table: Table, found: Mapping[str, _Setting], relays: Mapping[str, Relay]) -> list[float]:
    """Each relay's `ps`, from that column or its pickup. Where both are given they must agree."""
    ps_digit = min((last_place(s.ps) for s in found.values() if s.ps), default=0)
    pickup_digit = min((last_place(s.pickup) for s in found.values() if s.pickup), default=0)
    plugs = []
    for id, relay in relays.items():
        row, _, ps, pickup, _ = found[id]
        if ps and pickup:
            # A column of round plugs is exact, not rounded, hence the ceiling.
            rounding = min(ps_digit * relay.ct, 0.02 * pickup) / 2 + pickup_digit / 2
            if abs(ps * relay.ct - pickup) > rounding + 1e-9 * pickup:
                raise table.error(
                    row,
                    None,
                    f'relay "{id}" has ps {ps:g}, which at CT ratio {relay.ct:g} is '
                    f"{ps * relay.ct:g} A, but its pickup is {pickup:g} A. Correct one, or leave "
                    "one out with --column ps= or --column pickup=.",
                )
        plugs.append(ps or (pickup / relay.ct if pickup else math.nan))
    return plugs
