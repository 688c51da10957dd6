"""`docr.repair`: existing settings made to hold, by changing the fewest relays."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from docr._presentation import repair_wording
from docr._presentation.outcome_reports import write_repair_report
from docr._presentation.typesetting import html
from docr._records.outcomes import Finding
from docr._records.repairs import RepairRecord
from docr._solving.exact import exact_fields
from docr._solving.models import as_model
from docr._solving.result_tables import settings_table, stopped_early_fields
from docr._solving.results import Result
from docr._solving.settings_loader import OF_THE_RELAY, LoadedSettings, load_settings, relay_origin
from docr.cases import Case, InputError
from docr.cases.errors import listing, suggestion
from docr.cases.files import PathLike
from docr.solvers.deadline import Deadline
from docr.solvers.exact import ExactResult, solve_until
from docr.solvers.status import TOLERANCE


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Repair(Result, RepairRecord):
    """What `repair` found: a `Result`, with the relays that `changed`."""

    def report(self, path: PathLike, *, optimum: float | None = None) -> None:
        """Write a report as one HTML file."""
        write_repair_report(self, path)

    def _repr_html_(self) -> str:
        changes = html(repair_wording.changes_table(self)) if self.changed else ""
        return changes + super()._repr_html_()


def repair(
    case: Any,
    settings: Any,
    *,
    keep: str | Iterable[str] = (),
    formulation: str | None = None,
    fix_ps: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[float, float], None] | None = None,
    **reading: Any,
) -> Repair:
    """Change the fewest relays so that all pairs and limits hold; then take the least objective.

    `case`, `settings` and `reading` are as for `check`, and `time_limit` and `progress` as for
    `solve`. The relays in `keep` are not touched. Any other whose settings the case does not
    offer is changed.
    """
    deadline, model, result = Deadline(time_limit), None, None
    with deadline.interruptible():
        model = as_model(case, formulation, fix_ps)
        kept = _relays_named(keep, relay_origin(model, "repair").case)
        loaded = load_settings(model, settings, model is not case, reading)
        try:
            model, old = loaded.model, settings_table(loaded.model, loaded.case)
        finally:
            loaded.restore()
        _require_all_read(loaded)
        present = list(old[["tds", "ps", "curve"]].itertuples(index=False, name=None))
        with _untouched(model, old[old["relay"].isin(kept)]):
            found = solve_until(model, deadline, explain=True, progress=progress, present=present)
            result = deadline.finish(lambda: _repair(loaded, old, found, kept))
    if result is None:
        fields = stopped_early_fields(deadline, model, "exact")
        result = Repair(**fields, changes=pd.DataFrame(columns=["relay"]), least_changes=None)
    return deadline.deliver(result)


def _relays_named(keep: str | Iterable[str], case: Case) -> set[str]:
    ids = [relay.id for relay in case.relays]
    known, folded = set(ids), {id.casefold(): id for id in ids}
    names = [str(name).strip() for name in ([keep] if isinstance(keep, str | int) else keep)]
    kept = set()
    for name in names:
        for part in [name] if name in known else filter(None, map(str.strip, name.split(","))):
            if part not in known and part.casefold() not in folded:
                raise InputError(f'--keep: the case has no relay "{part}". {suggestion(part, ids)}')
            kept.add(part if part in known else folded[part.casefold()])
    return kept


def _require_all_read(loaded: LoadedSettings) -> None:
    name = loaded.name
    if loaded.caveats:
        raise InputError(
            f"{name}: {loaded.caveats[0]}, so a repair might not hold. Name the column with "
            "--column, or pass over it with --ignore."
        )
    if loaded.untimed:
        relays = listing(f'"{id}"' for id in sorted(loaded.untimed))
        raise InputError(
            f"{name}: relay {relays} has a high-set stage with no time. Add a column of them."
        )


@contextmanager
def _untouched(model: Any, settings: pd.DataFrame) -> Iterator[None]:
    """Fix these relays' variables for a while."""
    wanted = []
    for row in settings.itertuples():
        wanted += [(model.tds[row.relay], row.tds), (model.ps[row.relay], row.ps)]
        if (row.relay, row.curve) in getattr(model, "curve_choice", ()):
            wanted.append((model.curve_choice[row.relay, row.curve], 1))
    for variable, value in wanted:
        if variable.fixed and abs(variable.value - value) > TOLERANCE:
            raise InputError(
                f"{variable.name} is to be kept at {value:g}, but the case fixes it at "
                f"{variable.value:g}. Correct one, or let the relay change."
            )
    free = [(variable, value) for variable, value in wanted if not variable.fixed]
    try:
        for variable, value in free:
            variable.fix(value, skip_validation=True)
        yield
    finally:
        for variable, _ in free:
            variable.unfix()


def _repair(
    loaded: LoadedSettings, old: pd.DataFrame, found: ExactResult, kept: set[str]
) -> Repair:
    fields = exact_fields(loaded.model, found)
    new = fields.get("settings", old)
    moved = ((new[["tds", "ps"]] - old[["tds", "ps"]]).abs() > TOLERANCE).any(axis="columns")
    columns = {"relay": old["relay"]}
    for name in ("tds", "ps", "pickup", "curve"):
        columns |= {f"old_{name}": old[name], name: new[name]}
    changes = pd.DataFrame(columns)[moved | (new["curve"] != old["curve"])].reset_index(drop=True)
    if found.objective is not None:
        account = repair_wording.account(len(changes), len(old), found.least_changes)
    else:
        names = listing(f'"{id}"' for id in old["relay"] if id in kept)
        account = (
            f"{'Relays' if len(kept) > 1 else 'Relay'} {names} may not be touched." if kept else ""
        )
    fields["conflict"] = tuple(dict.fromkeys(_as_kept(each, kept) for each in fields["conflict"]))
    if loaded.departures and "settings" in fields:
        fields["settings"] = _with_what_was_stated(new, loaded.table)
    unlike = [
        f"repaired with {words}, as the table states. Put that in the case."
        for words in loaded.departures
    ]
    fields["message"] = f"{account} {fields['message']}".strip()
    fields["warnings"] = (*unlike, *fields.get("warnings", ()))
    return Repair(**fields, changes=changes, least_changes=found.least_changes)


def _as_kept(finding: Finding, kept: set[str]) -> Finding:
    """A kept relay's limits are not the case's, but the settings that it has."""
    if finding.relay in kept and finding.kind in ("tds", "ps"):
        return replace(finding, message=f'relay "{finding.relay}": its {finding.kind} is kept')
    return finding


def _with_what_was_stated(settings: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The repair rests on the table's stages, caps, CTs and delays, so they are written too."""
    columns = {}
    for key in OF_THE_RELAY:
        if key in table and table[key].notna().any():
            columns[key] = table[key].astype(object).mask(table[key] == math.inf, "off")
    if "delay" in columns:
        columns["time_adder"] = columns.pop("delay")
        columns["curve"] = settings["curve"].str.replace(r" \+ \S+ s$", "", regex=True)
    return settings.assign(**columns)
