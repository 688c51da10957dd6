"""The relay table's own faults, and which faults count in the objective."""

from collections import Counter
from collections.abc import Mapping

from docr.cases._imported import quoted
from docr.cases.errors import InputError
from docr.cases.tables._faults import Draft
from docr.cases.tables._relays import RelayRow


def counting_the_pairs(
    faults: list[Draft], rows: Mapping[str, RelayRow], notes: list[str]
) -> list[Draft]:
    """Every fault of the pairs, and the relay table's for each relay that is primary in none."""
    primaries = {fault.primary for fault in faults}
    others = {id: row.faults for id, row in rows.items() if id not in primaries}
    lone = [Draft(-1, id, amperes, None) for id, own in others.items() for amperes in own]
    if lone:
        names = quoted([id for id, own in others.items() if own])
        notes.append(f"a fault without a backup, from the relay table, for {names}")
    seen = {(fault.primary, fault.current) for fault in faults + lone}
    if unused := [id for id, row in rows.items() if any((id, a) not in seen for a in row.faults)]:
        notes.append(f"the pairs' currents are used, not the relay table's, for {quoted(unused)}")
    listed = {(id, amperes) for id, row in rows.items() for amperes in row.faults}
    if any(rows[id].faults for id in primaries) and (len(faults + lone) > len(listed) or unused):
        notes.append(
            "every fault of the pairs counts; for the relay table's only, give --objective relays"
        )
    if idle := [id for id, own in others.items() if not own]:
        notes.append(f"never a primary, so not in the objective: {quoted(idle)}")
    return faults + lone


def counting_the_relays(
    faults: list[Draft], rows: Mapping[str, RelayRow], notes: list[str]
) -> list[Draft]:
    """Each fault of the relay table counts once. The pairs' other faults only constrain."""
    due = Counter((id, amperes) for id, row in rows.items() for amperes in row.faults)
    if not due:
        raise InputError(
            "--objective relays counts the fault currents of the relay table, and there are none. "
            "Give --relays FILE, and if need be --column fault_current=HEADER."
        )
    total = due.total()
    for fault in faults:
        if fault.weight != 0 and due[fault.primary, fault.current]:
            due[fault.primary, fault.current] -= 1
        else:
            fault.weight = 0.0
    notes.append(f"only the relay table's {total:,} faults count in the objective (--objective)")
    if idle := [id for id, row in rows.items() if not row.faults]:
        notes.append(f"no fault current is given, so not in the objective: {quoted(idle)}")
    return faults + [Draft(-1, id, amperes, None) for id, amperes in due.elements()]


OBJECTIVES = {"pairs": counting_the_pairs, "relays": counting_the_relays}
