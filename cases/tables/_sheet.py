"""Rows of cells, whatever they came from."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

from docr.cases import limits

Cell = str | int | float
"""Trimmed text, empty for a blank, or a number that its source stored as one."""

SheetRow = tuple[int, list[Cell]]
"""A row that is not blank, with its number as the user sees it in the file."""

ROWS = limits.PAIRS + limits.RELAYS
UNREADABLE = "\x00"
"""Starts the description of a cell that holds neither text nor a number."""

DITTO = ("", '"', "\u3003", "\u201d", "''", "-do-", "ditto", "Ditto")
"""Cells that mean the same as the one above."""

FORMULA_START = re.compile(r"'*[=+\-@]")
_ERROR_VALUE = re.compile(r"#(REF!|NAME\?|VALUE!|DIV/0!|NUM!|NULL!|SPILL!|CALC!|N/A)|Err:\d{3}")
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"


class Formatted(str):
    """A workbook's number with the unit that its format shows. Its decimal mark is a point."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Callable[[int | None], list[SheetRow]]
    """`rows(n)` gives the first n rows that are not blank, and `rows(None)` all of them."""
    scan: Callable[[int], Iterable[list[Any]]] = lambda least: ()
    """`scan(n)` gives the raw rows quickly, or none if the sheet is too small for n numbers."""
    separator: str | None = None
    title: str = ""
    notes: tuple[str, ...] = ()
    row_name: Callable[[int], str] = "row {}".format
    first_column: int | None = 0
    """The first column's place in the file, from 0. None where cells have no addresses."""
    is_handover: bool = False
    """Whether we wrote it to hand over, so that no value was rounded and none was left out."""

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_name(row)}"


def trimmed(text: str) -> str:
    text = text.strip("\x00").strip()
    return text if text.isascii() else text.strip(_INVISIBLE).strip()


def cell_of(value: Any) -> Cell:
    """A value from a workbook, a DataFrame or JSON, as a cell."""
    if type(value) is float:
        return value if value == value else ""
    if type(value) is int:
        return value if abs(value) < 10**300 else f"{UNREADABLE}a number too large to use"
    if isinstance(value, str):
        return value if isinstance(value, Formatted) else trimmed(value)
    if value is None:
        return ""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        # Through text, so that a 32-bit 0.1 stays 0.1.
        return cell_of(float(str(value) if hasattr(value, "dtype") else value))
    if isinstance(value, timedelta):
        # A spreadsheet takes the CT "1200:5" for hours and minutes.
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, list | tuple) and all(isinstance(item, str | Real) for item in value):
        return "\n".join(text_of(cell_of(item)) for item in value)
    if hasattr(value, "isoformat"):
        return f"{UNREADABLE}the date or time {value}"
    return str(value) if hasattr(value, "as_tuple") else f"{UNREADABLE}the value {value!s:.40}"


def is_unusable(text: str) -> bool:
    """Whether a cell holds a spreadsheet's error, or something that is neither text nor number."""
    return text.startswith(UNREADABLE) or _ERROR_VALUE.fullmatch(text) is not None


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def shown(cell: Cell) -> str:
    """A cell as a message quotes it."""
    text = text_of(cell)
    if text.startswith(UNREADABLE):
        return text[1:]
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def nonblank(rows: Iterable[SheetRow], most: int | None) -> list[SheetRow]:
    """The first `most` rows that are not blank."""
    kept: list[SheetRow] = []
    for row in rows:
        if row[1].count("") < len(row[1]):
            kept.append(row)
            if len(kept) == most:
                break
            if len(kept) > ROWS:
                limits.require_at_most(len(kept), ROWS, "rows", "Split the network.")
    return kept
