"""The errors a user can cause, each with its cause and its fix."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from itertools import islice
from numbers import Integral, Real
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Bad input or usage: a `ValueError` whose message gives the place, the cause and the fix."""


class UnsupportedModelError(InputError):
    """An `InputError` for a part of a model that a method cannot handle. The message names it."""


class ColumnError(InputError):
    """An error in identifying a table's columns.

    `fix` is kept apart from `cause` because it names command-line flags, which some callers lack.
    """

    def __init__(self, cause: str, fix: str = "") -> None:
        super().__init__(f"{cause} {fix}".strip())
        self.cause, self.fix = cause, fix


def suggestion(word: str, known: Iterable[str]) -> str:
    """A "Did you mean" sentence with the nearest of `known`, or else a list of them."""
    names = {name.casefold(): name for name in known}
    close = get_close_matches(word.strip().casefold(), islice(names, 5000), n=1)
    if close:
        return f'Did you mean "{names[close[0]]}"?'
    return f"Use one of: {listing(names.values(), 12)}."


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """The count with its noun, such as "1 fault" or "1,200 faults"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'this needs {module}, which did not import ({error}). Install the "{extra}" extra: '
            f'pip install "pyomo-docr[{extra}]"'
        ) from None


def require_positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}. Give a finite number above 0.")
    return float(value)


def require_time_limit(value: Any) -> float:
    """Seconds above 0, or inf for no limit."""
    unlimited = isinstance(value, Real) and value == math.inf
    return math.inf if unlimited else require_positive("time_limit", value)


def require_count(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)
