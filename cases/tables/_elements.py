"""Which of a relay's elements each of its rows in a settings table sets."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from docr.cases._curve_names import curve_candidates, is_any_inverse
from docr.cases._text import folded
from docr.cases.records import Relay
from docr.cases.tables._header import Column
from docr.cases.tables._numbers import is_blank, is_empty, is_on
from docr.cases.tables._sheet import Cell, SheetRow, text_of
from docr.cases.tables._table import Block, Table
from docr.cases.tables._vocabulary import EARTH_WORDS, meaning_of

_TIME_STAGE = re.compile(r"phase|i ?> ?1?|low.?set|(50p?/|67p?/)?51p?(/50p?|/67p?)?|67p?")
_EARTH_MARK = re.compile(
    r"(?:(?<=5[01])|(?<=67))[ng]|(?<=\bi)[en0o](?= ?>)"
    r"|\b(?:earth|ground|residual|neutral|e/?f)\b(?:\W*fault)?"
)


class Element(Enum):
    TIMED = "time stage"
    HIGHSET = "high-set stage"
    EARTH = "earth-fault element"


@dataclass(eq=False)
class ElementRow:
    """A row that sets one element of a relay."""

    block: Block
    row: SheetRow
    label: str = ""
    """What follows the relay's name in its cell, as in "R1 inst"."""
    curves: Collection[str] = ()
    """The names of the relay's own curves, in lower case. They name no element."""

    def cells(self, *roles: str) -> list[tuple[Cell, Column]]:
        columns = (column for role in roles for column in self.block.roles.get(role, ()))
        return [(self.cell(column), column) for column in columns]

    def cell(self, column: Column) -> Cell:
        return self.row[1][column.position] if column.position < len(self.row[1]) else ""

    def stated(self, *roles: str) -> list[tuple[Cell, Column]]:
        """The cells that hold more than a blank or a dash."""
        return [(cell, column) for cell, column in self.cells(*roles) if not is_blank(cell)]

    def switch(self, prefix: str = "") -> bool | None:
        """Whether the row says that its element is switched on. None if it does not say."""
        switches = self.cells(f"{prefix}enabled", f"{prefix}disabled")
        states = [
            is_on(cell) == c.role.endswith("enabled") for cell, c in switches if not is_empty(cell)
        ]
        return all(states) if states else None

    @property
    def number(self) -> int:
        return self.row[0]

    @property
    def name(self) -> str:
        return text_of(self.row[1][self.block.key.position])

    @property
    def elements(self) -> set[Element]:
        """The elements that the row's words name. None are named in most tables."""
        named = {element_named(*each) for each in self.words}
        return {*filter(None, [*named, *map(element_named, self._beside_earth)])}

    @property
    def is_earth(self) -> bool:
        return Element.EARTH in self.elements

    @property
    def is_plain_earth(self) -> bool:
        """Whether it is an earth element's time or high-set stage, and not "SEF" or the like."""
        stages = (Element.TIMED, Element.HIGHSET)
        rests = self._beside_earth
        return bool(rests) and all(not rest or element_named(rest) in stages for rest in rests)

    @property
    def words(self) -> list[tuple[str, str]]:
        """The texts that may name its element, each with its header."""
        cells = ((text_of(cell), column.header) for cell, column in self.cells("curve"))
        return [each for each in cells if each[0].casefold() not in self.curves] + [
            (self.label, "")
        ]

    @property
    def _beside_earth(self) -> list[str]:
        """Of each word for an earth element, the rest: "50" of "50N", and nothing of "Earth"."""
        earth = (each[0] for each in self.words if element_named(*each) is Element.EARTH)
        return [_EARTH_MARK.sub("", folded(text)).strip(" -/(),") for text in earth]

    @property
    def is_definite(self) -> bool:
        return any(is_definite(text_of(cell)) for cell, _ in self.cells("curve"))


@lru_cache(maxsize=1024)
def element_named(text: str, header: str = "") -> Element | None:
    """The element that a text such as "51", "I>>", "Instantaneous" or "Earth" names."""
    if stage := re.search(r"(?:^|\|)stage\W?([12])$", folded(f"{header}|{text}")):
        return Element.TIMED if stage[1] == "1" else Element.HIGHSET
    if EARTH_WORDS.search(folded(text)) and not curve_candidates(text):
        return Element.EARTH
    plain = re.sub(r"\b(stage|element|trip|dt|definite( time)?|o/?c)\b", "", folded(text))
    words, unit, _, _ = meaning_of(plain)
    if _TIME_STAGE.fullmatch(plain.strip()) or is_any_inverse(text):
        return Element.TIMED
    return Element.HIGHSET if words and words - {"current"} == {"highset"} and not unit else None


def is_earth_element(id: str) -> bool:
    """Whether a relay's id ends in a word for an earth-fault element, as "A to B earth" does."""
    return any(map(EARTH_WORDS.fullmatch, folded(id).split()[-1:]))


def is_definite(text: str) -> bool:
    return curve_candidates(text) == ("definite",)


def stages_of(
    table: Table, relay: Relay, rows: list[ElementRow]
) -> tuple[ElementRow, ElementRow | None]:
    """The row of a relay's time stage, and that of its high-set stage if it has one of its own."""
    is_earth = is_earth_element(relay.id)
    earth = [row for row in rows if row.is_earth and not (is_earth and row.is_plain_earth)]
    rows = [row for row in rows if row not in earth] or rows
    for row in earth:
        fate = "is read as the relay's" if row in rows else "was not read"
        table.caveats.append(
            f"{table.sheet.row_name(row.number)}, of an earth-fault element, {fate}"
        )
    first = rows[0]
    if not rows[1:] and any(text_of(c).casefold() in first.curves for c, _ in first.cells("curve")):
        return first, None
    stages = [row for row in rows if Element.HIGHSET in row.elements]
    definite = [row for row in rows if row.is_definite]
    if len(rows) == 2 and not stages and len(definite) == 1:
        stages = [row for row in definite if not row.elements - {Element.EARTH}]
    if not (timed := [row for row in rows if row not in stages]):
        cause = f'relay "{relay.id}" has only a high-set stage. Add a row for its time stage.'
        raise table.error(rows[0].number, None, cause)
    for first, second, *_ in (same for same in (timed, stages) if same[1:]):
        raise table.error(
            second.number,
            None,
            f'relay "{relay.id}" is already set in {table.sheet.row_name(first.number)}. Keep one '
            'row for it, and at most one more with the curve "Instantaneous".',
        )
    return timed[0], next(iter(stages), None)
