"""The relays and faults that a case with a network leaves out, as the importer would make them."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from docr.cases.case._defaults import with_defaults
from docr.cases.errors import InputError, listing
from docr.cases.placement import _ratings as ratings
from docr.cases.records import Fault, Fuse, Network, Relay, Sweep
from docr.cases.records._validation import FieldError, NonNegative, Positive, Record

if TYPE_CHECKING:
    from docr.cases.network._topology import Grid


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
    from docr.cases.case._described import described, require_places
    from docr.cases.placement._grading import with_sufficient_dial_range
    from docr.cases.placement._placement import Rules, place
    from docr.cases.sweep import Scope

    scope = Scope(_sound_grid(basis), basis.network, basis.sweep)
    scope.require_within_limits()
    (phase, earth), overrides, elsewhere, widened = described(scope, listed, defaults, named)
    require_places(scope, basis.fuses, named)
    rules = Rules(
        phase, earth, scope.overload, basis.min_multiple, listed=overrides, fuses=basis.fuses
    )
    try:
        placed = place(scope, rules)
    except InputError as error:
        raise InputError(_as_keys(str(error))) from None
    relays, _ = with_sufficient_dial_range(placed, basis.cti, basis.min_multiple, widened)
    return [*relays, *elsewhere], placed.faults, placed.chosen_cts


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
