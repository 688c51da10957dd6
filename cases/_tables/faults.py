"""From the rows of the tables to relays' ids and faults."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from docr.cases import _limits
from docr.cases._case import picks_up
from docr.cases._errors import InputError, listing
from docr.cases._imported import LeftOut, blindness, quoted
from docr.cases._tables.layout import Table
from docr.cases._tables.names import Names, natural_order
from docr.cases._tables.pairs import Entry
from docr.cases._tables.relays import RelayRow


@dataclass(slots=True)
class Draft:
    """A fault that remembers its row, and each backup's current and row."""

    row: int
    primary: str
    current: float
    scenario: str | None
    weight: float | None = None
    backups: dict[str, tuple[float, int]] = field(default_factory=dict)


def identify(
    table: Table, entries: list[Entry], rows: dict[str, RelayRow], notes: list[str]
) -> dict[str, str]:
    """The relay that each spelling means. Adds to `rows` the relays that only the pairs name."""
    first_rows: dict[str, int] = {}
    for entry in entries:
        first_rows.setdefault(entry.primary, entry.row)
    for entry in entries:
        for backup in entry.backups:
            first_rows.setdefault(backup.name, entry.row)
    names, ids, added = Names(rows), {}, {}
    for name, row in first_rows.items():
        matches = names.matches(name)
        if len(matches) > 1:
            cause = f'"{name}" could be {quoted(matches)}. Write it as the relay table does.'
            raise table.error(row, None, cause)
        if not matches and name[0] == "#" and any(other[0] != "#" for other in first_rows):
            cause = f'"{name}" may be a relay or start a comment. Delete the row, or the "#".'
            raise table.error(row, None, cause)
        if not matches:
            names.add(name)
            added[name] = RelayRow(table.sheet.place(row))
        ids[name] = matches[0] if matches else name
    _limits.require_at_most(len(names.ids), _limits.RELAYS, "relays", "Split the network.")
    if respelt := [f'"{name}" as "{id}"' for name, id in ids.items() if name != id]:
        notes.append(f"read {listing(respelt)}")
    if rows and added:
        notes.append(f"not in the relay table: {quoted([*added])}")
    rows.update((id, added[id]) for id in sorted(added, key=natural_order))
    return ids


def require_no_row_counter(table: Table, entries: list[Entry]) -> None:
    """A column such as "Case" that only numbers the rows would count a fault once a backup."""
    if len({(entry.scenario, entry.location) for entry in entries}) < len(entries):
        return
    for above, entry in pairwise(entries):
        shared = {b.name for b in above.backups} & {b.name for b in entry.backups}
        if (above.primary, above.current) == (entry.primary, entry.current) and not shared:
            role = "scenario" if entry.scenario != above.scenario else "location"
            column = next(filter(None, (block.column(role) for block in table.blocks)))
            raise table.error(
                entry.row,
                column,
                "this row and the one above look like one fault, but the column differs in every "
                f'row. Give --column {role}= if it only numbers them, or --column "{role}='
                f'{column.header}" if they are different faults.',
            )


def gather(
    table: Table,
    entries: list[Entry],
    ids: Mapping[str, str],
    rows: dict[str, RelayRow],
    notes: list[str],
) -> list[Draft]:
    """One fault for the rows that share a primary, its current, a scenario and a location."""
    count = sum(len(entry.backups) for entry in entries)
    _limits.require_at_most(count, _limits.PAIRS, "pairs", "Split the network.")
    faults: dict[tuple[Any, ...], Draft] = {}
    repeats = []
    for row, name, current, ct, backups, scenario, location, weight in entries:
        primary = ids[name]
        _record_ct(table, row, primary, ct, rows[primary])
        key = primary, scenario, location, current
        fault = faults.get(key) or faults.setdefault(key, Draft(row, primary, current, scenario))
        if weight is not None and fault.weight not in (None, weight):
            cause = f"this fault has the weight {fault.weight:g} above. Give it one weight."
            raise table.error(row, None, cause)
        fault.weight = fault.weight if weight is None else weight
        for backup in backups:
            id = ids[backup.name]
            _record_ct(table, row, id, backup.ct, rows[id])
            if id == primary:
                raise table.error(row, None, f'relay "{id}" backs itself up. Correct either name.')
            if id not in fault.backups:
                fault.backups[id] = backup.current, row
                continue
            seen, first = fault.backups[id]
            if seen != backup.current:
                raise table.error(
                    row,
                    None,
                    f'backup "{id}" of "{primary}" sees {backup.current:g} A here and {seen:g} A '
                    f"in {table.sheet.row_name(first)}. Correct one, or tell the two faults apart "
                    "with --column scenario=HEADER.",
                )
            repeats.append(table.sheet.row_name(row))
    if repeats:
        notes.append(f"a repeated pair counts once: {listing(repeats)}")
    several = Counter(key[:3] for key in faults)
    if twice := list(dict.fromkeys(key[0] for key, number in several.items() if number > 1)):
        notes.append(f"each different primary current is a fault of its own for {quoted(twice)}")
    return _with_lone_faults(list(faults.values()), rows, notes)


def _record_ct(table: Table, row: int, id: str, ct: float | None, relay: RelayRow) -> None:
    if ct is not None and not math.isclose(known := relay.values.setdefault("ct", ct), ct):
        raise table.error(
            row,
            None,
            f'relay "{id}" has the CT ratio {ct:g} here and {known:g} elsewhere. Correct one, or '
            "say whose CT the column holds: --column primary_ct=HEADER or backup_ct=HEADER.",
        )


def _with_lone_faults(
    faults: list[Draft], rows: Mapping[str, RelayRow], notes: list[str]
) -> list[Draft]:
    """Add the relay table's fault for each relay that is primary in no pair."""
    primaries = {fault.primary for fault in faults}
    given = {id: row.values.get("fault_current") for id, row in rows.items()}
    lone = [Draft(-1, id, amps, None) for id, amps in given.items() if amps and id not in primaries]
    if lone:
        names = quoted([fault.primary for fault in lone])
        notes.append(f"a fault without a backup, from the relay table, for {names}")
    seen = {(fault.primary, fault.current) for fault in faults + lone}
    if unused := [id for id, amps in given.items() if amps and (id, amps) not in seen]:
        notes.append(f"the pairs' currents are used, not the relay table's, for {quoted(unused)}")
    if idle := [id for id, amps in given.items() if not amps and id not in primaries]:
        notes.append(f"never a primary, so not in the objective: {quoted(idle)}")
    return faults + lone


def remove_blind(
    table: Table,
    faults: list[Draft],
    rows: Mapping[str, RelayRow],
    least: Mapping[str, float],
    min_multiple: float,
) -> tuple[LeftOut, ...]:
    """Take out the backups that cannot pick up. A primary that cannot is an error."""
    left_out = []
    for fault in faults:
        id = fault.primary
        if not picks_up(fault.current, least[id], min_multiple):
            place = table.sheet.place(fault.row) if fault.row >= 0 else rows[id].place
            raise InputError(
                f'{place}: primary "{id}" sees {fault.current:g} A, too little for its least '
                f"pickup of {least[id]:g} A. Lower --ps, or check its CT and the currents' --unit."
            )
        for backup, (current, row) in list(fault.backups.items()):
            if not picks_up(current, least[backup], min_multiple):
                del fault.backups[backup]
                reason = blindness("backup", current)
                left_out.append(LeftOut(id, backup, reason, current, table.sheet.row_name(row)))
    return tuple(left_out)
