"""A case's fuses, which may stand among its relays or under a key of their own."""

from collections.abc import Iterable, Mapping
from typing import Any

from docr.cases import limits
from docr.cases.records import Fuse, Relay
from docr.cases.records._validation import FieldError, folded

_LISTS = ("melting", "clearing")


def with_fuses_apart(keys: dict[str, Any]) -> dict[str, Any]:
    """A case's keys with every fuse under `fuses`, as a record, and none under `relays`."""
    keys = dict(keys)
    given = keys.pop("fuses", None)
    if given is not None and not _is_list(given):
        fix = 'Write it as [{ id = "F1", melting = [...], clearing = [...] }].'
        raise FieldError(("fuses",), f"this is not a list. {fix}")
    entries = [(f"fuse number {n}", each) for n, each in enumerate(given or (), 1)]
    if _is_list(keys.get("relays")):
        listed, keys["relays"] = keys["relays"], []
        for number, each in enumerate(listed, 1):
            if _is_fuse(each):
                entries.append((f"relay number {number}", each))
            else:
                keys["relays"].append(each)
    if entries:
        limits.require_at_most(len(entries), limits.RELAYS, "fuses", "Split the network.")
        keys["fuses"] = tuple(_fuse(each, place) for place, each in entries)
    return keys


def fuse_table(fuses: Iterable[Fuse]) -> Any:
    """A row for each fuse, with the first and last of its melting and clearing points."""
    import pandas as pd

    def span(points: tuple[tuple[float, float], ...]) -> str:
        return "{:g} A in {:g} s to {:g} A in {:g} s".format(*points[0], *points[-1])

    rows = [(fuse.id, span(fuse.melting), span(fuse.clearing)) for fuse in fuses]
    return pd.DataFrame(rows, columns=["fuse", *_LISTS])


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | Mapping | Fuse)


def _is_fuse(entry: Any) -> bool:
    if isinstance(entry, dict | Mapping):
        return any(str(key).strip().lower() in _LISTS for key in entry)
    return isinstance(entry, Fuse)


def _fuse(entry: Any, place: str) -> Fuse:
    if isinstance(entry, Fuse):
        return entry
    if not isinstance(entry, Mapping):
        fix = 'Write it as { id = "F1", melting = [...], clearing = [...] }.'
        raise FieldError((place,), f"a {type(entry).__name__} is no fuse. {fix}")
    keys = folded(entry)
    place = f'fuse "{keys["id"]}"' if "id" in keys else place
    for key in keys:
        if key != "id" and key in Relay.model_fields:
            raise FieldError(
                (place, key),
                "this is a key of a relay, and a fuse has only its melting and clearing points. "
                "Remove it, or remove the points if this is a relay.",
            )
    for key, other in (_LISTS, _LISTS[::-1]):
        if key not in keys and other in keys and keys.keys() <= Fuse.model_fields.keys():
            raise FieldError(
                (place, key),
                "it is missing. A fuse counts with its clearing time as a primary, and with its "
                f"melting time as a backup. Give both, or repeat the points of {other} if the "
                "maker gives only one curve.",
            )
    try:
        return Fuse(**keys)
    except FieldError as error:
        raise FieldError((place, *error.place), error.cause) from None
