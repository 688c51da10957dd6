"""The relay table, and each relay's keys from it and from the flags."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from docr.cases import limits
from docr.cases._curve_names import curve_names
from docr.cases._ranges import plugs_within
from docr.cases.errors import InputError
from docr.cases.records import Plug, Relay
from docr.cases.tables._cts import CurrentTransformer, ct_in, rounded, threshold_in
from docr.cases.tables._elements import ElementRow, element_named
from docr.cases.tables._header import Column
from docr.cases.tables._implied_roles import imply_roles
from docr.cases.tables._layout import is_summary
from docr.cases.tables._names import canonical, name_in
from docr.cases.tables._numbers import NumberReader, is_blank, is_off, is_relative
from docr.cases.tables._sheet import Cell, SheetRow, shown, text_of
from docr.cases.tables._table import Block
from docr.cases.tables._vocabulary import RELAYS, meaning_of

_ROWS_PER_RELAY = 2
_VALUE_ROLES = [role for role in RELAYS.roles if role not in ("relay", "fault_current")]


@dataclass
class RelayRow:
    """What the tables say of one relay, by role."""

    place: str
    values: dict[str, Any] = field(default_factory=dict)
    faults: list[float] = field(default_factory=list)
    """The currents of its own faults: the near end's, and perhaps the far end's."""
    ct_place: str = ""
    """The row of the pairs that gave its CT."""


def read_relays(numbers: NumberReader, named: Mapping[str, str]) -> dict[str, RelayRow]:
    table = numbers.table
    count = sum(len(block.rows) for block in table.blocks)
    what = f"relays in {table.sheet.name}"
    limits.require_at_most(count // _ROWS_PER_RELAY, limits.RELAYS, what, "Split it.")
    imply_roles(table, named, (), ())
    relays: dict[str, RelayRow] = {}
    for block in table.blocks:
        [key], id = block.roles["relay"], ""
        for row in block.rows:
            number, cells = row
            ends = [
                c for c in block.roles.get("fault_current", ()) if not is_blank(cells[c.position])
            ]
            if not (id and ends and cells[key.position] == "" and _names_line_end(row)):
                id = name_in(table, cells[key.position], number, key)
            described = filter(None, map(block.column, ("ct", "curve")))
            if is_summary(id) and all(cells[column.position] == "" for column in described):
                table.note_total(number, id)
                continue
            values = _values(numbers, ElementRow(block, row))
            is_new = id not in relays
            relay = relays.setdefault(id, RelayRow(table.sheet.place(number)))
            differs = [
                role for role in values if relay.values.get(role, values[role]) != values[role]
            ]
            if not is_new and (differs or not ends):
                other = f", with another {differs[0].replace('_', ' ')}" if differs else ""
                cause = f'relay "{id}" is already in {relay.place}{other}. Keep one row for it.'
                raise table.error(number, None, cause)
            relay.values |= values
            relay.faults += (numbers.positive(cells[c.position], number, c) for c in ends)
    limits.require_at_most(len(relays), limits.RELAYS, what, "Split it.")
    if len({canonical(id) for id in relays}) < len(relays):
        table.notes.append("names that differ only in spelling, as 1 and R1, are different relays")
    return relays


def _names_line_end(row: SheetRow) -> bool:
    """Whether a cell of the row says "near end" or "far end", as a row of totals does not."""
    return any(isinstance(cell, str) and meaning_of(cell).end for cell in row[1])


def _values(numbers: NumberReader, row: ElementRow) -> dict[str, Any]:
    """What a row states, by role."""
    values = {}
    for cell, column in row.stated(*_VALUE_ROLES):
        if column.role != "curve" or not element_named(text_of(cell), column.header):
            values[column.role] = _value(numbers, row.block, row.row, column)
    if row.switch("highset_") is False:
        values["highset_pickup"] = None
    if row.switch() is False:
        numbers.table.notes.append(f"relay {shown(row.name)} is switched off, but is in the case")
    return values


def _value(numbers: NumberReader, block: Block, row: SheetRow, column: Column) -> Any:
    number, cell = row[0], row[1][column.position]
    match column.role:
        case "ct" if ct := ct_in(numbers, block, row):
            return ct.ratio
        case "curve":
            try:
                return curve_names(text_of(cell), column.header)
            except ValueError as error:
                raise numbers.table.error(number, column, str(error)) from None
        case "ps_values":
            parts = re.split(r"\s*[;|/]\s*|,?\s+", text_of(cell).strip("()[],"))
            if len(parts) == 1 and "." in parts[0]:
                parts = parts[0].split(",")
            return [_positive(numbers, block, row, column, part) for part in parts]
        case "max_multiple" | "highset_pickup" if is_off(cell):
            return None
        case "highset_time" if text_of(cell).lower().startswith("inst"):
            return 0.0
        case "load_current" | "time_min" | "backup_time_min" | "highset_time":
            return numbers.non_negative(cell, number, column)
    return _positive(numbers, block, row, column, cell)


def _positive(
    numbers: NumberReader, block: Block, row: SheetRow, column: Column, cell: Cell
) -> float:
    """A cell's number. A share of the CT's rating becomes a pickup or a plug setting in amperes."""
    if not is_relative(cell, column):
        return numbers.positive(cell, row[0], column)
    ct = ct_in(numbers, block, row) or CurrentTransformer(1.0)
    amperes = threshold_in(numbers, row[0], cell, column, ct).amperes
    return rounded(amperes if "pickup" in column.role else amperes / ct.ratio)


def build_relay(
    id: str, row: RelayRow, defaults: dict[str, Any], overload: float, min_multiple: float
) -> Relay:
    """A relay from its row, with the flags for what the row leaves out."""
    try:
        if (cap := row.values.get("max_multiple")) and cap <= min_multiple:
            raise InputError(
                f"its cap of {cap:g} is not above --min-multiple ({min_multiple:g}). Give the "
                "multiple where its curve levels off, such as 20."
            )
        return _relay(id, row.values, defaults, overload)
    except InputError as error:
        raise InputError(f'{row.place}, relay "{id}": {error}') from None


def _relay(id: str, values: dict[str, Any], defaults: dict[str, Any], overload: float) -> Relay:
    keys = defaults | {key: values[key] for key in ("ct", "curve", "max_multiple") if key in values}
    if values.get("highset_pickup"):
        if "highset_time" not in values:
            raise InputError(
                "its high-set stage has no time. Give a column highset_time, with 0 for none, or "
                "leave the stages out with --column highset_pickup=."
            )
        keys["highset"] = {"pickup": values["highset_pickup"], "time": values["highset_time"]}
    own: dict[str, dict[str, Any]] = {
        key: {} for key in ("tds", "ps", "time", "backup_time", "pickup")
    }
    for role, value in values.items():
        key, _, part = role.rpartition("_")
        own.get(key, {})[part] = value
    ct, pickups = keys.get("ct", 1.0), own.pop("pickup")
    if len(pickups) == 2 and not defaults["ps"] and not own["ps"].keys() & {"min", "max", "values"}:
        own["ps"] |= {end: pickup / ct for end, pickup in pickups.items()}
    keys |= {key: defaults.get(key, {}) | parts for key, parts in own.items()}
    for key in ("tds", "ps"):
        if not keys[key]:
            raise InputError(
                f"it has no {key} range. Give --{key} MIN:MAX, or columns {key}_min and {key}_max "
                "in a relay table."
            )
    if "values" in keys["ps"] and "step" in own["ps"] and "values" not in own["ps"]:
        del keys["ps"]["values"]
    relay = Relay(id=id, **keys)
    if relay.highset and relay.highset.pickup < relay.least_pickup:
        raise InputError(
            f"its high-set pickup, {relay.highset.pickup:g} A, is below its least pickup of "
            f"{relay.least_pickup:g} A. Give it in primary amperes."
        )
    load = overload * values.get("load_current", 0)
    low = max(load, pickups.get("min", 0), own["ps"].get("min", 0) * ct)
    high = min(pickups.get("max", math.inf), own["ps"].get("max", math.inf) * ct)
    if not low and high == math.inf:
        return relay
    plug = plugs_within(relay.ps, low / ct, high / ct)
    if plug is None:
        raise InputError(_no_plug_message(relay.ps, ct, low, high, overload if low == load else 0))
    return relay.replace(ps=plug)


def _no_plug_message(plug: Plug, ct: float, low: float, high: float, overload: float) -> str:
    wanted = f"at least {low:g} A" if high == math.inf else f"from {low:g} to {high:g} A"
    why = f" ({overload:g} times its load)" if low and overload else ""
    offered = [f"{plug.span[0] * ct:g} to {plug.span[1] * ct:g} A"] if plug.span else []
    offered += [f"a fixed {plug.fixed * ct:g} A"] if plug.fixed else []
    return (
        f"its pickup must be {wanted}{why}, but its plugs give {' and '.join(offered)}. "
        f"Widen --ps{', lower --overload' if why else ''} or correct the row."
    )
