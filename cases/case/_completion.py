"""The relays and faults that a case with a network leaves out, as the importer would make them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from docr.cases.case._defaults import given_keys, is_range, with_defaults
from docr.cases.errors import InputError, listing, suggestion
from docr.cases.placement import _ratings as ratings
from docr.cases.records import Fault, Network, Relay, Sweep
from docr.cases.records._validation import FieldError, NonNegative, Positive, Record

if TYPE_CHECKING:
    from docr.cases.network._topology import Grid


_ANY = "any line end"


class _Basis(Record):
    """The keys of a case that placing relays depends on."""

    network: Network  # First, since a key that seems missing may stand under [network].
    cti: NonNegative
    min_multiple: Annotated[Positive, Field(gt=1)] = ratings.MIN_MULTIPLE
    sweep: Sweep = Sweep()
    faults: tuple[Fault, ...] | None = None
    relays: tuple[Any, ...] | None = None


def completed(keys: dict[str, Any]) -> tuple[dict[str, Any], frozenset[str]]:
    """The keys with `relays` and `faults` in full; and the relays that were given a CT."""
    basis = _Basis(**{key: keys[key] for key in keys.keys() & _Basis.model_fields})
    keys = keys | {key: value for key, value in basis if key in basis.model_fields_set}
    defaults, listed = keys.get("defaults", {}), [*(basis.relays or ())]
    named = {id.casefold() for f in basis.faults or () for id in (f.primary, *f.backups)}
    if named and _are_complete(listed, defaults, named):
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
    from docr.cases.network._tables import carries_load
    from docr.cases.placement._grading import with_sufficient_dial_range
    from docr.cases.placement._placement import Rules, place
    from docr.cases.sweep._scope import Scope

    *own, common = _with_ranges(listed, defaults)
    scope = Scope(_sound_grid(basis.network), basis.sweep)
    scope.require_within_limits()
    ends = {id.casefold(): id for id in scope.grid.names.values()}
    overrides, others, stated = {}, [], [given_keys(each) for each in listed]
    for relay, given in zip(own, stated, strict=True):
        place_ = (f'relay "{relay.id}"',)
        if (id := ends.get(relay.id.casefold())) in overrides:
            raise FieldError(place_, "it is declared twice. Remove or rename one.")
        if id:
            own_plugs = bool(given.get("ps", {}).keys() & {"min", "values", "fixed"})
            overrides[id] = ratings.Listed(relay._given(), own_plugs)
        elif relay.id.casefold() in named:
            others.append(relay)
        else:
            fix = suggestion(relay.id, ends.values())
            raise FieldError(place_, f"no closed end of a line in service has this id. {fix}")
    overload = basis.network.overload * carries_load(basis.network)
    try:
        placed = place(
            scope, Rules(common._given(), overload, basis.min_multiple, listed=overrides)
        )
    except InputError as error:
        raise InputError(_as_keys(str(error))) from None
    own_dials = {
        ends.get(r.id.casefold()) for r, given in zip(own, stated, strict=True) if _has_top(given)
    }
    widened = set() if _has_top(given_keys(defaults)) else {*ends.values()} - own_dials
    relays, _ = with_sufficient_dial_range(scope, placed, basis.cti, basis.min_multiple, widened)
    with_ct = {id for id, each in overrides.items() if "ct" in each.keys}
    chosen = set() if "ct" in common.model_fields_set else {r.id for r in relays} - with_ct
    return [*relays, *others], placed.faults, frozenset(chosen)


def _has_top(keys: Mapping[str, Any]) -> bool:
    return bool(keys.get("tds", {}).keys() & {"max", "fixed"})


def _with_ranges(listed: list[Any], defaults: Any) -> list[Relay]:
    """The listed relays, and last one for the other line ends, each with its ranges."""
    with_defaults([], defaults)
    shared: dict[str, Any] = {"max_multiple": ratings.MAX_MULTIPLE} | _uncapped(
        given_keys(defaults)
    )
    entries = []
    for number, relay in enumerate(listed, 1):
        if not isinstance(relay, Mapping | Relay):
            fix = 'Write it as { id = "A to B", ... }.'
            raise FieldError((f"relay {number}",), f"{relay!r} is not a table. {fix}")
        entries.append(_uncapped(given_keys(relay)))
    entries.append({"id": _ANY})
    for key, standard in (("tds", ratings.DIAL), ("ps", ratings.PLUG)):
        for keys in entries:
            given = [each[key] for each in (shared, keys) if key in each]
            if all(isinstance(each, dict) for each in given):
                merged = {part: value for each in given for part, value in each.items()}
                if not is_range(merged):
                    keys[key] = given[-1] if "fixed" in merged else standard | merged
    try:
        return with_defaults(entries, shared)
    except FieldError as error:
        if error.place[:1] != (f'relay "{_ANY}"',):
            raise
        raise FieldError(("defaults", *error.place[1:]), error.cause) from None


def _uncapped(keys: dict[str, Any]) -> dict[str, Any]:
    """Here relays have a cap by default, so 0 is the way to say that there is none."""
    return keys | {"max_multiple": None} if keys.get("max_multiple") in (0, math.inf) else keys


def _sound_grid(network: Network) -> "Grid":
    """The grid of a declared network. What an import only notes is a typing error here."""
    from docr.cases.network._tables import grid_of

    grid = grid_of(network)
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
