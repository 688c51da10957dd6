"""Reading from a workbook's XML what the library calamine does not report.

calamine gives a blank for an error value, and for a formula that was saved without its value. It
reports no number formats, and no merged cells in an ods file. It also allocates a sheet as one
dense array, so the size must be checked before it reads one.
"""

import posixpath
import re
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from docr.cases.tables._number_formats import code_of, has_unit
from docr.cases.tables._sheet import ROWS, UNREADABLE

_UNCOMPUTED = f"{UNREADABLE}a formula that was saved without its value"
_BARE_FORMULA = re.compile(
    rb"<(?:\w+:)?f(?:\s[^<>]*)?(?:/>|>[^<]*</(?:\w+:)?f\s*>)(?!\s*<(?:\w+:)?v>[^<\s])"
)
_FAR_CELL = re.compile(rb"""r\s*=\s*["'](?:[A-Z]{2,3}[0-9]|[A-Z][0-9]{7})[^<>]*+(?<!/)>""")
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}
"""The built-in formats of ECMA-376 that show a unit."""
_PLACE = re.compile(r"\$?([A-Z]+)\$?([0-9]+)")


@dataclass
class SheetMarkup:
    """What a sheet holds beside its values. Rows count from 1, and columns from 0."""

    cells: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column, the text that stands for a cell without a usable value."""
    formats: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column, a number format that shows a unit."""
    merged: dict[int, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column, the last row of a cell that is merged downwards."""
    height: int = 0
    width: int = 0

    def extend_to(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row), max(self.width, column + 1)


def xlsx_parts(archive: ZipFile) -> tuple[dict[str, str], dict[str, str]]:
    """The member of the archive that holds each sheet; and the formats with a unit, by style."""
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def links(folder: str, name: str) -> list[tuple[dict[str, str], str]]:
        part = members[posixpath.join(folder, "_rels", f"{name}.rels").lower()]
        return [
            (
                link.attrib,
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).strip("/"),
            )
            for link in ElementTree.fromstring(archive.read(part))
        ]

    book = next(path for link, path in links("", "") if link["Type"].endswith("/officeDocument"))
    linked = links(*posixpath.split(book))
    paths = {link["Id"]: path.lower() for link, path in linked}
    styles = [
        members.get(path.lower()) for link, path in linked if link["Type"].endswith("/styles")
    ]
    sheets = ElementTree.fromstring(archive.read(members[book.lower()])).iterfind(".//{*}sheet")
    parts = {
        sheet.attrib["name"]: members.get(paths.get(link, ""), "")
        for sheet in sheets
        for key, link in sheet.attrib.items()
        if key.endswith("}id")
    }
    return parts, _unit_formats(archive.read(styles[0])) if styles and styles[0] else {}


def _unit_formats(xml: bytes) -> dict[str, str]:
    styles = ElementTree.fromstring(xml)
    codes = dict(_PERCENT_FORMATS)
    for own in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[own.get("numFmtId", "")] = own.get("formatCode", "")
    used = (codes.get(xf.get("numFmtId", ""), "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): code for style, code in enumerate(used) if has_unit(code)}


def xlsx_markup(xml: bytes, formats: dict[str, str]) -> SheetMarkup:
    """The markup of a worksheet. The XML is parsed only if a quick search finds a reason to."""
    has_formula = (b"<f" in xml or b":f" in xml) and _BARE_FORMULA.search(xml)
    needs_parser = any(sign in xml for sign in (b'"e"', b"'e'", b"<!", b"\x00"))
    has_units = "0" in formats or any(
        f"s={quote}{style}{quote}".encode() in xml for style in formats for quote in "\"'"
    )
    reader = _XlsxReader(formats)
    if has_formula or has_units or needs_parser or _FAR_CELL.search(xml):
        reader.parse(xml)
    return reader.markup


def ods_markup(xml: bytes) -> dict[str, SheetMarkup]:
    reader = _OdsReader()
    reader.parse(xml)
    return reader.sheets


class _Reader:
    def __init__(self) -> None:
        self.markup = SheetMarkup()
        self.row, self.column = 0, 0
        self.cell: dict[str, str] = {}
        self.texts: dict[str, str] = {}
        """The text of each XML element in the current cell, by tag."""
        self.open = ""

    def parse(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, keys: self.start(tag.rpartition(":")[2], keys)
        parser.EndElementHandler = lambda tag: self.end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = self.text
        parser.Parse(xml, True)

    def start(self, tag: str, keys: dict[str, str]) -> None:
        self.open = tag
        self.texts.setdefault(tag, "")

    def text(self, text: str) -> None:
        if self.open in self.texts:
            self.texts[self.open] += text.strip()

    def end(self, tag: str) -> None:
        self.open = ""


class _XlsxReader(_Reader):
    def __init__(self, formats: dict[str, str]) -> None:
        super().__init__()
        self.formats = formats

    def start(self, tag: str, keys: dict[str, str]) -> None:
        if tag == "row":
            self.row, self.column = int(keys.get("r", self.row + 1)), 0
        elif tag == "c":
            self.cell, self.texts = keys, {}
            if place := _PLACE.fullmatch(keys.get("r", "").upper()):
                self.row, self.column = int(place[2]), _column(place[1])
        else:
            super().start(tag, keys)

    def end(self, tag: str) -> None:
        super().end(tag)
        if tag == "c":
            kind, value = self.cell.get("t"), self.texts.get("v")
            is_text = "is" in self.texts or (kind == "str" and value is not None)
            if "f" in self.texts and not (value or is_text):
                self.markup.cells[self.row][self.column] = _UNCOMPUTED
            elif kind == "e" and value:
                self.markup.cells[self.row][self.column] = value
            elif value and (code := self.formats.get(self.cell.get("s", "0"))):
                self.markup.formats[self.row][self.column] = code
            if self.texts:
                self.markup.extend_to(self.row, self.column)
            self.column += 1


class _OdsReader(_Reader):
    def __init__(self) -> None:
        super().__init__()
        self.sheets: dict[str, SheetMarkup] = {}
        self.rows = 0

    def start(self, tag: str, keys: dict[str, str]) -> None:
        if not tag.startswith(("table", "covered-table")):
            super().start(tag, keys)
            return
        own = {key.rpartition(":")[2]: value for key, value in keys.items()}
        if tag == "table":
            self.markup = self.sheets[own.get("name", "")] = SheetMarkup()
            self.row, self.rows = 1, 0
        elif tag == "table-row":
            self.row, self.column = self.row + self.rows, 0
            self.rows = int(own.get("number-rows-repeated", 1))
        elif tag.endswith("table-cell"):
            is_error = keys.get("calcext:value-type") == "error"
            self.cell, self.texts = own | ({"value-type": "error"} if is_error else {}), {}

    def end(self, tag: str) -> None:
        super().end(tag)
        if tag.endswith("table-cell"):
            kind, columns = (
                self.cell.get("value-type"),
                int(self.cell.get("number-columns-repeated", 1)),
            )
            # A formula whose value is empty text has no type either, but has a paragraph.
            if "formula" in self.cell and not kind and "p" not in self.texts:
                self.markup.cells[self.row][self.column] = _UNCOMPUTED
            elif kind == "error":
                self.markup.cells[self.row][self.column] = self.texts.get("p") or "#VALUE!"
            elif kind == "percentage":
                self._keep_format("0%", columns)
            elif kind == "float" and re.search(r"[^-\d.,]", text := self.texts.get("p", "")):
                self._keep_format(code_of(text, float(self.cell.get("value", "nan"))), columns)
            if (spanned := int(self.cell.get("number-rows-spanned", 1))) > 1:
                self.markup.merged[self.row][self.column] = self.row + spanned - 1
            if kind or "formula" in self.cell:
                self.markup.extend_to(self.row + self.rows - 1, self.column + columns - 1)
            self.column += columns

    def _keep_format(self, code: str, columns: int) -> None:
        # A sheet that repeats a number this often is refused for its size.
        if has_unit(code) and self.rows * columns <= ROWS:
            for row in range(self.row, self.row + self.rows):
                repeated = range(self.column, self.column + columns)
                self.markup.formats[row] |= dict.fromkeys(repeated, code)


def _column(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
