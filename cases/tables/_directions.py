"""Whether a table calls a relay directional. That is a fact of the case, and no setting."""

import re
from collections.abc import Iterator

from docr.cases._text import folded
from docr.cases.records import Relay
from docr.cases.tables._elements import ElementRow
from docr.cases.tables._sheet import text_of

DIRECTION_HEADER = re.compile(r"(non\W?)?dir(ection(al(ity)?)?|\.)?( mode)?\W*")
_DIRECTIONAL = re.compile(r"forward|fwd|dir(ectional|\.)?")
_EITHER_WAY = re.compile(r"non\W?dir(ectional|\.)?|both")
_ANSWERS = {"yes": True, "y": True, "no": False, "n": False}


def is_directional(text: str, header: str) -> bool | None:
    """What a cell under a `DIRECTION_HEADER` says. None for anything else, such as "reverse"."""
    text, header = folded(text), folded(header)
    if text in _ANSWERS and "directional" in header:
        return _ANSWERS[text] != header.startswith("non")
    if header.startswith("non"):
        return None
    return True if _DIRECTIONAL.fullmatch(text) else False if _EITHER_WAY.fullmatch(text) else None


def direction_caveats(relay: Relay, rows: list[ElementRow]) -> Iterator[str]:
    """A case's faults and currents are made for its own directions, so no other can be audited."""
    words = {True: "directional", False: "non-directional"}
    for row in rows:
        for cell, column in row.stated("direction"):
            if is_directional(text_of(cell), column.header) != relay.directional:
                yield (
                    f'the column {column} makes relay "{relay.id}" {words[not relay.directional]}, '
                    f"and it was audited as {words[relay.directional]}, as in the case"
                )
