"""The relay table, and each relay's keys from it and from the flags."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from docr.cases import _limits
from docr.cases._errors import InputError
from docr.cases._ranges import plugs_within
from docr.cases._relay import Plug, Relay
from docr.cases._tables.figures import Figures, is_nothing
from docr.cases._tables.header import Column
from docr.cases._tables.layout import Block, is_summary
from docr.cases._tables.names import curve_name, name_in, spelling
from docr.cases._tables.sheet import Row, shown, text_of


@dataclass
class RelayRow:
    """What the tables say of one relay, by role."""

    place: str
    values: dict[str, Any] = field(default_factory=dict)


def read_relays(figures: Figures) -> dict[str, RelayRow]:
    table = figures.table
    count = sum(len(block.rows) for block in table.blocks)
    _limits.require_at_most(count, _limits.RELAYS, f"relays in {table.sheet.name}", "Split it.")
    relays: dict[str, RelayRow] = {}
    for block in table.blocks:
        [key] = block.roles["relay"]
        for row in block.rows:
            id = name_in(table, row[1][key.position], row[0], key)
            described = filter(None, map(block.column, ("ct", "curve")))
            if is_summary(id) and all(row[1][column.position] == "" for column in described):
                table.notes.append(
                    f"skipped as a total: {table.sheet.row_name(row[0])} {shown(id)}"
                )
                continue
            if id in relays:
                cause = f'relay "{id}" is already in {relays[id].place}. Keep one row for it.'
                raise table.error(row[0], None, cause)
            values = {
                role: _value(figures, block, row, column)
                for role, [column] in block.roles.items()
                if column is not key and not is_nothing(row[1][column.position])
            }
            relays[id] = RelayRow(table.sheet.place(row[0]), values)
    if len({spelling(id) for id in relays}) < len(relays):
        table.notes.append("names that differ only in spelling, as 1 and R1, are different relays")
    return relays


def _value(figures: Figures, block: Block, row: Row, column: Column) -> Any:
    number, cell = row[0], row[1][column.position]
    match column.role:
        case "ct":
            rated = block.column("ct_secondary")
            secondary = rated and figures.secondary(row[1][rated.position], number, rated)
            return figures.ct(cell, number, column, secondary)
        case "curve":
            try:
                return [curve_name(name.strip()) for name in re.split("[,;|\n]", text_of(cell))]
            except ValueError as error:
                raise figures.table.error(number, column, str(error)) from None
        case "ps_values":
            parts = re.split(r"\s*[;|/]\s*|,?\s+", text_of(cell))
            if len(parts) == 1 and "." in parts[0]:
                parts = parts[0].split(",")
            return [figures.positive(part, number, column) for part in parts]
        case "load_current" | "time_min" if figures.number(cell, number, column) == 0:
            return 0.0
    return figures.positive(cell, number, column)


def build_relay(id: str, row: RelayRow, defaults: dict[str, Any], overload: float) -> Relay:
    """A relay from its row, with the flags for what the row leaves out."""
    try:
        return _relay(id, row.values, defaults, overload)
    except InputError as error:
        raise InputError(f'{row.place}, relay "{id}": {error}') from None


def _relay(id: str, values: dict[str, Any], defaults: dict[str, Any], overload: float) -> Relay:
    keys = defaults | {key: values[key] for key in ("ct", "curve") if key in values}
    own: dict[str, dict[str, Any]] = {"tds": {}, "ps": {}, "time": {}, "pickup": {}}
    for role, value in values.items():
        key, _, part = role.partition("_")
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
    load = overload * values.get("load_current", 0)
    low = max(load, pickups.get("min", 0), own["ps"].get("min", 0) * ct)
    high = min(pickups.get("max", math.inf), own["ps"].get("max", math.inf) * ct)
    if not low and high == math.inf:
        return relay
    plug = plugs_within(relay.ps, low / ct, high / ct)
    if plug is None:
        raise InputError(_no_plug(relay.ps, ct, low, high, overload if low == load else 0))
    return relay.replace(ps=plug)


def _no_plug(plug: Plug, ct: float, low: float, high: float, overload: float) -> str:
    wanted = f"at least {low:g} A" if high == math.inf else f"from {low:g} to {high:g} A"
    why = f" ({overload:g} times its load)" if low and overload else ""
    offered = [f"{plug.span[0] * ct:g} to {plug.span[1] * ct:g} A"] if plug.span else []
    offered += [f"a fixed {plug.fixed * ct:g} A"] if plug.fixed else []
    return (
        f"its pickup must be {wanted}{why}, but its plugs give {' and '.join(offered)}. "
        f"Widen --ps{', lower --overload' if why else ''} or correct the row."
    )
