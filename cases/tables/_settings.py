"""Reading anyone's table of relay settings."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from docr.cases.case import Case, chosen_cts
from docr.cases.errors import ColumnError, InputError, listing, suggestion
from docr.cases.records import Relay
from docr.cases.tables._curve_names import curve_name
from docr.cases.tables._header import Column, named_columns
from docr.cases.tables._layout import Block, Table, is_summary, read_table
from docr.cases.tables._names import Names, name_in
from docr.cases.tables._numbers import NumberReader, is_blank, is_off, last_digit_unit
from docr.cases.tables._sheet import SheetRow, shown, text_of
from docr.cases.tables._unused_columns import caveats, detect_curve_column
from docr.cases.tables._vocabulary import SETTINGS, meaning_of


class _Setting(NamedTuple):
    row: int
    tds: float
    ps: float | None
    pickup: float | None
    curve: str | None
    given: dict[str, float]
    """The CT, cap, high-set stage and delay that the row gives, in place of the case's."""
    has_ct: bool


def read_settings(
    source: Any,
    case: Case,
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Collection[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> Any:
    """The settings in a text file, a workbook, JSON or a DataFrame, for the relays of `case`.

    Returns a DataFrame in the case's order, with `relay`, `tds`, `ps` (NaN where the table gives
    neither `ps` nor `pickup`) and `curve` (None where it gives none). Where the table states
    them, it also has `ct`, `max_multiple`, `highset_pickup`, `highset_time` and `delay`: NaN
    where a row says nothing, and inf for no cap or no stage. `ps` is on the stated CT.

    `attrs["notes"]` says how the table was read, and `attrs["caveats"]` what was not read though
    it might change a verdict. The columns in `ignore` are taken to be harmless.
    """
    import pandas as pd

    named = named_columns(columns, SETTINGS)
    ignored = [ignore] if isinstance(ignore, str) else [str(header) for header in ignore or ()]
    table = read_table(source, SETTINGS, named, sheet=sheet, encoding=encoding)
    detect_curve_column(table, named, ignored)
    numbers = NumberReader(table, decimal, unit)
    relays = {relay.id: relay for relay in case.relays}
    names = Names(relays)
    if "relay" not in named:
        _require_one_relay_column(table, names)
    found: dict[str, _Setting] = {}
    for block in table.blocks:
        for row in block.rows:
            if (id := _relay(table, block, row, names, found)) is not None:
                found[id] = _setting(numbers, block, row, relays[id], case.min_multiple)
    if missing := [f'"{id}"' for id in relays if id not in found]:
        raise InputError(
            f"{table.sheet.name}: there are no settings for relay {listing(missing)}. "
            "Add a row for each relay of the case."
        )
    curves = {found[id].curve or relay.curve[0].name for id, relay in relays.items()}
    unread = caveats(table, named, ignored, curves)
    if guessed := [
        f'"{id}" ({5 * relays[id].ct:g}/5)'
        for id in sorted(chosen_cts(case))
        if not (found[id].pickup or found[id].has_ct)
    ]:
        unread.append(
            f"neither the case nor the table states the CT of {listing(guessed)}, so the plug "
            "settings are read on CTs that were chosen for this network"
        )
    given = dict.fromkeys(key for setting in found.values() for key in setting.given)
    frame = pd.DataFrame(
        {
            "relay": list(relays),
            "tds": [found[id].tds for id in relays],
            "ps": _plugs(table, found, relays),
            "curve": pd.Series([found[id].curve for id in relays], dtype=object),
            **{key: [found[id].given.get(key, math.nan) for id in relays] for key in given},
        }
    )
    frame.attrs["notes"] = [*dict.fromkeys(table.notes), *numbers.finish()]
    frame.attrs["caveats"] = unread
    return frame


def _require_one_relay_column(table: Table, names: Names) -> None:
    """Refuse a vague relay column, such as "No.", if another column also holds relay names."""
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
            raise ColumnError(
                f"{table.sheet.name}: either {key} or {column} could name the relays.",
                "Choose with --column relay=HEADER.",
            )


def _relay(
    table: Table, block: Block, row: SheetRow, names: Names, found: Mapping[str, _Setting]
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


def _setting(
    numbers: NumberReader, block: Block, row: SheetRow, relay: Relay, min_multiple: float
) -> _Setting:
    number, cells = row

    def optional(role: str) -> float | None:
        column = block.column(role)
        if not column or is_blank(cells[column.position]):
            return None
        return numbers.positive(cells[column.position], number, column)

    [dial] = block.roles["tds"]
    tds = numbers.positive(cells[dial.position], number, dial)
    ps, pickup = optional("ps"), optional("pickup")
    if ps is None and pickup is None:
        for column in (*block.roles.get("ps", ()), *block.roles.get("pickup", ())):
            if text_of(cells[column.position]).lower() in ("nan", "#n/a"):
                numbers.positive(cells[column.position], number, column)
    given = _ct(numbers, block, row, relay, ps, pickup)
    ct = given.get("ct", relay.ct)
    least = pickup or (ps or relay.ps.fixed or 0) * ct
    given |= _highset(numbers, block, row, ct, least)
    if (column := block.column("max_multiple")) and (cell := cells[column.position]) != "":
        given["max_multiple"] = math.inf if is_off(cell) else numbers.number(cell, number, column)
        if given["max_multiple"] <= min_multiple:
            cause = (
                f"{shown(cell)} is not above min_multiple ({min_multiple:g}). Give one such as 20."
            )
            raise numbers.table.error(number, column, cause)
    if (column := block.column("delay")) and not is_off(cell := cells[column.position]):
        given["delay"] = numbers.non_negative(cell, number, column)
    has_ct = bool((column := block.column("ct")) and not is_blank(cells[column.position]))
    curve = _curve(numbers.table, block, row, relay)
    return _Setting(number, tds, ps, pickup, curve, given, has_ct)


def _ct(
    numbers: NumberReader,
    block: Block,
    row: SheetRow,
    relay: Relay,
    ps: float | None,
    pickup: float | None,
) -> dict[str, float]:
    """The stated CT, if it is not the case's."""
    column, rated = block.column("ct"), block.column("ct_secondary")
    number, cells = row
    if not column or is_blank(cell := cells[column.position]):
        return {}
    secondary = rated and numbers.secondary(cells[rated.position], number, rated)
    ct = numbers.ct(cell, number, column, secondary)
    if math.isclose(ct, relay.ct) or (ps and pickup and math.isclose(ps * relay.ct, pickup)):
        return {}
    is_bare = not secondary and not {"/", ":"} & set(text_of(cell))
    if is_bare and math.isclose(ct, 5 * relay.ct):
        if pickup and not ps:
            return {}
        cause = (
            f"{shown(cell)} could be the case's CT, {ct:g}/5, or the ratio {ct:g}. "
            f"Write {ct:g}/5 or {ct:g}/1."
        )
        raise numbers.table.error(number, column, cause)
    return {"ct": ct}


def _highset(
    numbers: NumberReader, block: Block, row: SheetRow, ct: float, pickup: float
) -> dict[str, float]:
    number, cells = row
    given: dict[str, float] = {}
    for role, scale in (("highset_ps", ct), ("highset_pickup", 1.0)):
        if column := block.column(role):
            cell = cells[column.position]
            amperes = math.inf if is_off(cell) else scale * numbers.positive(cell, number, column)
            if amperes < pickup * (1 - 1e-9):
                cause = (
                    f"the high-set pickup, {amperes:g} A, is below the inverse stage's {pickup:g} "
                    "A."
                )
                fix = "Give primary amperes, or --column highset_ps=HEADER if it is set as ps is."
                raise numbers.table.error(number, column, cause, fix)
            if not math.isclose(given.setdefault("highset_pickup", amperes), amperes, rel_tol=0.01):
                fix = "Correct one, or --column highset_ps=."
                raise numbers.table.error(number, column, "the two high-set columns disagree.", fix)
    if (column := block.column("highset_time")) and not is_blank(cell := cells[column.position]):
        if is_off(cell) and text_of(cell)[0] != "0":
            return {"highset_pickup": math.inf}
        is_instant = text_of(cell).lower().startswith("inst")
        given["highset_time"] = 0.0 if is_instant else numbers.non_negative(cell, number, column)
    return given


def _curve(table: Table, block: Block, row: SheetRow, relay: Relay) -> str | None:
    column = block.column("curve")
    text = text_of(row[1][column.position]) if column else ""
    offered = [curve.name for curve in relay.curve]
    for name in offered:
        if name.casefold() == text.casefold():
            return name
    if not column or is_blank(text):
        return None
    try:
        name = curve_name(text, column.header, offered)
    except ValueError as error:
        raise table.error(row[0], column, str(error)) from None
    if name != text.lower():
        table.notes.append(f"the curve {shown(text)} is read as {name}")
    return name


def _plugs(table: Table, found: Mapping[str, _Setting], relays: Mapping[str, Relay]) -> list[float]:
    """Each relay's `ps`, from that column or its pickup. Where both are given they must agree."""
    ps_digit = min((last_digit_unit(s.ps) for s in found.values() if s.ps), default=0)
    pickup_digit = min((last_digit_unit(s.pickup) for s in found.values() if s.pickup), default=0)
    plugs = []
    for id, relay in relays.items():
        row, _, ps, pickup, _, given, _ = found[id]
        ct = given.get("ct", relay.ct)
        if ps and pickup:
            # Plug settings such as 1 and 2 are exact, so allow them at most 1 % of rounding.
            rounding = min(ps_digit * ct, 0.02 * pickup) / 2 + pickup_digit / 2
            if abs(ps * ct - pickup) > rounding + 1e-9 * pickup:
                raise table.error(
                    row,
                    None,
                    f'relay "{id}" has ps {ps:g}, which at CT ratio {ct:g} is '
                    f"{ps * ct:g} A, but its pickup is {pickup:g} A.",
                    "Correct one, or leave one out with --column ps= or --column pickup=.",
                )
        plugs.append(ps or (pickup / ct if pickup else math.nan))
    return plugs
