"""The versions of the case format, and which one a case needs."""

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from docr.cases.errors import InputError
from docr.cases.records._curves import curve_entries
from docr.cases.records._fault import Fault
from docr.cases.records._relay import Relay
from docr.cases.records._validation import FieldError, Place, folded

FORMAT = 3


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
    needed, place = max(_newer_features(keys, relays, faults), key=itemgetter(0), default=(1, ()))
    if declared < needed:
        defaults = folded(keys.get("defaults", {}))
        if str(place[0]).startswith("relay ") and _has_path(defaults, place[1:]):
            place = ("defaults", *place[1:])
        require_format(declared, needed, place)
    return needed


def require_format(declared: int, needed: int, place: Place) -> None:
    if declared < needed:
        what = "a curve" if place[-1] == "curve" else "a key"
        cause = f"this is {what} of format {needed}, and the case says format {declared}."
        raise FieldError(place, f"{cause} Write format = {needed}.")


def _newer_features(
    keys: Mapping[str, Any], relays: Sequence[Relay], faults: Sequence[Fault]
) -> Iterator[tuple[int, Place]]:
    """Each use of a feature that format 1 lacks, as (the format it needs, its place)."""
    if keys.get("network") is not None:
        yield 3, ("network",)
    for fuse in keys.get("fuses", ()):
        yield 3, (f'fuse "{fuse.id}"', "melting")
    if keys.get("backup_weight"):
        yield 2, ("backup_weight",)
    for relay in relays:
        used = {
            ("max_multiple",): relay.max_multiple,
            ("highset",): relay.highset,
            ("tds", "fixed"): relay.tds.fixed,
            ("backup_time",): relay.backup_time.max or relay.backup_time.min is not None,
            ("curve", "p"): relay.curve[1:] and len(curve_entries(relay.curve)) < len(relay.curve),
        }
        yield from ((2, (f'relay "{relay.id}"', *key)) for key, value in used.items() if value)
        if not relay.directional:
            yield 3, (f'relay "{relay.id}"', "directional")
        for curve in relay.curve:
            if curve.FORMAT > 1:
                yield curve.FORMAT, (f'relay "{relay.id}"', "curve")
    for index, fault in enumerate(faults):
        for key in ("time", "cti"):
            if getattr(fault, key) is not None:
                yield 2, ("faults", index, key)


def _has_path(table: Any, path: Place) -> bool:
    if not path:
        return True
    keys = folded(table) if isinstance(table, Mapping) else {}
    return path[0] in keys and _has_path(keys[str(path[0])], path[1:])
