"""A table as it was found in a sheet: its blocks of rows, and what was said on the way."""

import re
from dataclasses import dataclass, field

from docr.cases.errors import ColumnError, InputError
from docr.cases.tables._cell_range import address
from docr.cases.tables._header import Column, Header, Roles
from docr.cases.tables._sheet import Cell, Sheet, SheetRow, shown


@dataclass
class Block:
    roles: Roles
    header: Header
    rows: list[SheetRow] = field(default_factory=list)

    @property
    def key(self) -> Column:
        """The column that names each row's relay."""
        return (self.roles.get("primary") or self.roles["relay"])[0]

    def column(self, role: str) -> Column | None:
        return self.roles[role][0] if role in self.roles else None


@dataclass
class Table:
    sheet: Sheet
    blocks: list[Block]
    notes: list[str]
    range_flag: str
    unused: list[Column] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    below: list[SheetRow] = field(default_factory=list)
    """The rows of another block, under the table."""
    caveats: list[str] = field(default_factory=list)
    """For settings: what was not read, though it might change a verdict."""
    other_sheets: list[Sheet] = field(default_factory=list)
    breaks: dict[int, tuple[int, int, int]] = field(default_factory=dict)
    """For each row that may begin something else, the top, width and bottom of the table so far."""

    def unused_matching(self, pattern: str) -> Column | None:
        """The first unused column whose header matches the regular expression, if any."""
        return next((c for c in self.unused if re.search(pattern, c.header, re.IGNORECASE)), None)

    def note_total(self, row: int, cell: Cell) -> None:
        self.notes.append(f"skipped as a total: {self.sheet.row_name(row)} {shown(cell)}")

    def error(self, row: int, column: Column | None, cause: str, flags: str = "") -> InputError:
        """An error in a cell. `flags` is the part of the fix that names --column."""
        where = f", column {column}" if column else ""
        text = f"{self.sheet.place(row)}{where}: {cause}"
        if flags:
            return ColumnError(text, flags)
        if earlier := [number for number in self.breaks if number <= row]:
            top, width, bottom = self.breaks[max(earlier)]
            if last := address(self.sheet, bottom, width - 1):
                cells = f"{address(self.sheet, top, 0)}:{last}"
                text += f" If the table ends at row {bottom}, give {self.range_flag} {cells}."
        return InputError(text)
