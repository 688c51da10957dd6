"""A relay's curves, once a row has stated its curve and its time adder."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from docr.cases._curve_names import curve_name, is_any_inverse
from docr.cases.errors import listing
from docr.cases.records import NAMED_CURVES, Characteristic, Relay
from docr.cases.tables._elements import ElementRow, element_named
from docr.cases.tables._numbers import is_blank
from docr.cases.tables._sheet import shown, text_of
from docr.cases.tables._table import Table

_STANDARD = " (standard)"
_MADE_NAME = re.compile(r"(.+) \+ ([0-9]+(?:\.[0-9]+)?) s")


class Curves(NamedTuple):
    stated: Characteristic
    offered: tuple[Characteristic, ...]
    """The case's. An adder that none of them has is the relay's own, and so is put on each."""


def stated_curves(table: Table, row: ElementRow, relay: Relay, adder: float | None) -> Curves:
    """The curve that a row states. `adder` is None if the row gives none.

    A curve's name includes its adder, unless a blank in a column of adders asks for the case's.
    """
    fitting, named = _fitting(table, row, relay)
    for cell, column in row.cells("curve"):
        if (in_name := _split(text_of(cell), row)[1]) is None:
            continue
        if adder is not None and f"{adder:g}" != f"{in_name:g}":
            cause = f"{shown(cell)} has another time adder than the row's {adder:g} s. Correct one."
            raise table.error(row.number, column, cause)
        adder = in_name if adder is None else adder
    if named and adder is None and (named in fitting or not row.cells("delay")):
        adder = named.L if fitting else None
    if exact := [curve for curve in fitting if adder in (None, curve.L)]:
        fitting = exact
    shapes = {(*curve.constants.items(), curve.L if adder is None else adder) for curve in fitting}
    if named and not fitting:
        is_taken = any(curve.name == named.name for curve in relay.curve)
        curve = named.replace(name=f"{named.name}{_STANDARD}") if is_taken else named
    elif len(shapes) == 1:
        curve = named if named and named in fitting else fitting[0]
    else:
        offered = listing(curve.name for curve in relay.curve)
        cause = f'the row does not say which curve relay "{relay.id}" has, and the case offers'
        raise table.error(row.number, None, f"{cause} {offered}. Name it in a curve column.")
    if adder is None or exact:
        return Curves(curve, relay.curve)
    offer = {each.name: each for each in (_with_adder(own, adder) for own in relay.curve)}
    return Curves(_with_adder(curve, adder), (*offer.values(),))


def _fitting(
    table: Table, row: ElementRow, relay: Relay
) -> tuple[Sequence[Characteristic], Characteristic | None]:
    """The relay's curves that have the shape which a row states, and the curve that it names."""
    own = {curve.name.casefold(): curve for curve in relay.curve}
    named: dict[str, Characteristic] = {}
    is_inverse = False
    for cell, column in row.cells("curve"):
        text, _ = _split(text_of(cell), row)
        if curve := own.get(text.casefold()):
            named[text] = curve
        elif element_named(text, column.header) or is_blank(text):
            is_inverse |= is_any_inverse(text)
            if text.lower() == "none":
                table.caveats.append(f'relay "{relay.id}" has the curve "{text}", so may be off')
        else:
            try:
                name = curve_name(
                    text.removesuffix(_STANDARD),
                    column.header,
                    [curve.name for curve in relay.curve],
                )
            except ValueError as error:
                raise table.error(row.number, column, str(error)) from None
            named[text] = NAMED_CURVES[name]
            table.notes += [f"the curve {shown(text)} is read as {name}"] * (name != text.lower())
    curve = next(iter(named.values()), None)
    if len({*named.values()}) > 1 or (curve and is_inverse and is_flat(curve)):
        words = " and ".join(shown(cell) for cell, _ in row.cells("curve"))
        raise table.error(row.number, None, f"{words} are different curves. Correct one.")
    if curve:
        return [each for each in relay.curve if each.constants == curve.constants], curve
    return [each for each in relay.curve if not (is_inverse and is_flat(each))], None


def _split(text: str, row: ElementRow) -> tuple[str, float | None]:
    """A name that we gave to a curve that the case lacks, as its plain name and its adder."""
    if text.casefold() in row.curves or not (match := _MADE_NAME.fullmatch(text)):
        return text, None
    return match[1], float(match[2])


def is_flat(curve: Characteristic) -> bool:
    """Whether a curve is definite time."""
    return bool(curve.factor(100.0) == curve.factor(200.0))


def _with_adder(curve: Characteristic, seconds: float) -> Characteristic:
    if seconds == curve.L:
        return curve
    plain = (each for each in NAMED_CURVES.values() if each.constants == curve.constants)
    if not seconds and (standard := next(plain, None)):
        return standard
    return curve.replace(L=seconds, name=f"{curve.name} + {seconds:g} s")
