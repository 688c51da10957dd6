"""The result of a solve."""

from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from docr._documents import plain, write_json
from docr._findings import Finding
from docr._outcome import Outcome
from docr.cases import InputError
from docr.cases._files import PathLike, require_suffix
from docr.solvers._status import Status

SETTINGS_FORMAT = 1
SETTINGS_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
HISTORY = ["evaluations", "seconds", "objective"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Outcome):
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
        document: dict[str, Any] = plain(
            {
                "format": SETTINGS_FORMAT,
                "case": self.case and self.case.name,
                "formulation": self.formulation,
                **{key: getattr(self, key) for key in keys.split()},
                "settings": self.settings,
                "binding": self.binding.drop(columns="binding"),
                "warnings": self.warnings,
                "conflict": [asdict(finding) for finding in self.conflict],
                "largest_cti": self.largest_cti,
            }
        )
        return document

    def save(self, path: PathLike) -> None:
        """Write the settings as .csv, .tsv, .xlsx or .json, with every digit that they need."""
        from docr.cases._tables import write_table

        suffix = require_suffix(path, SETTINGS_SUFFIXES)
        if self.settings.empty:
            raise InputError(f"there are no settings to save: the status is {self.status}.")
        if suffix == ".json":
            write_json(path, self.to_dict())
        else:
            write_table(self.settings, path)

    def report(self, path: PathLike, *, optimum: float | None = None) -> None:
        """Write a report as one HTML file, with `optimum` drawn into a metaheuristic's progress."""
        from docr._report import write_result_report

        write_result_report(self, path, optimum)

    def _verdict(self) -> str:
        if self.objective is None:
            return self.status.replace("_", " ")
        return f"{self.status}, {self.objective:.6f}{' s' if self.case else ''}"

    def _details(self) -> list[str]:
        facts = [f"Method {self.method}, {self.seconds:.3f} s"]
        if self.evaluations is not None:
            facts.append(f"seed {self.seed}, {self.evaluations:,} evaluations")
        if self.bound is not None:
            facts.append(f"bound {self.bound:.6f}")
        if self.gap is not None:
            facts.append(f"gap {self.gap:.4%}")
        lines = [f"{', '.join(facts)}.", self.message]
        if (margin := self.min_margin) is not None:
            binding = f"{len(self.binding):,} of {len(self.pairs):,} pairs bind"
            lines.append(f"Least margin {margin:.4f} s; {binding}.")
        if self.conflict:
            lines += ["These cannot all hold:", *(f"  {finding}" for finding in self.conflict)]
        return [line for line in lines if line]
