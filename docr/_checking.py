"""`docr.check`: an audit of anyone's settings, on the model itself."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from docr._documents import excess, plain
from docr._findings import Finding
from docr._outcome import Outcome, observed
from docr._result import Result
from docr._sources import as_model
from docr._violations import unlike_fixed, violations
from docr.cases import Curve, InputError, Relay, UnsupportedModelError
from docr.cases._errors import listing
from docr.cases._files import PathLike
from docr.cases._tables import read_settings
from docr.formulations._origin import Origin, origin_of
from docr.formulations._settings import Contradiction, interval, set_relay
from docr.solvers._bridge._components import require_algebraic, sole_objective
from docr.solvers._exact import solve_exact
from docr.solvers._search import TOLERANCE
from docr.solvers._status import Status
from docr.solvers._verify import number, saved_values


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Audit(Outcome):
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

    @property
    def feasible(self) -> bool:
        return bool(self.violations.empty)

    def to_dict(self) -> dict[str, Any]:
        """The document that `docr check --json` prints."""
        keys = "formulation feasible objective optimum gap min_margin tolerance violations"
        fields = {key: getattr(self, key) for key in (*keys.split(), "warnings", "notes")}
        return {"case": self.case and self.case.name, **plain(fields)}

    def report(self, path: PathLike) -> None:
        """Write a report as one HTML file."""
        from docr._report import write_audit_report

        write_audit_report(self, path)

    def _verdict(self) -> str:
        if self.feasible:
            loosened = f" to within {self.tolerance:g} s" if self.tolerance > TOLERANCE else ""
            return f"the settings hold{loosened}"
        count = len(self.violations)
        return f"violated, {count:,} {'pair or limit' if count == 1 else 'pairs or limits'}"

    def _details(self) -> list[str]:
        facts = [] if self.objective is None else [f"objective {self.objective:.6f} s"]
        facts.append(
            "no proved optimum" if self.optimum is None else f"optimum {self.optimum:.6f} s"
        )
        if self.gap is not None and self.feasible:
            facts.append(f"gap {self.gap:z.4%}")
        if (margin := self.min_margin) is not None:
            facts.append(f"least margin {margin:.4f} s")
        lines = [f"  {message}" for message in self.violations["message"]]
        return [f"{', '.join(facts).capitalize()}.", *lines]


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
    pickup. `tolerance` is the seconds by which a pair or time limit may be missed. `time_limit`
    bounds the search for the optimum. `reading` settles an ambiguous file: `columns`, `sheet`,
    `encoding`, `decimal`, `unit`.
    """
    if not (isinstance(tolerance, int | float) and 0 <= tolerance < math.inf):
        raise InputError(f"the tolerance is {tolerance!r}. Give 0 or more seconds.")
    model = as_model(case, formulation, fix_ps)
    origin = origin_of(model)
    if not (origin and origin.definitions):
        raise InputError("check needs a case, or an untransformed model from docr.build_model.")
    require_algebraic(model)
    _require_only_settings(model, origin)
    given = settings.settings if isinstance(settings, Result) else settings
    table = read_settings(given, origin.case, **reading)
    name = "the settings" if isinstance(given, pd.DataFrame) else str(given)

    restore, objective = saved_values(model), sole_objective(model)
    try:
        findings = list(_load(model, origin, table, name))
        findings += violations(model, origin.case, tolerance)
        fields, total = observed(model), _objective(model, origin, objective)
        restore()
        optimum = _optimum(model, time_limit)
    finally:
        restore()
    return Audit(
        **fields,
        objective=total,
        optimum=optimum,
        gap=excess(total, optimum, int(objective.sense) if objective is not None else 1),
        tolerance=tolerance,
        notes=(*table.attrs["notes"], *_secondary_amperes(origin, table)),
        violations=pd.DataFrame(
            map(asdict, findings), columns=[*Finding.__dataclass_fields__]
        ).astype({"fault": "Int64", "size": float}),
    )


def _secondary_amperes(origin: Origin, table: pd.DataFrame) -> Iterator[str]:
    """A hint, if the pickups are all too low but would all be good plug settings."""
    for relay, ps in zip(origin.case.relays, table["ps"], strict=True):
        if not (relay.ps.span and ps < relay.ps.span[0] <= ps * relay.ct + TOLERANCE):
            return
    yield "the pickups look like plug settings. If they are, give --column ps=HEADER"


def _require_only_settings(model: Any, origin: Origin) -> None:
    for variable in model.component_data_objects(pyo.Var, active=True):
        with suppress(Contradiction):  # The audit reports that as a violation.
            interval(variable)
        if not variable.fixed and variable.parent_component().name not in origin.components:
            raise UnsupportedModelError(
                f"settings give no value to {variable.name}. Fix it at one before the check."
            )


def _load(model: Any, origin: Origin, table: pd.DataFrame, name: str) -> Iterator[Finding]:
    """Write the settings into the model, over fixed values too, and yield those that differ."""
    for relay, row in zip(origin.case.relays, table.itertuples(), strict=True):
        tds, ps = model.tds[relay.id], model.ps[relay.id]
        if math.isnan(row.ps) and not ps.fixed:
            raise InputError(f'{name}: relay "{relay.id}" has no plug setting. Give ps or pickup.')
        plug = ps.value if math.isnan(row.ps) else float(row.ps)
        curve = _curve(relay, row.curve, name)
        for variable, value in ((tds, float(row.tds)), (ps, plug)):
            yield from unlike_fixed(variable, relay, value, origin.formulation)
            variable.set_value(value, skip_validation=True)
        set_relay(model, relay, tds.value, plug, curve)


def _curve(relay: Relay, given: Any, name: str) -> Curve:
    if not isinstance(given, str) and len(relay.curve) == 1:
        return relay.curve[0]
    for curve in relay.curve:
        if curve.name == given:
            return curve
    has = f'the curve "{given}"' if isinstance(given, str) else "no curve"
    raise InputError(
        f'{name}: relay "{relay.id}" has {has}, and the case offers it '
        f"{listing(curve.name for curve in relay.curve)}. Name one in a curve column."
    )


def _objective(model: Any, origin: Origin, objective: Any) -> float | None:
    ct = {relay.id: relay.ct for relay in origin.case.relays}
    for fault in origin.case.faults:
        if fault.weight and fault.current <= model.ps[fault.primary].value * ct[fault.primary]:
            return None
    value = number(objective)
    return value if math.isfinite(value) else None


def _optimum(model: Any, time_limit: float | None) -> float | None:
    try:
        found = solve_exact(model, time_limit=time_limit)
    except UnsupportedModelError:
        return None
    return found.objective if found.status is Status.OPTIMAL else None
