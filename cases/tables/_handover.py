"""The format of the sheet to hand over: what its writer and the settings reader agree on.

It is an ordinary settings table, with one hidden line. That gives the format's version, and a
digest of each sentence that we wrote. So our own verdict is not taken for an engineer's remark on
the protection, and an added or edited sentence is.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from functools import partial
from itertools import zip_longest

from docr.cases.errors import InputError
from docr.cases.records import Characteristic, Curve, Fuse
from docr.cases.tables._sheet import Cell, Sheet, SheetRow, nonblank, text_of

HANDOVER_FORMAT = 1
_NAME = "pyomo-docr settings sheet format"
_STAMP = re.compile(rf"{_NAME} ([0-9]{{1,9}})\b(.*)", re.DOTALL)
_STAMP_ROWS = 50

SWITCHED_OFF = "it is switched off, so it clears no fault"
"""The end of the finding on a relay that its table takes out of service."""
BUILT_CURVES = "docr curves"
"""In the `attrs` of a repair's settings: the name of each curve that is listed under another."""


class Heading(StrEnum):
    """The columns of the table of settings, in their order."""

    DEVICE = "Device"
    ELEMENT = "Element"
    BUS = "Bus"
    TOWARDS = "Towards"
    KV = "Voltage (kV)"
    DIRECTION = "Direction"
    IN_SERVICE = "In service"
    CT = "CT ratio"
    CT_ORIGIN = "CT origin"
    CURVE = "Curve"
    PICKUP = "Pickup, primary (A)"
    PS = "Pickup, secondary (A)"
    DIAL_TYPE = "Dial type"
    DIAL = "Dial"
    ADDER = "Time adder (s)"
    CAP = "Cap (\xd7 pickup)"
    HIGHSET = "High-set, primary (A)"
    HIGHSET_PS = "High-set, secondary (A)"
    HIGHSET_TIME = "High-set time (s)"


DESCRIPTIVE = (Heading.BUS, Heading.TOWARDS, Heading.KV, Heading.CT_ORIGIN)
"""The columns that set nothing, and are not read back."""

FUSE_HEADINGS = (
    *("Fuse", "Melting current (A)", "Melting time (s)"),
    *("Clearing current (A)", "Clearing time (s)"),
)
DIAL_TYPES = ("TMS", "TDS", "seconds")


def dial_type(curve: Characteristic) -> str:
    """What the dial is called: TMS on a curve of the IEC's form, and seconds for definite time."""
    if isinstance(curve, Curve) and (curve.a, curve.b) == (0, 1):
        return "seconds"
    return "TMS" if isinstance(curve, Curve) and not curve.b else "TDS"


def fuse_rows(fuses: Iterable[Fuse]) -> Iterator[list[Cell]]:
    """The rows under `FUSE_HEADINGS`: one for each point."""
    for fuse in fuses:
        for melting, clearing in zip_longest(fuse.melting, fuse.clearing, fillvalue=("", "")):
            yield [fuse.id, *melting, *clearing]


def stamp(sentences: Iterable[str]) -> str:
    """The hidden line of a sheet that has these sentences, each alone in its row."""
    return " ".join([_NAME, str(HANDOVER_FORMAT), *dict.fromkeys(map(_digest, sentences))])


def without_own_text(sheets: list[Sheet]) -> list[Sheet]:
    """The sheets of a file. If it has a stamp, they lose that and the sentences which it lists."""
    own: set[str] = set()
    for sheet in sheets:
        texts = (text_of(cell) for _, cells in sheet.rows(_STAMP_ROWS) for cell in cells)
        for match in filter(None, map(_STAMP.fullmatch, texts)):
            if int(match[1]) > HANDOVER_FORMAT:
                raise InputError(
                    f"{sheet.name}: format {match[1]} of the settings sheet is newer than this "
                    f"release reads (format {HANDOVER_FORMAT}). Upgrade pyomo-docr."
                )
            own |= {_digest(match[0]), *match[2].split()}
    if not own:
        return sheets
    return [replace(s, rows=partial(_other_rows, s, own), is_handover=True) for s in sheets]


def _other_rows(sheet: Sheet, own: set[str], most: int | None) -> list[SheetRow]:
    def others(cells: list[Cell]) -> list[Cell]:
        # A relay's row is kept whole, even if its name is one of our headings.
        if len(cells) - cells.count("") > 2:
            return cells
        return ["" if _digest(text_of(cell)) in own else cell for cell in cells]

    rows = sheet.rows(most and most + len(own))
    return nonblank(((number, others(cells)) for number, cells in rows), most)


def _digest(text: str) -> str:
    printed = "".join(filter(str.isprintable, "".join(text.split())))
    return hashlib.blake2s(printed.encode(), digest_size=5).hexdigest()
