"""Sheets from an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from docr.cases import _limits
from docr.cases._errors import InputError
from docr.cases._tables.sheet import ROWS, UNREADABLE, Cell, Row, Sheet, cell_of, filled

_CELLS = 20 * ROWS
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')
_UNCOMPUTED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)'
    rb"(?:<v ?/>|<v></v>)?</c>"
)
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-F]|FFF[EF])_")


def workbook_sheets(content: bytes, name: str, hidden: bool) -> list[Sheet]:
    """The worksheets; with `hidden`, also those that Excel does not show."""
    from openpyxl import load_workbook

    with _reading(name):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        fix = "Keep only the sheets that are needed, or save as CSV."
        _limits.require_at_most(size, _limits.UNPACKED_BYTES, "unpacked bytes", fix)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    return [
        Sheet(
            f'{name}, sheet "{page.title}"',
            partial(_rows, page, name),
            title=page.title,
            notes=(f'sheet "{page.title}"',),
        )
        for page in book.worksheets
        if hidden or page.sheet_state == "visible"
    ]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in any of zipfile, XML and openpyxl.
        raise InputError(
            f"{name} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _rows(page: Any, name: str, most: int | None) -> list[Row]:
    with _reading(name):
        return filled(_cells(page, whole=most is None), most)


def _cells(page: Any, whole: bool) -> Iterator[Row]:
    from docr.cases._tables.streaming import row_values

    merged, uncomputed = _marks(page) if whole else ({}, {})
    spans: dict[int, tuple[int, Cell]] = {}
    count = 0
    for number, values in row_values(page):
        count += len(values) + 1
        _limits.require_at_most(count, _CELLS, "cells", "Delete the unused rows and columns.")
        cells = [cell_of(_unescaped(v) if isinstance(v, str) else v) for v in values]
        for column in uncomputed.get(number, ()):
            _put(cells, column, f"{UNREADABLE}a formula that was saved without its value")
        if spans and cells.count("") < len(cells):
            spans = {column: span for column, span in spans.items() if span[0] >= number}
            for column, (_, cell) in spans.items():
                _put(cells, column, cell)
        for column, last in merged.get(number, ()):
            spans[column] = last, cells[column] if column < len(cells) else ""
        yield number, cells


def _marks(page: Any) -> tuple[dict[int, list[tuple[int, int]]], dict[int, list[int]]]:
    """By row: the cells merged downwards, and the formulas that have no value.

    openpyxl's streaming reader gives both as blanks, and its full reader is several times slower.
    """
    from openpyxl.utils import column_index_from_string as index

    with page._get_source() as source:
        xml = source.read()
    merged: dict[int, list[tuple[int, int]]] = {}
    for column, first, last in _MERGED.findall(xml):
        merged.setdefault(int(first), []).append((index(column.decode()) - 1, int(last)))
    uncomputed: dict[int, list[int]] = {}
    for column, row in _UNCOMPUTED.findall(xml) if b"<f" in xml else ():
        uncomputed.setdefault(int(row), []).append(index(column.decode()) - 1)
    return merged, uncomputed


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell


def _unescaped(text: str) -> str:
    return _ESCAPED_CONTROL.sub(lambda match: chr(int(match[1], 16)), text)
