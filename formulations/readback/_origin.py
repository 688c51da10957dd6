"""What a relay model was built from, kept on it so that edits can be told apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from docr.cases import Case, Relay, UnsupportedModelError
from docr.cases.records import highset_time, operating_points

_MAY_BE_DELETED = (
    *("coordination", "highset_coordination", "time_limit", "backup_limit"),
    *("sensitivity", "total_time"),
)


@dataclass
class Origin:
    case: Case
    formulation: str
    definitions: list[tuple[Any, Any]]
    """Each operating time and each rule that makes a setting discrete, with its expression."""
    components: dict[str, tuple[Any, int]]
    """The components that must stay, each with its size."""

    def intact_times(self) -> Iterator[tuple[Any, Relay, float]]:
        """The inverse-stage times that are still as built, each with its relay and current."""
        relays = {relay.id: relay for relay in self.case.relays}
        for part, expression in self.definitions:
            if part.is_named_expression_type() and part.expr is expression:
                key = part.index()
                if isinstance(key, int):
                    fault = self.case.faults[key - 1]
                    if highset_time(relays[fault.primary], fault.current) is None:
                        yield part, relays[fault.primary], fault.current
                else:
                    yield part, relays[key[2]], self.case.faults[key[0] - 1].backups[key[2]]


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


def missed_pickups(model: Any, case: Case) -> dict[str, float]:
    """The relays that miss a current at the plugs that the model holds, each with the weakest.

    Past its pickup a curve gives a negative time, which the constraints would take for a gain.
    """
    needed = {
        relay.id: model.ps[relay.id].value
        * relay.ct
        * max(max(curve.gamma, 1) ** (1 / curve.p) for curve in relay.curve)
        for relay in case.relays
    }
    coordination, missed = model.component("coordination"), dict[str, float]()
    for number, role, id, current in operating_points(case):
        if current <= needed[id]:
            key = number, case.faults[number - 1].primary, id
            paired = coordination is not None and key in coordination and coordination[key].active
            if role == "primary" or paired:
                missed[id] = min(current, missed.get(id, current))
    return missed
