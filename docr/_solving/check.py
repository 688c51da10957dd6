"""`docr.check`: an audit of anyone's settings, on the model itself."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from docr._records.documents import relative_gap
from docr._records.outcomes import Finding, Outcome
from docr._solving import networks
from docr._solving.models import as_model
from docr._solving.result_tables import result_tables
from docr._solving.results import Audit
from docr._solving.settings_loader import relay_origin, stated_settings
from docr._solving.violations import violations
from docr.cases import Case, InputError, UnsupportedModelError
from docr.cases.errors import listing
from docr.cases.records import CurveArray, highset_time
from docr.formulations.readback import InconsistentBounds, Origin, interval, operates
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
    sweep: bool = True,
    **reading: Any,
) -> Audit:
    """Audit existing settings against every pair and limit, and compare them with the optimum.

    If the table states curves, high-set stages, caps, CTs or delays that differ from the case's,
    the relays are audited as the table states them. A model that you pass keeps its values.

    If the case has a network, the settings are also swept: faults are followed along every line,
    trip by trip. The optimum is then that of `solve`, for the list of faults that it ends with.

    Parameters
    ----------
    case : str, path, Case or Pyomo model
        A bundled name, a case file, a case, or a model from `build_model`. The model may be
        edited, but any variables that you added must be fixed.
    settings : str, path, DataFrame or Result
        A table (CSV, TSV, xlsx or JSON) with a row for each relay, and the columns `relay`, `tds`,
        and `ps` or `pickup` in amperes, unless the plug settings are fixed. A relay with a choice
        of curves also needs `curve`.
    formulation : {"lp", "nlp", "minlp"}, optional
        By default the case's own. A model keeps the formulation that it was built with.
    tolerance : float, default 1e-6
        The seconds by which a pair, a margin in the sweep or a time limit may be missed.
    fix_ps : float, optional
        For an LP, the value at which every plug setting is fixed. Not for a model.
    time_limit : float, optional
        Seconds, counted from the start of the call. It ends only the search for the optimum, which
        by default gets 60 s. The audit always finishes.
    sweep : bool, default True
        For a case with a network: if false, audit its listed faults alone.
    **reading
        How to read an ambiguous table. Each key is optional:

        - `columns`: a dict from a role, such as "tds", to the header of its column.
        - `ignore`: the headers of columns that do not matter.
        - `sheet`: the name of a workbook's sheet.
        - `range`: the cells of the table with its header, such as "A4:H31".
        - `encoding`: the encoding of a text file, such as "cp1251".
        - `decimal`: the decimal mark, "point" or "comma".
        - `unit`: "A" or "kA", for currents that state no unit.

    Returns
    -------
    Audit
        The violations, margins and objective, and the optimum if it was proved.

    Raises
    ------
    InputError
        If the case or the table cannot be read, a relay has no settings, or `tolerance` is
        negative; or if you pass a model and the table states its relays differently.
    UnsupportedModelError
        If the model has a free variable that is no relay setting.
    Interrupted
        At Ctrl-C during the search for the optimum. Its `result` is the `Audit`.

    See Also
    --------
    repair

    Examples
    --------
    >>> settings = docr.solve("8bus").settings
    >>> settings.loc[0, "tds"] = 0.1
    >>> audit = docr.check("8bus", settings)
    >>> audit.feasible
    False
    >>> print(audit.violations[["kind", "primary", "backup", "size"]].round(3))
       kind primary backup   size
    0  pair       2      1  0.125
    1  pair      14      1  0.002
    """
    if not (isinstance(tolerance, int | float) and 0 <= tolerance < math.inf):
        raise InputError(f"the tolerance is {tolerance!r}. Give 0 or more seconds.")
    deadline, model = Deadline(time_limit), as_model(case, formulation, fix_ps)
    scope, rebuild = networks.sweep_scope(model, sweep), model is not case
    audit, model = audit_settings(model, settings, rebuild, tolerance, **reading)
    advice = "docr repair looks for the fewest relays to change."
    audit = _with_sweep_violations(networks.covered(scope, model, audit, advice, tolerance))
    restore = saved_values(model)
    try:
        with deadline.interruptible(), suppress(UnsupportedModelError):
            audit = _with_optimum(audit, model, scope if rebuild else None, deadline)
    finally:
        restore()
    return deadline.deliver(audit)


def _with_sweep_violations(audit: Audit) -> Audit:
    if not audit.sweep or audit.sweep.passed:
        return audit
    failures = [
        Finding(kind="sweep", message=row.message, relay=next(iter(row.relays), None))
        if row.kind in ("uncleared", "inrush")
        else Finding(
            kind="sweep",
            message=row.message,
            size=audit.sweep.cti - row.margin,
            primary=row.relays[0],
            backup=row.relays[1],
        )
        for row in audit.sweep.worst.itertuples()
        if row.kind != "margin"
    ]
    listed = audit.violations.to_dict("records")
    return replace(audit, violations=_violation_table([*listed, *map(vars, failures)]))


def _with_optimum(audit: Audit, model: Any, scope: Any, deadline: Deadline) -> Audit:
    found: Any
    if scope:
        found, _ = networks.final_list(scope, model, deadline, in_part=False)
        audit = replace(audit, added_faults=found.added_faults, final_case=found.case)
    else:
        found = solve_until(model, deadline)
    if found.status is not Status.OPTIMAL:
        return audit
    gap = relative_gap(audit.objective, found.objective, int(sole_objective(model).sense))
    if audit.added_faults and audit.feasible and (gap or 0) < -TOLERANCE:
        note = (
            f"these settings pass, and are faster than the {found.objective:.6f} s of docr solve, "
            "whose added faults ask for more. So that is no optimum for them."
        )
        return replace(audit, warnings=(note, *audit.warnings))
    return replace(audit, optimum=found.objective, gap=gap)


def _violation_table(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[*Finding.__dataclass_fields__])
    return table.astype({"fault": "Int64", "size": float})


def audit_settings(
    model: Any, settings: Any, rebuild: bool, tolerance: float = TOLERANCE, **reading: Any
) -> tuple[Audit, Any]:
    """An audit without the optimum, and the audited model: a new one only with `rebuild`."""
    origin = relay_origin(model, "check")
    require_algebraic(model)
    _require_only_settings(model, origin)
    stated = stated_settings(model, origin, settings, **reading)
    model, case = stated.model(model, rebuild, with_foreign_curves=True)
    objective, restore = sole_objective(model), saved_values(model)
    try:
        known = [*stated.foreign_curves, *stated.obstacles, *stated.load(model, case)]
        evaluation = Evaluation(model)
        findings = violations(model, evaluation, case, tolerance, known)
        fields = result_tables(model, evaluation)
        total = _objective(model, case, evaluation.value(objective))
    finally:
        restore()
    fields["warnings"] = (*stated.sheet.warnings, *fields["warnings"])
    audit = Audit(
        **fields,
        objective=total if all(each.is_enabled for each in stated.relays) else None,
        optimum=None,
        gap=None,
        tolerance=tolerance,
        notes=(*stated.sheet.notes,),
        departures=(*stated.departures(with_foreign_curves=True),),
        caveats=(*stated.sheet.caveats,),
        violations=_violation_table(map(vars, findings)),
        final_case=case,
    )
    untimed = untimed_caveats(relying_on(stated.untimed, audit, tolerance))
    return replace(audit, caveats=(*audit.caveats, *untimed)), model


def _require_only_settings(model: Any, origin: Origin) -> None:
    own = {id(component) for component, _ in origin.components.values()}
    for variable in model.component_data_objects(pyo.Var, active=True):
        with suppress(InconsistentBounds):  # The audit reports that as a violation.
            interval(variable)
        if not variable.fixed and id(variable.parent_component()) not in own:
            raise UnsupportedModelError(
                f"settings give no value to {variable.name}. Fix it at one before the check."
            )


def relying_on(untimed: set[str], outcome: Outcome, tolerance: float) -> set[str]:
    """Those of these relays for which a verdict may rest on a high-set time of 0 s.

    On a network it may for any of them, since the sweep has faults that the list lacks.
    """
    case, pairs = outcome.case, outcome.pairs
    if not (untimed and case and len(outcome.settings)):
        return set()
    relays, settings = (
        {relay.id: relay for relay in case.relays},
        outcome.settings.set_index("relay"),
    )
    needed = set(untimed) if case.network else set()
    for pair in pairs[pairs["primary"].isin(untimed)].itertuples():
        relay, own = relays[pair.primary], settings.loc[pair.primary]
        if highset_time(relay, pair.primary_current) is not None:
            chosen = next(curve for curve in relay.curve if curve.name == own["curve"])
            curve = CurveArray.of([(chosen, relay.max_multiple)])
            [slowest] = curve.time(own["tds"], pair.primary_current / own["pickup"])
            if pair.backup_time - slowest < pair.cti - tolerance <= pair.margin:
                needed.add(relay.id)
    return needed


def untimed_caveats(ids: set[str]) -> list[str]:
    if not ids:
        return []
    names = listing(f'"{id}"' for id in sorted(ids))
    return [f"the high-set time of relay {names} is not stated, and is taken as 0 s"]


def _objective(model: Any, case: Case, value: float) -> float | None:
    """`value`, or None if the objective includes the time of a relay that does not pick up."""
    relays = {relay.id: relay for relay in case.relays}
    for fault in case.faults:
        counted = dict(fault.backups) if case.backup_weight else {}
        if fault.primary in relays and highset_time(relays[fault.primary], fault.current) is None:
            counted[fault.primary] = fault.current
        for id, current in counted.items() if fault.weight else ():
            if id in relays and not operates(model, relays[id], current):
                return None
    return value if math.isfinite(value) else None
