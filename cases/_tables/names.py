"""Relays and curves under the several spellings that people give them."""

import re
import unicodedata
from collections.abc import Iterable

from docr.cases._curves import CURVES, named_curve
from docr.cases._tables.header import Column
from docr.cases._tables.layout import Table
from docr.cases._tables.sheet import UNREADABLE, Cell, shown, text_of, trimmed

_NUMBERED = re.compile(r"(?:(?:relay|r)[ _.#-]*|')?0*([0-9]+)(?:[.,]0)?")
_ERROR_VALUE = re.compile(r"#(REF!|NAME\?|VALUE!|DIV/0!|NUM!|NULL!|SPILL!|N/A)")
_SHAPES = {
    "si": "si|ni|(standard|normal|normally)inverse",
    "vi": "vi|veryinverse",
    "ei": "ei|extremelyinverse",
    "lti": "lti|longtime(inverse)?",
    "mi": "mi|moderatelyinverse",
}


def spelling(name: str) -> str:
    """What 1, R1, r1, "Relay 1" and R01 have in common."""
    plain = " ".join(unicodedata.normalize("NFKC", trimmed(name)).casefold().split())
    numbered = _NUMBERED.fullmatch(plain)
    return numbered[1] if numbered else plain


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts R2 before R10."""
    parts = re.split(r"([0-9]+)", spelling(name))
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]


def name_in(table: Table, cell: Cell, row: int, column: Column) -> str:
    """The relay's name in a cell."""
    name = text_of(cell)
    if not name:
        raise table.error(row, column, "the cell is empty. Name the relay, or delete the row.")
    if name.startswith(UNREADABLE) or _ERROR_VALUE.fullmatch(name):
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
        self._spellings.setdefault(spelling(id), []).append(id)

    def matches(self, name: str) -> list[str]:
        """The relays that `name` can mean. The closest spelling wins."""
        if name in self.ids:
            return [name]
        alike = self._spellings.get(spelling(name), [])
        return [id for id in alike if id.casefold() == name.casefold()] or alike


def curve_name(text: str) -> str:
    """The name of the standard curve that "IEC very inverse" or "SI" means."""
    letters = re.sub(r"[\W_]", "", text.lower())
    for shape, spelt in _SHAPES.items():
        if match := re.fullmatch(f"(iec|ieee|)(?:{spelt})", letters):
            names = [n for n in CURVES if n.startswith(match[1]) and n.endswith(f"-{shape}")]
            if len(names) > 1:
                raise ValueError(f'the curve "{text}" could be {" or ".join(names)}. Write which.')
            if names:
                return names[0]
    return named_curve(text).name
