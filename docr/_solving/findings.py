"""A model's constraints in the engineer's terms."""

from typing import Any

from docr._records.outcomes import Finding
from docr.cases import Case, Fault
from docr.formulations.readback import origin_of

PAIR_ROWS = ("coordination", "highset_coordination")
TIME_ROWS = ("time_limit", "backup_limit")


def constraint_finding(model: Any, constraint: Any) -> Finding:
    """Name a constraint as a pair or a time limit, if it is one."""
    origin, key, parent = origin_of(model), constraint.index(), constraint.parent_component()
    name = parent.name if parent.parent_block() is model else None
    if origin and name == "time_limit" and key in model.faults:
        fault = origin.case.faults[key - 1]
        who = _fuse(origin.case, fault) or f'relay "{fault.primary}" ({fault.current:g} A)'
        message = f"{_fault(key, fault)}: {who} must take {_limits(constraint)}"
        return Finding(kind="time", message=message, fault=key, relay=fault.primary)
    if not (origin and name in (*PAIR_ROWS, "backup_limit") and key in model.pairs):
        return Finding(kind="constraint", message=f"{constraint.name} must hold")
    number, primary, backup = key
    fault = origin.case.faults[number - 1]
    pair = {"fault": number, "primary": primary, "backup": backup}
    who = "backup " + (
        _fuse(origin.case, fault, backup) or f'"{backup}" ({fault.backups[backup]:g} A)'
    )
    if name == "backup_limit":
        message = f"{_fault(number, fault)}: {who} must take {_limits(constraint)}"
        return Finding(kind="time", message=message, relay=backup, **pair)
    stage = "the high-set stage of " if name == "highset_coordination" else ""
    first = _fuse(origin.case, fault) or f'"{primary}" ({fault.current:g} A)'
    message = f"{_fault(number, fault)}: {stage}{who} must trail primary {first}"
    return Finding(kind="pair", message=message, **pair)


def _fuse(case: Case, fault: Fault, backup: str | None = None) -> str | None:
    """The fault's primary or this backup, with its current and time, if it is a fuse."""
    for fuse in case.fuses:
        if fuse.id == backup:
            amperes = fault.backups[backup]
            return f'fuse "{backup}" ({amperes:g} A, melts in {fuse.melting_time(amperes):.4g} s)'
        if backup is None and fuse.id == fault.primary:
            seconds = fuse.clearing_time(fault.current)
            return f'fuse "{fuse.id}" ({fault.current:g} A, clears in {seconds:.4g} s)'
    return None


def _fault(number: int, fault: Fault) -> str:
    return f"fault {number} ({fault.scenario})" if fault.scenario else f"fault {number}"


def _limits(constraint: Any) -> str:
    sides = (("at least", constraint.lb), ("at most", constraint.ub))
    return " and ".join(f"{side} {limit:g} s" for side, limit in sides if limit is not None)
