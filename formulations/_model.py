"""A case as a Pyomo model: Eq. 1 to 8 of Yu, Kim and Rhee (2019)."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from docr.cases import Case, InputError, Relay
from docr.cases._case import duties, formulation_named, picks_up
from docr.formulations._discrete import add_curve_choices, add_discrete_settings
from docr.formulations._origin import record_origin


def build_model(
    case: Case, formulation: str | None = None, *, fix_ps: float | None = None
) -> pyo.ConcreteModel:
    """The model of `case` as "lp", "nlp" or "minlp"; by default, the case's own formulation.

    `fix_ps` fixes every plug setting of an LP at one value. Relays are indexed by id, faults by
    their number from 1, and pairs by (fault, primary, backup).
    """
    if not isinstance(case, Case):
        raise InputError(f"a {type(case).__name__} is no case. Use docr.load_case first.")
    formulation = formulation_named(formulation or case.formulation)
    case = with_fixed_plugs(case, formulation, fix_ps)
    model = pyo.ConcreteModel(name=f"{case.name or 'case'} ({formulation})")
    with PauseGC():
        _add_settings(model, case, formulation)
        rules = add_curve_choices(model, case, formulation)
        if formulation == "minlp":
            rules += add_discrete_settings(model, case)
        _add_coordination(model, case)
    record_origin(model, case, formulation, rules)
    return model


def _add_coordination(model: Any, case: Case) -> None:
    relays = {relay.id: relay for relay in case.relays}
    faults = dict(enumerate(case.faults, 1))
    pairs = [(f, fault.primary, backup) for f, fault in faults.items() for backup in fault.backups]
    model.faults = pyo.Set(initialize=list(faults))
    model.pairs = pyo.Set(initialize=pairs, dimen=3)
    model.cti = pyo.Param(initialize=case.cti, mutable=True, within=pyo.NonNegativeReals)
    model.primary_time = pyo.Expression(model.faults)
    model.backup_time = pyo.Expression(model.pairs)
    model.coordination = pyo.Constraint(model.pairs)
    model.time_limit = pyo.Constraint(model.faults)

    for f, fault in faults.items():
        relay, primary = relays[fault.primary], model.primary_time[f]
        primary.expr = _operating_time(model, relay, fault.current)
        for id, current in fault.backups.items():
            backup = model.backup_time[f, relay.id, id]
            backup.expr = _operating_time(model, relays[id], current)
            model.coordination[f, relay.id, id] = backup - primary >= model.cti  # Eq. 4
        if relay.time.min is not None or relay.time.max is not None:
            model.time_limit[f] = relay.time.min, primary, relay.time.max  # Eq. 5

    weighted = (fault.weight * model.primary_time[f] for f, fault in faults.items() if fault.weight)
    model.total_time = pyo.Objective(expr=pyo.quicksum(weighted))  # Eq. 1


def _operating_time(model: Any, relay: Relay, current: float) -> Any:
    """Eq. 2, with the pickup of Eq. 3: ps * ct."""
    tds, multiple = model.tds[relay.id], (current / relay.ct) / model.ps[relay.id]
    if len(relay.curve) == 1:
        return relay.curve[0].time(tds, multiple)
    return sum(model.curve_choice[relay.id, c.name] * c.time(tds, multiple) for c in relay.curve)


def _add_settings(model: Any, case: Case, formulation: str) -> None:
    """Eq. 6 to 8, and the rule that a relay picks up every current it must answer."""
    weakest = weakest_currents(case)
    model.relays = pyo.Set(initialize=[relay.id for relay in case.relays])
    model.tds = pyo.Var(model.relays)
    model.ps = pyo.Var(model.relays)
    model.sensitivity = pyo.Constraint(model.relays)
    for relay in case.relays:
        tds, ps = model.tds[relay.id], model.ps[relay.id]
        tds.bounds = relay.tds.min, relay.tds.max
        tds.value = relay.tds.min
        fixed = _fixed_plug(case, relay, formulation)
        low, high = relay.ps.span or (0, math.inf)
        if fixed:
            low, high = min(low, fixed), max(high, fixed)
        if relay.id in weakest:
            _require_pickup(case, relay, fixed or low, weakest[relay.id])
            ceiling = max(weakest[relay.id] / (case.min_multiple * relay.ct), fixed or low)
            # The bound keeps solvers off the curve's pole; the row survives a change of bounds.
            high = min(high, ceiling)
            model.sensitivity[relay.id] = ps <= ceiling
        ps.bounds = low, high
        ps.value = fixed or low
        ps.fixed = bool(fixed)


def weakest_currents(case: Case) -> dict[str, float]:
    """The least current each relay must answer."""
    weakest: dict[str, float] = {}
    for _, _, id, current in duties(case):
        if current < weakest.get(id, math.inf):
            weakest[id] = current
    return weakest


def with_fixed_plugs(case: Case, formulation: str, fix_ps: float | None) -> Case:
    """`case` with every `ps.fixed` at `fix_ps`, if that is given."""
    if fix_ps is None:
        return case
    if formulation != "lp":
        raise InputError(f"--fix-ps is for the lp, not the {formulation}. Add --formulation lp.")
    if not 0 < fix_ps < math.inf:
        raise InputError(f"--fix-ps {fix_ps} is no plug setting. Give a positive number.")
    relays = [relay.replace(ps=relay.ps.replace(fixed=fix_ps)) for relay in case.relays]
    try:
        return case.replace(relays=relays)
    except InputError as error:
        raise InputError(f"{case.name} with --fix-ps {fix_ps:g}, {error}") from None


def _fixed_plug(case: Case, relay: Relay, formulation: str) -> float | None:
    if formulation == "lp" and relay.ps.fixed is None:
        raise InputError(
            f'{case.name}, relay "{relay.id}": the lp needs a fixed plug setting, and it has '
            "none. Give it ps.fixed, or set every relay's with --fix-ps VALUE (fix_ps in Python)."
        )
    return relay.ps.fixed if formulation == "lp" or relay.ps.span is None else None


def _require_pickup(case: Case, relay: Relay, plug: float, weakest: float) -> None:
    if picks_up(weakest, plug * relay.ct, case.min_multiple):
        return
    number, role = next((n, role) for n, role, *duty in duties(case) if duty == [relay.id, weakest])
    raise InputError(
        f'{case.name}, fault {number}: {role} "{relay.id}" sees {weakest:g} A, too little for its '
        f"pickup of {plug * relay.ct:g} A at ps {plug:g}. Lower that plug setting."
    )
