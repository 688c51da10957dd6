"""Relays under the several spellings that people give them."""

import re
import unicodedata
from collections.abc import Iterable

from docr.cases.tables._header import Column
from docr.cases.tables._sheet import Cell, is_unusable, shown, text_of, trimmed
from docr.cases.tables._table import Table

_NUMBERED = re.compile(r"(?:(?:relay|r)[ _.#-]*|')?0*([0-9]+)(?:[.,]0)?")


def canonical(name: str) -> str:
    """A canonical form of a relay's name: 1, R1, r1, "Relay 1" and R01 all give "1"."""
    plain = " ".join(unicodedata.normalize("NFKC", trimmed(name)).casefold().split())
    numbered = _NUMBERED.fullmatch(plain)
    return numbered[1] if numbered else plain


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts R2 before R10."""
    parts = re.split(r"([0-9]+)", canonical(name))
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]


def name_in(table: Table, cell: Cell, row: int, column: Column) -> str:
    """The relay's name in a cell."""
    name = text_of(cell)
    if not name:
        raise table.error(row, column, "the cell is empty. Name the relay, or delete the row.")
    if is_unusable(name):
        cause = f"{shown(cell)} is no relay's name. Format the cell as text and type the name."
        raise table.error(row, column, cause)
    return name


class Names:
    """The relays known so far."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self.ids: dict[str, None] = {}
        self._spellings: dict[str, list[str]] = {}
        for id in ids:
            self.add(id)

    def add(self, id: str) -> None:
        self.ids[id] = None
        self._spellings.setdefault(canonical(id), []).append(id)

    def matches(self, name: str) -> list[str]:
        """The relays that `name` can mean. The closest spelling wins."""
        if name in self.ids:
            return [name]
        alike = self._spellings.get(canonical(name), [])
        return [id for id in alike if id.casefold() == name.casefold()] or alike
