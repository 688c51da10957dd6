"""Writing a table so that numbers stay exact and text stays text."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from docr.cases import limits
from docr.cases.errors import InputError
from docr.cases.files import PathLike, replacing
from docr.cases.tables._sheet import FORMULA_START

SETTINGS_FORMAT = 1
"""The format version of settings written as JSON."""
SUFFIXES = (".csv", ".tsv", ".xlsx")

_Value = str | bool | int | float | None
_Rows = Sequence[Sequence[_Value]]
_WORKBOOK_ROWS = 2**20
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def write_table(frame: Any, path: PathLike, sheets: Mapping[str, _Rows] | None = None) -> None:
    """Write the columns of a DataFrame as CSV, TSV or xlsx, by suffix and atomically.

    An xlsx file also gets `sheets`: rows of plain values, by the name of their sheet.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: this is no table's name. End it in .csv, .tsv or .xlsx.")
    columns = [[str(header), *_values(column)] for header, column in frame.items()]
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook({"Sheet1": [*zip(*columns, strict=True)], **(sheets or {})}, scratch)
        else:
            _write_delimited(columns, scratch, "," if suffix == ".csv" else "\t")


def _values(column: Any) -> list[_Value]:
    values = column.astype(object).mask(column.isna(), None).tolist()
    return [v if v is None or type(v) in (float, str) else _plain(v) for v in values]


def _plain(value: Any) -> _Value:
    if isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Real) else str(value)


def _write_delimited(columns: list[list[_Value]], path: Path, separator: str) -> None:
    texts = {value for column in columns for value in column if isinstance(value, str)}
    # An apostrophe keeps a spreadsheet from running text as a formula.
    escaped: dict[_Value, str] = {t: f"'{t}" for t in texts if FORMULA_START.match(t.lstrip())}
    if escaped:
        columns = [[escaped.get(value, value) for value in column] for column in columns]
    # Excel takes a file without a byte order mark for a legacy code page.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    with open(path, "w", encoding=encoding, errors="backslashreplace", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(zip(*columns, strict=True))


def _write_workbook(sheets: Mapping[str, _Rows], path: Path) -> None:
    from openpyxl import Workbook

    longest = max(map(len, sheets.values()))
    limits.require_at_most(longest, _WORKBOOK_ROWS, "rows", "Write a .csv file instead.")
    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        _fill(book.create_sheet(name), rows)
    book.save(path)


def _fill(page: Any, rows: _Rows) -> None:
    from openpyxl.utils import get_column_letter

    page.freeze_panes = "A2"
    # Without a stated size, readers parse the whole sheet twice.
    last = f"{get_column_letter(max(map(len, rows)) or 1)}{len(rows)}"
    page.calculate_dimension = lambda: f"A1:{last}"
    # Text that is alone in its row runs on over the empty cells beside it.
    beside_others = [row for row in rows[:200] if len(row) > 1] or rows[:200]
    for number, column in enumerate(zip_longest(*beside_others), 1):
        longest = max(len(value) if isinstance(value, str) else 10 for value in column)
        page.column_dimensions[get_column_letter(number)].width = min(longest + 2, 60)

    for row in rows:
        page.append([exact_cell(page, v) if isinstance(v, str | float) else v for v in row])


def exact_cell(page: Any, value: str | float) -> Any:
    """A cell to append to an openpyxl sheet: a number with every digit, or text that stays text."""
    from openpyxl.cell import WriteOnlyCell

    # As text with the type set afterwards: openpyxl would round a float to 16 digits,
    # and take text that starts with "=" for a formula.
    made = WriteOnlyCell(page, _NOT_IN_XML.sub(lambda m: f"_x{ord(m[0]):04X}_", str(value)))
    made.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
    return made
