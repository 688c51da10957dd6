"""Loading a pandapower file as data only.

pandapower's own loader imports each module that a file names, and opens paths that it finds in
place of tables. So it is handed nothing but plain values and tables of them.
"""

import json
import re
from typing import Any

from docr.cases import limits
from docr.cases._text import decode
from docr.cases.errors import InputError
from docr.cases.files import PathLike, read_bytes

CHARACTERISTICS = "stored_characteristic"
"""Where a file's table `characteristic` is put: under its own name pandapower would call it."""

_NOT_NEEDED = re.compile(r"_.*|res_.*|.*geodata|group")
_OBJECTS = {
    "controller": "controller",
    "protection": "protection",
    "characteristic": CHARACTERISTICS,
}
"""Tables of stored objects. They skip pandapower's loader, and stay data: see `described`."""
_PLAIN_TYPE = re.compile(r"(?i)(u?int|float)(8|16|32|64)|bool(ean)?|object")
_FIX = "Save the network with pandapower.to_json(net, path)."


def load_network(path: PathLike) -> Any:
    import pandapower as pp
    import pandas as pd

    content = read_bytes(path)
    if content.startswith((b"\x80", b"PK\x03\x04")):
        raise InputError(f"{path} is a pickle or a workbook, and only JSON is read. {_FIX}")
    text = decode(content, str(path)).text
    try:
        keys = json.loads(text)
        if isinstance(keys, dict) and keys.get("_class") == "pandapowerNet":
            keys = keys["_object"]
        keys = json.loads(keys) if isinstance(keys, str) else keys
        if not isinstance(keys, dict) or not {"bus", "line"} <= keys.keys():
            raise ValueError("it has no tables of buses and lines")
        objects = {name: keys.pop(key) for key, name in _OBJECTS.items() if key in keys}
        data = {key: _entry(value) for key, value in keys.items() if not _NOT_NEEDED.fullmatch(key)}
        net = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": data}
        loaded = pp.from_json_string(json.dumps(net), convert=True)
        for key, table in objects.items():
            if isinstance(table, dict) and table.get("orient") == "split":
                parts = json.loads(table["_object"])
                loaded[key] = pd.DataFrame(parts["data"], parts["index"], parts["columns"])
        return loaded
    except Exception as error:  # pandapower and pandas raise all kinds for a malformed table.
        raise InputError(f"{path} is not a readable pandapower network: {error}. {_FIX}") from None


def described(stored: Any) -> tuple[str, dict[str, Any]]:
    """The name of an object's class, and its attributes: of a live one, or of one in a file."""
    if not isinstance(stored, dict):
        return type(stored).__name__, getattr(stored, "__dict__", {})
    kind, attributes = str(stored.get("_class")), stored.get("_object")
    try:
        attributes = _plain(json.loads(attributes) if isinstance(attributes, str) else attributes)
    except (KeyError, OverflowError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"a stored {kind} is not readable: {error}. {_FIX}") from None
    return kind, attributes if isinstance(attributes, dict) else {}


def _entry(value: Any) -> Any:
    if not isinstance(value, dict) or value.get("_class") != "DataFrame":
        return _plain(value)
    table = {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(_plain(json.loads(value["_object"]))),
        "orient": "split" if value.get("orient") == "split" else "columns",
    }
    types = value.get("dtype")
    if isinstance(types, dict):
        plain = {k: t if _PLAIN_TYPE.fullmatch(str(t)) else "object" for k, t in types.items()}
        return table | {"dtype": _plain(plain)}
    return table


def _plain(value: Any, depth: int = 0) -> Any:
    """`value` with each serialised object replaced by None, except numbers, tuples and arrays."""
    limits.require_at_most(depth, limits.NESTING, "levels of nesting", "Remove custom data")
    if isinstance(value, list):
        return [_plain(item, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    if not value.keys() & {"_module", "_class"}:
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if value.get("_module") == "numpy" and re.match("float|u?int", str(value.get("_class"))):
        return (float if "float" in value["_class"] else int)(value["_object"])
    if value.get("_class") in ("array", "tuple") and isinstance(value.get("_object"), list):
        return _plain(value["_object"], depth + 1)
    return None
