"""What a case with a network says of its relays, for placement to complete."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from docr.cases.case._defaults import given_keys, is_range, with_defaults
from docr.cases.errors import suggestion
from docr.cases.placement import _ratings as ratings
from docr.cases.records import EARTH, Fuse, Relay
from docr.cases.records._validation import FieldError, Place
from docr.cases.sweep import Scope

_ANY = "any line end"
_OF_PHASE_ALONE = ("ps", "highset", "ct", "directional")
"""Defaults that an earth element does not take. It has its own range, and its relay's CT."""


class Described(NamedTuple):
    keys: list[dict[str, Any]]
    """The fields of the phase relays that are not listed, and those of the earth elements."""
    listed: dict[str, ratings.Listed]
    """By the id of its element, each relay that is listed."""
    elsewhere: list[Relay]
    """The relays at no place of the network, which the case's own faults name."""
    open_topped: set[str]
    """The elements whose greatest dial is not stated."""


def described(
    scope: Scope, relays: Sequence[Any], defaults: Any, named: Collection[str]
) -> Described:
    """`named` has the ids in the case's own faults, in lower case."""
    elements, stated, found = _elements(scope), [*_stated(relays)], Described([], {}, [], set())
    unplaced = "", False
    for earth, shared in enumerate(_phase_and_earth(defaults)):
        if not _has_top(shared):
            found.open_topped.update(id for id, is_earth in elements.values() if is_earth == earth)
        ids = (str(keys.get("id")).strip().casefold() for keys in stated)
        given = [
            k for k, id in zip(stated, ids, strict=True) if elements.get(id, unplaced)[1] == earth
        ]
        plug = ratings.EARTH_PLUG if earth else ratings.PLUG
        *own, common = _with_ranges(given, shared, plug, ("defaults", *["earth"] * earth))
        found.keys.append(common._given())
        for relay, keys in zip(own, given, strict=True):
            where, (id, _) = (f'relay "{relay.id}"',), elements.get(relay.id.casefold(), unplaced)
            if id in found.listed:
                raise FieldError(where, "it is declared twice. Remove or rename one.")
            if id:
                own_plugs = bool(keys.get("ps", {}).keys() & {"min", "values", "fixed"})
                found.listed[id] = ratings.Listed(relay._given(), own_plugs)
                found.open_topped.difference_update([id] * _has_top(keys))
            elif relay.id.casefold() in named:
                found.elsewhere.append(relay)
            else:
                raise FieldError(where, _misplaced(relay.id, scope))
    return found


def require_places(scope: Scope, fuses: Sequence[Fuse], named: Collection[str]) -> None:
    """Refuse a fuse that is at no place, unless the case's own faults name it."""
    known = {*named, *(id.casefold() for id in scope.grid.names.values())}
    for fuse in fuses:
        if fuse.id.casefold() not in known:
            raise FieldError((f'fuse "{fuse.id}"',), _misplaced(fuse.id, scope))


def _elements(scope: Scope) -> dict[str, tuple[str, bool]]:
    """By its id in lower case, each element that a breaker can have: its id, and if it is earth."""
    names = scope.grid.names
    earth = [(id + EARTH, True) for end, id in names.items() if scope.earthed[end]]
    return {each[0].casefold(): each for each in (*earth, *((id, False) for id in names.values()))}


def _misplaced(id: str, scope: Scope) -> str:
    """Why no device can have this id, and the fix."""
    grid, place = scope.grid, id.casefold().removesuffix(EARTH)
    end = next((end for end, name in grid.places.items() if name.casefold() == place), None)
    if end is None:
        fix = suggestion(id, [*(id for id, _ in _elements(scope).values()), *grid.places.values()])
        branch = "a line" + " or a transformer" * bool(grid.transformers)
        return f"no closed end of {branch} in service has this id. {fix}"
    if end not in grid.names:
        if scope.network.breakers:
            return "no breaker is there. Add it to network.breakers."
        return "no breaker is there. Set network.transformer_relays = true."
    if part := next((part for part in scope.exempt if part.ends[end]), None):
        return f"it lies in {part.text}, and gets no earth settings. Remove it."
    return 'earth faults are not studied. Add "1ph" to sweep.faults, or remove it.'


def _phase_and_earth(defaults: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The defaults of phase relays, and those of earth elements."""
    phase = given_keys(defaults) if isinstance(defaults, Mapping) else defaults
    earth = phase.pop("earth", {}) if isinstance(phase, dict) else {}
    with_defaults([], phase)
    try:
        with_defaults([], earth)
    except FieldError as error:
        raise FieldError(("defaults", "earth", *error.place[1:]), error.cause) from None
    shared, own = {k: v for k, v in phase.items() if k not in _OF_PHASE_ALONE}, given_keys(earth)
    merged = {
        key: shared[key] | own[key]
        for key in own.keys() & shared.keys() - {"curve"}
        if isinstance(own[key], dict) and isinstance(shared[key], dict)
    }
    return phase, shared | own | merged


def _stated(listed: Sequence[Any]) -> Iterator[dict[str, Any]]:
    for number, relay in enumerate(listed, 1):
        if not isinstance(relay, Mapping | Relay):
            fix = 'Write it as { id = "A to B", ... }.'
            raise FieldError((f"relay {number}",), f"{relay!r} is not a table. {fix}")
        yield given_keys(relay)


def _has_top(keys: Mapping[str, Any]) -> bool:
    return bool(keys.get("tds", {}).keys() & {"max", "fixed"})


def _with_ranges(
    listed: list[dict[str, Any]], defaults: dict[str, Any], plug: dict[str, float], name: Place
) -> list[Relay]:
    """The listed relays, and last one for the other places, each with its ranges."""
    shared: dict[str, Any] = {"max_multiple": ratings.MAX_MULTIPLE} | _uncapped(defaults)
    entries = [*(_uncapped(dict(keys)) for keys in listed), {"id": _ANY}]
    for key, standard in (("tds", ratings.DIAL), ("ps", plug)):
        for keys in entries:
            given = [each[key] for each in (shared, keys) if key in each]
            if all(isinstance(each, dict) for each in given):
                merged = {part: value for each in given for part, value in each.items()}
                if not is_range(merged):
                    keys[key] = given[-1] if "fixed" in merged else standard | merged
    try:
        return with_defaults(entries, shared)
    except FieldError as error:
        if error.place[:1] not in ((f'relay "{_ANY}"',), ("defaults",)):
            raise
        raise FieldError((*name, *error.place[1:]), error.cause) from None


def _uncapped(keys: dict[str, Any]) -> dict[str, Any]:
    """Here relays have a cap by default, so 0 is the way to say that there is none."""
    return keys | {"max_multiple": None} if keys.get("max_multiple") in (0, math.inf) else keys
