"""The melting and clearing points of a pandapower fuse: its standard type's, or its own curve."""

from typing import Any, NamedTuple

import numpy as np

from docr.cases.errors import InputError
from docr.cases.grids._network_file import CHARACTERISTICS, described
from docr.cases.records import Fuse
from docr.cases.records._validation import FieldError

Points = tuple[tuple[float, float], ...]
"""(amperes, seconds), which are pandapower's units too."""

_ONE_CURVE = (
    "only one curve ({}), which is taken for both melting and clearing. A real fuse has a band "
    "between those, so margins are overstated: put the maker's two curves in the case"
)


class _Curve(NamedTuple):
    points: Points
    fields: str
    """Where the user finds it."""


def fuse_curves(net: Any, device: dict[str, Any], element: str) -> tuple[Points, Points, str]:
    """The melting points, the clearing points, and a note if these are one curve."""
    try:
        own, typed = _characteristic(net, device), _of_type(net, device.get("fuse_type"))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{element}: its curve is not two equally long lists of amperes and seconds ({error}). "
            "Correct its standard type or its characteristic."
        ) from None
    # pandapower times a fuse by its characteristic, which may have replaced the type's curve.
    if own and not any(_alike(own.points, curve.points) for curve in typed.values()):
        typed = {"own": own}
    if not typed:
        raise InputError(
            f'{element}, fuse_type: "{device.get("fuse_type")}" is no standard type of the '
            "network, and the fuse has no characteristic. Give it one with create_characteristic."
        )
    if {"min", "total"} <= typed.keys():
        melting, clearing, note = typed["min"], typed["total"], ""
    else:
        key, melting = next(iter(typed.items()))
        clearing = melting
        note = _ONE_CURVE.format("its own characteristic" if key == "own" else f"t_{key}")
    try:
        fuse = Fuse(id="fuse", melting=melting.points, clearing=clearing.points)
    except FieldError as error:
        fields = (melting if error.place[0] == "melting" else clearing).fields
        raise InputError(
            f"{element}, {fields}: {error.cause} Then create the fuse again."
        ) from None
    return fuse.melting, fuse.clearing, note


def _of_type(net: Any, name: Any) -> dict[str, _Curve]:
    """The curves of a standard type. One that it lacks has 0 in place of its lists."""
    given = (net.std_types.get("fuse") or {}).get(name, {})
    return {
        key: _Curve(
            _points(given[f"x_{key}"], given[f"t_{key}"]),
            f'x_{key} and t_{key} of the standard type "{name}"',
        )
        for key in ("avg", "min", "total")
        if np.ndim(given.get(f"t_{key}"))
    }


def _characteristic(net: Any, device: dict[str, Any]) -> _Curve | None:
    table, index = (
        net.get(CHARACTERISTICS, net.get("characteristic")),
        device.get("characteristic_index"),
    )
    if table is None or index not in table.index.tolist():
        return None
    _, curve = described(table.at[index, "object"])
    if "_x_vals" in curve:  # A LogSplineCharacteristic keeps the logarithms.
        with np.errstate(over="ignore"):
            amperes, seconds = (10 ** np.array(curve[key], float) for key in ("_x_vals", "_y_vals"))
    else:
        amperes, seconds = curve["x_vals"], curve["y_vals"]
    return _Curve(_points(amperes, seconds), f"x_vals and y_vals of characteristic {index}")


def _points(amperes: Any, seconds: Any) -> Points:
    """Rounded, to undo the trip through logarithms."""
    pairs = zip(amperes, seconds, strict=True)
    return tuple((float(f"{float(x):.12g}"), float(f"{float(t):.12g}")) for x, t in pairs)


def _alike(one: Points, other: Points) -> bool:
    return len(one) == len(other) and np.allclose(one, other, rtol=1e-9, atol=0)
