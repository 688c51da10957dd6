"""What an importer returns: the case, and an account of how it was made."""

from collections import Counter
from dataclasses import dataclass

from docr.cases._left_out import LeftOut, by_reason
from docr.cases.case import Case
from docr.cases.errors import listing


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


def quoted(names: list[str]) -> str:
    return listing(f'"{name}"' for name in names)
