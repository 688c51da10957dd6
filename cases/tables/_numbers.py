"""Numbers as people write them: decimal commas, grouped thousands, units."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import cached_property

from docr.cases.errors import InputError
from docr.cases.tables._header import Column
from docr.cases.tables._sheet import UNREADABLE, Cell, shown, text_of
from docr.cases.tables._table import Table
from docr.cases.tables._vocabulary import RELATIVE_UNITS, TEXT_ROLES, unit_of, with_plain_units

_BLANK = re.compile(r"[-\u2010-\u2015\u2212_]*|none|n/?a|n\.a\.|#n/a|nan|null|nil", re.IGNORECASE)
_ON = re.compile(
    r"yes|y|ja|on|(\x00the value )?true|1|enabled?|active|in( service| use)?"
    r"|forward|fwd|directional",
    re.IGNORECASE,
)
_OFF = re.compile(
    r"off|no?|false|disabled?|blocked|inactive|unused|not (in use|used|set|fitted|applicable)"
    r"|not in service|switched off|nein|out( of service)?|inf|infinit[ey]|oo"
    r"|\u221e|0+([.,]0*)? ?(m?s|k?a|%|pu|[x\xd7] ?in)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"([-+]?)([0-9.,](?:[0-9.,' ]{0,40}[0-9.,])?)(e[-+]?[0-9]{1,3})? ?([a-z]+|%)?")
_PATTERN_BY_MARK = {
    point: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{group}' ])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})"
        rf"(?:[{point}][0-9]*)?"
    )
    for point, group in (".,", ",.")
}
_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
_UNIT_EXPONENTS = {"A": 0, "kA": 3, "s": 0, "ms": -3, "%": -2}
_LEAST_AMPERES = {"primary_current": 100, "backup_current": 100, "fault_current": 100}
"""A column of fault currents that stays below this may well be in kA."""
_MOST_SECONDS = {"cti": 5, "delay": 5, "highset_time": 5}


def is_blank(cell: Cell) -> bool:
    """Whether a cell is blank, or says "none" with a dash or the like."""
    return isinstance(cell, str) and _BLANK.fullmatch(cell) is not None


def is_empty(cell: Cell) -> bool:
    """Whether a cell says nothing at all. A dash or "none" says that there is none."""
    return isinstance(cell, str) and cell.lower() in ("", "nan", "null", "#n/a")


def is_on(cell: Cell) -> bool:
    return _ON.fullmatch(text_of(cell)) is not None


def is_off(cell: Cell) -> bool:
    """Whether a cell says that a stage or a feature is not in use."""
    text = text_of(cell).removeprefix(f"{UNREADABLE}the value ")
    return is_blank(text) or _OFF.fullmatch(text) is not None


def _match_number(text: str) -> re.Match[str] | None:
    plain = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    plain = plain.replace("\u2019", "'").removeprefix("'")
    if not (match := _NUMBER.fullmatch(plain)) or (match[4] and not unit_of(match[4])):
        spaced = re.sub(r"(?<=\d)(?=[a-df-z])", " ", plain)
        match = _NUMBER.fullmatch(" ".join(with_plain_units(spaced).split()).rstrip("."))
    is_known = match and match[2].strip(".,' ") and (not match[4] or unit_of(match[4]))
    return match if is_known else None


def _possible_marks(digits: str) -> str:
    """The decimal marks, of "." and ",", under which `digits` is a valid number."""
    return "".join(mark for mark, form in _PATTERN_BY_MARK.items() if form.fullmatch(digits))


def _written_mark(digits: str, marks: str) -> str:
    """Those of `marks` that occur in `digits`, or else all. For numbers that are never grouped."""
    return "".join(mark for mark in marks if mark in digits) or marks


def _is_small(column: Column) -> bool:
    """Whether a column's numbers stay far below a thousand, so that 1,125 has three decimals."""
    return column.unit in ("kA", *RELATIVE_UNITS) or column.role.startswith("tds")


def is_number(text: str) -> bool:
    match = _match_number(text)
    return bool(match and _possible_marks(match[2]))


def _is_current(column: Column) -> bool:
    return column.role.endswith("_current") or "pickup" in column.role


def _is_threshold(role: str) -> bool:
    """Whether a role is a pickup or a plug setting, which may refer to the CT's rating."""
    return "pickup" in role or "ps" in role.split("_")


def is_relative(cell: Cell, column: Column) -> bool:
    """Whether a cell holds a pickup as a fraction of the CT's rating, and not in amperes."""
    match = _match_number(text_of(cell))
    unit = (match and match[4] and unit_of(match[4])) or column.unit
    return unit in RELATIVE_UNITS and _is_threshold(column.role)


def _is_time(role: str) -> bool:
    return "time" in role or role in ("cti", "delay")


class NumberReader:
    """Reads the numbers of one table: currents in amperes, times in seconds."""

    def __init__(self, table: Table, decimal: str | None, unit: str | None) -> None:
        if decimal is not None and decimal not in _DECIMAL_MARKS:
            raise InputError(f'--decimal "{decimal}" is no decimal mark. Give "point" or "comma".')
        if unit is not None and unit.strip().lower() not in ("a", "ka"):
            raise InputError(f'--unit "{unit}" is no unit of current. Give A or kA.')
        self.table = table
        self.decimal = decimal and _DECIMAL_MARKS[decimal]
        self.unit = unit and ("kA" if unit.strip().lower() == "ka" else "A")
        self._without_unit: dict[Column, tuple[float, int]] = {}
        self._notes: dict[str, None] = {}
        self._cache: dict[tuple[Cell, Column], float] = {}

    def number(self, cell: Cell, row: int, column: Column) -> float:
        value = self._cache.get((cell, column))
        if value is None:
            value = self._cache[cell, column] = self._read(cell, row, column)
        return value

    def positive(self, cell: Cell, row: int, column: Column) -> float:
        value = self.number(cell, row, column)
        if value < 1e-9:
            raise self.table.error(row, column, f"{shown(cell)} is not above zero. Correct it.")
        return value

    def non_negative(self, cell: Cell, row: int, column: Column) -> float:
        value = self.number(cell, row, column)
        if value < 0:
            raise self.table.error(row, column, f"{shown(cell)} is negative. Give 0 or more.")
        return value

    def ct(self, cell: Cell, row: int, column: Column, secondary: float | None = None) -> float:
        """A CT ratio, from 1200/5, 1200:5 or 240."""
        sides = re.split(r"\s*[/:]\s*", text_of(cell))
        if len(sides) == 3 and sides[2] == "00":  # As a spreadsheet saves a duration.
            sides.pop()
        if len(sides) == 1:
            if column.unit == "A" and not secondary:
                note = f"{column} is taken as the ratio, so ps is in multiples of that current"
                self._notes[note] = None
            return self.positive(cell, row, column) / (secondary or 1)
        if len(sides) > 2 or not all(map(is_number, sides)):
            cause = f"{shown(cell)} is no CT ratio. Write it as 1200/5, 1200:5 or 240."
            raise self.table.error(row, column, cause)
        return self.positive(sides[0], row, column) / self.positive(sides[1], row, column)

    def secondary(self, cell: Cell, row: int, column: Column) -> float:
        """The rated secondary current of a CT."""
        value = self.number(cell, row, column)
        if value not in (1, 2, 5):
            raise self.table.error(
                row,
                column,
                f"{shown(cell)} is no rated secondary current of a CT, which is 1, 2 or 5 A.",
                "Correct it, or give the column its role with --column ROLE=HEADER.",
            )
        return value

    def finish(self) -> list[str]:
        """Raise if currents without a unit may be in kA. Return the notes on what was assumed."""
        hinted = any(re.search(r"\bk[aA]\b", title) for title in self.table.titles)
        for column, (largest, row) in self._without_unit.items():
            least = _LEAST_AMPERES.get(column.role, 2 if column.role == "load_current" else 0)
            least *= 10 if hinted else 1
            peers = [top for c, (top, _) in self._without_unit.items() if c.role == column.role]
            if not self.unit and 0 < largest <= max(peers) < least:
                raise self.table.error(
                    row,
                    column,
                    f"no unit is stated and the largest current is {largest:g}, so these may be "
                    "kA. Give --unit kA or --unit A, or put the unit in the header.",
                )
        if self._without_unit:
            headers = ", ".join(dict.fromkeys(map(str, self._without_unit)))
            reason = "as --unit says" if self.unit else "as no unit is stated (--unit)"
            self._notes[f"{headers} read in {self.unit or 'A'}, {reason}"] = None
        return list(self._notes)

    def _read(self, cell: Cell, row: int, column: Column) -> float:
        match = _match_number(text_of(cell))
        marks = _possible_marks(match[2]) if match else ""
        if not match or not marks:
            raise self.table.error(row, column, _not_a_number_message(cell))
        sign, digits, exponent, suffix = match.groups()
        unit = self._unit(suffix, cell, row, column)
        power = _UNIT_EXPONENTS.get(unit or (self.unit or "A" if _is_current(column) else ""), 0)
        mark = "."
        if type(cell) is str and ("." in digits or "," in digits):
            marks = _written_mark(digits, marks) if exponent else marks
            mark = self._decimal_mark(cell, marks, power, row, column)
            if "," in digits or mark == ",":
                self._notes[f"the decimal mark is a {'point' if mark == '.' else 'comma'}"] = None
        digits = re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".")
        # Shifting the exponent keeps 1.197 kA at exactly 1197 A.
        value = float(f"{sign}{digits}e{int((exponent or 'e0')[1:]) + power}")
        if not abs(value) <= 1e9:
            raise self.table.error(row, column, f"{shown(cell)} is too large. Correct it.")
        if _is_current(column) and not unit and value >= self._without_unit.get(column, (0, 0))[0]:
            self._without_unit[column] = value, row
        if _is_time(column.role) and not unit and value > _MOST_SECONDS.get(column.role, math.inf):
            cause = f"{shown(cell)} may be in ms. Put the unit in the header, as (s) or (ms)."
            raise self.table.error(row, column, cause)
        if power == 3 and value > 1e6:
            cause = f"{shown(cell)} is read in kA, which no network carries. Correct the unit."
            raise self.table.error(row, column, cause)
        return value

    def _unit(self, suffix: str | None, cell: Cell, row: int, column: Column) -> str | None:
        own = suffix and unit_of(suffix)
        if own and column.unit not in (None, own) and not {own, column.unit} <= {*RELATIVE_UNITS}:
            cause = f"{shown(cell)} is not in the header's unit. Use one unit in a column."
            raise self.table.error(row, column, cause)
        unit = own or column.unit
        allowed = ("A", "kA") if _is_current(column) else _other_units(column.role)
        allowed += RELATIVE_UNITS if _is_threshold(column.role) else ()
        if unit and unit not in allowed:
            is_plain = column.role in ("max_multiple", "weight") or column.role.startswith("tds")
            fix = "Give plain numbers" if is_plain else f"Convert it to {allowed[0]}"
            cause = f"the {column.role.replace('_', ' ')} cannot be in {unit}. {fix}."
            raise self.table.error(row, column, cause)
        if unit and self.unit not in (None, unit) and _is_current(column):
            self._notes[f"{column} states {unit}, so --unit does not apply to it"] = None
        return unit

    def _decimal_mark(self, cell: str, marks: str, power: int, row: int, column: Column) -> str:
        if self.decimal and self.decimal not in marks:
            cause = f'{shown(cell)} is no number with --decimal "{self.decimal}". Correct either.'
            raise self.table.error(row, column, cause)
        if self.decimal or len(marks) == 1:
            return self.decimal or marks
        written, other = ".," if "." in cell else ",."
        digits = unicodedata.normalize("NFKC", cell).replace(",", ".")
        small = float(re.findall(r"[0-9]*\.[0-9]*", digits)[0])
        evidence = self._unambiguous_marks
        is_small = is_relative(cell, column) or column.role[:3] in ("tds", "ps", "ps_")
        may_be_thousands = not (power or is_small or _is_time(column.role))
        may_be_small = power or small >= _LEAST_AMPERES.get(column.role, 0) or evidence
        if not evidence and self.table.sheet.separator == ",":
            evidence = {"."}
        if evidence == {other} and may_be_thousands:
            return other
        if evidence == {written} and may_be_small:
            return written
        if not self._unambiguous_marks and not may_be_thousands and column.role != "ps":
            return written
        raise self.table.error(
            row,
            column,
            f"{shown(cell)} could be {small:g} or {small * 1000:.0f}. "
            "Say which with --decimal point or --decimal comma.",
        )

    @cached_property
    def _unambiguous_marks(self) -> set[str]:
        """The decimal marks of those numbers in the table that can be read in only one way."""
        texts = {
            (cell, _is_small(column))
            for block in self.table.blocks
            for role, same in block.roles.items()
            for column in (same if role not in TEXT_ROLES else ())
            for _, cells in block.rows
            if type(cell := cells[column.position]) is str and ("." in cell or "," in cell)
        }
        evidence = set()
        for text, is_small in texts:
            for piece in re.split(r"[\n;/|&:]|, ", text):
                if match := _match_number(piece.strip()):
                    marks = _possible_marks(match[2])
                    evidence.add(_written_mark(match[2], marks) if is_small or match[3] else marks)
        return evidence & {".", ","}


def _other_units(role: str) -> tuple[str, ...]:
    if _is_time(role):
        return "s", "ms"
    if role == "max_multiple":
        return "pu", "multiples of pickup"
    if role == "weight":
        return ("%",)
    return ("s", "%") if role.startswith("tds") else ("A",)


def _not_a_number_message(cell: Cell) -> str:
    text = text_of(cell)
    if not text:
        return "the cell is empty. Give a number."
    if text.startswith(UNREADABLE + "a formula"):
        return f"this is {shown(cell)}. Open the workbook in a spreadsheet and save it again."
    finite = "finite " if re.fullmatch(r"(?i)[-+]?(inf|infinity|nan)", text) else ""
    return f"{shown(cell)} is not a {finite}number. Write one such as 1250 or 0.25."


def last_digit_unit(value: float) -> float:
    """The size of the last digit that `value` is printed with, 1 at most."""
    return math.pow(10, min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0))
