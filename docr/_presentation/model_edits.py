"""How a relay model differs from the one that its case gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import UnaryFunctionExpression

from docr.formulations import build_model
from docr.formulations.readback import Origin

_TIMES = ("primary_time", "backup_time")


@dataclass
class Edits:
    added: list[Any] = field(default_factory=list)
    """Variables, and active constraints and objectives."""
    changed: list[Any] = field(default_factory=list)
    """Variables, active constraints and objectives, and operating times."""
    dropped: list[Any] = field(default_factory=list)
    """The parts that were deactivated or deleted, taken from the newly built model."""
    emptied: set[str] = field(default_factory=set)
    """The names of the components of which no member is left."""


def edits_of(model: Any, origin: Origin) -> Edits:
    """Compare the model with a newly built one, so that no kind of edit is missed."""
    edits, fresh = Edits(), build_model(origin.case, origin.formulation)
    with PauseGC():
        built, kept = dict(_parts(fresh)), set()
        for key, part in _parts(model):
            if (twin := built.pop(key, None)) is None:
                edits.added.append(part)
                continue
            kept.add(key[0])
            if _state(part) != _state(twin):
                edits.changed.append(part)
    edits.dropped, edits.emptied = list(built.values()), {key[0] for key in built} - kept
    return edits


def _parts(model: Any) -> Iterator[tuple[tuple[str, Any, Any], Any]]:
    stated = model.component_objects((pyo.Objective, pyo.Constraint), active=True)
    variables = [v for v in model.component_objects(pyo.Var, active=True) if not v.is_reference()]
    for component in (*stated, *variables, *map(model.component, _TIMES)):
        name = component.getname(fully_qualified=True, relative_to=model)
        for index, part in component.items():
            if getattr(part, "active", True):
                yield (name, component.ctype, index), part


def _state(part: Any) -> Any:
    if part.ctype is pyo.Var:
        value = part.fixed and (part.value,)
        return _shape(part.lower), _shape(part.upper), part.domain.name, value
    return _shape(part.expr), getattr(part, "sense", None)


def _shape(node: Any) -> Any:
    """An expression as nested tuples, which are equal for the same expression in two models."""
    if not hasattr(node, "is_expression_type"):
        return node
    if node.is_component_type():
        component = node.parent_component()
        return component.local_name, hasattr(component.parent_block(), "primary_time"), node.index()
    if node.is_expression_type():
        function = isinstance(node, UnaryFunctionExpression) and node.getname()
        return type(node), function, *map(_shape, node.args)
    return pyo.value(node, exception=False)
