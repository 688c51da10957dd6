"""What a relay model was built from, kept on it so that edits can be told apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from pyomo.core import Constraint, Objective

from docr.cases import Case, Relay, UnsupportedModelError
from docr.cases.case import constant_time, devices, operating_points, weakest_currents
from docr.cases.records import threshold_of
from docr.formulations.pyomo_internals import members

_MAY_BE_DELETED = (
    *("coordination", "highset_coordination", "time_limit", "backup_limit"),
    *("sensitivity", "total_time"),
)


@dataclass
class Origin:
    case: Case
    formulation: str
    definitions: list[tuple[Any, Any]]
    """With their expressions: each primary time, each backup time, then each rule of a step."""
    components: dict[str, tuple[Any, int]]
    """The components that must stay, each with its size."""

    def intact_times(self) -> Iterator[tuple[Any, Relay, float]]:
        """The inverse-stage times that are still as built, each with its relay and current."""
        by_id, faults = devices(self.case), self.case.faults
        points = [(by_id[fault.primary], fault.current) for fault in faults]
        points += [(by_id[id], at) for fault in faults for id, at in fault.backups.items()]
        for index, (relay, current) in enumerate(points):
            time, expression = self.definitions[index]
            inverse = index >= len(faults) or constant_time(relay, current) is None
            if inverse and isinstance(relay, Relay) and time.expr is expression:
                yield time, relay, current


def record_origin(model: Any, case: Case, formulation: str, rules: list[Any]) -> None:
    defined = (*model.primary_time.values(), *model.backup_time.values(), *rules)
    components = {
        name: (component, len(component))
        for name, component in model.component_map().items()
        if name not in _MAY_BE_DELETED
    }
    model._docr = Origin(case, formulation, [(part, part.expr) for part in defined], components)


def origin_of(model: Any) -> Origin | None:
    """What a relay model was built from; None for any other model."""
    origin: Origin | None = getattr(model, "_docr", None)
    for name, (component, size) in origin.components.items() if origin else ():
        if model.component(name) is not component or len(component) < size:
            raise UnsupportedModelError(
                f"{name} was deleted or replaced, and the settings cannot be read without it. "
                "Change the case and build the model again."
            )
    return origin


def unmet_by_fuse(model: Any, constraint: Any) -> str:
    """For a violated constraint without variables: the cause and fix, if it is on a fuse's time."""
    origin, key, name = origin_of(model), constraint.index(), constraint.parent_component().name
    if origin and name == "time_limit" and key in model.faults:
        number, ids, missed = key, [origin.case.faults[key - 1].primary], "time"
    elif origin and name in ("coordination", "highset_coordination") and key in model.pairs:
        (number, *ids), missed = key, "cti"
    else:
        return ""
    fuses = {fuse.id for fuse in origin.case.fuses}
    if fuses.isdisjoint(ids):
        return ""
    who = " and its backup ".join(f'{"fuse" if id in fuses else "relay"} "{id}"' for id in ids)
    what = "miss the CTI" if missed == "cti" else "misses its time limit"
    return (
        f"in fault {number}, {who} {what}, whatever the settings. Choose another fuse, or change "
        f"that fault's {missed}"
    )


def operates(model: Any, relay: Relay, current: float) -> bool:
    """Whether the relay picks up this current, at the plug that the model holds."""
    return bool(current > members(model.ps)[relay.id].value * relay.ct * threshold_of(relay))


def missed_pickups(model: Any) -> dict[str, float]:
    """The relays whose pickup, as the model holds it, is too high for one of their currents.

    Each comes with the least such current. Below pickup a curve's equation still gives a number,
    so the constraints alone do not show this. A backup's current counts only while a constraint or
    the objective uses its time. A model without relays has none.
    """
    origin = getattr(model, "_docr", None)
    if origin is None or model.component("ps") is not origin.components["ps"][0]:
        return {}
    case, weakest = origin.case, weakest_currents(origin.case)
    suspects = {r.id: r for r in case.relays if not operates(model, r, weakest.get(r.id, math.inf))}
    missed: dict[str, float] = {}
    in_use = cache(partial(_nodes_in_use, model))
    for number, role, name, current in operating_points(case) if suspects else ():
        if name in suspects and not operates(model, suspects[name], current):
            pair = number, case.faults[number - 1].primary, name
            if (
                role == "primary"
                or id(members(model.component("backup_time")).get(pair)) in in_use()
            ):
                missed[name] = min(current, missed.get(name, current))
    return missed


def _nodes_in_use(model: Any) -> dict[int, Any]:
    """Every expression in an active constraint or objective, by its `id`."""
    stack = [
        part.expr for part in model.component_data_objects((Constraint, Objective), active=True)
    ]
    found = {}
    while stack:
        if hasattr(node := stack.pop(), "args") and id(node) not in found:
            found[id(node)] = node
            stack += node.args
    return found
