"""The base class of a case's records: immutable, strictly typed, and with readable errors."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from reprlib import repr as brief
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from docr.cases import limits
from docr.cases.errors import InputError, suggestion

Place = tuple[str | int, ...]

_LARGEST = 1e9

NUMBER, TABLE = "<number>", "<table>"
"""Pydantic's tags for a key that is a number or a table. Error messages leave them out."""


_KEY_PLACES = {
    "cti": "at the top of the file, or in a fault",
    **dict.fromkeys(("min_multiple", "backup_weight"), "at the top of the file"),
    **dict.fromkeys(
        ("ct", "curve", "tds", "ps", "backup_time", "max_multiple", "highset", "directional"),
        "in a relay, or under defaults",
    ),
    "time": "in a relay, under defaults, or in a fault",
    "weight": "in a fault",
    **dict.fromkeys(("melting", "clearing"), "in a fuse"),
    **dict.fromkeys(("outages", "infeeds", "fault_ohm"), "under sweep"),
    **dict.fromkeys(
        ("bus", "line", "overload", "breakers", "transformer_relays", "inrush"), "under network"
    ),
}


class FieldError(InputError):
    """An error at a known place in a record."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(place, cause)
        self.place, self.cause = place, cause

    def __str__(self) -> str:
        words: list[str] = []
        for before, part in zip((None, *self.place), self.place, strict=False):
            if isinstance(part, int) and before in ("relays", "faults"):
                words[-1] = f"{before[:-1]} {part + 1}"
            else:
                words.append(f"item {part + 1}" if isinstance(part, int) else part)
        return f"{', '.join(words)}: {self.cause}" if words else self.cause


def unknown_key(key: str, known: Iterable[str], place: Place = ()) -> FieldError:
    """The error for an unknown key: where it belongs if another table has it, or a near name."""
    fix = f"It belongs {_KEY_PLACES[key]}." if key in _KEY_PLACES else suggestion(key, known)
    return FieldError(place, f'unknown key "{key}". {fix}')


def _label(value: Any) -> Any:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=1 / _LARGEST, le=_LARGEST)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=_LARGEST)]
Signed = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-_LARGEST, le=_LARGEST)]
Label = Annotated[str, Field(strict=True, min_length=1), BeforeValidator(_label)]


def between_commas(given: Any) -> Any:
    """Text as the list of its parts. Anything else passes through."""
    return given.split(",") if isinstance(given, str) else given


def folded(table: Mapping[Any, Any]) -> dict[str, Any]:
    """`table` with its keys in lower case and trimmed."""
    result: dict[str, Any] = {}
    for key, value in table.items():
        plain = str(key).strip().lower()
        if plain in result:
            raise FieldError((), f'the key "{plain}" is given twice. Remove one.')
        result[plain] = value
    return result


class Record(BaseModel):
    """An immutable part of a case. A bad value raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, /, **keys: Any) -> None:
        fields = type(self).__pydantic_fields__
        if not keys.keys() <= fields.keys():
            spelling = {field.lower(): field for field in fields}
            keys = folded(keys)
            for key in keys:
                if key not in spelling:
                    raise unknown_key(key, fields)
            keys = {spelling[key]: value for key, value in keys.items()}
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise _field_error(error.errors()[0]) from None

    def replace(self, **changes: Any) -> Self:
        """Make a validated copy with some fields changed.

        Parameters
        ----------
        **changes
            The new values by field name, in any form that the constructor takes. Each replaces
            the whole field: a dictionary is not merged with the old value.

        Returns
        -------
        Self
            A new record of the same class. The original is unchanged.

        Raises
        ------
        InputError
            If a field is unknown, or the changed record is not valid.
        """
        return type(self)(**{**self._given(), **changes})

    def _given(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}


def non_default(record: Record) -> dict[str, Any]:
    """The keys that differ from their defaults, and a curve's `form`."""
    fields = type(record).__pydantic_fields__
    return {
        key: value
        for key, value in record
        if key == "form" or value not in (fields[key].default, {})
    }


def step_count(low: float, high: float, step: float) -> int:
    """How many whole steps fit between `low` and `high`."""
    return math.floor((high - low) / step + 1e-9)


def check_range(low: float | None, high: float | None, step: float | None = None) -> None:
    if low is None or high is None:
        return
    if low > high:
        raise ValueError(f"min {low:g} is above max {high:g}. Swap or correct them.")
    if step:
        fix = "Use a larger step, or none for a continuous setting."
        limits.require_at_most((high - low) / step, limits.STEPS, "steps", fix)


def _field_error(error: ErrorDetails) -> FieldError:
    kind, context = error["type"], error.get("ctx", {})
    place = tuple(part for part in error["loc"] if part not in (NUMBER, TABLE))
    inner = context.get("error")
    if isinstance(inner, FieldError):
        return FieldError(place + inner.place, inner.cause)
    if inner is not None:
        return FieldError(place, str(inner))
    if kind == "missing":
        return FieldError(place[:-1], f'"{place[-1]}" is missing. Add it.')
    return FieldError(place, _cause(kind, error["input"], context, error["msg"]))


def _cause(kind: str, value: Any, context: dict[str, Any], message: str) -> str:
    shown = brief(value)
    match kind:
        case "greater_than_equal" if value < 0:
            return f"{shown} is negative. Give a positive number."
        case "greater_than_equal":
            return f"{shown} is too small. Give at least {context['ge']:g}."
        case "greater_than":
            return f"{shown} is too small. Give more than {context['gt']:g}."
        case "less_than_equal":
            return f"{shown} is too large. Give at most {context['le']:g}."
        case "finite_number":
            return f"{shown} is not finite. Give an ordinary number."
        case "float_type":
            return f"{shown} is not a number. Write one such as 0.3, without quotes or a unit."
        case "int_type":
            return f"{shown} is not a whole number. Write one without quotes or a point."
        case "bool_type":
            return f"{shown} is not true or false. Write one, without quotes."
        case "string_type":
            return f"{shown} is not text. Put it in quotes."
        case "too_short" | "string_too_short":
            return "it is empty. Give it at least one entry."
        case "model_type":
            record = next(r for r in Record.__subclasses__() if r.__name__ == context["class_name"])
            keys = ", ".join(f"{key} = ..." for key in list(record.model_fields)[:2])
            return f"{shown} is not a table. Write it as {{ {keys} }}."
        case "dict_type":
            return f"{shown} is not a table. Write it as {{ key = value, ... }}."
        case "tuple_type":
            return f"{shown} is not a list. Write it as [..., ...]."
    return f"{shown} is not accepted. {message}."
