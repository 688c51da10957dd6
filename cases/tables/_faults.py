"""Resolving the relay names in a pairs table, and grouping its rows into faults."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from docr.cases import limits
from docr.cases._imported import quoted
from docr.cases._left_out import LeftOut, no_pickup_reason
from docr.cases.errors import InputError, listing
from docr.cases.records import Relay, picks_up
from docr.cases.tables._names import Names, natural_order
from docr.cases.tables._pairs import PairRow
from docr.cases.tables._relays import RelayRow
from docr.cases.tables._table import Table


@dataclass(slots=True)
class RawFault:
    """A fault while it is being read, with row numbers for messages.

    `row` is -1 for a fault from the relay table. `backups` maps each id to (amperes, row).
    """

    row: int
    primary: str
    current: float
    scenario: str | None
    weight: float | None = None
    backups: dict[str, tuple[float, int]] = field(default_factory=dict)
    time: tuple[float | None, float | None] = (None, None)
    cti: dict[str, float] | None = None


def resolve_relay_ids(
    table: Table, entries: list[PairRow], rows: dict[str, RelayRow], notes: list[str]
) -> dict[str, str]:
    """Map each name in the pairs to a relay id, and add the undeclared relays to `rows`."""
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
    limits.require_at_most(len(names.ids), limits.RELAYS, "relays", "Split the network.")
    if aliases := [f'"{name}" as "{id}"' for name, id in ids.items() if name != id]:
        notes.append(f"read {listing(aliases)}")
    if rows and added:
        notes.append(f"not in the relay table: {quoted([*added])}")
    rows.update((id, added[id]) for id in sorted(added, key=natural_order))
    return ids


def require_no_row_counter(table: Table, entries: list[PairRow]) -> None:
    """Refuse a scenario or location column, such as "Case", that seems only to number the rows.

    It would split a fault into one for each backup, and count its primary time for each.
    """
    if len({(entry.scenario, entry.location[:-1]) for entry in entries}) < len(entries):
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


def group_into_faults(
    table: Table,
    entries: list[PairRow],
    ids: Mapping[str, str],
    rows: dict[str, RelayRow],
    notes: list[str],
) -> list[RawFault]:
    """One fault for the rows that share a primary, its current, a scenario and a location."""
    count = sum(len(entry.backups) for entry in entries)
    limits.require_at_most(count, limits.PAIRS, "pairs", "Split the network.")
    faults: dict[tuple[Any, ...], RawFault] = {}
    repeats, second_currents = [], []
    for entry in entries:
        row, primary = entry.row, ids[entry.primary]
        if entry.ct is not None:
            _record_ct(table, row, primary, entry.ct, rows[primary])
        key = primary, entry.scenario, entry.location, entry.current
        if (first := faults.get(key)) is None:
            first = faults[key] = RawFault(row, primary, entry.current, entry.scenario)
        if entry.weight is not None or entry.time:
            _merge_weight_and_limits(table, first, entry)
        for name, current, ct, cti in entry.backups:
            id, fault = ids[name], first
            if ct is not None:
                _record_ct(table, row, id, ct, rows[id])
            if id == primary:
                raise table.error(row, None, f'relay "{id}" backs itself up. Correct either name.')
            if id in first.backups and first.backups[id][0] != current:
                # The same fault in another state of the network: its primary time counts once.
                other = RawFault(row, primary, entry.current, entry.scenario, 0.0, time=first.time)
                fault = faults.setdefault((*key, id, current), other)
                second_currents.append((first.backups[id][1], row))
            if id in fault.backups:
                repeats.append(table.sheet.row_name(row))
            fault.backups.setdefault(id, (current, row))
            if cti is not None:
                fault.cti = fault.cti or {}
                if fault.cti.setdefault(id, cti) != cti:
                    earlier = table.sheet.row_name(fault.backups[id][1])
                    cause = f"this pair has the CTI {fault.cti[id]:g} s in {earlier}. Give it one."
                    raise table.error(row, None, cause)
    if repeats:
        notes.append(f"a repeated pair counts once: {listing(repeats)}")
    if second_currents:
        both = listing(" and ".join(map(table.sheet.row_name, two)) for two in second_currents)
        notes.append(
            "a pair listed with two backup currents is kept with both, and its primary time "
            f"counts once: {both}"
        )
    several = Counter(key[:3] for key in faults if len(key) == 4)
    if twice := list(dict.fromkeys(key[0] for key, number in several.items() if number > 1)):
        notes.append(f"each different primary current is a fault of its own for {quoted(twice)}")
    return list(faults.values())


def _merge_weight_and_limits(table: Table, fault: RawFault, entry: PairRow) -> None:
    """Give a fault the row's weight and time limits, which its other rows must not contradict."""
    merged = []
    for what, old, new in zip(
        ("weight", "least time", "greatest time"),
        (fault.weight, *fault.time),
        (entry.weight, *(entry.time or (None, None))),
        strict=True,
    ):
        if old is not None and new not in (None, old):
            cause = f"this fault has the {what} {old:g} above. Give it one {what}."
            raise table.error(entry.row, None, cause)
        merged.append(old if new is None else new)
    fault.weight, fault.time = merged[0], (merged[1], merged[2])


def _record_ct(table: Table, row: int, id: str, ct: float, relay: RelayRow) -> None:
    if "ct" not in relay.values:
        relay.values["ct"], relay.ct_place = ct, table.sheet.row_name(row)
    elif not math.isclose(known := relay.values["ct"], ct):
        raise table.error(
            row,
            None,
            f'relay "{id}" has the CT ratio {ct:g} here and {known:g} in '
            f"{relay.ct_place or relay.place}. Correct one, or say whose CT the column holds: "
            "--column primary_ct=HEADER or backup_ct=HEADER.",
        )


def fault_keys(table: Table, fault: RawFault, relay: Relay, cti: float) -> dict[str, Any]:
    """The keys of a fault in a case. Those that repeat the case's or the relay's are left out."""
    keys: dict[str, Any] = {
        "primary": fault.primary,
        "current": fault.current,
        "backups": {id: current for id, (current, _) in fault.backups.items()},
        "scenario": fault.scenario,
        "weight": 1.0 if fault.weight is None else fault.weight,
    }
    if fault.cti:
        own = {id: s for id, s in fault.cti.items() if s != cti and id in fault.backups}
        is_one = len(own) == len(fault.backups) and len(set(own.values())) == 1
        keys["cti"] = min(own.values()) if is_one else own or None
    if fault.time != (None, None):
        ends = zip(("min", "max"), fault.time, strict=True)
        try:
            time = relay.time.replace(**{end: s for end, s in ends if s is not None})
        except InputError as error:
            raise table.error(fault.row, None, f"the fault's time: {error}") from None
        keys["time"] = None if time == relay.time else time
    return keys


def remove_blind_pairs(
    table: Table,
    faults: list[RawFault],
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
                reason = no_pickup_reason("backup", current)
                left_out.append(LeftOut(id, backup, reason, current, table.sheet.row_name(row)))
    return tuple(left_out)
