"""A quick count of a table's pairs, so that one past the limit is refused before it is read."""

import re
from itertools import islice

from docr.cases import limits
from docr.cases.errors import InputError
from docr.cases.tables._header import Header
from docr.cases.tables._sheet import Sheet

_CURRENT = re.compile(r"[\n;|&/,](?:(?<!,)| ) *+-?[0.,]*+[1-9]")


def require_few_pairs(sheet: Sheet, header: Header) -> None:
    """Refuse a table with too many backup currents. The full read counts them again, exactly."""
    positions = [c.position for block in header.blocks for c in block.get("backup_current", ())]
    rows, count = iter(sheet.scan(limits.PAIRS)), 0
    while positions and (chunk := list(islice(rows, 200))):
        for position in positions:
            cells = [f"\n{row[position]}" for row in chunk if len(row) > position]
            count += len(_CURRENT.findall("".join(cells)))
        if count > limits.PAIRS:
            raise InputError(
                f"{sheet.name}: its number of pairs is past the limit of {limits.PAIRS:,}. "
                "Split the network."
            )
