"""The record of a repair."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from docr._records.documents import plain
from docr._records.outcomes import SolveRecord


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RepairRecord(SolveRecord):
    """The data of a `docr.Repair`, which documents the fields."""

    changes: pd.DataFrame
    least_changes: int | None

    @property
    def changed(self) -> list[str]:
        """The ids of the changed relays, in the case's order."""
        return list(self.changes["relay"])

    def to_dict(self) -> dict[str, Any]:
        """Give the repair in JSON's types, as `docr repair --json` prints it.

        Returns
        -------
        dict
            The keys of `Result.to_dict`, with `changed`, `changes` and `least_changes`.
        """
        own = {
            "changed": self.changed,
            "changes": self.changes,
            "least_changes": self.least_changes,
        }
        return {**super().to_dict(), **plain(own)}
