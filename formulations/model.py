"""A case as a Pyomo model: Eq. 1 to 5 of Yu, Kim and Rhee (2019).

The three formulations share these, and differ in their settings: see `lp`, `nlp` and `minlp`.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from docr.cases import Case, Fuse, InputError, Relay
from docr.cases.case import constant_time, devices, formulation_named, primary_limits
from docr.cases.records import TimeLimits, highset_time, own_cti
from docr.formulations import lp, minlp, nlp
from docr.formulations.readback._origin import record_origin

_SETTINGS = {"lp": lp.add_dials, "nlp": nlp.add_ranges, "minlp": minlp.add_steps_and_values}


def build_model(
    case: Case, formulation: str | None = None, *, fix_ps: float | None = None
) -> pyo.ConcreteModel:
    """Build the Pyomo model of a case.

    The model minimises the weighted sum of operating times, subject to the coordination time
    interval of each pair and the limits on settings and times. It may be edited before solving.
    A fuse has no variables: its clearing time as a primary and its melting time as a backup are
    constants.

    Parameters
    ----------
    case : Case
        The case, as from `load_case`.
    formulation : {"lp", "nlp", "minlp"}, optional
        In the LP the plug settings are fixed and the time dials are continuous. In the NLP both
        are continuous. In the MINLP each takes its relay's steps or listed values, if it has any.
        By default `case.formulation`.
    fix_ps : float, optional
        For the LP only: the plug setting of every relay, in secondary amperes. By default each
        relay's `ps.fixed`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The variables `tds` and `ps` are indexed by relay id. `primary_time` and `time_limit` are
        indexed by fault number, from 1, and `backup_time` and `coordination` by (fault, primary,
        backup). `cti` is a mutable parameter, and `total_time` is the objective, in seconds.
        docs/python.md lists the other components.

    Raises
    ------
    InputError
        If `case` is not a `Case`; the formulation is unknown; `fix_ps` is not positive or the
        formulation is not the LP; a relay in the LP has no fixed plug setting or several curves;
        or a relay cannot pick up one of its currents at any plug setting of the formulation.

    Examples
    --------
    >>> model = docr.build_model(docr.load_case("3bus"), "lp")
    >>> model.tds["1"].bounds, model.ps["1"].fixed
    ((0.1, 1.1), True)
    >>> round(docr.solve(model).objective, 4)
    1.7804
    """
    if not isinstance(case, Case):
        raise InputError(f"a {type(case).__name__} is no case. Use docr.load_case first.")
    formulation = formulation_named(formulation or case.formulation)
    case = lp.with_fixed_plugs(case, formulation, fix_ps)
    model = pyo.ConcreteModel(name=f"{case.name or 'case'} ({formulation})")
    with PauseGC():
        linking = _SETTINGS[formulation](model, case)
        by_id = devices(case)
        _add_times(model, case, by_id)
        _add_coordination(model, case, by_id)
        _add_time_limits(model, case, by_id)
        _add_objective(model, case)
    record_origin(model, case, formulation, linking)
    return model


def _add_times(model: Any, case: Case, by_id: dict[str, Relay | Fuse]) -> None:
    faults = dict(enumerate(case.faults, 1))
    pairs = [(f, fault.primary, backup) for f, fault in faults.items() for backup in fault.backups]
    model.faults = pyo.Set(initialize=list(faults))
    model.pairs = pyo.Set(initialize=pairs, dimen=3)
    model.primary_time = pyo.Expression(model.faults)
    model.backup_time = pyo.Expression(model.pairs)
    for f, fault in faults.items():
        primary = by_id[fault.primary]
        given = constant_time(primary, fault.current)
        model.primary_time[f] = _time(model, primary, fault.current) if given is None else given
        for id, current in fault.backups.items():
            model.backup_time[f, primary.id, id] = _time(model, by_id[id], current)


def _time(model: Any, relay: Relay | Fuse, current: float) -> Any:
    """Eq. 2, with the pickup of Eq. 3: ps * ct. For a fuse, its melting time."""
    if isinstance(relay, Fuse):
        return float(relay.melting_time(current))
    tds, ps, secondary = model.tds[relay.id], model.ps[relay.id], current / relay.ct
    if relay.max_multiple:
        # max(ps, knee), written with abs, which more solvers and file formats support.
        knee = secondary / relay.max_multiple
        ps = (ps + knee + abs(ps - knee)) / 2
    multiple = secondary / ps
    if len(relay.curve) == 1:
        return relay.curve[0].time(tds, multiple)
    return sum(model.curve_choice[relay.id, c.name] * c.time(tds, multiple) for c in relay.curve)


def _add_coordination(model: Any, case: Case, by_id: dict[str, Relay | Fuse]) -> None:
    """Eq. 4. A backup whose high-set stage sees the fault must keep the CTI in both stages."""
    model.cti = pyo.Param(initialize=case.cti, mutable=True, within=pyo.NonNegativeReals)
    model.coordination = pyo.Constraint(model.pairs)
    model.highset_coordination = pyo.Constraint(model.pairs)
    primaries = list(model.primary_time.values())
    for pair, backup in model.backup_time.items():
        f, _, id = pair
        fault, primary = case.faults[f - 1], primaries[f - 1]
        cti = model.cti if (own := own_cti(fault, id)) is None else own
        model.coordination[pair] = backup - primary >= cti
        relay = by_id[id]
        if (
            isinstance(relay, Relay)
            and (stage := highset_time(relay, fault.backups[id])) is not None
        ):
            model.highset_coordination[pair] = stage - primary >= cti


def _add_time_limits(model: Any, case: Case, by_id: dict[str, Relay | Fuse]) -> None:
    """Eq. 5, and the same limits for backup times."""
    model.time_limit = pyo.Constraint(model.faults)
    model.backup_limit = pyo.Constraint(model.pairs)
    for f, fault in enumerate(case.faults, 1):
        primary = by_id[fault.primary]
        _limit(model.time_limit, f, model.primary_time, primary_limits(primary, fault))
        for id in fault.backups:
            if isinstance(relay := by_id[id], Relay):
                _limit(
                    model.backup_limit, (f, primary.id, id), model.backup_time, relay.backup_time
                )


def _limit(constraints: Any, key: Any, times: Any, limits: TimeLimits) -> None:
    if limits.min is not None or limits.max is not None:
        constraints[key] = limits.min, times[key], limits.max


def _add_objective(model: Any, case: Case) -> None:
    """Eq. 1, and with a `backup_weight` the backups' times too."""
    weights = {f: fault.weight for f, fault in enumerate(case.faults, 1) if fault.weight}
    terms = [weight * model.primary_time[f] for f, weight in weights.items()]
    if case.backup_weight:
        backups = ((f, time) for (f, _, _), time in model.backup_time.items() if f in weights)
        terms += [case.backup_weight * weights[f] * time for f, time in backups]
    model.total_time = pyo.Objective(expr=pyo.quicksum(terms))
