"""The versions of the case format, and which one a case needs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from docr.cases.errors import InputError
from docr.cases.records._curves import curve_entries
from docr.cases.records._fault import Fault
from docr.cases.records._relay import Relay
from docr.cases.records._validation import FieldError, Place, folded

FORMAT = 2


def require_known(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise FieldError(("format",), f"{version!r} is no format number. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(
            f"format {version} is newer than this release reads (format {FORMAT}). "
            "Upgrade pyomo-docr."
        )


def format_needed(
    declared: int, keys: Mapping[str, Any], relays: Sequence[Relay], faults: Sequence[Fault]
) -> int:
    """The lowest format that holds a case. `keys` are as they were given, with `defaults`."""
    if place := next(_second_format_keys(keys, relays, faults), None):
        if declared < 2:
            defaults = folded(keys.get("defaults", {}))
            if str(place[0]).startswith("relay ") and _has(defaults, place[1:]):
                place = ("defaults", *place[1:])
            cause = "this is a key of format 2, and the case says format 1. Write format = 2."
            raise FieldError(place, cause)
        return 2
    return 1


def _second_format_keys(
    keys: Mapping[str, Any], relays: Sequence[Relay], faults: Sequence[Fault]
) -> Iterator[Place]:
    if keys.get("backup_weight"):
        yield ("backup_weight",)
    for relay in relays:
        used = {
            ("max_multiple",): relay.max_multiple,
            ("highset",): relay.highset,
            ("tds", "fixed"): relay.tds.fixed,
            ("backup_time",): relay.backup_time.max or relay.backup_time.min is not None,
            ("curve", "p"): relay.curve[1:] and len(curve_entries(relay.curve)) < len(relay.curve),
        }
        yield from ((f'relay "{relay.id}"', *key) for key, value in used.items() if value)
    for index, fault in enumerate(faults):
        if fault.time is not None:
            yield "faults", index, "time"
        if fault.cti is not None:
            yield "faults", index, "cti"


def _has(table: Any, path: Place) -> bool:
    if not path:
        return True
    keys = folded(table) if isinstance(table, Mapping) else {}
    return path[0] in keys and _has(keys[str(path[0])], path[1:])
