"""What a solve and an audit found."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from docr._records.documents import plain
from docr.cases import Case
from docr.cases.tables import SETTINGS_FORMAT
from docr.solvers import Status

HISTORY = ["evaluations", "seconds", "objective"]
SETTING_COLUMNS = ["relay", "tds", "ps", "pickup", "curve"]
PAIR_COLUMNS = [
    *("fault", "scenario", "primary", "backup", "primary_current", "backup_current"),
    *("primary_time", "backup_time", "margin", "cti", "binding"),
]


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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome:
    """What some settings do: the part that a solve and an audit share."""

    case: Case | None = None
    formulation: str | None = None
    settings: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SETTING_COLUMNS))
    """A row for each relay: relay, tds, ps, pickup in amperes, curve."""
    pairs: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=PAIR_COLUMNS))
    """A row for each pair that an active constraint coordinates, a user's own included.

    A backup's time is that of its faster stage, and infinite if it does not pick up.
    """
    warnings: tuple[str, ...] = ()

    @property
    def min_margin(self) -> float | None:
        """The least backup time minus primary time, among the pairs that pick up."""
        least = float(self.pairs["margin"].astype(float).min())
        return least if math.isfinite(least) else None

    @property
    def binding(self) -> pd.DataFrame:
        """The pairs whose margin is the CTI, or would miss it one dial step lower."""
        return self.pairs[self.pairs["binding"].astype(bool)].reset_index(drop=True)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SolveRecord(Outcome):
    """What `solve` found. Figures that do not apply are None, and tables empty."""

    status: Status
    method: str
    """The method that ran: for "exact", the one it picked."""
    seconds: float
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    """No settings do better than this. A metaheuristic gives none."""
    gap: float | None = None
    checked: bool | None = None
    """Whether the Pyomo model confirmed the solution. A large solve that is cut short omits it."""
    handling: str | None = None
    """How a metaheuristic treated the constraints."""
    seed: int | None = None
    evaluations: int | None = None
    history: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=HISTORY))
    """A row for each gain in a metaheuristic's best feasible objective."""
    conflict: tuple[Finding, ...] = ()
    """For an infeasible case, pairs and limits that cannot all hold."""
    largest_cti: float | None = None
    """For an infeasible case, the largest CTI for which settings were found."""

    def to_dict(self) -> dict[str, Any]:
        """The document that `docr solve --json` prints."""
        keys = "status objective bound gap min_margin method seconds message seed evaluations"
        keys += " handling checked"
        return {
            "format": SETTINGS_FORMAT,
            "case": self.case and self.case.name,
            "formulation": self.formulation,
            **{key: plain(getattr(self, key)) for key in keys.split()},
            "settings": _rows(self.settings),
            "binding": _rows(self.binding.drop(columns="binding")),
            "warnings": [*self.warnings],
            "conflict": plain([asdict(finding) for finding in self.conflict]),
            "largest_cti": plain(self.largest_cti),
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AuditRecord(Outcome):
    """What `check` found."""

    objective: float | None
    """None if a primary relay does not pick up."""
    optimum: float | None
    """None unless one was proved."""
    gap: float | None
    tolerance: float
    violations: pd.DataFrame
    """A row for each violated pair or limit, with the fields of `Finding`."""
    notes: tuple[str, ...]
    """How the table was read, and what in it was passed over."""
    departures: tuple[str, ...] = ()
    """Where the table's relays differ from the case's. `case` is as the table states it."""
    caveats: tuple[str, ...] = ()
    """What was not read or not stated, and might change the verdict."""

    @property
    def feasible(self) -> bool:
        """Whether no violation was found. The settings hold if there are also no `caveats`."""
        return bool(self.violations.empty)

    def to_dict(self) -> dict[str, Any]:
        """The document that `docr check --json` prints."""
        keys = "formulation feasible objective optimum gap min_margin tolerance violations"
        keys += " caveats departures warnings notes"
        values = {key: getattr(self, key) for key in keys.split()}
        fields = {k: _rows(v) if k == "violations" else plain(v) for k, v in values.items()}
        return {"case": self.case and self.case.name, **fields}


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """As `plain`, but a column at a time: these tables may have a row for each pair."""
    columns = []
    for _, column in table.items():
        missing = ~np.isfinite(column) if column.dtype == float else column.isna()
        columns.append(column.astype(object).mask(missing, None).tolist())
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
