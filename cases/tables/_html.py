"""Sheets from a web page: one for each table, and one for the text around them."""

import re
from functools import partial
from html.parser import HTMLParser

from docr.cases.tables._sheet import Cell, Sheet, SheetRow, nonblank, trimmed

PAGE_START = re.compile(r"\s*<(!doctype html|html|table)\b", re.IGNORECASE)
_INLINE = ("a", "b", "em", "font", "i", "span", "strong", "sub", "sup", "u")
_UNSEEN = ("script", "style", "title")
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")
_WIDEST = 100


def html_sheets(text: str, name: str) -> list[Sheet]:
    page = _PageReader()
    page.feed(text)
    page.close()
    page.end_cell()
    tables = [
        (table.caption.strip() or str(n), table.rows) for n, table in enumerate(page.tables, 1)
    ]
    around: list[list[Cell]] = [[trimmed(line)] for line in page.lines]
    return [
        Sheet(
            f'{name}, sheet "{title}"',
            partial(_rows, rows),
            title=title,
            notes=(f'the table "{title}" of a web page',),
            first_column=None,
        )
        for title, rows in [*tables, ("text", around)]
    ]


def _rows(rows: list[list[Cell]], most: int | None) -> list[SheetRow]:
    return nonblank(enumerate(map(list, rows), 1), most)


class _Table:
    def __init__(self) -> None:
        self.caption = ""
        self.rows: list[list[Cell]] = []
        self.spans: dict[int, tuple[int, Cell]] = {}
        """By column, the last row of a cell that is merged downwards, and that cell."""

    def add_row(self) -> None:
        self.rows.append([])
        self._continue_spans()

    def add(self, cell: Cell, across: int, down: int) -> None:
        if not self.rows:
            self.add_row()
        for each in [cell, *[""] * (min(across, _WIDEST) - 1)]:
            self.spans[len(self.rows[-1])] = len(self.rows) + down - 1, each
            self.rows[-1].append(each)
        self._continue_spans()

    def _continue_spans(self) -> None:
        row = self.rows[-1]
        while (span := self.spans.get(len(row))) and span[0] >= len(self.rows):
            row.append(span[1])


class _PageReader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.lines = [""]
        self._open: list[_Table] = []
        self._cell: tuple[str, dict[str, str | None]] | None = None
        self._text, self._is_unseen = "", False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag("tr" if tag == "table" else tag)
        self._is_unseen = tag in _UNSEEN
        if tag == "table":
            self.tables.append(_Table())
            self._open.append(self.tables[-1])
        elif self._open and tag == "tr":
            self._open[-1].add_row()
        elif self._open and tag in ("td", "th", "caption"):
            self._cell, self._text = (tag, dict(attrs)), ""

    def handle_endtag(self, tag: str) -> None:
        self._is_unseen = False
        if tag in ("table", "tr", "td", "th", "caption"):
            self.end_cell()
        if tag == "table":
            del self._open[-1:]
        if tag not in _INLINE:
            self._text += " "
            self.lines += [""] * bool(self.lines[-1].strip())

    def handle_data(self, data: str) -> None:
        if self._cell and not self._is_unseen:
            self._text += data
        elif not self._is_unseen:
            self.lines[-1] += data

    def end_cell(self) -> None:
        if self._cell is None:
            return
        (tag, keys), text, self._cell = self._cell, trimmed(self._text), None
        if tag == "caption":
            self._open[-1].caption = text
            self.lines += [text, ""]
            return
        # Our pages mark their numbers, so that 1.125 is not taken for 1125 and "01" stays a name.
        is_number = keys.get("class") == "number" and _NUMBER.fullmatch(text)
        spans = (keys.get(key) or "" for key in ("colspan", "rowspan"))
        across, down = (int(span[:6]) if span.isdecimal() else 1 for span in spans)
        self._open[-1].add(float(text) if is_number else text, across, down)
