"""Another block under a table. It is skipped only if none of its rows could be the table's."""

import re
from collections.abc import Mapping

from docr.cases.tables._locating import next_header, texts_of
from docr.cases.tables._sheet import Cell, SheetRow, shown, text_of
from docr.cases.tables._table import Block, Table
from docr.cases.tables._vocabulary import PAIRS, TableKind, meaning_of


def is_heading(cells: list[Cell], blocks: list[Block], after_gap: bool) -> bool:
    """Whether a row without numbers may head another block, and is no entry that lacks them."""
    names = [name for block in blocks if (name := text_of(cells[block.key.position]))]
    if any(re.fullmatch(r"\S*\d\S*", name) for name in names):
        return False
    is_header = all(meaning.words and not meaning.number for meaning in map(meaning_of, names))
    return len(texts_of(cells)) == 1 or (after_gap and is_header)


def next_entry(
    rows: list[SheetRow], start: int, blocks: list[Block], kind: TableKind, named: Mapping[str, str]
) -> int:
    """The index of the next row that could be one of this table, or else the number of rows."""
    entries = [
        {name.position, value.position}
        for block in blocks
        for relay, other in kind.entries
        for name in block.roles.get(relay, ())
        for role in ([other] if other else block.roles.keys() - {relay})
        for value in block.roles.get(role, ())
    ]
    own, has_header = {column.position for column in blocks[0].header.columns}, False
    for index in range(start, len(rows)):
        filled = {at for at, cell in enumerate(rows[index][1]) if cell != ""}
        has_header |= len(texts_of(rows[index - 1][1])) > 1
        # Under a caption alone, a row within the table's columns may be a pair that lacks currents.
        is_unfinished = kind is PAIRS and not has_header and len(filled) > 1 and filled <= own
        is_entry = is_unfinished or any(entry <= filled for entry in entries)
        if is_entry or next_header(rows, index, kind, named):
            return index
    return len(rows)


def skip_block(table: Table, rows: list[SheetRow]) -> None:
    table.below = rows
    (first, cells), last = rows[0], rows[-1][0]
    table.notes.append(
        f"skipped as another block: {table.sheet.row_name(first)} {shown(texts_of(cells)[0])} "
        f"to {table.sheet.row_name(last)}"
    )
