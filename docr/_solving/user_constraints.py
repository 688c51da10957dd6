"""The pairs that a user's own constraints coordinate, and the slack of each."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from docr.formulations.readback import Origin
from docr.solvers.verification import Evaluation, number

PairKey = tuple[int, str, str]
_BUILT = ("coordination", "highset_coordination", "time_limit", "backup_limit", "sensitivity")


def user_coordinated_pairs(
    model: Any, origin: Origin, evaluation: Evaluation
) -> dict[PairKey, float]:
    """The slack in seconds of each pair in a user's constraint; NaN where it cannot be computed."""
    slacks: dict[PairKey, float] = {}
    by_relays: set[frozenset[str]] = set()
    for constraint in _added(model, origin):
        parts = _mentioned(model, constraint.expr)
        for key in parts["backup_time"]:
            if key[0] in parts["primary_time"] or key[1] in parts["tds"]:
                alone = len(parts["backup_time"]) == 1
                new = _slack(constraint, model.backup_time[key], evaluation) if alone else math.nan
                known = slacks.get(key, math.nan)
                slacks[key] = new if math.isnan(known) or new < known else known
        primaries = {origin.case.faults[f - 1].primary for f in parts["primary_time"]}
        if not parts["backup_time"] and len(relays := parts["tds"] | primaries) == 2:
            by_relays.add(frozenset(relays))
    # A constraint that writes the times out in full names no fault.
    for key in model.pairs if by_relays else ():
        if frozenset(key[1:]) in by_relays:
            slacks.setdefault(key, math.nan)
    return slacks


def _added(model: Any, origin: Origin) -> Iterator[Any]:
    built = {id(model.component(name)) for name in origin.components}
    for component in model.component_objects(pyo.Constraint, active=True):
        # A user may have deleted one of our constraints, and reused its name with another index.
        is_ours = component.name in _BUILT and component.index_set() is _index(
            model, component.name
        )
        if id(component) not in built and not is_ours:
            yield from (row for row in component.values() if row.active)


def _index(model: Any, name: str) -> Any:
    return {"time_limit": model.faults, "sensitivity": model.relays}.get(name, model.pairs)


def _mentioned(model: Any, expression: Any) -> dict[str, set[Any]]:
    """The indices of the operating times in an expression, and of the dials outside those."""
    names = {id(model.component(name)): name for name in ("primary_time", "backup_time", "tds")}
    found: dict[str, set[Any]] = defaultdict(set)
    stack, seen = [expression], set()
    while stack:
        node = stack.pop()
        if not hasattr(node, "is_expression_type") or id(node) in seen:
            continue
        seen.add(id(node))
        if hasattr(node, "parent_component") and id(node.parent_component()) in names:
            found[names[id(node.parent_component())]].add(node.index())
        elif node.is_expression_type():
            stack += node.args
    return found


def _slack(constraint: Any, backup: Any, evaluation: Evaluation) -> float:
    """How much faster the backup could be. NaN unless the constraint is linear in its time."""
    lower, body, upper = constraint.to_bounded_expression()
    time = evaluation.value(backup)
    if not math.isfinite(time):
        return math.nan
    here, next_, last = (
        number(replace_expressions(body, {id(backup): time + step})) for step in (0, 1, 2)
    )
    slope = next_ - here
    limit = lower if slope > 0 else upper
    if limit is None or not slope or not math.isclose(last - next_, slope, rel_tol=1e-9):
        return math.nan
    return (here - number(limit)) / slope
