"""The relays and faults that a case with a network leaves out, as the importer would make them."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from docr.cases.case._defaults import given_keys, is_range, with_defaults
from docr.cases.errors import InputError, listing, suggestion
from docr.cases.placement import _ratings as ratings
from docr.cases.records import Fault, Fuse, Network, Relay, Sweep
from docr.cases.records._validation import FieldError, NonNegative, Place, Positive, Record

if TYPE_CHECKING:
    from docr.cases.network._topology import Grid
    from docr.cases.sweep import Scope


_ANY = "any line end"
_OF_PHASE_ALONE = ("ps", "highset", "ct", "directional")
"""Defaults that an earth element does not take. It has its own range, and its relay's CT."""


class _Basis(Record):
    """The keys of a case that placing relays depends on."""

    network: Network  # First, since a key that seems missing may stand under [network].
    cti: NonNegative
    min_multiple: Annotated[Positive, Field(gt=1)] = ratings.MIN_MULTIPLE
    sweep: Sweep = Sweep()
    faults: tuple[Fault, ...] | None = None
    relays: tuple[Any, ...] | None = None
    fuses: tuple[Fuse, ...] = ()


def completed(keys: dict[str, Any]) -> tuple[dict[str, Any], frozenset[str]]:
    """The keys with `relays` and `faults` in full; and the relays that were given a CT."""
    basis = _Basis(**{key: keys[key] for key in keys.keys() & _Basis.model_fields})
    keys = keys | {key: value for key, value in basis if key in basis.model_fields_set}
    defaults, listed = keys.get("defaults", {}), [*(basis.relays or ())]
    named = {id.casefold() for f in basis.faults or () for id in (f.primary, *f.backups)}
    if named and _are_complete(listed, defaults, named - {f.id.casefold() for f in basis.fuses}):
        return keys, frozenset()
    relays, faults, chosen = _placed(basis, listed, defaults, named)
    made = {"relays": relays, "faults": basis.faults or faults, "min_multiple": basis.min_multiple}
    return keys | made | {"defaults": {}}, chosen


def _are_complete(listed: list[Any], defaults: Any, named: set[str]) -> bool:
    try:
        relays = with_defaults(listed, defaults)
    except FieldError:
        return False
    whole = [r for r in relays if isinstance(r, Relay) and {"tds", "ps"} <= r.model_fields_set]
    return len(whole) == len(relays) and named <= {relay.id.casefold() for relay in whole}


def _placed(
    basis: _Basis, listed: list[Any], defaults: Any, named: set[str]
) -> tuple[list[Relay], list[Fault], frozenset[str]]:
    from docr.cases.network._topology import EARTH
    from docr.cases.placement._grading import with_sufficient_dial_range
    from docr.cases.placement._placement import Rules, place
    from docr.cases.sweep import Scope

    scope = Scope(_sound_grid(basis), basis.network, basis.sweep)
    scope.require_within_limits()
    places, stated = _element_ids(scope), [*_stated(listed)]
    is_earth = [
        places.get(str(keys.get("id")).strip().casefold(), "").endswith(EARTH) for keys in stated
    ]
    shared = _phase_and_earth(defaults)
    overrides, others, commons, tops = dict[str, ratings.Listed](), [], [], set()
    for earth, name in enumerate((("defaults",), ("defaults", "earth"))):
        given = [keys for keys, each in zip(stated, is_earth, strict=True) if each == earth]
        plug = ratings.EARTH_PLUG if earth else ratings.PLUG
        *own, common = _with_ranges(given, shared[earth], plug, name)
        commons.append(common._given())
        tops |= {
            id for id in places.values() if id.endswith(EARTH) == earth and _has_top(shared[earth])
        }
        for relay, keys in zip(own, given, strict=True):
            if (id := places.get(relay.id.casefold())) in overrides:
                raise FieldError(
                    (f'relay "{relay.id}"',), "it is declared twice. Remove or rename one."
                )
            if id:
                own_plugs = bool(keys.get("ps", {}).keys() & {"min", "values", "fixed"})
                overrides[id] = ratings.Listed(relay._given(), own_plugs)
                tops |= {id} if _has_top(keys) else set()
            elif relay.id.casefold() in named:
                others.append(relay)
            else:
                raise FieldError((f'relay "{relay.id}"',), _misplaced(relay.id, scope))
    fused = {id.casefold() for id in scope.grid.names.values()}
    for fuse in (fuse for fuse in basis.fuses if fuse.id.casefold() not in fused | named):
        raise FieldError((f'fuse "{fuse.id}"',), _misplaced(fuse.id, scope))
    rules = Rules(commons[0], commons[1], scope.overload, basis.min_multiple)
    try:
        placed = place(scope, rules._replace(listed=overrides, fuses=basis.fuses))
    except InputError as error:
        raise InputError(_as_keys(str(error))) from None
    widened = {*places.values()} - tops
    relays, _ = with_sufficient_dial_range(placed, basis.cti, basis.min_multiple, widened)
    return [*relays, *others], placed.faults, placed.chosen_cts


def _element_ids(scope: "Scope") -> dict[str, str]:
    """The id of each element that a breaker can have, by that id in lower case."""
    from docr.cases.network._topology import EARTH

    names = scope.grid.names
    ids = *names.values(), *(id + EARTH for end, id in names.items() if scope.earthed[end])
    return {id.casefold(): id for id in ids}


def _misplaced(id: str, scope: "Scope") -> str:
    """Why no device can have this id, and the fix."""
    from docr.cases.network._topology import EARTH

    grid, place = scope.grid, id.casefold().removesuffix(EARTH)
    end = next((end for end, name in grid.places.items() if name.casefold() == place), None)
    if end is None:
        fix = suggestion(id, [*_element_ids(scope).values(), *grid.places.values()])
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


def _stated(listed: list[Any]) -> Iterator[dict[str, Any]]:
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


def _sound_grid(basis: _Basis) -> "Grid":
    """The grid of a declared network. What an import only notes is a typing error here."""
    from docr.cases.network._tables import grid_of

    grid = grid_of(basis.network, basis.fuses)
    if grid.mismatches:
        raise FieldError(
            ("network",), f"{grid.mismatches[0]}. Correct the value or the bus that is wrong."
        )
    if grid.dead_buses:
        names = listing(f'"{name}"' for name in grid.net.bus.name[grid.dead_buses])
        raise FieldError(
            ("network",),
            f"no source reaches bus {names}. Connect it, give its part an ext_grid or a gen, or "
            "set in_service = false on it.",
        )
    return grid


def _as_keys(text: str) -> str:
    """A message that names the importer's flags, with a case's keys in their place."""
    for flag, key in (
        ("--ps", "ps"),
        ("--overload 0", "network.overload = 0"),
        ("--overload", "network.overload"),
        ("--outages", "sweep.outages"),
    ):
        text = text.replace(flag, key)
    return text.replace(" or --along", "")
