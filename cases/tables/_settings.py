"""Reading anyone's table of relay settings."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from docr.cases.case import Case, chosen_cts
from docr.cases.errors import ColumnError, listing
from docr.cases.tables._cts import rounded
from docr.cases.tables._device_rows import (
    doubtful_rows,
    has_dial,
    require_every_relay,
    rows_by_relay,
)
from docr.cases.tables._directions import direction_caveats
from docr.cases.tables._earth_rows import move_earth_rows
from docr.cases.tables._elements import ElementRow
from docr.cases.tables._handover import DESCRIPTIVE
from docr.cases.tables._handover_edits import edit_caveats, take_fuse_sheets
from docr.cases.tables._header import Column, named_columns
from docr.cases.tables._implied_roles import imply_roles
from docr.cases.tables._layout import read_table
from docr.cases.tables._locating import is_numeric, texts_of
from docr.cases.tables._names import Names
from docr.cases.tables._numbers import NumberReader
from docr.cases.tables._sheet import shown, text_of
from docr.cases.tables._stated_curve import is_flat
from docr.cases.tables._stated_relay import RelayReader, StatedRelay
from docr.cases.tables._table import Table
from docr.cases.tables._unused_columns import Audited, caveats, require_unused
from docr.cases.tables._vocabulary import SETTINGS, meaning_of


class SettingsSheet(NamedTuple):
    """The one reading of a table, which every audit and repair of it starts from."""

    name: str
    """What to call the table in a message."""
    relays: list[StatedRelay]
    """In the case's order."""
    notes: list[str]
    """How the table was read."""
    caveats: list[str]
    """What was not read, though it might change a verdict."""
    warnings: list[str]


def read_settings(
    source: Any,
    case: Case,
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Collection[str] | None = None,
    sheet: str | None = None,
    range: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> SettingsSheet:
    """The relays of `case` as a text file, a workbook, a web page, JSON or a DataFrame states them.

    The columns in `ignore` are taken to be harmless.
    """
    named = named_columns(columns, SETTINGS)
    ignored = [ignore] if isinstance(ignore, str) else [str(header) for header in ignore or ()]
    table = read_table(source, SETTINGS, named, sheet=sheet, cells=range, encoding=encoding)
    names = Names(relay.id for relay in case.relays)
    if "relay" not in named:
        _require_one_relay_column(table, names)
    rows, others = rows_by_relay(table, names, case)
    is_handover = table.sheet.is_handover
    harmless = [*ignored, *DESCRIPTIVE] if is_handover else ignored
    imply_roles(table, named, harmless, {c.name for relay in case.relays for c in relay.curve})
    move_earth_rows(table, rows, names)
    require_every_relay(table, names, rows, others)
    require_unused(table, ignored)
    warnings = _skip_devices(table, others)
    reader = RelayReader(NumberReader(table, decimal, unit), case.min_multiple, chosen_cts(case))
    relays = [reader.read(relay, rows[relay.id]) for relay in case.relays]
    unread = [
        *(take_fuse_sheets(table, case.fuses) if is_handover else ()),
        *caveats(table, named, harmless, _audited(relays)),
        *(edit_caveats(table, relays, ignored) if is_handover else ()),
        *(each for relay in case.relays for each in direction_caveats(relay, rows[relay.id])),
        *doubtful_rows(table, others, names),
        *table.caveats,
        *_chosen_ct_caveat(case, relays),
    ]
    notes = [*dict.fromkeys(table.notes), *reader.numbers.finish()]
    if all(map(_looks_secondary, relays)):
        hint = "the pickups look like plug settings. If they are, give --column ps=HEADER"
        notes.append(hint)
        warnings.append(f"{hint}.")
    return SettingsSheet(table.sheet.name, relays, notes, [*dict.fromkeys(unread)], warnings)


def _looks_secondary(stated: StatedRelay) -> bool:
    """Whether a pickup is too low, but would be allowed if read as a plug setting."""
    span, ps = stated.relay.ps.span, stated.ps
    return bool(span and ps and ps < span[0] <= rounded(ps * stated.relay.ct))


def _audited(relays: list[StatedRelay]) -> Audited:
    return Audited(
        curves={each.curve.name for each in relays},
        has_highset=any(each.relay.highset for each in relays),
        has_adder=any(each.curve.L for each in relays),
        has_cap=any(each.relay.max_multiple for each in relays),
        definite_times=[
            (each.row, each.curve.time(each.tds, 100.0)) for each in relays if is_flat(each.curve)
        ],
    )


def _skip_devices(table: Table, others: list[ElementRow]) -> list[str]:
    """Name the rows of other devices in the notes. Return a warning if some look like relays."""

    def named(rows: list[ElementRow]) -> str:
        return listing(dict.fromkeys(shown(row.name) for row in rows if row.name != row.label))

    for other in others:
        is_prose = not any(map(is_numeric, other.row[1]))
        table.titles += texts_of(other.row[1]) if is_prose else [other.name]
    if others:
        table.notes.append(f"skipped as devices that the case lacks: {named(others)}")
    if relays := named([*filter(has_dial, others)]):
        return [f"the table also sets {relays}, which the case lacks and no pair covers."]
    return []


def _chosen_ct_caveat(case: Case, relays: list[StatedRelay]) -> Iterator[str]:
    chosen = chosen_cts(case)
    guessed = [each.relay for each in relays if each.relay.id in chosen and not each.has_pickup]
    if guessed:
        listed = listing(sorted(f'"{relay.id}" ({5 * relay.ct:g}/5)' for relay in guessed))
        yield (
            f"neither the case nor the table states the CT of {listed}, so the plug settings are "
            "read on CTs that were chosen for this network"
        )


def _require_one_relay_column(table: Table, names: Names) -> None:
    """Refuse a vague relay column, such as "No.", if another column also holds relay names."""
    block = table.blocks[0]
    if "relay" in (meaning_of(block.key.header).words or ()):
        return

    def relays_in(column: Column) -> list[list[str]]:
        cells = (row[column.position : column.position + 1] or [""] for _, row in block.rows)
        return [matches for [cell] in cells if (matches := names.matches(text_of(cell)))]

    for column in table.unused:
        others = relays_in(column)
        is_full = 2 * len(set(map(tuple, others))) > min(len(block.rows), len(names.ids))
        if is_full and others != relays_in(block.key):
            raise ColumnError(
                f"{table.sheet.name}: either {block.key} or {column} could name the relays.",
                "Choose with --column relay=HEADER.",
            )
