"""The page to try settings on: one file with its data, style and scripts."""

import base64
import hashlib
import json
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd

from docr._presentation import explore_wording, outcome_wording
from docr._presentation.explore_problem import problem_data
from docr._presentation.explore_wording import Reference
from docr._records.outcomes import SETTING_COLUMNS, AuditRecord, Outcome
from docr._records.repairs import RepairRecord
from docr.cases import Case, Relay
from docr.cases.files import PathLike, write_text
from docr.cases.records import Characteristic
from docr.cases.tables import BUILT_CURVES, SETTINGS_FORMAT
from docr.solvers.status import TOLERANCE

_SCRIPTS = "explore_model.js", "explore_plot.js", "explore_page.js"


def write_explore_page(
    path: PathLike,
    outcome: Outcome,
    case: Case,
    model: Any,
    start: pd.DataFrame,
    reference: Reference,
) -> None:
    """Write the page of `case`, whose unedited model is `model`, at the settings `start`."""
    best = reference.settings
    data = problem_data(model, case) | {
        "title": outcome_wording.title(outcome),
        "hasNetwork": case.network is not None,
        "tolerance": outcome.tolerance if isinstance(outcome, AuditRecord) else TOLERANCE,
        "settingTolerance": TOLERANCE,
        "start": _settings(case, start),
        "best": None if best is None else _settings(case, best),
        "reference": explore_wording.reference_words(reference),
        "scope": explore_wording.scope(outcome, case),
        "cautions": [*explore_wording.cautions(outcome, case, reference)],
        "hasCaveats": bool(explore_wording.caveats_of(outcome)),
        "standing": explore_wording.standing_violations(outcome),
        "notes": [*explore_wording.notes(outcome)],
        "command": explore_wording.check_command(outcome, case),
        "format": SETTINGS_FORMAT,
        "departures": [*map(_stated, case.relays)] if _departs(outcome) else None,
    }
    script = "\n".join(map(_source, _SCRIPTS))
    page = Template(_source("explore.html")).substitute(
        style=_source("explore.css"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Without a "<", no name can end the element that holds the data.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
    )
    write_text(path, page)


def _source(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")


def _settings(case: Case, table: pd.DataFrame) -> list[dict[str, Any]]:
    built, rows = table.attrs.get(BUILT_CURVES, {}), []
    for relay, row in zip(case.relays, table.itertuples(), strict=True):
        curve = [each.name for each in relay.curve].index(built.get(relay.id, row.curve))
        rows.append({"tds": row.tds, "ps": row.ps, "curve": curve})
    return rows


def _without_adder(curve: Characteristic) -> str:
    """The name that the case's file has for a curve to which a table added a delay."""
    return curve.name.removesuffix(f" + {curve.L:g} s")


def _departs(outcome: Outcome) -> bool:
    """Whether the outcome's relays may be those of a table, and not those of the case's file."""
    if isinstance(outcome, RepairRecord):
        return outcome.settings.empty or [*outcome.settings] != SETTING_COLUMNS
    return isinstance(outcome, AuditRecord) and bool(outcome.departures)


def _stated(relay: Relay) -> dict[str, Any]:
    """What a download must state, for `check` to audit this relay and not the one in the file."""
    stage = relay.highset
    columns = {
        "ct": f"{relay.ct!r}/1",
        "max_multiple": relay.max_multiple or "off",
        "highset_pickup": stage.pickup if stage else "off",
        "highset_time": stage and stage.time,
    }
    return {"columns": columns, "curves": [*map(_without_adder, relay.curve)]}
