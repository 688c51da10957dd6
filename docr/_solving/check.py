"""`docr.check`: an audit of anyone's settings, on the model itself."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from docr._records.documents import excess
from docr._records.outcomes import Finding
from docr._solving.models import as_model
from docr._solving.result_tables import result_tables
from docr._solving.results import Audit
from docr._solving.settings_loader import LoadedSettings, load_settings, relay_origin
from docr._solving.violations import violations
from docr.cases import Case, InputError, UnsupportedModelError
from docr.cases.errors import listing
from docr.cases.records import CurveArray, highset_time
from docr.formulations.readback import InconsistentBounds, Origin, chosen_curve, interval, operates
from docr.solvers.components import require_algebraic, sole_objective
from docr.solvers.deadline import Deadline
from docr.solvers.exact import solve_until
from docr.solvers.status import TOLERANCE, Status
from docr.solvers.verification import Evaluation, saved_values


def check(
    case: Any,
    settings: Any,
    *,
    formulation: str | None = None,
    tolerance: float = TOLERANCE,
    fix_ps: float | None = None,
    time_limit: float | None = None,
    **reading: Any,
) -> Audit:
    """Audit `settings` on a case, a bundled name, a path or a relay model.

    `settings` is a file, a DataFrame or a `Result`, with the columns relay, tds, and ps or
    pickup. Curves, high-set stages, caps, CTs and delays are audited as the table states them.
    `tolerance` is the seconds by which a pair or time limit may be missed. `time_limit` ends the
    search for the optimum; so does Ctrl-C, which raises `Interrupted` with the audit. `reading`
    settles an ambiguous file: `columns`, `ignore`, `sheet`, `encoding`, `decimal`, `unit`.
    """
    if not (isinstance(tolerance, int | float) and 0 <= tolerance < math.inf):
        raise InputError(f"the tolerance is {tolerance!r}. Give 0 or more seconds.")
    deadline, model = Deadline(time_limit), as_model(case, formulation, fix_ps)
    audit, model = audit_settings(model, settings, model is not case, tolerance, **reading)
    restore, goal = saved_values(model), sole_objective(model)
    try:
        with deadline.interruptible(), suppress(UnsupportedModelError):
            if (found := solve_until(model, deadline)).status is Status.OPTIMAL:
                gap = excess(audit.objective, found.objective, int(goal.sense))
                audit = replace(audit, optimum=found.objective, gap=gap)
    finally:
        restore()
    return deadline.deliver(audit)


def audit_settings(
    model: Any, settings: Any, rebuild: bool, tolerance: float = TOLERANCE, **reading: Any
) -> tuple[Audit, Any]:
    """An audit without the optimum, and the model that it was made on: see `load_settings`."""
    origin = relay_origin(model, "check")
    require_algebraic(model)
    _require_only_settings(model, origin)
    loaded = load_settings(model, settings, rebuild, reading)
    model, table, objective = loaded.model, loaded.table, sole_objective(loaded.model)
    try:
        evaluation = Evaluation(model)
        findings = loaded.findings + violations(model, evaluation, loaded.case, tolerance)
        fields = result_tables(model, evaluation)
        total = _objective(model, loaded.case, evaluation.value(objective))
        caveats = (*loaded.caveats, *_untimed_highset_caveat(loaded, fields["pairs"], tolerance))
    finally:
        loaded.restore()
    audit = Audit(
        **fields,
        objective=total,
        optimum=None,
        gap=None,
        tolerance=tolerance,
        notes=(*table.attrs["notes"], *_secondary_amperes(origin, table)),
        departures=(*loaded.departures,),
        caveats=caveats,
        violations=pd.DataFrame(
            map(vars, findings), columns=[*Finding.__dataclass_fields__]
        ).astype({"fault": "Int64", "size": float}),
    )
    return audit, model


def _secondary_amperes(origin: Origin, table: pd.DataFrame) -> Iterator[str]:
    """A hint, if the pickups are all too low but would all be good plug settings."""
    for relay, ps in zip(origin.case.relays, table["ps"], strict=True):
        if not (relay.ps.span and ps < relay.ps.span[0] <= ps * relay.ct + TOLERANCE):
            return
    yield "the pickups look like plug settings. If they are, give --column ps=HEADER"


def _require_only_settings(model: Any, origin: Origin) -> None:
    own = {id(component) for component, _ in origin.components.values()}
    for variable in model.component_data_objects(pyo.Var, active=True):
        with suppress(InconsistentBounds):  # The audit reports that as a violation.
            interval(variable)
        if not variable.fixed and id(variable.parent_component()) not in own:
            raise UnsupportedModelError(
                f"settings give no value to {variable.name}. Fix it at one before the check."
            )


def _untimed_highset_caveat(
    loaded: LoadedSettings, pairs: pd.DataFrame, tolerance: float
) -> Iterator[str]:
    """A caveat if some pair holds only because an unstated high-set time is taken as 0 s."""
    model, relays = loaded.model, {relay.id: relay for relay in loaded.case.relays}
    needed: dict[str, None] = {}
    for pair in pairs[pairs["primary"].isin(loaded.untimed)].itertuples():
        relay = relays[pair.primary]
        multiple = pair.primary_current / (model.ps[relay.id].value * relay.ct)
        if highset_time(relay, pair.primary_current) is not None:
            curve = CurveArray.of([(chosen_curve(model, relay), relay.max_multiple)])
            [slowest] = curve.time(model.tds[relay.id].value, multiple)
            if pair.backup_time - slowest < pair.cti - tolerance <= pair.margin:
                needed[f'"{relay.id}"'] = None
    if needed:
        yield f"the high-set time of relay {listing(needed)} is not stated, and is taken as 0 s"


def _objective(model: Any, case: Case, value: float) -> float | None:
    """None if a time that counts is of a relay that does not pick up."""
    relays = {relay.id: relay for relay in case.relays}
    for fault in case.faults:
        counted = dict(fault.backups) if case.backup_weight else {}
        if highset_time(relays[fault.primary], fault.current) is None:
            counted[fault.primary] = fault.current
        for id, current in counted.items() if fault.weight else ():
            if not operates(model, relays[id], current):
                return None
    return value if math.isfinite(value) else None
