"""A range of cells, such as A4:H31, as a sheet of its own."""

from dataclasses import replace
from functools import partial

from docr.cases.errors import InputError
from docr.cases.tables._sheet import ROWS, Sheet, SheetRow, nonblank

_MOST_COLUMNS = 2**14


def cropped(sheet: Sheet, cells: str, flag: str) -> Sheet:
    """The part of `sheet` in a range: A4:H31, the rows 4:31, or the columns A:H."""
    from openpyxl.utils import range_boundaries

    if sheet.first_column is None:
        raise InputError(
            f"{flag} {cells}: {sheet.name} has no cells with addresses. Leave the range out, and "
            "give only the rows and columns that are wanted."
        )
    try:
        left, top, right, bottom = range_boundaries(str(cells).replace(" ", "").upper())
    except (TypeError, ValueError):
        left = top = right = bottom = None
    if ":" not in str(cells) or not (left or top) or 0 in (top, bottom):
        raise InputError(
            f"{flag} {cells} is no range of cells. Give the first and the last, as in A4:H31; "
            "and name a workbook's sheet with its own flag."
        )
    top, bottom = sorted((top or 1, bottom or ROWS))
    left, right = sorted((left or 1, right or _MOST_COLUMNS))
    rows = partial(_rows, sheet, range(top, bottom + 1), slice(left - 1, right))
    name = f"{sheet.name}, range {str(cells).strip().upper()}"
    notes = [*sheet.notes, f"only the range {cells} is read"]
    if bottom < ROWS and _rows(sheet, range(bottom + 1, bottom + 2), slice(left - 1, right), 1):
        notes.append(f"row {bottom + 1}, just below the range, is not blank")
    return replace(
        sheet, name=name, rows=rows, scan=lambda least: (), notes=(*notes,), first_column=left - 1
    )


def _rows(sheet: Sheet, numbers: range, columns: slice, most: int | None) -> list[SheetRow]:
    rows = sheet.rows(most and numbers.start + most)
    return nonblank(((n, cells[columns]) for n, cells in rows if n in numbers), most)


def range_hint(sheet: Sheet, flag: str) -> str:
    """A sentence to add to a refusal about the layout of a sheet."""
    if sheet.first_column is None:
        return ""
    return f" If the table is only a part of the sheet, give its cells, as in {flag} A4:H31."


def address(sheet: Sheet, row: int, position: int) -> str | None:
    """What a spreadsheet calls a cell, such as C4. None in a DataFrame or JSON."""
    from openpyxl.utils import get_column_letter

    if sheet.first_column is None or sheet.first_column + position >= _MOST_COLUMNS:
        return None
    return f"{get_column_letter(sheet.first_column + position + 1)}{row}"
