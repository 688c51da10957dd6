"""Setting ranges as the command line writes them, and limits on plug settings from load."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from docr.cases._curve_names import curve_name, curve_names
from docr.cases.errors import InputError
from docr.cases.records import Dial, Plug, Relay


def dial_keys(given: Any) -> dict[str, Any]:
    """The keys of `tds`, from MIN:MAX[:STEP], one number, a `Dial` or a dictionary."""
    keys = _keys(given, "tds", "0.05:1.1 or 0.05:1.1:0.01")
    if keys.keys() == {"fixed"}:
        keys = {"min": keys["fixed"], "max": keys["fixed"]}
    if "values" in keys:
        raise InputError(f"--tds {given}: a dial takes no list. Write MIN:MAX or MIN:MAX:STEP.")
    return _checked(Dial, keys, f"--tds {given}")


def plug_keys(given: Any) -> dict[str, Any]:
    """The keys of `ps`, from MIN:MAX[:STEP], A,B,C, a number, a list, a `Plug` or a dictionary."""
    return _checked(Plug, _keys(given, "ps", "0.5:2.5, 0.5:2.5:0.25 or 0.5,1,2"), f"--ps {given}")


def relay_keys(**given: Any) -> dict[str, Any]:
    """Flags such as `ct` and `max_multiple`, checked as a relay's keys. None is left out."""
    keys = {key: value for key, value in given.items() if value is not None}
    try:
        if isinstance(curve := keys.get("curve"), str):
            keys["curve"] = curve_names(curve)
        elif isinstance(curve, list | tuple):
            keys["curve"] = [curve_name(each) if isinstance(each, str) else each for each in curve]
    except ValueError as error:
        raise InputError(f"--curve: {error}") from None
    try:
        relay = Relay(id="any", **keys)
    except InputError as error:
        raise InputError(f"--{error}".replace("max_multiple", "max-multiple", 1)) from None
    return {key: getattr(relay, key) for key in keys}


def _keys(given: Any, name: str, examples: str) -> dict[str, Any]:
    if given is None:
        return {}
    if isinstance(given, Dial | Plug | Mapping):
        return {key: value for key, value in dict(given).items() if value is not None}
    try:
        if isinstance(given, Real):
            return {"fixed": float(given)}
        if not isinstance(given, str):
            return {"values": [float(value) for value in given]}
        if ":" in given:
            ends = [float(part.replace(",", ".")) for part in given.split(":")]
            return dict(zip(("min", "max", "step")[: len(ends)], ends, strict=True))
        values = [float(part) for part in given.split(",")]
    except (TypeError, ValueError):
        raise InputError(f"--{name} {given} is no range. Write it as {examples}.") from None
    return {"values": values} if len(values) > 1 else {"fixed": values[0]}


def _checked(record: type[Dial | Plug], keys: dict[str, Any], flag: str) -> dict[str, Any]:
    try:
        return {key: value for key, value in record(**keys) if value is not None} if keys else {}
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def check_factors(overload: float, min_multiple: float) -> None:
    if not 1 < min_multiple < math.inf:
        raise InputError(f"--min-multiple {min_multiple:g} must be above 1. Give one such as 1.2.")
    if not (overload == 0 or 1 <= overload <= 100):
        raise InputError(
            f"--overload {overload:g} is no overload factor. Give one such as 1.25, or 0 to let "
            "pickups ignore load."
        )


def plugs_within(plug: Plug, low: float, high: float = math.inf) -> Plug | None:
    """The settings of `plug` from `low` to `high`, or None if it has none there."""
    low, high = low * (1 - 1e-12), high * (1 + 1e-12)
    if plug.fixed and not low <= plug.fixed <= high:
        return None
    if plug.values:
        values = tuple(value for value in plug.values if low <= value <= high)
        return Plug(values=values, fixed=plug.fixed) if values else None
    if not (plug.min and plug.max):
        return plug
    least, most = max(plug.min, low), min(plug.max, high)
    if plug.step:
        least = plug.min + math.ceil((least - plug.min) / plug.step) * plug.step
    least, most = (x if x in (plug.min, plug.max) else float(f"{x:.10g}") for x in (least, most))
    return plug.replace(min=least, max=most) if least <= most else None
