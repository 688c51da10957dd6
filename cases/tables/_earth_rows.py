"""Giving the rows of earth-fault elements to the relays that a case has for them."""

import re

from docr.cases.records import EARTH
from docr.cases.tables._elements import ElementRow
from docr.cases.tables._names import Names
from docr.cases.tables._numbers import is_blank
from docr.cases.tables._sheet import DITTO, shown
from docr.cases.tables._table import Table

_PHASE = re.compile(r"(?i)\b(phase|(5[01]|67)p)\b")
_UNMARKED = re.compile(r"(?i)\b(phase\b|(5[01]|67)p?\b|i ?>)")
"""Beside a row marked "51N", one marked "50" or "I>>" is the phase element's."""


def move_earth_rows(table: Table, rows: dict[str, list[ElementRow]], names: Names) -> None:
    """Move a row such as relay "A to B", element "51N" to "A to B earth", if the case has that."""
    ids = {id.casefold(): id for id in names.ids}
    for id in names.ids:
        if not (earth := ids.get(f"{id}{EARTH}".casefold())):
            continue
        for row in rows.get(earth, ()):
            if not row.is_earth and _says(row, _PHASE):
                cause = f"{shown(row.name)} is an earth element, and the row calls it a phase one."
                raise table.error(row.number, None, f"{cause} Correct the name or the element.")
        kept, follows_earth = [], False
        for row in rows.pop(id, ()):
            if row.is_plain_earth:
                rows.setdefault(earth, []).append(row)
            else:
                kept.append(row)
                is_unnamed = row.name in (*DITTO, row.label) or is_blank(row.name)
                if follows_earth and is_unnamed and not (row.is_earth or _says(row, _UNMARKED)):
                    table.caveats.append(
                        f"{table.sheet.row_name(row.number)} is read as the phase element's of \""
                        f"{id}\", and may be the earth element's"
                    )
            follows_earth = row.is_earth
        rows |= {id: kept} if kept else {}


def _says(row: ElementRow, pattern: re.Pattern[str]) -> bool:
    return any(pattern.search(text) for text, _ in row.words)
