"""The integers and binaries that put settings on their steps, values and curves."""

from typing import Any

import pyomo.environ as pyo

from docr.cases import Case, InputError
from docr.cases._relay import step_count


def add_discrete_settings(model: Any, case: Case) -> list[Any]:
    """Give a stepped setting one integer, and listed values one binary each. Return the rules."""
    dials = {r.id: (r.tds.min, r.tds.max, r.tds.step) for r in case.relays if r.tds.step}
    plugs = {
        r.id: (r.ps.min, r.ps.max, r.ps.step) for r in case.relays if r.ps.step and not r.ps.values
    }
    listed = {relay.id: relay.ps.values for relay in case.relays if relay.ps.values}
    rules = _add_steps(model, "tds", dials) + _add_steps(model, "ps", plugs)
    rules += _add_choice(model, "ps", {id: range(len(values)) for id, values in listed.items()})
    model.ps_on_value = pyo.Constraint(list(listed))
    for id, values in listed.items():
        chosen = pyo.quicksum(value * model.ps_choice[id, k] for k, value in enumerate(values))
        model.ps_on_value[id] = model.ps[id] == chosen
    return [*rules, *model.ps_on_value.values()]


def add_curve_choices(model: Any, case: Case, formulation: str) -> list[Any]:
    """Give a relay with a list of curves one binary for each. Return the rules."""
    names = {r.id: [curve.name for curve in r.curve] for r in case.relays if len(r.curve) > 1}
    if names and formulation == "lp":
        raise InputError(
            f'{case.name}, relay "{next(iter(names))}": a choice of curves is not linear. '
            "Give it one curve, or use --formulation minlp."
        )
    return _add_choice(model, "curve", names) if names else []


def _add_steps(model: Any, setting: str, ranges: dict[str, Any]) -> list[Any]:
    steps = pyo.Var(list(ranges), domain=pyo.NonNegativeIntegers, initialize=0)
    on_step = pyo.Constraint(list(ranges))
    model.add_component(f"{setting}_step", steps)
    model.add_component(f"{setting}_on_step", on_step)
    variables = model.component(setting)
    for id, (low, high, step) in ranges.items():
        steps[id].setub(step_count(low, high, step))
        on_step[id] = variables[id] == low + step * steps[id]
    return list(on_step.values())


def _add_choice(model: Any, setting: str, options: dict[str, Any]) -> list[Any]:
    first = {(id, key): int(key == keys[0]) for id, keys in options.items() for key in keys}
    choice = pyo.Var(pyo.Set(initialize=list(first), dimen=2), domain=pyo.Binary, initialize=first)
    one = pyo.Constraint(list(options))
    model.add_component(f"{setting}_choice", choice)
    model.add_component(f"one_{setting}", one)
    for id, keys in options.items():
        one[id] = pyo.quicksum(choice[id, key] for key in keys) == 1
    return list(one.values())
