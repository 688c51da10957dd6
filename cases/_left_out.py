"""The pairs that an importer leaves out, and why."""

from collections import Counter
from typing import NamedTuple


class LeftOut(NamedTuple):
    """A primary and backup pair that an importer left out of the case.

    Attributes
    ----------
    primary : str
        The id of the primary relay.
    backup : str or None
        The id of the backup relay. None if a fault without backups was left out.
    reason : str
        Which relay does not pick up, and why: for example "the backup sees reverse current".
    current : float
        The current through that relay in amperes, negative if it flows in reverse.
    place : str
        The row of the table, or the outage and fault position in the network.
    """

    primary: str
    backup: str | None
    reason: str
    current: float
    place: str

    def __str__(self) -> str:
        pair = f'"{self.primary}"' + (f' backed up by "{self.backup}"' if self.backup else "")
        return f"{self.place}: {pair}" + (f" ({self.current:g} A)" if self.current else "")


def by_reason(pairs: tuple[LeftOut, ...], most: int = 5) -> list[str]:
    """Lines that count the pairs under each reason, and show the first few."""
    lines = []
    for reason, count in Counter(pair.reason for pair in pairs).most_common():
        first = [pair for pair in pairs if pair.reason == reason][:most]
        lines += [f"- {count:,} where {reason}", *(f"    {pair}" for pair in first)]
        if count > most:
            lines.append(f"    and {count - most:,} more")
    return lines


def no_pickup_reason(role: str, current: float) -> str:
    """Why a relay in this role, "primary" or "backup", does not pick up at this current."""
    if current > 0:
        return f"the {role} sees too little current to pick up"
    return f"the {role} sees {'reverse' if current else 'no'} current"
