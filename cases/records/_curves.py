"""Inverse-time curves: Eq. 2 of Yu, Kim and Rhee, with the IEEE term b."""

import re
from contextlib import suppress
from itertools import groupby
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from docr.cases import limits
from docr.cases.errors import suggestion
from docr.cases.records._validation import (
    FieldError,
    Label,
    NonNegative,
    Positive,
    Record,
    check_range,
    folded,
    stated,
    step_count,
)


class Curve(Record):
    """t = tds * (a / (m**p - gamma) + b) + L, where m is current over pickup."""

    a: NonNegative
    p: Annotated[Positive, Field(le=10)]
    b: NonNegative = 0.0
    gamma: NonNegative = 1.0
    L: NonNegative = 0.0
    name: Label = "custom"

    @model_validator(mode="after")
    def _gives_a_time(self) -> Self:
        if self.a < 1e-9 and (self.a or self.b < 1e-9):
            cause = (
                f"{self.a:g} is too small. Give at least 1e-09, or 0 with a b for definite time."
            )
            raise FieldError(("a",), cause)
        return self

    def factor(self, multiple: Any) -> Any:
        """Seconds per unit of dial. Takes a number, an array or a Pyomo expression."""
        inverse = self.a / (multiple**self.p - self.gamma)
        return inverse + self.b if self.b else inverse

    def time(self, tds: Any, multiple: Any) -> Any:
        """The operating time in seconds (Eq. 2). It has a meaning only above pickup."""
        time = tds * self.factor(multiple)
        return time + self.L if self.L else time


_FIRST = (
    Curve(name="iec-si", a=0.14, p=0.02),
    Curve(name="iec-vi", a=13.5, p=1),
    Curve(name="iec-ei", a=80, p=2),
    Curve(name="iec-lti", a=120, p=1),
    Curve(name="ieee-mi", a=0.0515, p=0.02, b=0.114),
    Curve(name="ieee-vi", a=19.61, p=2, b=0.491),
    Curve(name="ieee-ei", a=28.2, p=2, b=0.1217),
)
# A stored case may have given any later name to a curve of its own.
_RESERVED = {curve.name: curve for curve in _FIRST}

CURVES = {
    curve.name: curve
    for curve in (
        *_FIRST,
        Curve(name="iec-sti", a=0.05, p=0.04),
        Curve(name="sel-u1", a=0.0104, p=0.02, b=0.0226),
        Curve(name="sel-u2", a=5.95, p=2, b=0.18),
        Curve(name="sel-u3", a=3.88, p=2, b=0.0963),
        Curve(name="sel-u4", a=5.67, p=2, b=0.0352),
        Curve(name="sel-u4-411l", a=5.64, p=2, b=0.02434),
        Curve(name="sel-u5", a=0.00342, p=0.02, b=0.00262),
        Curve(name="us-co2", a=0.02394, p=0.02, b=0.01694),
        Curve(name="us-co2-micom", a=0.16758, p=0.02, b=0.11858),
        Curve(name="us-co8", a=5.95, p=2, b=0.18),
        Curve(name="abb-ansi-ni", a=0.0086, p=0.02, b=0.0185),
        Curve(name="abb-lt-i", a=0.086, p=0.02, b=0.185),
        Curve(name="abb-lt-vi", a=28.55, p=2, b=0.712),
        Curve(name="abb-lt-ei", a=64.07, p=2, b=0.25),
        Curve(name="abb-ri", a=2.053585, p=1, b=2.949853, gamma=0.696165),
        Curve(name="definite", a=0, p=1, b=1),
    )
}
"""The curves of IEC 60255-151, IEEE C37.112 and some vendors, by name. See docs/cases.md."""

_ALIASES = {
    **{f"{maker}u{n}": f"sel-u{n}" for maker in ("", "us-") for n in range(1, 6)},
    **{
        f"{maker}c{n}": f"iec-{shape}"
        for maker in ("", "iec-", "sel-")
        for n, shape in enumerate(("si", "vi", "ei", "lti", "sti"), 1)
    },
    **{f"co{dash}{n}": f"us-co{n}" for dash in ("", "-") for n in (2, 8)},
    "ri": "abb-ri",
    "definite-time": "definite",
    "dt": "definite",
}
_MOST_EXPONENTS = 1000
_MEMBER = re.compile(r"(.*) \(p = [^ ]+\)", re.DOTALL)


class _Exponents(Record):
    min: Positive
    max: Annotated[Positive, Field(le=10)]
    step: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_range(self.min, self.max)
        count = step_count(self.min, self.max, self.step) + 1
        limits.require_at_most(count, _MOST_EXPONENTS, "exponents", "Use a larger step.")
        return self


def named_curve(name: str) -> Curve:
    """The standard curve called `name`, in any letter case."""
    key = "-".join(name.lower().replace("_", " ").split())
    key = _ALIASES.get(key, key)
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
        for curve in _curves(entry, f"custom-{number}" if len(listed) > 1 else "custom"):
            if curve.name.casefold() in curves:
                raise ValueError(f'the curve "{curve.name}" is listed twice. Remove one.')
            curves[curve.name.casefold()] = curve
    return tuple(curves.values())


def curve_entries(curves: tuple[Curve, ...]) -> list[Any]:
    """The reverse of `curve_choices`: each run of exponents is one table again."""
    entries: list[Any] = []
    for name, run in groupby(curves, _family_name):
        members = list(run)
        first, last = members[0], members[-1]
        if name and first.p < last.p:
            step = float(f"{(last.p - first.p) / (len(members) - 1):.10g}")
            exponents = {"min": first.p, "max": last.p, "step": step}
            table = {**stated(first), "p": exponents, "name": name}
            with suppress(ValueError):
                if _curves(table, name) == members:
                    entries.append(table)
                    continue
        entries += members
    return entries


def _family_name(curve: Curve) -> str | None:
    match = _MEMBER.fullmatch(curve.name)
    return match[1] if match else None


def _curves(entry: Any, unnamed: str) -> list[Curve]:
    if isinstance(entry, str):
        return [named_curve(entry)]
    keys = folded(entry) if isinstance(entry, dict) else {}
    for key in ("a", "p", "b", "gamma", "l"):
        if isinstance(keys.get(key), list if key == "p" else dict | list):
            cause = (
                "a constant is one number, and only p may be { min, max, step }. For other "
                "choices, give a list of curves."
            )
            raise FieldError((key,), cause)
    if isinstance(exponents := keys.get("p"), dict):
        try:
            offer = _Exponents(**exponents)
        except FieldError as error:
            raise FieldError(("p", *error.place), error.cause) from None
        first = Curve(**{"name": unnamed, **keys, "p": offer.min})
        steps = range(step_count(offer.min, offer.max, offer.step) + 1)
        values = (float(f"{offer.min + offer.step * k:.12g}") for k in steps)
        return [first.replace(p=p, name=f"{first.name} (p = {p:.12g})") for p in values]
    curve = Curve(**entry) if isinstance(entry, dict) else entry
    if not isinstance(curve, Curve):
        raise ValueError('this is no curve. Give a name such as "iec-si", or { a = ..., p = ... }.')
    if _RESERVED.get(curve.name.lower(), curve) != curve:
        raise ValueError(f'"{curve.name}" is a standard curve with other constants. Rename yours.')
    return [curve.replace(name=unnamed) if curve.name == "custom" != unnamed else curve]
