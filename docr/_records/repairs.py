"""What a repair found."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from docr._records.documents import plain
from docr._records.outcomes import SolveRecord


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RepairRecord(SolveRecord):
    """`optimal` means that both the number of changes and the objective are proved least."""

    changes: pd.DataFrame
    """A row for each changed relay: `relay`, then each setting as `old_tds` beside `tds`."""
    least_changes: int | None
    """No repair changes fewer relays."""

    @property
    def changed(self) -> list[str]:
        """The ids of the changed relays, in the case's order."""
        return list(self.changes["relay"])

    def to_dict(self) -> dict[str, Any]:
        """The document that `docr repair --json` prints."""
        own = {
            "changed": self.changed,
            "changes": self.changes,
            "least_changes": self.least_changes,
        }
        return {**super().to_dict(), **plain(own)}
