"""The forms and names of curves, and how a case states a relay's choice of them."""

import re
from contextlib import suppress
from itertools import groupby
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from docr.cases import limits
from docr.cases.errors import suggestion
from docr.cases.records._characteristic import Characteristic
from docr.cases.records._five_constant import GE_IAC, FiveConstantCurve
from docr.cases.records._power_law import ALIASES, CURVES, RESERVED, Curve
from docr.cases.records._validation import (
    FieldError,
    Positive,
    Record,
    check_range,
    folded,
    non_default,
    step_count,
)

FORMS: dict[str, type[Characteristic]] = {"five-constant": FiveConstantCurve}
"""The forms by their key `form`. A table without that key is a `Curve`."""

NAMED_CURVES: dict[str, Characteristic] = {**CURVES, **{curve.name: curve for curve in GE_IAC}}
"""Every curve that a case can name, of any form."""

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


def named_curve(name: str) -> Characteristic:
    """The standard curve called `name`, in any letter case."""
    key = "-".join(name.lower().replace("_", " ").split())
    key = ALIASES.get(key, key)
    if key not in NAMED_CURVES:
        raise ValueError(f'unknown curve "{name}". {suggestion(key, NAMED_CURVES)}')
    return NAMED_CURVES[key]


def curve_choices(given: Any) -> tuple[Characteristic, ...]:
    """A name, a table of constants, or a list of either, as curves with distinct names."""
    listed = given if isinstance(given, list | tuple) else [given]
    if not listed:
        raise ValueError('the list is empty. Name a curve, such as "iec-si".')
    curves: dict[str, Characteristic] = {}
    for number, entry in enumerate(listed, 1):
        for curve in _curves(entry, f"custom-{number}" if len(listed) > 1 else "custom"):
            if curve.name.casefold() in curves:
                raise ValueError(f'the curve "{curve.name}" is listed twice. Remove one.')
            curves[curve.name.casefold()] = curve
    return tuple(curves.values())


def curve_entries(curves: tuple[Characteristic, ...]) -> list[Any]:
    """The reverse of `curve_choices`: each run of exponents is one table again."""
    entries: list[Any] = []
    for name, run in groupby(curves, _family_name):
        members = list(run)
        first, last = members[0], members[-1]
        if name and isinstance(first, Curve) and isinstance(last, Curve) and first.p < last.p:
            step = float(f"{(last.p - first.p) / (len(members) - 1):.10g}")
            exponents = {"min": first.p, "max": last.p, "step": step}
            table = {**non_default(first), "p": exponents, "name": name}
            with suppress(ValueError):
                if _curves(table, name) == members:
                    entries.append(table)
                    continue
        entries += members
    return entries


def _family_name(curve: Characteristic) -> str | None:
    match = _MEMBER.fullmatch(curve.name)
    return match[1] if match else None


def _form_of(keys: dict[str, Any]) -> type[Characteristic]:
    if "form" not in keys:
        for name, form in FORMS.items():
            if "p" not in keys and len(keys.keys() & folded(form.model_fields)) > 4:
                raise FieldError((), f'these constants need their form. Add form = "{name}".')
        return Curve
    if not isinstance(name := keys["form"], str) or name not in FORMS:
        raise FieldError(("form",), f'unknown form "{name}". {suggestion(str(name), FORMS)}')
    return FORMS[name]


def _curves(entry: Any, unnamed: str) -> list[Characteristic]:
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
    if "form" not in keys and isinstance(exponents := keys.get("p"), dict):
        try:
            span = _Exponents(**exponents)
        except FieldError as error:
            raise FieldError(("p", *error.place), error.cause) from None
        first = Curve(**{"name": unnamed, **keys, "p": span.min})
        steps = range(step_count(span.min, span.max, span.step) + 1)
        values = (float(f"{span.min + span.step * k:.12g}") for k in steps)
        return [first.replace(p=p, name=f"{first.name} (p = {p:.12g})") for p in values]
    curve = _form_of(keys)(**entry) if isinstance(entry, dict) else entry
    if not isinstance(curve, Characteristic):
        raise ValueError('this is no curve. Give a name such as "iec-si", or { a = ..., p = ... }.')
    if RESERVED.get(curve.name.lower(), curve) != curve:
        raise ValueError(f'"{curve.name}" is a standard curve with other constants. Rename yours.')
    return [curve.replace(name=unnamed) if curve.name == "custom" != unnamed else curve]
