"""Sheets from CSV, TSV and other delimited text."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from docr.cases import limits
from docr.cases.errors import InputError
from docr.cases.tables._sheet import FORMULA_START, ROWS, Cell, Sheet, SheetRow, nonblank, trimmed

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def delimited_sheets(text: str, name: str, encoding: str) -> list[Sheet]:
    """The text as each separator would split it. The header shows which one is right."""
    if (count := max(text.count("\n"), text.count("\r"))) > ROWS:
        written = re.finditer(r"\w[^\r\n]*", text)
        if next(islice(written, ROWS, None), None):
            limits.require_at_most(count, ROWS, f"rows in {name}", "Split the network.")
    text = text.rstrip("\x1a\x00")
    separators = [mark for mark in SEPARATORS if mark in text] or [","]
    lines = re.findall(r"[^\r\n]+", text[:20_000])
    if len(separators) > 1 and 2 * sum(1 for x in lines if re.search("[,;\t|]", x)) > len(lines):
        separators = [mark for mark in separators if mark != " "]
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*(\r\n?|\n)', text, re.IGNORECASE):
        text, separators = text[declared.end() :], [declared[1]]
    return [
        Sheet(
            name,
            partial(_rows, text, name, mark),
            partial(_scan, text, mark),
            separator=mark,
            notes=(f"text separated by {SEPARATORS[mark]}, {encoding}",),
        )
        for mark in separators
    ]


def _scan(text: str, separator: str, least: int) -> Iterator[list[str]]:
    if len(text) > 2 * least:
        with suppress(csv.Error):  # The full read reports the error, with its row.
            yield from csv.reader(
                io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
            )


def _rows(text: str, name: str, separator: str, most: int | None) -> list[SheetRow]:
    if most:
        return nonblank(_split(text[: 5000 * max(most, 200)], name, separator, strict=False), most)
    try:
        return nonblank(_split(text, name, separator, strict=True), most)
    except InputError:
        # Spaces after a closing quote are harmless; an open quote would swallow rows.
        text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|$)', '"', text)
        return nonblank(_split(text, name, separator, strict=True), most)


def _split(text: str, name: str, separator: str, strict: bool) -> Iterator[SheetRow]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    trim = str.strip if text.isascii() and "\x00" not in text else trimmed
    has_escapes = "'" in text or '="' in text
    number = 0
    try:
        # Rows are numbered as a spreadsheet does it, so a cell of several lines counts once.
        for number, row in enumerate(reader, 1):
            cells: list[Cell] = [*map(_unescaped if has_escapes else trim, row)]
            if separator == " " and cells[-1:] == [""]:
                cells.pop()
            yield number, cells
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{name}, row {number + 1}: a quoted cell does not end properly ({error}). "
                "Close the quote, or remove it."
            ) from None


def _unescaped(text: str) -> str:
    """A cell without the marks that keep a spreadsheet from taking it for a formula or number."""
    text = trimmed(text)
    if text.startswith("'") and FORMULA_START.match(text):
        return text[1:]
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text
