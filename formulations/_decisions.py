"""The variables that the formulations are built from."""

import math
from typing import Any

import pyomo.environ as pyo

from docr.cases import Case, InputError, Relay
from docr.cases.case import operating_points, weakest_currents
from docr.cases.records import picks_up


def add_dials_and_plugs(model: Any, case: Case, fixed_plugs: dict[str, float]) -> None:
    """Add `tds`, `ps`, and the constraints that each relay picks up at its least current."""
    weakest = weakest_currents(case)
    model.relays = pyo.Set(initialize=[relay.id for relay in case.relays])
    model.tds = pyo.Var(model.relays)
    model.ps = pyo.Var(model.relays)
    model.sensitivity = pyo.Constraint(model.relays)
    for relay in case.relays:
        tds, ps = model.tds[relay.id], model.ps[relay.id]
        dial = relay.tds.fixed or relay.tds.min
        tds.bounds = min(relay.tds.min, dial), max(relay.tds.max, dial)
        tds.value = dial
        tds.fixed = bool(relay.tds.fixed)
        fixed = fixed_plugs.get(relay.id)
        low, high = relay.ps.span or (0, math.inf)
        if fixed:
            low, high = min(low, fixed), max(high, fixed)
        if relay.id in weakest:
            _require_pickup(case, relay, fixed or low, weakest[relay.id])
            ceiling = max(weakest[relay.id] / (case.min_multiple * relay.ct), fixed or low)
            # The bound keeps solvers off the curve's pole. The constraint stays if it is edited.
            high = min(high, ceiling)
            model.sensitivity[relay.id] = ps <= ceiling
        ps.bounds = low, high
        ps.value = fixed or low
        ps.fixed = bool(fixed)


def add_choice(model: Any, setting: str, options: dict[str, Any]) -> list[Any]:
    """Add a binary for each option of each relay. Return the constraints that choose one."""
    first = {(id, key): int(key == keys[0]) for id, keys in options.items() for key in keys}
    choice = pyo.Var(pyo.Set(initialize=list(first), dimen=2), domain=pyo.Binary, initialize=first)
    one = pyo.Constraint(list(options))
    model.add_component(f"{setting}_choice", choice)
    model.add_component(f"one_{setting}", one)
    for id, keys in options.items():
        one[id] = pyo.quicksum(choice[id, key] for key in keys) == 1
    return list(one.values())


def _require_pickup(case: Case, relay: Relay, plug: float, weakest: float) -> None:
    if picks_up(weakest, plug * relay.ct, case.min_multiple):
        return
    number, role = next(
        (n, role) for n, role, *point in operating_points(case) if point == [relay.id, weakest]
    )
    raise InputError(
        f'{case.name}, fault {number}: {role} "{relay.id}" sees {weakest:g} A, too little for its '
        f"pickup of {plug * relay.ct:g} A at ps {plug:g}. Lower that plug setting."
    )
