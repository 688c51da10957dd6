"""Edits to a sheet that we wrote, which the audit cannot follow. Each becomes a caveat."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from docr.cases.records import Fuse
from docr.cases.tables._handover import FUSE_HEADINGS, Heading, fuse_rows
from docr.cases.tables._locating import HEADER_SEARCH_ROWS, texts_of
from docr.cases.tables._numbers import is_blank
from docr.cases.tables._sheet import Cell, Sheet, shown, text_of
from docr.cases.tables._stated_relay import StatedRelay
from docr.cases.tables._table import Table
from docr.cases.tables._unused_columns import unread_columns


def edit_caveats(
    table: Table, relays: list[StatedRelay], ignored: Collection[str]
) -> Iterator[str]:
    """Cells that were cleared, and columns of ours that now hold a word which is not understood."""
    for stated in relays:
        relay, row = stated.relay, stated.row
        needed = [("curve",), ("direction",), ("pickup", "ps")] + [("ct",)] * (relay.ct != 1)
        needed += [("max_multiple",)] * bool(relay.max_multiple)
        needed += [("highset_pickup", "highset_ps"), ("highset_time",)] * bool(relay.highset)
        for roles in needed:
            cells = [each for each in row.cells(*roles) if each[1].header != Heading.ELEMENT]
            if cells and all(is_blank(cell) for cell, _ in cells):
                yield (
                    f'the column {cells[0][1]} is empty for relay "{relay.id}", so the audit has '
                    "no value from this sheet for it"
                )
    for _, column, _ in unread_columns(table, ignored):
        if column.header in (Heading.ELEMENT, Heading.DIRECTION, Heading.DIAL_TYPE):
            yield f"the column {column} was not read"


def take_fuse_sheets(table: Table, fuses: Sequence[Fuse]) -> list[str]:
    """Take the fuses' points out of the table's other sheets, and compare them with the case's."""
    found: list[str] = []
    for sheet in [*table.other_sheets]:
        rows = sheet.rows(HEADER_SEARCH_ROWS)
        if sheet.title == "Fuses" or any(texts_of(cells) == [*FUSE_HEADINGS] for _, cells in rows):
            table.other_sheets.remove(sheet)
            found += _unlike_case(sheet, fuses)
    return found


def _unlike_case(sheet: Sheet, fuses: Sequence[Fuse]) -> Iterator[str]:
    stated, own = defaultdict[str, list[list[Cell]]](list), defaultdict[str, list[list[Cell]]](list)
    for row in fuse_rows(fuses):
        own[text_of(row[0])].append(row[1:])
    for number, cells in sheet.rows(None):
        if (id := text_of(cells[0])) in own and texts_of(cells) != [*FUSE_HEADINGS]:
            stated[id].append(cells[1:])
        elif texts_of(cells) != [*FUSE_HEADINGS]:
            first = shown(texts_of(cells)[0])
            yield f'{sheet.row_name(number)} {first} in the sheet "{sheet.title}" was not read'
    for id, points in own.items():
        if len(points) != len(stated[id]) or not all(map(_are_same, points, stated[id])):
            yield (
                f'the sheet "{sheet.title}" gives fuse "{id}" other points than the case, whose '
                "points were audited (put them in the case)"
            )


def _are_same(own: list[Cell], stated: list[Cell]) -> bool:
    stated = [*stated, *[""] * (len(own) - len(stated))]
    return not texts_of(stated[len(own) :]) and all(
        a == b if isinstance(a, str) or isinstance(b, str) else math.isclose(a, b, rel_tol=1e-12)
        for a, b in zip(own, stated, strict=False)
    )
