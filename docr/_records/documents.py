"""Tables and records as strict JSON."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import PydanticSerializationError, to_json

from docr.cases.files import PathLike, write_text


def plain(value: Any) -> Any:
    """`value` in JSON's own types. A table becomes a list of rows, and NaN or inf null."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def write_json(path: PathLike, document: Any, indent: int | None = 2) -> None:
    write_text(path, json.dumps(plain(document), indent=indent, allow_nan=False) + "\n")


def relative_gap(objective: Any, optimum: float | None, sense: int = 1) -> Any:
    """The gap to the optimum as a fraction, positive if worse. None if it is not defined."""
    if objective is None or not optimum:
        return None
    return sense * (objective - optimum) / abs(optimum)


def json_text(document: Any) -> str:
    """A document in ASCII, indented unless it is too large to read by eye."""
    # Pydantic writes floats several times as fast, but refuses a lone surrogate.
    with suppress(PydanticSerializationError):
        if len(text := to_json(document, inf_nan_mode="null").decode()) > 2**20:
            return (text if text.isascii() else re.sub(r"[^\0-\x7f]+", _escaped, text)) + "\n"
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _escaped(match: re.Match[str]) -> str:
    return json.dumps(match[0])[1:-1]
