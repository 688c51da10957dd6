"""What `solve` and `check` return: their records, with ways to show and store them."""

from dataclasses import dataclass

from docr._presentation import outcome_reports, outcome_wording
from docr._records.documents import json_text
from docr._records.outcomes import AuditRecord, Outcome, SolveRecord
from docr.cases import InputError
from docr.cases.files import PathLike, require_suffix, write_text
from docr.cases.tables import write_table

SETTINGS_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")


class _Shown(Outcome):
    def __str__(self) -> str:
        return outcome_wording.text(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {outcome_wording.headline(self)}>"

    def _repr_html_(self) -> str:
        return outcome_wording.html(self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(_Shown, SolveRecord):
    """What `solve` found. Figures that do not apply are None, and tables empty."""

    def save(self, path: PathLike) -> None:
        """Write the settings as .csv, .tsv, .xlsx or .json, with every digit that they need."""
        suffix = require_suffix(path, SETTINGS_SUFFIXES)
        if self.settings.empty:
            raise InputError(f"there are no settings to save: the status is {self.status}.")
        if suffix == ".json":
            write_text(path, json_text(self.to_dict()))
        else:
            write_table(self.settings, path)

    def report(self, path: PathLike, *, optimum: float | None = None) -> None:
        """Write a report as one HTML file, with `optimum` drawn into a metaheuristic's progress."""
        outcome_reports.write_result_report(self, path, optimum)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Audit(_Shown, AuditRecord):
    """What `check` found."""

    def report(self, path: PathLike) -> None:
        """Write a report as one HTML file."""
        outcome_reports.write_audit_report(self, path)
