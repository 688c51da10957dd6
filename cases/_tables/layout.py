"""Finding a table in a sheet: its header, its blocks, and the rows that are not data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from docr.cases._errors import InputError, listing
from docr.cases._tables.header import Column, Header, HeaderError, Roles, read_header
from docr.cases._tables.sheet import Cell, Row, Sheet, shown, text_of
from docr.cases._tables.sources import open_sheets
from docr.cases._tables.vocabulary import TEXT_ROLES, Kind, meaning_of

_SEARCHED = 200
_DEEPEST = 3
_WIDEST = 1000
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d\s.,'\u2019/:;eE+-]*(k?A|s|%)?")
_RULE = re.compile(r"[-=_:+]*|```\w*")
_CAPTION = re.compile(r"(?i)(table|notes?|source|page|scenario|case|continued|.* faults)\b")
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|objective|obj|of|o\.f|mean|average|\u03a3|\u2211)"
    r"([ :(]\D*)?",
    re.IGNORECASE,
)


@dataclass
class Block:
    roles: Roles
    rows: list[Row] = field(default_factory=list)

    def column(self, role: str) -> Column | None:
        return self.roles[role][0] if role in self.roles else None


@dataclass
class Table:
    sheet: Sheet
    blocks: list[Block]
    notes: list[str]
    unused: list[Column] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)

    def passed_over(self, pattern: str) -> Column | None:
        """An unused column whose header suggests that it should not be."""
        return next((c for c in self.unused if re.search(pattern, c.header, re.IGNORECASE)), None)

    def error(self, row: int, column: Column | None, cause: str) -> InputError:
        where = f", column {column}" if column else ""
        return InputError(f"{self.sheet.place(row)}{where}: {cause}")


class _Found(NamedTuple):
    start: int
    end: int
    header: Header


def read_table(
    source: Any,
    kind: Kind,
    named: Mapping[str, str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    sheet_flag: str = "--sheet",
) -> Table:
    """The table of this kind in a file or DataFrame."""
    named = {role: header for role, header in named.items() if role in kind.roles}
    fitting: list[tuple[int, Sheet]] = []
    errors = [HeaderError(f"{source} has no visible sheet. Name one with {sheet_flag}.", -2)]
    for candidate in open_sheets(source, kind.name, sheet, encoding):
        try:
            found = _first_header(candidate, candidate.rows(_SEARCHED), kind, named)
            fitting.append((len(found.header.columns), candidate))
        except HeaderError as error:
            errors.append(error)
    if not fitting:
        raise InputError(str(max(errors, key=lambda error: error.known)))
    if len(fitting) > 1 and fitting[0][1].title:
        titles = listing(f'"{candidate.title}"' for _, candidate in fitting)
        raise InputError(
            f"{source}: the sheets {titles} all hold {kind.name}. Choose with {sheet_flag} NAME."
        )
    return _table(max(fitting, key=lambda fit: fit[0])[1], kind, named)


def _numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or _NUMERIC.fullmatch(cell) is not None


def _texts(cells: list[Cell]) -> list[str]:
    return [text_of(cell) for cell in cells if cell != ""]


def _headers_at(
    rows: list[Row], start: int, kind: Kind, named: Mapping[str, str], errors: list[HeaderError]
) -> list[_Found]:
    """Each complete header that begins at this row."""
    found = []
    for end in range(start + 1, min(start + _DEEPEST, len(rows)) + 1):
        top, last = rows[start][1], rows[end - 1][1]
        numbers = sum(map(_numeric, last))
        is_title = top[0] != "" and len(_texts(top)) == 1
        if numbers * 3 > len(_texts(last)) or (end > start + 1 and (numbers or is_title)):
            break
        try:
            header = read_header([cells[:_WIDEST] for _, cells in rows[start:end]], kind, named)
            found.append(_Found(start, end, header))
        except HeaderError as error:
            errors.append(error)
    return found


def _best_header(
    rows: list[Row], start: int, kind: Kind, named: Mapping[str, str], errors: list[HeaderError]
) -> _Found | None:
    """Of the headers that begin here or just below, the one that says most in the fewest rows."""
    found = _headers_at(rows, start, kind, named, errors)
    for later in range(start + 1, found[-1].end if found else 0):
        found += _headers_at(rows, later, kind, named, [])

    def merit(one: _Found) -> tuple[int, ...]:
        columns = one.header.columns
        said = len(columns) + sum(1 for column in columns if column.unit)
        return said, sum(1 for c in columns if c.header), one.start - one.end, one.start

    return max(found, key=merit, default=None)


def _first_header(sheet: Sheet, rows: list[Row], kind: Kind, named: Mapping[str, str]) -> _Found:
    nearest = HeaderError(f"{sheet.name} is empty. Give a table of {kind.name}.", -1)
    by_number = all(named.get(role, "").startswith("#") for role in kind.required)
    for start, (number, cells) in enumerate(rows[:_SEARCHED]):
        errors: list[HeaderError] = []
        if found := _best_header(rows, start, kind, named, errors):
            return found
        is_data = any(map(_numeric, cells)) and len(_texts(cells)) > 1
        if is_data and by_number:
            try:
                return _Found(start, start, read_header([[""] * len(cells)], kind, named))
            except HeaderError as error:
                errors.append(error)
        elif is_data and nearest.known > 2:
            break
        best = max(errors, key=lambda error: error.known, default=None)
        is_wordy = len(_texts(cells)) > 1 and not is_data
        if best and (best.known or is_wordy) and best.known + is_wordy > nearest.known:
            nearest = HeaderError(f"{sheet.place(number)}: {best}", best.known + is_wordy)
    if rows and nearest.known < 0:
        example = ", ".join(kind.roles[:2] if len(kind.required) < 2 else kind.required)
        raise HeaderError(
            f"{sheet.name}: no header was found. Add a row such as: {example}. "
            f'Or give each column by number, as in --column "{kind.key}=#1".'
        )
    raise nearest


def _table(sheet: Sheet, kind: Kind, named: Mapping[str, str]) -> Table:
    rows = sheet.rows(None)
    found: _Found | None = _first_header(sheet, rows, kind, named)
    table = Table(sheet, [], list(sheet.notes))
    skipped: list[Row] = []
    previous, at = None, 0
    while found:
        for row in rows[at : found.start]:
            _require_no_data(table, row, found.header)
            skipped.append(row)
        if found.header != previous:
            blocks = [Block(roles) for roles in found.header.blocks]
            table.blocks += blocks
            table.unused += found.header.unused
            table.notes += _understood(found.header)
        previous = found.header
        at, found = _section(table, blocks, rows, found, kind, named, skipped)
    table.blocks = [block for block in table.blocks if block.rows]
    if not table.blocks:
        raise InputError(f"{sheet.name} has a header and no rows. Add the {kind.name} below it.")
    table.titles = [text for _, cells in skipped for text in _texts(cells)]
    if skipped:
        quoted = (
            f"{sheet.row_name(number)} {shown(_texts(cells)[0])}" for number, cells in skipped
        )
        table.notes.append(f"skipped as titles or notes: {listing(quoted)}")
    return table


def _section(
    table: Table,
    blocks: list[Block],
    rows: list[Row],
    found: _Found,
    kind: Kind,
    named: Mapping[str, str],
    skipped: list[Row],
) -> tuple[int, _Found | None]:
    """Give the blocks their rows, up to the next header. Return its index, and that header."""
    columns = found.header.columns
    separator = table.sheet.separator
    needed = columns[-1].position + 1
    width = max(len(cells) for _, cells in rows[found.start : max(found.end, found.start + 1)])
    figures = [column.position for column in columns if column.role not in TEXT_ROLES]
    own = [[c.position for same in block.roles.values() for c in same] for block in blocks]
    if len(own) > 1:
        own = [[p for p in mine if not all(p in other for other in own)] for mine in own]
    for index in range(found.end, len(rows)):
        row = number, cells = rows[index]
        size = len(cells)
        cells += [""] * (needed - size)
        if not any(_numeric(cells[position]) for position in figures):
            if following := _next_header(rows, index, kind, named):
                return index, following
            is_title = len(_texts(cells)) == 1 and _next_header(rows, index + 1, kind, named)
            if _is_remark(cells, columns) or (is_title and cells[0] != ""):
                skipped.append(row)
                continue
        if (size > width and separator) or (size < width and separator == " "):
            _require_aligned(table, number, cells[:size], width, found.header)
        for block, positions in zip(blocks, own, strict=True):
            if any(cells[position] != "" for position in positions):
                block.rows.append(row)
    return len(rows), None


def _next_header(
    rows: list[Row], index: int, kind: Kind, named: Mapping[str, str]
) -> _Found | None:
    texts = _texts(rows[index][1]) if index < len(rows) else []
    if any(map(_numeric, texts)):
        return None
    plain = [meaning for meaning in map(meaning_of, texts) if not meaning.number]
    if len(texts) > 1 and (named or any(meaning.words for meaning in plain)):
        found = _best_header(rows, index, kind, named, [])
        # Columns given by number fit any row, so their header must be the same as before.
        by_number = any(header.startswith("#") for header in named.values())
        earlier = rows[: min(index, _SEARCHED)]
        if found and (not by_number or any(_texts(cells) == texts for _, cells in earlier)):
            return found._replace(start=index)
    return None


def _is_remark(cells: list[Cell], columns: list[Column]) -> bool:
    """Whether a row without figures is a rule, a comment or a caption, and not faulty data."""
    texts = _texts(cells)
    if texts[0].startswith(("#", "//")) or all(_RULE.fullmatch(text) for text in texts):
        return True
    held = [column for column in columns if cells[column.position] != ""]
    if not held or (_CAPTION.match(texts[0]) and cells[0] != ""):
        return True
    is_prose = len(texts[0].split()) > 2 or texts[0].endswith((":", "."))
    is_backup = held[0].role == "backup" and held[0] is not columns[0]
    return len(texts) == 1 and not is_backup and (is_prose or is_summary(texts[0]))


def is_summary(cell: Cell) -> bool:
    """Whether a cell such as "Total" stands where a relay's name would."""
    return isinstance(cell, str) and _SUMMARY.fullmatch(cell) is not None


def _require_aligned(table: Table, row: int, cells: list[Cell], width: int, header: Header) -> None:
    last = max(column.position for column in (*header.columns, *header.unused))
    # An unquoted 1,890 pushes its last digits into a column of remarks.
    spills = table.sheet.separator == "," and last > header.columns[-1].position
    if table.sheet.separator == " ":
        fix = "Spaces cannot show which cell is empty: separate the cells with commas or tabs."
    elif _texts(cells[last + 1 :]) or (spills and re.fullmatch("[0-9]{3}", text_of(cells[last]))):
        fix = "Put quotes around a cell that holds the separator, or give the column a header."
    else:
        return
    raise table.error(row, None, f"it has {len(cells)} cells, and the header has {width}. {fix}")


def _require_no_data(table: Table, row: Row, header: Header) -> None:
    number, cells = row
    under = [cells[c.position] for c in header.columns if c.position < len(cells)]
    if sum(map(_numeric, under)) > 1 and len(_texts(under)) > 2:
        cause = "this looks like data, but lies above the header. Move the header up, or delete it."
        raise table.error(number, None, cause)


def _understood(header: Header) -> list[str]:
    roles = dict.fromkeys(f"{column.role} = {column}" for column in header.columns)
    notes = [f"columns: {', '.join(roles)}"]
    if len(header.blocks) > 1:
        notes.append(f"{len(header.blocks)} blocks side by side")
    if header.unused:
        notes.append(f"columns not used: {listing(dict.fromkeys(map(str, header.unused)), 12)}")
    return notes
