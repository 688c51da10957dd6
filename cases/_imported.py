"""What an importer returns: the case, and an account of how it was made."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from docr.cases.errors import listing
from docr.cases.records import Case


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


@dataclass(frozen=True, repr=False)
class Imported:
    """An imported case, with the importer's assumptions and the pairs that it left out.

    `import_table` and `import_pandapower` return one. Print it to read the notes.

    Parameters
    ----------
    case : Case
        Sets the attribute `case`.
    notes : tuple of str, default ()
        Sets the attribute `notes`.
    left_out : tuple of LeftOut, default ()
        Sets the attribute `left_out`.

    Attributes
    ----------
    case : Case
        The case, ready to solve or save.
    notes : tuple of str
        How the input was read, and each assumption that was made.
    left_out : tuple of LeftOut
        The pairs that are not in the case because one of their relays does not pick up.
    """

    case: Case
    notes: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    @property
    def left_out_counts(self) -> dict[str, int]:
        """The number of entries in `left_out` for each reason, the most common first."""
        return dict(Counter(pair.reason for pair in self.left_out).most_common())

    def __str__(self) -> str:
        lines = [str(self.case), *(f"- {note}" for note in self.notes)]
        if self.left_out:
            lines += [f"Left out: {len(self.left_out):,}", *by_reason(self.left_out)]
        return "\n".join(lines)

    __repr__ = __str__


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


def quoted(names: list[str]) -> str:
    return listing(f'"{name}"' for name in names)
