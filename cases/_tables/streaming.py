"""A worksheet's values, row by row.

openpyxl builds several objects for each cell, which is most of the time that a large import takes.
So plain text and numbers get a short path here, and every other cell is left to it.
"""

from collections.abc import Iterator
from typing import Any

from openpyxl.utils import column_index_from_string
from openpyxl.worksheet._reader import INLINE_STRING, VALUE_TAG, WorkSheetParser

_TEXT_TAG = INLINE_STRING.removesuffix("is") + "t"


def row_values(page: Any) -> Iterator[tuple[int, list[Any]]]:
    """Each stored row of a read-only worksheet with its number, whatever size the file states."""
    book = page.parent
    with page._get_source() as source:
        parser = _Parser(
            source,
            page._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for number, cells in parser.parse():
            row = dict(cells)
            yield number, [row.get(column) for column in range(1, max(row, default=0) + 1)]


class _Parser(WorkSheetParser):  # type: ignore[misc]
    def parse_cell(self, element: Any) -> tuple[int, Any]:
        """The column, from 1, and the value."""
        place, value = element.get("r"), self._plain(element) if len(element) == 1 else None
        if place is None or value is None:
            cell = super().parse_cell(element)
            return cell["column"], cell["value"]
        self.col_counter: int = column_index_from_string(place.rstrip("0123456789"))
        return self.col_counter, value

    def _plain(self, element: Any) -> Any:
        kind, content = element.get("t", "n"), element[0]
        if content.tag == INLINE_STRING:
            return content[0].text if len(content) == 1 and content[0].tag == _TEXT_TAG else None
        if content.tag != VALUE_TAG or not content.text:
            return None
        if kind == "n" and int(element.get("s") or 0) not in self.date_formats:
            return int(content.text) if content.text.lstrip("-").isdigit() else float(content.text)
        return self.shared_strings[int(content.text)] if kind == "s" else None
