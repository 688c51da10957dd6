"""From a path or a DataFrame to the sheets that may hold a table."""

import json
import os
import re
from typing import Any

from docr.cases._text import decode
from docr.cases.errors import InputError, suggestion
from docr.cases.files import read_bytes
from docr.cases.tables._delimited import delimited_sheets
from docr.cases.tables._html import PAGE_START, html_sheets
from docr.cases.tables._sheet import Cell, Sheet, SheetRow, cell_of, nonblank
from docr.cases.tables._workbook import ARCHIVE, OLD_EXCEL, workbook_sheets
from docr.cases.tables._writing import SETTINGS_FORMAT

FRAME_NAME = "docr name"
"""The key in a DataFrame's `attrs` for what messages call it."""


def open_sheets(source: Any, key: str, sheet: str | None, encoding: str | None) -> list[Sheet]:
    """The sheets of `source`. A JSON document holds its table under `key`."""
    if not isinstance(source, str | os.PathLike):
        return _chosen([_frame_sheet(source, key)], sheet)
    name, content = str(source), read_bytes(source)
    if content.startswith((ARCHIVE, OLD_EXCEL)):
        return _chosen(workbook_sheets(content, name, hidden=sheet is not None), sheet)
    text, used, guessed = decode(content, name, encoding)
    if re.match(r"\s*(\{\s*[\"'}/]|\[\s*[][{])", text) or name.lower().endswith(".json"):
        return _chosen([_json_sheet(text, name, key)], sheet)
    if PAGE_START.match(text):
        return _chosen(html_sheets(text, name), sheet)
    doubt = " (a guess: if names look wrong, give --encoding)" if guessed else ""
    return _chosen(delimited_sheets(text, name, used.removesuffix("-sig") + doubt), sheet)


def _chosen(sheets: list[Sheet], title: str | None) -> list[Sheet]:
    if title is None or not sheets:
        return sheets
    name = sheets[0].name.rpartition(', sheet "')[0] or sheets[0].name
    if not sheets[0].title:
        raise InputError(f'{name} is no workbook, so it has no sheet "{title}". Name no sheet.')
    named = [s for s in sheets if s.title.strip().casefold() == str(title).strip().casefold()]
    if not named:
        hint = suggestion(str(title), (sheet.title for sheet in sheets))
        raise InputError(f'{name} has no sheet "{title}". {hint}')
    return named[:1]


def _frame_sheet(frame: Any, key: str) -> Sheet:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a {type(frame).__name__} is no table. Give a path or a DataFrame.")
    labels = frame.index
    if any(labels.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif labels.nlevels == 1 and not pd.api.types.is_numeric_dtype(labels):
        frame = frame.reset_index(names="id", allow_duplicates=True)
    depth = frame.columns.nlevels
    rows: list[SheetRow] = [
        (level - depth, [_frame_header(label) for label in frame.columns.get_level_values(level)])
        for level in range(depth)
    ]
    columns = [
        [
            "" if missing else cell_of(value)
            for value, missing in zip(column.to_numpy(), column.isna(), strict=True)
        ]
        for _, column in frame.items()
    ]
    rows += enumerate(map(list, zip(*columns, strict=True)))
    return Sheet(
        frame.attrs.get(FRAME_NAME, f"the {key} DataFrame"),
        lambda most: nonblank(rows, most),
        row_name=lambda row: f"row {labels[row]}" if row >= 0 else "header",
        first_column=None,
    )


def _frame_header(label: Any) -> Cell:
    """A column's name, without what pandas adds to blank and repeated ones."""
    return re.sub(r"^Unnamed: .*|(?<=\D)\.\d+$", "", str(label)).strip()


def _json_sheet(text: str, name: str, key: str) -> Sheet:
    try:
        document = json.loads(text, object_pairs_hook=_object, parse_constant=str)
    except RecursionError:
        raise InputError(f"{name}: its nesting is too deep. Look for unclosed brackets.") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}. Correct it there.") from None
    if isinstance(document, dict):
        _check_format(document.get("format", SETTINGS_FORMAT), name)
        document = document.get(key)
    if not (document and isinstance(document, list) and all(type(e) is dict for e in document)):
        raise InputError(f'{name} holds no {key}. Give a list of objects, alone or under "{key}".')
    header = list(dict.fromkeys(word for entry in document for word in entry))
    rows: list[SheetRow] = [(0, header)]
    rows += (
        (n, [cell_of(entry.get(word)) for word in header]) for n, entry in enumerate(document, 1)
    )
    return Sheet(
        name,
        lambda most: nonblank(rows, most),
        row_name=lambda row: f"entry {row}" if row else "keys",
        first_column=None,
    )


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in pairs:
        if key.strip().lower() in keys:
            raise ValueError(f'the key "{key}" is given twice')
        keys[key.strip().lower()] = value
    return keys


def _check_format(version: Any, name: str) -> None:
    if isinstance(version, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", version):
        version = int(version)
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(
            f'{name}: {version!r} is no format number. Write "format": {SETTINGS_FORMAT}.'
        )
    if version > SETTINGS_FORMAT:
        raise InputError(
            f"{name}: format {version} is newer than this release reads "
            f"(format {SETTINGS_FORMAT}). Upgrade pyomo-docr."
        )
