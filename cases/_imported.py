"""What an importer returns: the case, and an account of how it was made."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from docr.cases.errors import listing
from docr.cases.records import Case


class LeftOut(NamedTuple):
    """A pair that is not in the case. `backup` is None for a fault that had no backup."""

    primary: str
    backup: str | None
    reason: str
    current: float
    """Amperes through the relay that `reason` speaks of, negative if they flow in reverse."""
    place: str
    """The table's row, or the network's scenario and fault."""

    def __str__(self) -> str:
        pair = f'"{self.primary}"' + (f' backed up by "{self.backup}"' if self.backup else "")
        return f"{self.place}: {pair}" + (f" ({self.current:g} A)" if self.current else "")


@dataclass(frozen=True, repr=False)
class Imported:
    """A case, with what was understood and assumed in making it, and what was left out."""

    case: Case
    notes: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    @property
    def left_out_counts(self) -> dict[str, int]:
        """How many were left out for each reason, most first."""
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


def blindness(role: str, current: float) -> str:
    """Why a primary or backup does not pick up this current."""
    if current > 0:
        return f"the {role} sees too little current to pick up"
    return f"the {role} sees {'reverse' if current else 'no'} current"


def quoted(names: list[str]) -> str:
    return listing(f'"{name}"' for name in names)
