"""A case's `defaults`, merged into its relays."""

from collections.abc import Mapping
from typing import Any

from docr.cases import limits
from docr.cases.records import Relay
from docr.cases.records._validation import FieldError, Record, folded, unknown_key

_MERGED = frozenset({"tds", "ps", "time", "backup_time", "highset"})
"""The fields of a relay that are merged with `defaults` key by key."""


def with_defaults(relays: list[Any], defaults: Any) -> list[Any]:
    limits.require_at_most(len(relays), limits.RELAYS, "relays", "Split the network.")
    if not isinstance(defaults, Mapping):
        raise FieldError(("defaults",), "this is not a table. Write defaults.tds = { ... }.")
    defaults = given_keys(defaults)
    known = [key for key in Relay.model_fields if key != "id"]
    for key in defaults.keys() - set(known):
        raise unknown_key(key, known, ("defaults",))
    shared: dict[str, Any] = {}
    return [_merge_relay(relay, defaults, shared, index) for index, relay in enumerate(relays)]


def given_keys(given: Record | Mapping[Any, Any]) -> dict[str, Any]:
    """The keys that were given explicitly, with each of `_MERGED` as a dictionary."""
    keys = folded(given) if isinstance(given, dict | Mapping) else given._given()
    for key in keys.keys() & _MERGED:
        if isinstance(keys[key], Record | Mapping):
            keys[key] = given_keys(keys[key])
    return keys


def is_range(keys: Mapping[str, Any]) -> bool:
    """Whether the keys of a `tds` or `ps` state a whole range."""
    return bool(keys.get("values") or (keys.get("min") and keys.get("max")))


def _merge_relay(relay: Any, defaults: dict[str, Any], shared: dict[str, Any], index: int) -> Any:
    """One relay with `defaults` merged in.

    `shared` caches each validated default, so that it is not validated again for every relay.
    """
    if type(relay) is not dict and not (
        isinstance(relay, Mapping) or (defaults and isinstance(relay, Relay))
    ):
        return relay
    own = given_keys(relay)
    keys = defaults | shared | own
    for key in defaults.keys() & own.keys() & _MERGED:
        if isinstance(defaults[key], dict) and isinstance(own[key], dict):
            keys[key] = defaults[key] | own[key]
            if key == "ps" and own[key].keys() == {"fixed"} and not is_range(keys[key]):
                keys[key] = own[key]
    try:
        merged = Relay(**keys)
    except FieldError as error:
        inherited = bool(error.place) and error.place[0] not in own
        named = f'relay "{own["id"]}"' if "id" in own else f"relay number {index + 1}"
        if inherited and error.place == ("highset",) and "is missing" in error.cause:
            cause = (
                "defaults.highset gives every relay a stage, and this one lacks its pickup or its "
                "time. Give both, or move highset from defaults to the relays that have a stage."
            )
            raise FieldError((named, "highset"), cause) from None
        raise FieldError(("defaults" if inherited else named, *error.place), error.cause) from None
    shared |= {key: getattr(merged, key) for key in (defaults.keys() & _MERGED) - {*own, *shared}}
    return merged
