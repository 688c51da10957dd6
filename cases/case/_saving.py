"""Saving a case as a readable file, in the lowest format that holds it."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from docr.cases import limits
from docr.cases.case._case import Case
from docr.cases.files import PathLike, write_text
from docr.cases.records import Network
from docr.cases.records._characteristic import Characteristic
from docr.cases.records._curves import NAMED_CURVES, curve_entries
from docr.cases.records._network_fields import TABLES, TEXTS
from docr.cases.records._relay import Relay, written_ct
from docr.cases.records._validation import Record, non_default


class _Curves(tuple[Characteristic, ...]):
    """A relay's curves: written as one value, and never merged with a default."""


def save_case(case: Case, path: PathLike, *, comment: str = "") -> None:
    """Write a case as a TOML file that `load_case` reads.

    The file has the lowest format that holds the case: 1, 2 or 3. Values that most relays share
    are written once, under `defaults`.

    Parameters
    ----------
    case : Case
        The case to write.
    path : str or path-like
        The file to write, in an existing folder. An existing file is replaced only once the new
        one is complete.
    comment : str, default ""
        Text for the top of the file. Each of its lines becomes a TOML comment.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> case = docr.load_case("3bus").replace(cti=0.25)
    >>> docr.save_case(case, "mine.toml", comment="The 3-bus system with a longer CTI")
    >>> docr.load_case("mine.toml") == case
    True
    """
    lines = [f"# {_printable(line)}".rstrip() for line in comment.splitlines()]
    for key in ("format", "name", "source", "formulation", "cti", "min_multiple", "backup_weight"):
        if key not in ("source", "backup_weight") or getattr(case, key):
            lines.append(f"{key} = {_toml(getattr(case, key))}")
    lines += [f"budgets.{key} = {_toml(budget)}" for key, budget in case.budgets.items()]
    lines += [f"sweep.{key} = {_toml(value)}" for key, value in non_default(case.sweep).items()]

    relays = [_relay_keys(relay) for relay in case.relays]
    defaults = _common_values(relays)
    lines += ["", *(f"defaults.{key} = {_toml(value)}" for key, value in defaults.items())]
    lines += ["", "relays = [", *(f"  {_toml(_own(keys, defaults))}," for keys in relays), "]"]
    if case.fuses:
        lines += ["", "fuses = [", *(f"  {_toml(fuse)}," for fuse in case.fuses), "]"]
    lines += ["", "faults = [", *(f"  {_toml(fault)}," for fault in case.faults), "]", ""]
    if case.network:
        lines += _network_lines(case.network)
    write_text(path, "\n".join(lines))


def _network_lines(network: Network) -> Iterator[str]:
    """Dotted keys, so that a line added at the end of the file is no part of the network."""
    for key, rows in non_default(network).items():
        if key not in TABLES:
            yield f"network.{key} = {_toml(rows)}"
            continue
        common = _common_values([*rows]) if rows[1:] else {}
        shared = {field: value for field, value in common.items() if field not in TEXTS}
        if shared:
            yield f"network.defaults.{key} = {_toml(shared)}"
        yield f"network.{key} = ["
        yield from (f"  {_toml(_own(row, shared))}," for row in rows)
        yield from ("]", "")


def _relay_keys(relay: Relay) -> dict[str, Any]:
    tables = {key: non_default(getattr(relay, key)) for key in ("tds", "ps", "time", "backup_time")}
    keys = {"id": relay.id, "ct": written_ct(relay), "curve": _Curves(relay.curve), **tables}
    keys |= {key: value for key in ("max_multiple", "highset") if (value := getattr(relay, key))}
    return keys if relay.directional else keys | {"directional": False}


def _common_values(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """What most rows share. A key that one row lacks cannot be a default."""
    common: dict[str, Any] = {}
    for key, first in rows[0].items():
        if key == "id" or any(key not in row for row in rows):
            continue
        if isinstance(first, dict):
            if shared := _common_values([row[key] for row in rows]):
                common[key] = shared
            continue
        [(value, count)] = Counter(row[key] for row in rows).most_common(1)
        if count > len(rows) / 2:
            common[key] = value
    return common


def _own(row: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The keys of `row` whose values differ from `defaults`."""
    own = {
        key: _own(value, defaults.get(key, {})) if isinstance(value, dict) else value
        for key, value in row.items()
    }
    return {key: value for key, value in own.items() if value not in ({}, defaults.get(key))}


def _toml(value: Any) -> str:
    # TOML libraries spread a nested table over many lines; a case wants one line for each row.
    if isinstance(value, _Curves):
        entries = curve_entries(value)
        return _toml(entries if len(entries) > 1 else entries[0])
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str):
        return _printable(json.dumps(value, ensure_ascii=False))
    if isinstance(value, Characteristic) and NAMED_CURVES.get(value.name) == value:
        return _toml(value.name)
    if isinstance(value, Record):
        return _toml(non_default(value))
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return str(value)


@lru_cache(maxsize=limits.RELAYS)
def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", key) else _toml(key)


def _printable(text: str) -> str:
    controls = "[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]"
    return re.sub(controls, lambda match: f"\\u{ord(match[0]):04x}", text)
