"""Inverse-time curves: Eq. 2 of Yu, Kim and Rhee, with the IEEE term b."""

from typing import Annotated, Any

from pydantic import Field

from docr.cases._errors import suggestion
from docr.cases._validation import Label, NonNegative, Positive, Record


class Curve(Record):
    """t = tds * (a / (m**p - gamma) + b) + L, where m is current over pickup."""

    a: Positive
    p: Annotated[Positive, Field(le=10)]
    b: NonNegative = 0.0
    gamma: NonNegative = 1.0
    L: NonNegative = 0.0
    name: Label = "custom"

    def factor(self, multiple: Any) -> Any:
        """Seconds per unit of dial. Takes a number, an array or a Pyomo expression."""
        inverse = self.a / (multiple**self.p - self.gamma)
        return inverse + self.b if self.b else inverse

    def time(self, tds: Any, multiple: Any) -> Any:
        """The operating time in seconds (Eq. 2). It has a meaning only above pickup."""
        time = tds * self.factor(multiple)
        return time + self.L if self.L else time


CURVES = {
    curve.name: curve
    for curve in (
        Curve(name="iec-si", a=0.14, p=0.02),
        Curve(name="iec-vi", a=13.5, p=1),
        Curve(name="iec-ei", a=80, p=2),
        Curve(name="iec-lti", a=120, p=1),
        Curve(name="ieee-mi", a=0.0515, p=0.02, b=0.114),
        Curve(name="ieee-vi", a=19.61, p=2, b=0.491),
        Curve(name="ieee-ei", a=28.2, p=2, b=0.1217),
    )
}
"""The standard curves of IEC 60255-151 and IEEE C37.112, by name."""


def named_curve(name: str) -> Curve:
    """The standard curve called `name`, in any letter case."""
    key = "-".join(name.lower().replace("_", " ").split())
    if key not in CURVES:
        raise ValueError(f'unknown curve "{name}". {suggestion(key, CURVES)}')
    return CURVES[key]


def curve_choices(given: Any) -> tuple[Curve, ...]:
    """A name, a table of constants, or a list of either, as curves with distinct names."""
    listed = given if isinstance(given, list | tuple) else [given]
    if not listed:
        raise ValueError('the list is empty. Name a curve, such as "iec-si".')
    curves: dict[str, Curve] = {}
    for number, entry in enumerate(listed, 1):
        curve = _curve(entry)
        if curve.name == "custom" and len(listed) > 1:
            curve = curve.replace(name=f"custom-{number}")
        if curve.name.casefold() in curves:
            raise ValueError(f'the curve "{curve.name}" is listed twice. Remove one.')
        curves[curve.name.casefold()] = curve
    return tuple(curves.values())


def _curve(entry: Any) -> Curve:
    if isinstance(entry, str):
        return named_curve(entry)
    curve = Curve(**entry) if isinstance(entry, dict) else entry
    if not isinstance(curve, Curve):
        raise ValueError('this is no curve. Give a name such as "iec-si", or { a = ..., p = ... }.')
    if CURVES.get(curve.name.lower(), curve) != curve:
        raise ValueError(f'"{curve.name}" is a standard curve with other constants. Rename yours.')
    return curve
