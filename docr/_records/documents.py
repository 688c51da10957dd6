"""Tables and records as strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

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


def excess(objective: Any, optimum: float | None, sense: int = 1) -> Any:
    """The gap of a metaheuristic or of audited settings: (objective - optimum) / optimum."""
    if objective is None or not optimum:
        return None
    return sense * (objective - optimum) / abs(optimum)
