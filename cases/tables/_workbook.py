"""Sheets from a workbook: xlsx and ods through calamine, and xls through xlrd."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache, partial
from typing import Any, NamedTuple

from docr.cases import limits
from docr.cases.errors import InputError
from docr.cases.tables._markup import SheetMarkup, ods_markup, xlsx_markup, xlsx_parts
from docr.cases.tables._number_formats import as_shown
from docr.cases.tables._sheet import ROWS, Cell, Sheet, SheetRow, cell_of, nonblank

ARCHIVE, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""The first bytes of an xlsx or ods file, and of an xls file."""

_CELLS = 20 * ROWS
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|FFF[EF])_")
"""Escapes for characters that XML cannot hold. Not every version of calamine decodes them."""


class _Grid(NamedTuple):
    values: Callable[[], Iterable[list[Any]]]
    """Every row, from the sheet's first row and column."""
    markup: SheetMarkup
    size: int


class _Worksheet(NamedTuple):
    title: str
    visible: bool
    grid: Callable[[], _Grid]


def workbook_sheets(content: bytes, name: str, hidden: bool) -> list[Sheet]:
    """The worksheets; with `hidden`, also those that a spreadsheet does not show."""
    with _reading(name):
        pages = list(_xls(content) if content.startswith(OLD_EXCEL) else _xlsx_or_ods(content))
    sheets = []
    for title, visible, grid in pages:
        if hidden or visible:
            place, once = f'{name}, sheet "{title}"', cache(grid)
            rows, scan = partial(_rows, once, place), partial(_scan, once)
            sheets.append(Sheet(place, rows, scan, title=title, notes=(f'sheet "{title}"',)))
    return sheets


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except BaseException as error:
        # A damaged file fails in any of zipfile, XML and the readers. Rust's panic is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} is not a readable xlsx, xls or ods workbook, or has a password ({error}). "
            "Save it again as plain xlsx or CSV."
        ) from None


def _xlsx_or_ods(content: bytes) -> Iterator[_Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    fix = "Keep only the sheets that are needed, or save as CSV."
    limits.require_at_most(size, limits.UNPACKED_BYTES, "unpacked bytes", fix)
    is_ods = "content.xml" in archive.namelist()
    parts, formats = ({}, {}) if is_ods else xlsx_parts(archive)
    known = ods_markup(archive.read("content.xml")) if is_ods else {}
    _require_cell_limit(*known.values())
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def grid(title: str) -> _Grid:
        markup = known[title] if is_ods else xlsx_markup(archive.read(parts[title]), formats)
        _require_cell_limit(markup)
        page = book.get_sheet_by_name(title)
        for (first, column), (last, _) in page.merged_cell_ranges or ():
            markup.merged[first + 1][column] = last + 1
        margin = [""] * page.start[1] if page.start else None

        def values() -> Iterable[list[Any]]:
            rows = () if margin is None else page.iter_rows()
            rows = ([*map(_duration, row)] for row in rows) if is_ods else rows
            return (margin + row for row in rows) if margin else rows

        return _Grid(values, markup, page.height * page.width)

    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            visible = sheet.visible == SheetVisibleEnum.Visible
            yield _Worksheet(sheet.name, visible, partial(grid, sheet.name))


def _duration(value: Any) -> Any:
    """Parse an ods duration of over a day, which calamine leaves as text."""
    if type(value) is str and (match := re.fullmatch(r"PT(\d{2,9})H(\d\d)M00S", value)):
        return timedelta(hours=int(match[1]), minutes=int(match[2]))
    return value


def _require_cell_limit(*sheets: SheetMarkup) -> None:
    fix = "Delete what stands far below or beside the table."
    limits.require_at_most(sum(s.height * s.width for s in sheets), _CELLS, "cells", fix)


def _xls(content: bytes) -> Iterator[_Worksheet]:
    """Read an xls file with xlrd, since calamine would give its error values as blanks."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def code(cell: Any) -> str:
        known = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return (known and known.format_str) or ""

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_shown(cell.value, code(cell))
        if cell.ctype == xlrd.XL_CELL_DATE:
            if "[h" in code(cell).lower():
                return timedelta(days=cell.value)
            return xlrd.xldate_as_datetime(min(abs(cell.value), 2e6), book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def grid(page: Any) -> _Grid:
        markup = SheetMarkup()
        for first, last, column, _ in page.merged_cells:
            markup.merged[first + 1][column] = last
        size = page.nrows * page.ncols
        return _Grid(lambda: ([*map(value, row)] for row in page.get_rows()), markup, size)

    for page in book.sheets():
        yield _Worksheet(page.name, not page.visibility, partial(grid, page))


def _scan(grid: Callable[[], _Grid], least: int) -> Iterable[list[Any]]:
    return grid().values() if grid().size > least else ()


def _rows(grid: Callable[[], _Grid], name: str, most: int | None) -> list[SheetRow]:
    with _reading(name):
        return nonblank(_cells(grid()), most)


def _cells(grid: _Grid) -> Iterator[SheetRow]:
    marked, merged = grid.markup.cells, grid.markup.merged
    spans: dict[int, tuple[int, Cell]] = {}
    number = 0
    for number, values in enumerate(grid.values(), 1):
        if values.count("") == len(values) and number not in marked:
            continue
        while values and values[-1] == "":
            values.pop()
        cells = [v if type(v) is float and v == v else _cell(v) for v in values]
        for column, code in grid.markup.formats.get(number, {}).items():
            if column < len(cells) and not isinstance(value := cells[column], str):
                cells[column] = as_shown(value, code)
        for column, text in marked.get(number, {}).items():
            _put(cells, column, text)
        if spans:
            spans = {column: span for column, span in spans.items() if span[0] >= number}
            for column, (_, cell) in spans.items():
                _put(cells, column, cell)
        for column, last in merged.get(number, {}).items():
            spans[column] = last, cells[column] if column < len(cells) else ""
        yield number, cells
    for below in sorted(row for row in marked if row > number):
        yield below, [marked[below].get(column, "") for column in range(max(marked[below]) + 1)]


def _cell(value: Any) -> Cell:
    if type(value) is str and "_x" in value:
        value = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
    return cell_of(value)


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell
