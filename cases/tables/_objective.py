"""Which faults count in the objective: those of the pairs table, or of the relay table."""

from collections import Counter
from collections.abc import Mapping

from docr.cases._imported import quoted
from docr.cases.errors import InputError
from docr.cases.tables._faults import RawFault
from docr.cases.tables._relays import RelayRow


def objective_from_pairs(
    faults: list[RawFault], rows: Mapping[str, RelayRow], notes: list[str]
) -> list[RawFault]:
    """Count every fault of the pairs, and the relay table's for relays that are never primary."""
    primaries = {fault.primary for fault in faults}
    others = {id: row.faults for id, row in rows.items() if id not in primaries}
    added = [RawFault(-1, id, amperes, None) for id, own in others.items() for amperes in own]
    if added:
        names = quoted([id for id, own in others.items() if own])
        notes.append(f"a fault without a backup, from the relay table, for {names}")
    seen = {(fault.primary, fault.current) for fault in faults + added}
    if unused := [id for id, row in rows.items() if any((id, a) not in seen for a in row.faults)]:
        notes.append(f"the pairs' currents are used, not the relay table's, for {quoted(unused)}")
    listed = {(id, amperes) for id, row in rows.items() for amperes in row.faults}
    if any(rows[id].faults for id in primaries) and (len(faults + added) > len(listed) or unused):
        notes.append(
            "every fault of the pairs counts; for the relay table's only, give --objective relays"
        )
    if uncounted := [id for id, own in others.items() if not own]:
        notes.append(f"never a primary, so not in the objective: {quoted(uncounted)}")
    return faults + added


def objective_from_relays(
    faults: list[RawFault], rows: Mapping[str, RelayRow], notes: list[str]
) -> list[RawFault]:
    """Each fault of the relay table counts once. The pairs' other faults only constrain."""
    remaining = Counter((id, amperes) for id, row in rows.items() for amperes in row.faults)
    if not remaining:
        raise InputError(
            "--objective relays counts the fault currents of the relay table, and there are none. "
            "Give --relays FILE, and if need be --column fault_current=HEADER."
        )
    total = remaining.total()
    for fault in faults:
        if fault.weight != 0 and remaining[fault.primary, fault.current]:
            remaining[fault.primary, fault.current] -= 1
        else:
            fault.weight = 0.0
    notes.append(f"only the relay table's {total:,} faults count in the objective (--objective)")
    if uncounted := [id for id, row in rows.items() if not row.faults]:
        notes.append(f"no fault current is given, so not in the objective: {quoted(uncounted)}")
    return faults + [RawFault(-1, id, amperes, None) for id, amperes in remaining.elements()]


OBJECTIVES = {"pairs": objective_from_pairs, "relays": objective_from_relays}
