"""The MINLP: the NLP, with each setting restricted to its relay's steps or listed values."""

from typing import Any

import pyomo.environ as pyo

from docr.cases import Case
from docr.cases.records import step_count
from docr.formulations._decisions import add_choice
from docr.formulations.nlp import add_ranges


def add_steps_and_values(model: Any, case: Case) -> list[Any]:
    """Add an integer for each stepped setting, and a binary for each listed value.

    Return the constraints that link these variables to the settings, and that choose one option.
    """
    dials = {
        r.id: (r.tds.min, r.tds.max, r.tds.step)
        for r in case.relays
        if r.tds.step and not r.tds.fixed
    }
    plugs = {
        r.id: (r.ps.min, r.ps.max, r.ps.step) for r in case.relays if r.ps.step and not r.ps.values
    }
    listed = {relay.id: relay.ps.values for relay in case.relays if relay.ps.values}
    linking = add_ranges(model, case)
    linking += _add_steps(model, "tds", dials) + _add_steps(model, "ps", plugs)
    linking += add_choice(model, "ps", {id: range(len(values)) for id, values in listed.items()})
    model.ps_on_value = pyo.Constraint(list(listed))
    for id, values in listed.items():
        chosen = pyo.quicksum(value * model.ps_choice[id, k] for k, value in enumerate(values))
        model.ps_on_value[id] = model.ps[id] == chosen
    return [*linking, *model.ps_on_value.values()]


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
