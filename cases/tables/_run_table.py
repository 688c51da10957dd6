"""Reading a table of another program's optimisation runs, split into the settings of each run."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from docr.cases.errors import InputError, listing
from docr.cases.tables._cell_range import cropped, range_hint
from docr.cases.tables._sheet import UNREADABLE, Cell, Sheet, SheetRow, shown, text_of
from docr.cases.tables._sources import FRAME_NAME, open_sheets
from docr.cases.tables._vocabulary import SETTINGS, meaning_of

_NEEDED = ("method", "seed", "relay", "tds")
_KEYS = ("case", "formulation", "method", "seed", "evaluations")
_SETTINGS = ("relay", "tds", "ps", "pickup", "curve")
_RESULT = re.compile(
    r"best|final|total|(run|cpu|wall|elapsed)?(time)?|s|ms|sec(ond)?s?|fit(ness)?|cost|score|value"
    r"|obj|of|f|fval|fbest|penalty|violations?|feasible|status|iter(ation)?s?|gen(eration)?s?"
    r"|pop(ulation)?(size)?|size|max|n?fe[sv]|evals?|dim|trial"
)
"""The words in the headers of what a program reports on a whole run."""
_HEADER_SEARCH_ROWS = 50
_WHOLE = re.compile(r"([0-9]{1,20})([.,]0{1,2}|[.,]0{4,})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.' \xa0\u202f][0-9]{3})+")
_EXPONENT = re.compile(r"[0-9]+([.,][0-9]+)?[eE]\+?[0-9]{1,2}")


class TableRun(NamedTuple):
    table: str
    place: str
    """The file and its first row, for a message."""
    case: str
    formulation: str
    """Like `case`, it is empty where the table gives none."""
    method: str
    seed: int
    evaluations: int | None
    settings: Any
    """A DataFrame for `read_settings`, labelled by the file's row numbers."""


def read_runs(source: Any, area: str | None, ignored: Collection[str]) -> list[TableRun]:
    """The runs in a CSV, TSV, xlsx or JSON file or a DataFrame, with a row for each relay."""
    import pandas as pd

    sheet, start, header = _find_header(source, area)
    if guess := next((note for note in sheet.notes if "a guess" in note), None):
        read_as = guess.partition(" (a guess")[0]
        warnings.warn(
            f"{source} was read as {read_as}. Use UTF-8 if names look wrong.", stacklevel=2
        )
    keys = [_header_key(cell) for cell in header]
    hint = range_hint(sheet, "--range")
    groups: dict[tuple[str, str, str, int], list[SheetRow]] = {}
    for number, given in sheet.rows(None)[start + 1 :]:
        cells = [*given, *[""] * (len(keys) - len(given))]
        row = dict(zip(keys, cells, strict=False))
        if _header_key(row["seed"]) == "seed" and [*map(_header_key, cells[: len(keys)])] == keys:
            continue  # Files that were joined repeat their header.
        if any(cell != "" for cell in cells[len(keys) :]):
            raise InputError(
                f"{sheet.place(number)} has more cells than the header. Put quotes around text "
                f"or numbers that hold the separator.{hint}"
            )
        case, formulation, method = (text_of(row.get(key, "")) for key in _KEYS[:3])
        if not (method := " ".join(method.split())) or method.startswith(UNREADABLE):
            raise InputError(
                f"{sheet.place(number)}: it names no method. Give one in each row.{hint}"
            )
        seed = _whole_number(row["seed"], "seed", sheet.place(number), 0)
        groups.setdefault((case, formulation, method, seed), []).append((number, cells))
    if not groups:
        raise InputError(f"{sheet.name} has a header and no runs. Add a row for each relay.")
    dropped = {*map(_header_key, ignored), *_KEYS, ""}
    settings = [
        at
        for at, key in enumerate(keys)
        if key not in dropped
        and not _is_result(key, ({cells[at] for _, cells in rows} for rows in groups.values()))
    ]
    runs = [
        TableRun(
            sheet.name,
            sheet.place(rows[0][0]),
            *key,
            _evaluations(sheet, rows, keys),
            pd.DataFrame(
                [[cells[index] for index in settings] for _, cells in rows],
                index=[number for number, _ in rows],
                columns=[text_of(header[index]) for index in settings],
                dtype=object,
            ),
        )
        for key, rows in groups.items()
    ]
    for run in runs:
        run.settings.attrs[FRAME_NAME] = f'{run.place}, seed {run.seed} of "{run.method}"'
    return runs


def _is_result(key: str, values: Iterable[set[Cell]]) -> bool:
    """Whether a column gives one figure for each run, such as its fitness, and no setting."""
    words = re.findall(r"[^\W_]+", key)
    return all(map(_RESULT.fullmatch, words)) and all(len(own) == 1 for own in values)


def _header_key(cell: Cell) -> str:
    """A header in lower case and without its unit. Names for the dial and relay become ours."""
    word = re.sub(r"\s*[(\[].*", "", text_of(cell)).strip().casefold()
    role = SETTINGS.meanings.get(meaning_of(word).words or frozenset())
    return role if role in ("tds", "relay") else word


def _headers(source: Any, area: str | None) -> Iterator[tuple[Sheet, int, list[Cell]]]:
    for whole in open_sheets(source, "runs", None, None):
        sheet = whole if area is None else cropped(whole, area, "--range")
        rows = [cells for _, cells in sheet.rows(_HEADER_SEARCH_ROWS)]
        if rows:
            start = max(range(len(rows)), key=lambda index: _count_known_headers(rows[index]))
            yield sheet, start, rows[start]


def _count_known_headers(cells: list[Cell]) -> int:
    return len({*map(_header_key, cells)} & {*_KEYS, *_SETTINGS})


def _find_header(source: Any, area: str | None) -> tuple[Sheet, int, list[Cell]]:
    fix = "A table of runs has the columns method, seed, relay, tds, and ps or pickup."
    found = sorted(_headers(source, area), key=lambda each: -_count_known_headers(each[2]))
    if not found:
        raise InputError(f"{source} is empty. {fix}")
    sheet, _, header = found[0]
    words, hint = [_header_key(cell) for cell in header], range_hint(sheet, "--range")
    if missing := [name for name in _NEEDED if name not in words]:
        raise InputError(f"{sheet.name} has no column {listing(missing)}. {fix}{hint}")
    if twice := [name for name in _KEYS if words.count(name) > 1]:
        raise InputError(f"{sheet.name} has the column {twice[0]} twice. Keep one.{hint}")
    whole = [each.title for each, _, cells in found if {*_NEEDED} <= {*map(_header_key, cells)}]
    if sheet.title and len(whole) > 1:
        raise InputError(f"{source}: the sheets {listing(whole)} all hold runs. Join them in one.")
    return found[0]


def _evaluations(sheet: Sheet, rows: list[SheetRow], keys: list[str]) -> int | None:
    if "evaluations" not in keys:
        return None
    stated = [(number, cells[keys.index("evaluations")]) for number, cells in rows]
    counts = {
        _whole_number(cell, "evaluations", sheet.place(number), 1): number
        for number, cell in stated
        if text_of(cell).lower() not in ("", "nan")
    }
    if len(counts) > 1:
        raise InputError(
            f"{sheet.place(max(counts.values()))}: one run has the evaluations {listing(counts)}. "
            "Give each run its own seed, and one count."
        )
    return next(iter(counts), None)


def _whole_number(cell: Cell, name: str, place: str, least: int) -> int:
    text, value = text_of(cell), -1.0
    if match := _WHOLE.fullmatch(text):
        value = int(match[1])
    elif _GROUPED.fullmatch(text) and isinstance(cell, str) and name == "evaluations":
        value = int(re.sub(r"\D", "", text))
    elif _EXPONENT.fullmatch(text) or re.fullmatch(r"[0-9]{1,15}[.,]000", text):
        value = float(text.replace(",", "."))
    if value < least or value != int(value):
        raise InputError(f"{place}: {name} is {shown(cell)}. Give a whole number, {least} or more.")
    return int(value)
