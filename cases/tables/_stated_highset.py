"""A relay's high-set stage, from columns beside its time stage or from a row of its own."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from docr.cases.records import HighSet, Relay
from docr.cases.tables._cts import CurrentTransformer, threshold_in
from docr.cases.tables._elements import ElementRow
from docr.cases.tables._header import Column
from docr.cases.tables._numbers import NumberReader, is_blank, is_empty, is_off
from docr.cases.tables._sheet import Cell, shown, text_of

_Entry = tuple[int, Cell, Column]


class StatedHighSet(NamedTuple):
    stage: HighSet | None
    is_untimed: bool = False
    """Whether neither the table nor the case has its time, so that it is taken to trip at once."""


def stated_highset(
    numbers: NumberReader,
    relay: Relay,
    rows: tuple[ElementRow, ElementRow | None],
    ct: CurrentTransformer,
    least: float,
) -> StatedHighSet:
    """`rows` are those of the two stages, and `least` is the pickup of the time stage."""
    (main, stage), own, table = rows, relay.highset, numbers.table
    # On a sheet of ours the secondary amperes are a quotient, and the primary ones are exact.
    roles = ("highset_ps", "highset_pickup")[:: -1 if table.sheet.is_handover else 1]
    pickups = _entries(rows, *roles) + _entries([stage], "ps", "pickup")
    times = _entries(rows, "highset_time") + _entries([stage], "tds", "stage_time", "delay")
    switches = {row.switch("highset_") for row in rows if row} | {stage and stage.switch()}
    if stage:
        # Where each stage has a row, a dash only fills a column that belongs to the other.
        given = [each for each in pickups if not is_blank(each[1])]
        pickups = given or _entries([stage], "ps", "pickup")
    amperes = [_amperes(numbers, each, ct, least) for each in pickups if not is_empty(each[1])]
    seconds = [_seconds(numbers, *each) for each in times if not is_blank(each[1])]
    number, named = (stage or main).number, f'relay "{relay.id}"'
    for values, what in ((amperes, "pickups"), (seconds, "times")):
        if values and not math.isclose(min(values), max(values), rel_tol=0.01):
            cause = f"{named} has two high-set {what}, and they disagree. Correct one."
            raise table.error(number, None, cause)
    if table.sheet.is_handover and amperes and not math.isclose(min(amperes), max(amperes)):
        both = " and ".join(f"{each:.10g} A" for each in amperes)
        table.caveats.append(f"{named} has high-set pickups of {both}, and the first was audited")
    if False in switches or math.inf in amperes:
        return StatedHighSet(None)
    if math.inf in seconds:
        table.caveats += [
            f"{shown(cell)} in the column {column} is read as no stage, and may mean no delay"
            for _, cell, column in times
            if amperes and text_of(cell).lower() in ("off", "no", "n")
        ]
        return StatedHighSet(None)
    has_dash = amperes and not seconds and any(not is_empty(cell) for _, cell, _ in times)
    if own and not has_dash:
        if pickups and not amperes:
            table.notes.append("a blank high-set pickup is the case's; write off for none")
        amperes, seconds = amperes or [own.pickup], seconds or [own.time]
    if amperes:
        stated = HighSet(pickup=amperes[0], time=seconds[0] if seconds else 0)
        return StatedHighSet(stated, is_untimed=not seconds)
    if any(seconds):
        cause = f"{named} has a high-set time, and no high-set pickup here or in the case."
        fix = "Name that column with --column highset_pickup=HEADER."
        raise table.error(number, None, cause, fix)
    if stage or True in switches:
        columns = (column for _, column in main.cells("highset_enabled", "highset_disabled"))
        place = next(columns, table.sheet.row_name(number))
        table.caveats.append(f"{place} gives {named} a high-set stage, and nothing its pickup")
    return StatedHighSet(None)


def _entries(rows: Iterable[ElementRow | None], *roles: str) -> list[_Entry]:
    return [(row.number, *each) for row in rows if row for each in row.cells(*roles)]


def _amperes(numbers: NumberReader, entry: _Entry, ct: CurrentTransformer, least: float) -> float:
    """A high-set pickup; inf for a stage that is off."""
    number, cell, column = entry
    if is_off(cell):
        return math.inf
    amperes = threshold_in(numbers, number, cell, column, ct).amperes
    # Our own header leaves no doubt of the unit, and a repair may raise a pickup past the stage.
    is_ours = column.header == "highset_pickup" or numbers.table.sheet.is_handover
    if amperes < least * (1 - 1e-9) and not is_ours:
        raise numbers.table.error(
            number,
            column,
            f"the high-set pickup, {amperes:g} A, is below the inverse stage's {least:g} A.",
            'Give primary amperes, or a unit such as "x In" in the header; or '
            "--column highset_ps=HEADER if it is set as ps is.",
        )
    return amperes


def _seconds(numbers: NumberReader, number: int, cell: Cell, column: Column) -> float:
    """A high-set time; inf for a stage that is off."""
    if text_of(cell).lower().startswith("inst"):
        return 0.0
    if is_off(cell) and not text_of(cell).startswith("0"):
        return math.inf
    return numbers.non_negative(cell, number, column._replace(role="highset_time"))
