"""Two-winding transformers in the zero sequence, by vector group, with pandapower's fields."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from docr.cases.network._data import bad_values, numbers
from docr.cases.network._impedances import magnetising_impedances, transformer_impedances
from docr.cases.network._phase_shifts import is_odd

_UNEARTHED = ("Yy", "Yd", "Dy", "Dd", "Yz", "Dz")
_EARTHED = {
    # By side, what lies between its terminal and earth: the leakage impedance, or the high- or
    # low-voltage part of that; the magnetising impedance; and the neutral's impedance.
    "Dyn": ("", "leakage neutral"),
    "Yzn": ("", "leakage neutral"),
    "Dzn": ("", "leakage neutral"),
    "Yyn": ("", "leakage magnetising neutral"),
    "YNd": ("leakage neutral", ""),
    "YNy": ("leakage magnetising neutral", ""),
    "ZNd": ("high neutral", ""),
    "ZNy": ("high neutral", ""),
    "ZNyn": ("high neutral", "low magnetising"),
    "YNyn": ("high magnetising neutral", "low magnetising"),
}
_THROUGH = "YNyn"
"""Its two sides share the magnetising impedance, as a T, so that zero-sequence current passes."""
_SPELLINGS = {group.lower(): group for group in (*_EARTHED, *_UNEARTHED)}


def vector_groups(rows: Any) -> Any:
    """Each row's group without its clock number: "" if it has none, and "?" if it is unknown."""
    given = rows.get("vector_group", [None] * len(rows))
    texts = (each.strip().lower() if isinstance(each, str) else "" for each in given)
    bare = ("" if text in ("nan", "none") else re.sub(r"(?<=\D)\d\d?$", "", text) for text in texts)
    return np.array([text and _SPELLINGS.get(text, "?") for text in bare], dtype=object)


def winding_gaps(rows: Any) -> Iterator[tuple[str, Any, str]]:
    """The transformers that lack zero-sequence data, as `bad_values` gives them."""
    groups = vector_groups(rows)
    yield "trafo", rows.index[groups == ""], "vector_group is missing"
    for at in np.flatnonzero(groups == "?"):
        known = ", ".join(_SPELLINGS.values())
        text = f'vector_group "{rows.vector_group.iloc[at]}" is not modelled; it may be {known}'
        yield "trafo", rows.index[[at]], text
    shifted = (groups == _THROUGH) & is_odd(numbers(rows, "shift_degree", 0))
    yield "trafo", rows.index[shifted], f"shift_degree does not fit the vector_group {_THROUGH}"
    for group, sides in _EARTHED.items():
        parts, own = " ".join(sides), rows[groups == group]
        magnetising, split = "magnetising" in parts, "high" in parts
        positive = "vk0_percent" + " mag0_percent" * magnetising + " si0_hv_partial" * split
        yield from bad_values(
            [("trafo", own, (positive, "vkr0_percent" + " mag0_rx" * magnetising, ""))]
        )
        for field in ("rn_ohm", "xn_ohm"):
            yield "trafo", own.index[numbers(own, field, 0) < 0], f"{field} is below zero"


def earthed_sides(rows: Any) -> tuple[Any, Any]:
    """By row, whether zero-sequence current passes; and by side, whether a neutral is earthed.

    A group that is not known may be earthed on both sides, so that all missing data is named.
    """
    groups = vector_groups(rows)
    sides = [[bool(parts) for parts in _EARTHED.get(group, ("", ""))] for group in groups]
    unknown = (groups == "") | (groups == "?")
    return groups == _THROUGH, np.array(sides, bool).reshape(-1, 2) | unknown[:, None]


def winding_admittances(net: Any, rows: Any, least: bool) -> tuple[Any, Any]:
    """The series admittance of each row, and its shunts by side, at its rated voltages."""
    leakage, share = transformer_impedances(net, rows, least, "0"), numbers(rows, "si0_hv_partial")
    neutral = 3 * (numbers(rows, "rn_ohm", 0) + 1j * numbers(rows, "xn_ohm", 0))
    magnetising = magnetising_impedances(rows)
    parts = {"leakage": leakage, "high": share * leakage, "low": (1 - share) * leakage}
    parts["magnetising"] = magnetising
    series, shunts = np.zeros(len(rows), complex), np.zeros((len(rows), 2), complex)
    rated = [numbers(rows, f"vn_{side}_kv") for side in ("hv", "lv")]
    for at, group in enumerate(vector_groups(rows)):
        to_earth = [
            sum((parts | {"neutral": neutral / kv**2})[part][at] for part in names.split())
            for names, kv in zip(_EARTHED.get(group, ("", "")), rated, strict=True)
        ]
        if group == _THROUGH:
            (high, low), shared = to_earth, magnetising[at]
            determinant = high * low - shared**2
            series[at] = shared / determinant
            shunts[at] = (low - shared) / determinant, (high - shared) / determinant
        else:
            shunts[at] = [ohms and 1 / ohms for ohms in to_earth]
    return series, shunts
