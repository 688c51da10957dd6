"""The MINLP: the NLP, with each setting on the steps or values that its relay offers."""

from typing import Any

import pyomo.environ as pyo

from docr.cases import Case
from docr.cases.records import step_count
from docr.formulations._decisions import add_choice
from docr.formulations.nlp import add_ranges


def add_steps_and_values(model: Any, case: Case) -> list[Any]:
    """Give a stepped setting one integer, and listed values one binary each. Return the rules."""
    dials = {
        r.id: (r.tds.min, r.tds.max, r.tds.step)
        for r in case.relays
        if r.tds.step and not r.tds.fixed
    }
    plugs = {
        r.id: (r.ps.min, r.ps.max, r.ps.step) for r in case.relays if r.ps.step and not r.ps.values
    }
    listed = {relay.id: relay.ps.values for relay in case.relays if relay.ps.values}
    rules = add_ranges(model, case)
    rules += _add_steps(model, "tds", dials) + _add_steps(model, "ps", plugs)
    rules += add_choice(model, "ps", {id: range(len(values)) for id, values in listed.items()})
    model.ps_on_value = pyo.Constraint(list(listed))
    for id, values in listed.items():
        chosen = pyo.quicksum(value * model.ps_choice[id, k] for k, value in enumerate(values))
        model.ps_on_value[id] = model.ps[id] == chosen
    return [*rules, *model.ps_on_value.values()]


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
