"""The CT that a row states, and pickups that refer to its rated current."""

from typing import NamedTuple

from docr.cases.tables._header import Column
from docr.cases.tables._numbers import NumberReader, is_blank, is_relative
from docr.cases.tables._sheet import Cell, SheetRow, shown, text_of
from docr.cases.tables._table import Block
from docr.cases.tables._vocabulary import meaning_of


class CurrentTransformer(NamedTuple):
    ratio: float
    rating: float | None = None
    """The rated primary current, where it is known."""
    is_bare: bool = False
    """Whether it was given as one number, which may be either of these."""


def ct_in(numbers: NumberReader, block: Block, row: SheetRow) -> CurrentTransformer | None:
    number, cells = row
    column, rated = block.column("ct"), block.column("ct_secondary")
    if not column or is_blank(cell := cells[column.position]):
        return None
    secondary = rated and numbers.secondary(cells[rated.position], number, rated)
    ratio = numbers.ct(cell, number, column, secondary)
    primary, *rest = text_of(cell).replace(":", "/").split("/")
    if rest:
        return CurrentTransformer(ratio, numbers.positive(primary.strip(), number, column))
    if secondary:
        return CurrentTransformer(ratio, ratio * secondary)
    is_rating = column.unit == "A" or "primary" in (meaning_of(column.header).words or ())
    is_rating = is_rating and "ratio" not in column.header.lower()
    return CurrentTransformer(ratio, ratio if is_rating else None, is_bare=True)


class Threshold(NamedTuple):
    """A cell with a pickup or a plug setting."""

    value: float
    scale: float
    """The primary amperes that a `value` of 1 stands for."""
    column: Column

    @property
    def amperes(self) -> float:
        return self.value if self.scale == 1 else rounded(self.value * self.scale)


def threshold_in(
    numbers: NumberReader, row: int, cell: Cell, column: Column, ct: CurrentTransformer
) -> Threshold:
    value = numbers.positive(cell, row, column)
    if not is_relative(cell, column):
        return Threshold(value, 1.0 if "pickup" in column.role else ct.ratio, column)
    if ct.rating is None:
        raise numbers.table.error(
            row,
            column,
            f"{shown(cell)} refers to the CT's rated current, which a ratio alone does not give. "
            "Write each CT as in 600/5, in a column CT; or give the setting in amperes.",
        )
    numbers.table.notes.append(f"{column} is read as a share of the CT's rated current")
    return Threshold(value, ct.rating, column)


def rounded(value: float) -> float:
    """A product or a quotient of decimal numbers, without the error in its last bit."""
    return float(f"{value:.15g}")
