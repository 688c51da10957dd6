"""Finding the rows of a header, among titles above it and constants beside it."""

import re
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from docr.cases._text import folded
from docr.cases.tables._header import Header, HeaderError, read_header
from docr.cases.tables._sheet import Cell, Sheet, SheetRow, text_of
from docr.cases.tables._vocabulary import TEXT_ROLES, TableKind, meaning_of

HEADER_SEARCH_ROWS = 200
_MOST_HEADER_ROWS = 4
_MOST_COLUMNS = 1000
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d\s.,'\u2019/:;eE+-]*(k?A|m?s|%|pu|[x\xd7] ?In)?")


class FoundHeader(NamedTuple):
    start: int
    end: int
    header: Header


def is_numeric(cell: Cell) -> bool:
    return type(cell) is not str or _NUMERIC.fullmatch(cell) is not None


def texts_of(cells: list[Cell]) -> list[str]:
    return [text_of(cell) for cell in cells if cell != ""]


def _headers_at(
    rows: list[SheetRow],
    start: int,
    kind: TableKind,
    named: Mapping[str, str],
    errors: list[HeaderError],
) -> list[FoundHeader]:
    """Each complete header that begins at this row."""
    found = []
    for end in range(start + 1, min(start + _MOST_HEADER_ROWS, len(rows)) + 1):
        lines = [cells[:_MOST_COLUMNS] for _, cells in rows[start:end]]
        side = _side_notes(lines, rows[end][1] if end < len(rows) else [])
        lines = [["" if at in side else cell for at, cell in enumerate(cells)] for cells in lines]
        last = lines[-1]
        numbers = sum(map(_is_constant, last))
        if numbers * 3 > len(texts_of(last)) or (
            lines[1:] and (numbers or _has_title(lines, named))
        ):
            break
        if side and len(texts_of(last)) < 2:
            break
        try:
            header = read_header(lines, kind, named)
        except HeaderError as error:
            errors += [error] if error.known > 1 or not side else []
            continue
        if side & {column.position for column in header.columns}:
            break
        found.append(FoundHeader(start, end, header))
    return found


def _has_title(lines: list[list[Cell]], named: Mapping[str, str]) -> bool:
    """Whether the first of these rows is a title over the others, and no part of their header."""
    filled = [at for cells in lines[1:] for at, cell in enumerate(cells) if cell != ""]
    top = lines[0][: max(filled, default=0) + 1]
    if not (start := texts_of(top[: min(filled, default=0) + 1])):
        return False
    is_named = any(folded(header).startswith(folded(start[0])) for header in named.values())
    is_known = any(meaning.words or meaning.end for meaning in map(meaning_of, texts_of(top)))
    return len(texts_of(top)) == 1 or not (is_known or is_named)


def _side_notes(lines: list[list[Cell]], below: list[Cell]) -> set[int]:
    """The columns in which constants, such as "a=" and 0.14, stand beside the rows of a header."""
    width = max(map(len, lines))
    stacks = [
        [cells[at] for cells in lines if at < len(cells) and cells[at] != ""] for at in range(width)
    ]
    with_numbers = {at for at, stack in enumerate(stacks) if any(map(_is_constant, stack))}
    if not with_numbers:
        return set()
    below = [*below, *[""] * width]
    runs = groupby(range(width), lambda at: bool(stacks[at]) or below[at] != "")
    groups = [set(run) for is_filled, run in runs if is_filled]
    if any(not group & with_numbers for group in groups):
        apart = {at for group in groups if group & with_numbers for at in group}
        if len(apart) < 2 * max(len(group) for group in groups if not group & with_numbers):
            return apart
    side = set()
    for at in with_numbers:
        # A number under a known word is data.
        if _is_constant(stacks[at][0]) or not meaning_of(text_of(stacks[at][0])).words:
            side.add(at)
            label = text_of(stacks[at - 1][-1]) if at and stacks[at - 1] else ""
            is_key = not {"cti", "ct", "time"}.isdisjoint(meaning_of(label).words or ())
            if label.endswith(("=", ":")) or (is_key and not is_numeric(below[at - 1])):
                side.add(at - 1)
    return side


def _is_constant(cell: Cell) -> bool:
    """Whether a cell is a number other than 50 and 51, the ANSI device numbers of relay stages."""
    return is_numeric(cell) and text_of(cell) not in ("50", "51")


def _best_header(
    rows: list[SheetRow],
    start: int,
    kind: TableKind,
    named: Mapping[str, str],
    errors: list[HeaderError],
) -> FoundHeader | None:
    """Of the headers that begin here or just below, the one with the most columns and units."""
    found = _headers_at(rows, start, kind, named, errors)
    for later in range(start + 1, found[-1].end if found else 0):
        found += _headers_at(rows, later, kind, named, [])

    def score(one: FoundHeader) -> tuple[int, ...]:
        columns = one.header.columns
        recognised = len(columns) + sum(1 for column in columns if column.unit)
        below = rows[one.end][1] if one.end < len(rows) else []
        ends_at_data = any(
            is_numeric(below[c.position]) for c in columns if c.position < len(below)
        )
        headed = sum(1 for c in columns if c.header)
        return recognised, headed, ends_at_data and bool(named), one.start - one.end, one.start

    return max(found, key=score, default=None)


def first_header(
    sheet: Sheet, rows: list[SheetRow], kind: TableKind, named: Mapping[str, str]
) -> FoundHeader:
    best_error = HeaderError(f"{sheet.name} is empty. Give a table of {kind.name}.", known=-1)
    by_number = all(named.get(role, "").startswith("#") for role in kind.required)
    for start, (number, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
        errors: list[HeaderError] = []
        if found := _best_header(rows, start, kind, named, errors):
            return found
        is_data = any(map(is_numeric, cells)) and len(texts_of(cells)) > 1
        if is_data and by_number:
            try:
                header = read_header([[""] * len(cells)], kind, named)
                numbers = (cells[c.position] for c in header.columns if c.role not in TEXT_ROLES)
                if any(map(is_numeric, numbers)):
                    return FoundHeader(start, start, header)
            except HeaderError as error:
                errors.append(error)
        elif is_data and best_error.known > 2:
            break
        best = max(errors, key=lambda error: error.known, default=None)
        is_wordy = len(texts_of(cells)) > 1 and not is_data
        if best and (best.known or is_wordy) and best.known + is_wordy > best_error.known:
            best_error = HeaderError(
                f"{sheet.place(number)}: {best.cause}", best.fix, best.known + is_wordy
            )
    if rows and best_error.known < 0:
        example = ", ".join(kind.roles[:2] if len(kind.required) < 2 else kind.required)
        raise HeaderError(
            f"{sheet.name}: no header was found. Add a row such as: {example}.",
            f'Or give each column by number, as in --column "{kind.key}=#1".',
        )
    raise best_error


def next_header(
    rows: list[SheetRow], index: int, kind: TableKind, named: Mapping[str, str]
) -> FoundHeader | None:
    texts = texts_of(rows[index][1]) if index < len(rows) else []
    if any(map(is_numeric, texts)):
        return None
    plain = [meaning for meaning in map(meaning_of, texts) if not meaning.number]
    if len(texts) > 1 and (named or any(meaning.words for meaning in plain)):
        found = _best_header(rows, index, kind, named, [])
        # Columns given by number fit any row, so their header must be the same as before.
        by_number = any(header.startswith("#") for header in named.values())
        earlier = rows[: min(index, HEADER_SEARCH_ROWS)]
        if found and (not by_number or any(texts_of(cells) == texts for _, cells in earlier)):
            return found._replace(start=index)
    return None
