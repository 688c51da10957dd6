"""The sheet to hand over as a workbook, formatted to read and to print."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from docr._presentation.handover_content import HandoverSheet
from docr._presentation.handover_rows import Grid, Value, digits
from docr.cases.tables import exact_cell

_FILLS = {"good": "E6F4EC", "plain": "FFF4D6", "bad": "FDE7DF", "header": "E9EDF1"}
_INKS = {"good": "00513A", "plain": "5C3D00", "bad": "A01F00"}
_POINTS = 10
_WIDEST, _TALLEST = 40, 409


def write_workbook(sheet: HandoverSheet, path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    page = _Page(book.create_sheet("Settings"), sheet.settings)
    page.line(sheet.title, points=14)
    page.line(sheet.verdict, points=12, tone=sheet.tone)
    page.line(sheet.lead)
    page.hidden(sheet.stamp)
    page.table()
    for title, lines in sheet.sections.items():
        page.append([])
        page.line(title, points=11)
        for line in lines:
            page.line(line)
    if sheet.fuses.rows:
        page = _Page(book.create_sheet("Fuses"), sheet.fuses)
        page.line(sheet.title, points=14)
        page.table()
    book.save(path)


class _Look(NamedTuple):
    points: int = _POINTS
    bold: bool = False
    tone: str = ""
    right: bool = False
    boxed: bool = False

    def named(self, name: str) -> Any:
        from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

        side, across = Side("thin", color="AAAAAA"), "right" if self.right else "left"
        return NamedStyle(
            name,
            font=Font("Calibri", self.points, b=self.bold, color=_INKS.get(self.tone)),
            fill=PatternFill("solid", fgColor=_FILLS[self.tone]) if self.tone else PatternFill(),
            border=Border(side, side, side, side) if self.boxed else Border(),
            alignment=Alignment(across, "center", wrap_text=True, indent=1),
            hidden=True,
        )


class _Page:
    """A worksheet with one table, and lines of text as wide as that."""

    def __init__(self, worksheet: Any, grid: Grid) -> None:
        from openpyxl.utils import get_column_letter

        self.worksheet, self.grid, self.row, self.widths = worksheet, grid, 0, list[int]()
        self.styles: dict[_Look, str] = {}
        for number, (heading, *values) in enumerate(zip(grid.headings, *grid.rows, strict=True), 1):
            longest = max(map(len, [*str(heading).split(), *map(digits, values)]))
            self.widths.append(min(longest + 4, _WIDEST))
            worksheet.column_dimensions[get_column_letter(number)].width = self.widths[-1]
        worksheet.sheet_view.showGridLines = False
        worksheet.sheet_properties.pageSetUpPr.fitToPage = True
        worksheet.page_setup.orientation, worksheet.page_setup.fitToHeight = "landscape", 0
        worksheet.page_margins.left = worksheet.page_margins.right = 0.4
        worksheet.oddFooter.left.text, worksheet.oddFooter.right.text = "&F", "Page &P of &N"

    def append(self, cells: list[Any]) -> None:
        self.worksheet.append(cells)
        self.row += 1

    def hidden(self, text: str) -> None:
        self.append([self._cell(text, _Look())])
        self.worksheet.row_dimensions[self.row].hidden = True

    def line(self, text: str, points: int = _POINTS, tone: str = "") -> None:
        self.append([self._cell(text, _Look(points, bold=points > _POINTS, tone=tone))])
        span = {"start_row": self.row, "end_row": self.row, "end_column": len(self.widths)}
        self.worksheet.merge_cells(start_column=1, **span)
        # A spreadsheet does not fit a row's height to a merged cell.
        room = sum(self.widths) * _POINTS / points
        lines = sum(math.ceil(len(part) / room) or 1 for part in text.split("\n"))
        self.worksheet.row_dimensions[self.row].height = min(1.35 * points * lines + 2, _TALLEST)

    def table(self) -> None:
        numeric, header = self.grid.numeric(), self.row + 1
        rows: list[list[Value]] = [[*self.grid.headings], *self.grid.rows]
        for number, row in enumerate(rows):
            tone = "" if number else "header"
            looks = (
                _Look(bold=not (number and at), tone=tone, right=right, boxed=True)
                for at, right in enumerate(numeric)
            )
            self.append([*map(self._cell, row, looks)])
        self.worksheet.row_dimensions[header].height = 4.2 * _POINTS
        self.worksheet.freeze_panes = f"B{header + 1}"
        self.worksheet.print_title_rows = f"{header}:{header}"

    def _cell(self, value: Value, look: _Look) -> Any:
        from openpyxl.cell import Cell

        cell = Cell(self.worksheet) if value == "" else exact_cell(self.worksheet, value)
        # Named styles, since styling each cell by itself takes several times as long.
        if look not in self.styles:
            self.styles[look] = name = f"{self.worksheet.title} {len(self.styles) + 1}"
            self.worksheet.parent.add_named_style(look.named(name))
        cell.style = self.styles[look]
        if isinstance(value, float):
            cell.number_format = _number_format(value)
        elif value and not look.right:
            # So it is still text after an edit: "=1+1" is no formula, and "10/5" no date.
            cell.quotePrefix = True
        return cell


def _number_format(value: float) -> str:
    """A format that shows every digit, also of a value that is typed in later."""
    return "General" if len(digits(value)) < 10 else "0.0" + "#" * 19
