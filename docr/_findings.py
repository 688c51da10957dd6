"""A model's constraints in the engineer's terms."""

from dataclasses import dataclass
from typing import Any

from docr.formulations._origin import origin_of


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A pair or limit that is violated, or that takes part in a conflict."""

    kind: str
    """pair, time, pickup, tds, ps, curve, or constraint for one that a user added."""
    message: str
    size: float | None = None
    """By how much it is violated: seconds, amperes for pickup, else the setting's own unit."""
    relay: str | None = None
    fault: int | None = None
    primary: str | None = None
    backup: str | None = None

    def __str__(self) -> str:
        return self.message


def constraint_finding(model: Any, constraint: Any) -> Finding:
    """Name a constraint as a pair or a time limit, if it is one."""
    origin, key, parent = origin_of(model), constraint.index(), constraint.parent_component()
    if origin and parent is model.component("coordination") and key in model.pairs:
        number, primary, backup = key
        fault = origin.case.faults[number - 1]
        message = (
            f'{_fault(number, fault.scenario)}: backup "{backup}" ({fault.backups[backup]:g} A) '
            f'must trail primary "{primary}" ({fault.current:g} A)'
        )
        return Finding(kind="pair", message=message, fault=number, primary=primary, backup=backup)
    if origin and parent is model.component("time_limit") and key in model.faults:
        fault = origin.case.faults[key - 1]
        sides = (("at least", constraint.lb), ("at most", constraint.ub))
        limits = " and ".join(f"{side} {limit:g} s" for side, limit in sides if limit is not None)
        message = (
            f'{_fault(key, fault.scenario)}: relay "{fault.primary}" ({fault.current:g} A) '
            f"must take {limits}"
        )
        return Finding(kind="time", message=message, fault=key, relay=fault.primary)
    return Finding(kind="constraint", message=f"{constraint.name} must hold")


def _fault(number: int, scenario: str | None) -> str:
    return f"fault {number} ({scenario})" if scenario else f"fault {number}"
