"""How a folder's plan takes in another: what is new is added, and what is there must agree."""

from collections.abc import Iterator
from typing import Any, TypeVar

from docr._records.runs import Plan, PlannedCase, PlannedMethod

_Part = TypeVar("_Part", PlannedCase, PlannedMethod)


def identity(part: PlannedCase | PlannedMethod) -> Any:
    return (part.case, part.formulation) if isinstance(part, PlannedCase) else part.method


def conflicts(stored: Plan, asked: Plan) -> Iterator[str]:
    """Why the stored runs cannot stand for runs of `asked`."""
    if stored.seed != asked.seed:
        yield f"it has seed {stored.seed}, not {asked.seed}"
    for was, now in _matched(stored.cases, asked.cases):
        if was.digest != now.digest:
            yield f'the case "{now.case}" has changed'
        for name, value in was.options.items():
            if value != now.options.get(name):
                yield f"it has {name} {value}, not {now.options.get(name)}"
    for before, method in _matched(stored.methods, asked.methods):
        # Format 1 saw through no functools.partial, and has no name, keywords or code.
        blind = before.since == 1 and before.source == "user" and before.digest is None
        seen = () if blind else ("algorithm", "parameters")
        for name in (*seen, "handling", "penalty", "source"):
            if (old := getattr(before, name)) != (new := getattr(method, name)):
                yield f'its method "{method.method}" has the {name} {old}, not {new}'
        if before.digest != method.digest and not blind:
            yield f'the code of "{method.method}" has changed'


def _matched(stored: list[_Part], asked: list[_Part]) -> list[tuple[_Part, _Part]]:
    held = {identity(part): part for part in stored}
    return [(held[identity(part)], part) for part in asked if identity(part) in held]


def grown(stored: Plan | None, asked: Plan) -> tuple[Plan, Plan]:
    """The folder's plan with `asked` in it, and `asked` with the folder's slots."""
    all_cases, cases = _merged(stored.cases if stored else [], asked.cases)
    all_methods, methods = _merged(stored.methods if stored else [], asked.methods)
    whole = {"cases": all_cases, "methods": all_methods}
    return (
        asked.model_copy(update=whole | {"runs": max(asked.runs, stored.runs if stored else 0)}),
        asked.model_copy(update={"cases": cases, "methods": methods}),
    )


def _merged(stored: list[_Part], asked: list[_Part]) -> tuple[list[_Part], list[_Part]]:
    held: dict[Any, _Part] = {identity(part): part for part in stored}
    new = [part for part in asked if identity(part) not in held]
    for slot, part in enumerate(new, max((part.slot + 1 for part in stored), default=0)):
        held[identity(part)] = part.model_copy(update={"slot": slot})
    placed = [held[identity(part)] for part in asked]
    # Asked for whole, a folder takes the order that it would have if it were made at once.
    whole = placed if len(placed) == len(held) else list(held.values())
    return whole, placed
