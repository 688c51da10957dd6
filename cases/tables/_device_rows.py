"""Which relay each row of a settings table belongs to, and the rows of other devices."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from docr.cases.case import Case
from docr.cases.errors import InputError, listing, suggestion
from docr.cases.tables._cell_range import range_hint
from docr.cases.tables._elements import Element, ElementRow, element_named
from docr.cases.tables._layout import is_summary
from docr.cases.tables._locating import is_numeric, texts_of
from docr.cases.tables._names import Names, name_in
from docr.cases.tables._numbers import is_blank, is_off
from docr.cases.tables._sheet import DITTO, is_unusable, shown, text_of
from docr.cases.tables._table import Table

_WORD_BREAK = re.compile(r"[\s_/:(),.-]+|(?<=[^\W\d])(?=5[01])")


def rows_by_relay(
    table: Table, names: Names, case: Case
) -> tuple[dict[str, list[ElementRow]], list[ElementRow]]:
    """The rows of each relay, and those of devices that the case lacks.

    Those, and the rows of the case's fuses, are taken out of `table`.
    """
    found: dict[str, list[ElementRow]] = {}
    others: list[ElementRow] = []
    fuses = Names(fuse.id for fuse in case.fuses)
    for block in table.blocks:
        kept, above, heading = [], None, None
        for row in block.rows:
            number, cell = row[0], row[1][block.key.position]
            text = text_of(cell)
            if fuses.matches(text) and (text in fuses.ids or not names.matches(text)):
                _note_fuse(table, ElementRow(block, row))
                above = []  # Its further points, on rows without a name, are no relay's.
                continue
            if named := _relay_named(table, text, number, names):
                above = found.setdefault(named[0], [])
                above.append(ElementRow(block, row, named[1]))
            elif above is not None and (text in DITTO or is_blank(text) or _is_further(text)):
                if above is not others and not above:
                    _note_fuse(table, ElementRow(block, row))
                    continue
                above.append(ElementRow(block, row, text))
            elif is_summary(cell):
                table.note_total(number, cell)
                above = others
                continue
            else:
                name_in(table, cell, number, block.key)
                above = others
                others.append(ElementRow(block, row))
                heading = heading or (number if _may_be_header(others[-1]) else None)
            if above is not others:
                _require_no_heading(table, heading)
                kept.append(row)
        block.rows = kept
    table.blocks = [block for block in table.blocks if block.rows]
    for relay in case.relays:
        for each in found.get(relay.id, ()):
            each.curves = {curve.name.casefold() for curve in relay.curve}
    return found, others


def _note_fuse(table: Table, row: ElementRow) -> None:
    table.notes.append("the rows of fuses set nothing: their points are the case's")
    settings = row.cells(*row.block.roles.keys() - {"relay"}) if table.sheet.is_handover else []
    if has_dial(row) or any(not is_blank(cell) for cell, _ in settings):
        table.caveats.append(
            f"{table.sheet.row_name(row.number)} {shown(row.name)} has a relay's settings, and was "
            "audited as the fuse that the case has there"
        )


def _relay_named(table: Table, text: str, row: int, names: Names) -> tuple[str, str] | None:
    """The relay that a cell names, and the name of an element beside it, if there is one."""
    for name, label in _readings(text):
        if len(matches := names.matches(name)) > 1:
            cause = f"{shown(text)} could be any of {listing(matches)}."
            raise table.error(row, None, f"{cause} Write the name as the case does.")
        if matches:
            return matches[0], label
    return None


def _readings(text: str) -> Iterator[tuple[str, str]]:
    """The whole text as a name, and then each way to split it into a name and an element."""
    yield text, ""
    for gap in _WORD_BREAK.finditer(text[:200]):
        split = text[: gap.start()], text[gap.end() :].rstrip(")")
        yield from (pair for pair in (split, split[::-1]) if element_named(pair[1]))


def _is_further(text: str) -> bool:
    """Whether a text such as "Inst" or "Earth" names a further element of the device above."""
    return element_named(text) in (Element.HIGHSET, Element.EARTH) and len(text.split()) < 3


def _may_be_header(other: ElementRow) -> bool:
    [(dial, _)] = other.cells("tds")
    return not (is_off(dial) or any(map(is_numeric, other.row[1])))


def _require_no_heading(table: Table, row: int | None) -> None:
    """Refuse to read relays under a row that may give the columns other meanings."""
    if row is not None:
        cause = "this is neither a relay of the case nor a header that is understood. Delete it."
        raise InputError(
            f"{table.sheet.place(row)}: {cause}{range_hint(table.sheet, table.range_flag)}"
        )


def require_every_relay(
    table: Table, names: Names, rows: Collection[str], others: list[ElementRow]
) -> None:
    if missing := [id for id in names.ids if id not in rows]:
        raise _missing_error(table, missing, others)


def _missing_error(table: Table, missing: list[str], others: list[ElementRow]) -> InputError:
    quoted = listing(f'"{id}"' for id in missing)
    cause = f"there are no settings for relay {quoted}"
    if not (named := [other for other in others if other.name]):
        return InputError(f"{table.sheet.name}: {cause}. Add a row for each relay of the case.")
    other = next((other for other in named if has_dial(other)), named[0])
    name = other.name
    hint = suggestion(name, missing)
    return table.error(
        other.number, None, f"the case has no relay {shown(name)}, and {cause}. {hint}"
    )


def has_dial(row: ElementRow) -> bool:
    return is_numeric(row.cells("tds")[0][0])


def doubtful_rows(table: Table, others: list[ElementRow], names: Names) -> list[str]:
    """The caveats on skipped rows: those that may yet set something of the case's relays."""
    found, counts = [], Counter(other.name for other in others)
    for other in others:
        name = other.name
        parts = [name[: gap.start()] for gap in _WORD_BREAK.finditer(name[:200])]
        if has_dial(other):
            parts += filter(_is_word, _WORD_BREAK.split(name[:200]))
        words = filter(_is_word, texts_of(other.row[1]))
        is_stage = Element.HIGHSET in {*map(element_named, words), *other.elements}
        is_alone = counts[name] == 1 and name != other.label
        if any(map(names.matches, parts)) or (is_stage and is_alone):
            found.append(f"{table.sheet.row_name(other.number)} {shown(name)} was not read")
    for number, cells in table.below:
        if named := [text for text in texts_of(cells) if names.matches(text)]:
            place = table.sheet.row_name(number)
            return [*found, f"{place}, on relay {shown(named[0])} below the table, was not read"]
    return found


def _is_word(text: str) -> bool:
    return not (is_numeric(text) or is_unusable(text))
