"""The rows of a pairs table, as primary and backup pairs."""

import re
from collections.abc import Iterator
from itertools import groupby, zip_longest
from typing import NamedTuple

from docr.cases.tables._header import Column
from docr.cases.tables._layout import is_summary
from docr.cases.tables._names import Names, canonical, name_in
from docr.cases.tables._numbers import NumberReader, is_blank, is_number
from docr.cases.tables._sheet import DITTO, UNREADABLE, Cell, SheetRow, shown, text_of
from docr.cases.tables._table import Block

_BETWEEN = re.compile(r"\s*(?:[\r\n;|&+]+|,\s|\band\b)\s*")
_LIST_SEPARATORS = [_BETWEEN, *map(re.compile, (r"\s*/\s*", r"\s*,\s*", r"\s+"))]


class Backup(NamedTuple):
    name: str
    current: float
    ct: float | None
    cti: float | None = None


class PairRow(NamedTuple):
    """One row of one block, with blanks filled from the rows above."""

    row: int
    primary: str
    current: float
    ct: float | None
    backups: list[Backup]
    scenario: str | None
    location: tuple[str, ...]
    weight: float | None
    time: tuple[float | None, float | None] | None
    """The least and greatest primary time."""


def read_pair_rows(numbers: NumberReader, declared: Names) -> list[PairRow]:
    """Every row of the table. `declared` holds the relays of the relay table."""
    known = Names(declared.ids)
    for block in numbers.table.blocks:
        position = block.roles["primary"][0].position
        for name in {text_of(cells[position]) for _, cells in block.rows} - known.ids.keys():
            if not is_blank(name):
                known.add(name)
    readers = (_BlockReader(numbers, block, declared, known) for block in numbers.table.blocks)
    return [entry for reader in readers for entry in reader]


class _BlockReader:
    def __init__(self, numbers: NumberReader, block: Block, declared: Names, known: Names) -> None:
        self.numbers, self.table, self.block = numbers, numbers.table, block
        self.declared, self.known = declared, known
        roles = block.roles
        backups, intervals = roles.get("backup", []), roles.get("cti", [])
        self.sides = list(
            zip_longest(
                backups,
                roles.get("backup_current", ()),
                roles.get("backup_ct", ()),
                intervals if intervals[1:] else intervals * len(backups),
            )
        )
        self.labels = [*roles.get("scenario", ()), *roles.get("location", ())]
        # Case.pair_table numbers each fault, and there a blank scenario means none.
        numbered = any(column.header == "fault" for column in self.labels)
        self.merged = [c for c in self.labels if not numbered and self._looks_merged(c)]
        self._labels: dict[str, str] = {}
        self._cts: dict[tuple[Cell, Column, float | None], float] = {}

    def __iter__(self) -> Iterator[PairRow]:
        [relay], [amperes] = self.block.roles["primary"], self.block.roles["primary_current"]
        ct, weight = self.block.column("primary_ct"), self.block.column("weight")
        has_scenario = "scenario" in self.block.roles
        times = [self.block.column(f"fault_time_{end}") for end in ("min", "max")]
        is_timed = any(times)
        above: PairRow | None = None
        labels = [""] * len(self.labels)
        continued = 0
        for row in self.block.rows:
            number, cells = row
            named, current = cells[relay.position], cells[amperes.position]
            title = cells[0] if named == "" else named
            if is_summary(title) and self._is_total(row, text_of(title)):
                self.table.note_total(number, title)
                continue
            backups = [backup for side in self.sides for backup in self._backups(row, *side)]
            continues = above is not None and named in DITTO and bool(backups)
            name = above.primary if above and continues else self._primary(named, number, relay)
            own = [self._label(cells[column.position], number, column) for column in self.labels]
            before, labels = (
                labels,
                [
                    text or (old if continues or column in self.merged else "")
                    for text, old, column in zip(own, labels, self.labels, strict=True)
                ],
            )
            if current in DITTO and above and name == above.primary and labels == before:
                value = above.current
            else:
                value = self.numbers.positive(current, number, amperes)
            continued += continues
            above = PairRow(
                number,
                name,
                value,
                self._ct(cells[ct.position], row, ct) if ct else None,
                backups,
                (labels[0] or None) if has_scenario else None,
                (*labels[has_scenario:], amperes.end),
                self._optional(row, weight) if weight else None,
                (self._optional(row, times[0]), self._optional(row, times[1]))
                if is_timed
                else None,
            )
            yield above
        if continued:
            self.table.notes.append(f"{continued:,} rows without a primary take the one above")
        for column in self.merged:
            self.table.notes.append(f"blank cells of {column} take the value above")

    def _label(self, cell: Cell, row: int, column: Column) -> str:
        """A scenario or location as first spelt, whatever its letter case and spaces."""
        text = text_of(cell)
        if text.startswith(UNREADABLE) and column.role == "scenario":
            cause = f"{shown(cell)} is no scenario's name. Format the cell as text and type it."
            raise self.table.error(row, column, cause)
        text = " ".join(text.split())
        return self._labels.setdefault(text.casefold(), text)

    def _is_total(self, row: SheetRow, name: str) -> bool:
        backups = (row[1][column.position] for column in self.block.roles.get("backup", ()))
        return name not in self.declared.ids and all(cell == "" for cell in backups)

    def _looks_merged(self, column: Column) -> bool:
        """Whether each label appears once with blanks below it, as merged cells are exported."""
        texts = [cells[column.position] for _, cells in self.block.rows]
        primary = self.block.roles["primary"][0].position
        is_open = any(c[column.position] == "" != c[primary] for _, c in self.block.rows)
        runs = (len(list(run)) for text, run in groupby(texts) if text != "")
        return is_open and texts[0] != "" and all(length == 1 for length in runs)

    def _primary(self, cell: Cell, row: int, column: Column) -> str:
        name = name_in(self.table, cell, row, column)
        if name not in self.known.ids:
            cause = f"{shown(cell)} names no relay. Name the primary, or delete the row."
            raise self.table.error(row, column, cause)
        return name

    def _optional(self, row: SheetRow, column: Column | None) -> float | None:
        if not column or (cell := row[1][column.position]) in DITTO:
            return None
        # A dash for a weight could mean 0 or 1.
        is_none = is_blank(cell) and column.role != "weight"
        return None if is_none else self.numbers.non_negative(cell, row[0], column)

    def _ct(self, cell: Cell, row: SheetRow, column: Column) -> float | None:
        if cell in DITTO or is_blank(cell):
            return None
        rated = self.block.column("ct_secondary")
        secondary = rated and self.numbers.secondary(row[1][rated.position], row[0], rated)
        key = cell, column, secondary
        if key not in self._cts:
            self._cts[key] = self.numbers.ct(cell, row[0], column, secondary)
        return self._cts[key]

    def _backups(
        self, row: SheetRow, relay: Column, amperes: Column, ct: Column | None, cti: Column | None
    ) -> list[Backup]:
        number, cells = row
        named, current = cells[relay.position], cells[amperes.position]
        text = text_of(named)
        names, currents, cts = [text], [current], [cells[ct.position] if ct else ""]
        if text not in self.known.ids:
            is_zero = text == "0" and not self.known.matches(text)
            if is_blank(text) or is_zero:
                # On a radial feeder one column may give the current of both relays.
                shared = amperes.position == self.block.roles["primary_current"][0].position
                if shared or is_blank(current) or not self.numbers.number(current, number, amperes):
                    return []
                if not is_zero:
                    cause = f"a backup sees {shown(current)}, but none is named. Name it."
                    raise self.table.error(number, relay, cause)
            names = self._split_names(name_in(self.table, named, number, relay), current)
        if len(names) > 1:
            currents = self._values(current, len(names), number, amperes)
            if ct and not is_blank(cts[0]):
                cts = self._values(cts[0], len(names), number, ct)
        backups = [
            Backup(
                name,
                self._current(cell, number, amperes),
                self._ct(ratio, row, ct) if ct else None,
            )
            for name, cell, ratio in zip_longest(names, currents, cts, fillvalue="")
            if isinstance(name, str)
        ]
        if not cti or is_blank(cell := cells[cti.position]):
            return backups
        is_one = len(names) == 1 or is_number(text_of(cell))
        intervals = [cell] * len(names) if is_one else self._values(cell, len(names), number, cti)
        return [
            backup._replace(cti=self.numbers.non_negative(seconds, number, cti))
            for backup, seconds in zip(backups, intervals, strict=True)
        ]

    def _current(self, cell: Cell, row: int, column: Column) -> float:
        is_dash = isinstance(cell, str) and len(cell) == 1 and is_blank(cell)
        return 0.0 if is_dash else self.numbers.number(cell, row, column)

    def _split_names(self, text: str, current: Cell) -> list[str]:
        """The backups in a cell. A name such as "Line 1/2" stays whole."""
        if text.isalnum() or self.known.matches(text):
            return [text]
        current_text = text_of(current)
        several = not is_number(current_text) and len(re.findall("[0-9]+", current_text)) > 1
        for separator in _LIST_SEPARATORS:
            names = [part for part in separator.split(text) if part]
            relays = [bool(self.known.matches(name)) or canonical(name).isdigit() for name in names]
            is_list = all(relays) or (any(relays) and (";" in text or "," in text))
            if len(names) > 1 and (several or is_list):
                return names
        return [text]

    def _values(self, cell: Cell, count: int, row: int, column: Column) -> list[Cell]:
        """A cell's value for each of `count` backups."""
        text = text_of(cell)
        is_ct = column.role == "backup_ct"
        if not is_number(text):
            for separator in _LIST_SEPARATORS[::2] if is_ct else _LIST_SEPARATORS:
                if len(parts := [part for part in separator.split(text) if part]) == count:
                    return [*parts]
        what = {"backup_ct": "CT", "cti": "CTI"}.get(column.role, "current")
        raise self.table.error(
            row,
            column,
            f"there are {count} backups, but {shown(cell)} is not clearly {count} {what}s. "
            f'Give one for each with "; " between them, or give each backup a row.',
        )
