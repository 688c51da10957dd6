"""Finding a table in a sheet: its header, its blocks, and the rows that are not data."""

import re
from collections.abc import Mapping
from typing import Any

from docr.cases.errors import ColumnError, InputError, listing
from docr.cases.tables._block_below import is_heading, next_entry, skip_block
from docr.cases.tables._cell_range import cropped, range_hint
from docr.cases.tables._counting import require_few_pairs
from docr.cases.tables._handover import without_own_text
from docr.cases.tables._header import Column, Header, HeaderError
from docr.cases.tables._locating import (
    HEADER_SEARCH_ROWS,
    FoundHeader,
    first_header,
    is_numeric,
    next_header,
    texts_of,
)
from docr.cases.tables._sheet import UNREADABLE, Cell, Sheet, SheetRow, is_unusable, shown, text_of
from docr.cases.tables._sources import open_sheets
from docr.cases.tables._table import Block, Table
from docr.cases.tables._vocabulary import PAIRS, SETTINGS, TEXT_ROLES, TableKind, meaning_of

_RULE = re.compile(r"[-=_:+]*|```\w*")
_CAPTION = re.compile(r"(?i)(table|notes?|source|page|scenario|case|continued|.* faults)\b")
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|objective|obj|of|o\.f|mean|average|\u03a3|\u2211)"
    r"([ :(]\D*)?",
    re.IGNORECASE,
)


def read_table(
    source: Any,
    kind: TableKind,
    named: Mapping[str, str],
    *,
    sheet: str | None = None,
    cells: str | None = None,
    encoding: str | None = None,
    prefix: str = "--",
) -> Table:
    """The table of this kind in a file or DataFrame. Its flags begin with `prefix`."""
    sheet_flag, range_flag = f"{prefix}sheet", f"{prefix}range"
    named = {role: header for role, header in named.items() if role in kind.roles}
    candidates: list[tuple[Header, Sheet]] = []
    errors = [HeaderError(f"{source} has no visible sheet. Name one with {sheet_flag}.", known=-2)]
    sheets = open_sheets(source, kind.name, sheet, encoding)
    sheets = without_own_text(sheets) if kind is SETTINGS else sheets
    for whole in sheets:
        candidate = whole if cells is None else cropped(whole, cells, range_flag)
        try:
            found = first_header(candidate, candidate.rows(HEADER_SEARCH_ROWS), kind, named)
            candidates.append((found.header, candidate))
        except HeaderError as error:
            errors.append(error)
    if not candidates:
        best = max(errors, key=lambda error: error.known)
        hint = range_hint(sheets[0], range_flag) if best.known >= 0 or best.fix else ""
        raise ColumnError(best.cause, best.fix + hint)
    if len(candidates) > 1 and candidates[0][1].title:
        titles = listing(f'"{candidate.title}"' for _, candidate in candidates)
        raise InputError(
            f"{source}: the sheets {titles} all hold {kind.name}. Choose with {sheet_flag} NAME."
        )
    header, chosen = max(candidates, key=lambda fit: len(fit[0].columns))
    if kind is PAIRS:
        require_few_pairs(chosen, header)
    table = Table(chosen, [], list(chosen.notes), range_flag)
    table.other_sheets = [other for other in sheets if other.title != chosen.title]
    _fill(table, kind, named)
    return table


def _fill(table: Table, kind: TableKind, named: Mapping[str, str]) -> None:
    sheet, rows = table.sheet, table.sheet.rows(None)
    found: FoundHeader | None = first_header(sheet, rows, kind, named)
    skipped: list[SheetRow] = []
    previous, at = None, 0
    while found:
        for row in rows[at : found.start]:
            _require_no_data(table, row, found.header)
            skipped.append(row)
        if found.header != previous:
            blocks = [Block(roles, found.header) for roles in found.header.blocks]
            table.blocks += blocks
            table.unused += found.header.unused
            table.notes += _header_notes(found.header)
        previous = found.header
        at, found = _read_section(table, blocks, rows, found, kind, named, skipped)
    table.blocks = [block for block in table.blocks if block.rows]
    if not table.blocks:
        raise InputError(f"{sheet.name} has a header and no rows. Add the {kind.name} below it.")
    for _, cells in (*skipped, *table.below):
        # A label such as "Curve:" goes with the cell after it.
        table.titles += re.split(r"(?<![:=])\t", "\t".join(texts_of(cells)))
    _note_unheaded(table)
    if skipped:
        quoted = (
            f"{sheet.row_name(number)} {shown(texts_of(cells)[0])}" for number, cells in skipped
        )
        table.notes.append(f"skipped as titles or notes: {listing(quoted)}")


def _note_unheaded(table: Table) -> None:
    for block in table.blocks:
        headed = {column.position for column in (*block.header.columns, *block.header.unused)}
        others = sorted(set(range(max(len(cells) for _, cells in block.rows))) - headed)
        filled = [
            f"#{at + 1}" for at in others if any(c[at] != "" for _, c in block.rows if at < len(c))
        ]
        table.notes += [f"columns with no header, not used: {listing(filled)}"] * bool(filled)


def _read_section(
    table: Table,
    blocks: list[Block],
    rows: list[SheetRow],
    found: FoundHeader,
    kind: TableKind,
    named: Mapping[str, str],
    skipped: list[SheetRow],
) -> tuple[int, FoundHeader | None]:
    """Add data rows to `blocks` up to the next header.

    Return the index of the row that ends the section, and that header, or None after the last row.
    """
    columns = found.header.columns
    separator = table.sheet.separator
    needed = columns[-1].position + 1
    width = max(len(cells) for _, cells in rows[found.start : max(found.end, found.start + 1)])
    numeric = [column.position for column in columns if column.role not in TEXT_ROLES]
    own = [[c.position for same in block.roles.values() for c in same] for block in blocks]
    if len(own) > 1:
        own = [[p for p in mine if sum(p in other for other in own) == 1] for mine in own]
    blanks = ("", "-", "\u2013", "\u2014") if any(c.end == "far" for c in columns) else ("",)
    top, last, end = rows[found.start][0], 0, found.end
    for index in range(found.end, len(rows)):
        row = number, cells = rows[index]
        size = len(cells)
        cells += [""] * (needed - size)
        is_text = not any(is_numeric(cells[position]) for position in numeric)
        if last and (is_text or number > last + 1):
            table.breaks[number] = top, max(width, needed), last
        if is_text:
            if following := next_header(rows, index, kind, named):
                return index, following
            if last and index >= end and is_heading(cells, blocks, number > last + 1):
                end = next_entry(rows, index + 1, blocks, kind, named)
                if end == len(rows) > index + 1:
                    skip_block(table, rows[index:])
                    break
            is_title = len(texts_of(cells)) == 1 and next_header(rows, index + 1, kind, named)
            is_header = not blocks[0].rows and (
                _repeats_units(cells, columns) or (named and _is_header_text(cells, numeric))
            )
            if _is_remark(cells, columns) or (is_title and cells[0] != "") or is_header:
                skipped.append(row)
                continue
        if (size > width and separator) or (size < width and separator == " "):
            _require_aligned(table, number, cells[:size], width, found.header)
        for block, positions in zip(blocks, own, strict=True):
            if any(cells[position] not in blanks for position in positions):
                block.rows.append(row)
                last = number
    return len(rows), None


def _repeats_units(cells: list[Cell], columns: list[Column]) -> bool:
    """Whether a row holds only dashes and units, each of which the header already gives."""
    own = [(meaning_of(text_of(cells[column.position])), column) for column in columns]
    is_bare = all(m.words == frozenset() and m.unit in (None, c.unit) for m, c in own)
    return is_bare and any(meaning.unit for meaning, _ in own)


def _is_header_text(cells: list[Cell], numeric: list[int]) -> bool:
    """Whether the numeric columns hold only words, as in a further row of an unknown header."""
    texts = [text for at in numeric if (text := text_of(cells[at]))]
    return bool(texts) and all(re.fullmatch(r"[^\x00#\d]*[^\W\d]{2}\D*", text) for text in texts)


def _is_remark(cells: list[Cell], columns: list[Column]) -> bool:
    """Whether a row without numbers is a rule, a comment or a caption, and not faulty data."""
    texts = texts_of(cells)
    held = [column for column in columns if cells[column.position] != ""]
    own = [text_of(cells[column.position]) for column in held]
    if any(is_unusable(text) and not text.startswith(f"{UNREADABLE}the date") for text in own):
        return False
    if texts[0].startswith(("#", "//")) or all(_RULE.fullmatch(text) for text in texts):
        return True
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
    elif texts_of(cells[last + 1 :]) or (spills and re.fullmatch("[0-9]{3}", text_of(cells[last]))):
        fix = "Put quotes around a cell that holds the separator, or give the column a header."
    else:
        return
    cause = f"it has {len(cells)} cells, and the header has {width}. {fix}"
    raise table.error(row, None, cause + range_hint(table.sheet, table.range_flag))


def _require_no_data(table: Table, row: SheetRow, header: Header) -> None:
    number, cells = row
    under = [cells[c.position] for c in header.columns if c.position < len(cells)]
    if sum(map(is_numeric, under)) > 1 and len(texts_of(under)) > 2:
        cause = "this looks like data, but lies above the header. Move the header up, or delete it."
        raise table.error(number, None, cause + range_hint(table.sheet, table.range_flag))


def _header_notes(header: Header) -> list[str]:
    roles = dict.fromkeys(f"{column.role} = {column}" for column in header.columns)
    notes = [f"columns: {', '.join(roles)}"]
    if len(header.blocks) > 1:
        notes.append(f"{len(header.blocks)} blocks side by side")
    if header.unused:
        notes.append(f"columns not used: {listing(dict.fromkeys(map(str, header.unused)), 12)}")
    return notes
