"""Tables for people: in the terminal, a page, Markdown or LaTeX."""

import math
import re
import unicodedata
from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lamda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lamda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{
        unicodedata.lookup(f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {name}"): (
            f"$\\{name.replace('amda', 'ambda')}$"
        )
        for name in _GREEK.split()
    },
}
# What pdfLaTeX sets without a package, beyond ASCII: Western European letters, and some signs.
_BASIC_LATEX = re.compile(
    "[ -~\u00c0-\u00cf\u00d1-\u00dd\u00df-\u00ef\u00f1-\u00fd\u00b0\u00b1\u00b5]"
)
_LATEX_WIDTH, _LATEX_ROWS = 96, 43
"""The characters across, and the rows, that fit on a page at 10 pt."""
_GAP = 2
"""The characters between two columns."""

SETTINGS = {
    "relay": ("Relay", ""),
    "curve": ("Curve", ""),
    "tds": ("TDS", ".6f"),
    "ps": ("PS", ".6g"),
    "pickup": ("Pickup (A)", ".6g"),
}
_KEYS = (
    ("Primary", "Backup", "Margin (s)"),
    ("Relay", "TDS", "Pickup (A)"),
    ("Method", "Best", "Median"),
    ("Method", "Best gap", "Median gap"),
    ("Method", "Printed", "Gap"),
    ("Method", "Printed", "Our best"),
    ("Primary", "Backup"),
    ("Method",),
)
"""The headers of the columns that a narrow screen keeps: the first set that a table has."""


class TextTable(NamedTuple):
    headers: list[str]
    """Neighbours whose headers have the same first line are a group, under that line."""
    rows: list[list[str]]
    labels: int
    """How many columns at the left are text."""


def shown(value: Any, form: str = "") -> str:
    return "-" if pd.isna(value) else format(value, form)


def table_of(frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> TextTable:
    """`columns` maps each name to its header and its format. Those with no format are text."""
    forms = [form for _, form in columns.values()]
    rows = [
        [shown(value, form) for value, form in zip(row, forms, strict=True)]
        for row in frame[list(columns)].itertuples(index=False, name=None)
    ]
    labels = next((index for index, form in enumerate(forms) if form), len(forms))
    return TextTable([header for header, _ in columns.values()], rows, labels)


def groups(table: TextTable) -> list[tuple[str, int]]:
    """The name and number of columns of each group. Empty if the table has no groups."""
    names = [header.rpartition("\n")[0] for header in table.headers]
    return [(name, len([*run])) for name, run in groupby(names)] if any(names) else []


def column_names(table: TextTable) -> list[str]:
    return [header.rpartition("\n")[2] for header in table.headers]


def key_columns(table: TextTable) -> list[int]:
    """The columns that stay side by side on a narrow screen. The rest go under each row."""
    headers = table.headers
    if len(headers) <= 3:
        return [*range(len(headers))]
    keys = next((keys for keys in _KEYS if set(keys) <= set(headers)), headers[:1])
    return [headers.index(key) for key in keys]


def cell_labels(table: TextTable) -> list[str]:
    """The header that goes before each cell on a narrow screen. A group's first cell names it."""
    parts = [header.rpartition("\n") for header in table.headers]
    before = ["", *(group for group, _, _ in parts)]
    return [
        f"{group}: {name}" if group not in ("", last) else name
        for (group, _, name), last in zip(parts, before, strict=False)
    ]


def split(table: TextTable, width: int = 150) -> list[TextTable]:
    """The parts of a wide table, each with the labels of the rows.

    A blank row ends a part, and the row after it has the headers of the next. Groups are dealt into
    parts of about `width` characters.
    """
    panels = [[*rows] for filled, rows in groupby([table.headers, *table.rows], any) if filled]
    wholes = (TextTable(headers, rows, table.labels) for headers, *rows in panels)
    return [part for whole in wholes for part in _dealt(whole, width)]


def _dealt(table: TextTable, width: int) -> list[TextTable]:
    labels, sizes = table.labels, _widths(table)
    if not groups(table):
        return [_only(table, [number for number, size in enumerate(sizes) if size > _GAP])]
    parts: list[list[int]] = []
    start, room = labels, 0
    for name, count in groups(table._replace(headers=table.headers[labels:])):
        size = max(sum(sizes[start : start + count]), len(name) + _GAP)
        if size > room:
            parts.append([*range(labels)])
            room = width - sum(sizes[:labels])
        parts[-1] += range(start, start + count)
        start, room = start + count, room - size
    return [_only(table, part) for part in parts] or [table]


def _widths(table: TextTable) -> list[int]:
    columns = zip(column_names(table), *table.rows, strict=True)
    return [max(map(len, column)) + _GAP for column in columns]


def _only(table: TextTable, columns: list[int]) -> TextTable:
    headers, *rows = ([row[n] for n in columns] for row in (table.headers, *table.rows))
    return TextTable(headers, rows, table.labels)


def html(table: TextTable) -> str:
    return str(pd.DataFrame(table.rows, columns=table.headers).to_html(index=False))


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def markdown(table: TextTable) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |\n"

    def whole(part: TextTable) -> str:
        rule = "|---" * part.labels + "|--:" * (len(part.headers) - part.labels) + "|\n"
        return line(part.headers) + rule + "".join(map(line, part.rows))

    return "\n".join(map(whole, split(table)))


def latex_text(text: str) -> str:
    """Text for any engine. pdfLaTeX prints the code point of a letter that it would stop at."""
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    parts = []
    for basic, run in groupby(
        " ".join(words), lambda c: c in _LATEX or bool(_BASIC_LATEX.match(c))
    ):
        letters = [*run]
        if basic:
            parts += [_LATEX.get(letter, letter) for letter in letters]
        else:
            codes = "".join(f"(U+{ord(letter):04X})" for letter in letters)
            parts.append(rf"\ifdefined\Uchar {''.join(letters)}\else {codes}\fi{{}}")
    return re.sub("-(?=-)", "-{}", "".join(parts))


def latex(table: TextTable) -> str:
    """One tabular, or several if it would not fit on a page."""
    tabulars = []
    for part in split(table, _LATEX_WIDTH):
        pages = math.ceil(len(part.rows) / _LATEX_ROWS) or 1
        rows = math.ceil(len(part.rows) / pages)
        for page in range(pages):
            tabulars.append(_tabular(part._replace(rows=part.rows[page * rows :][:rows])))
    return "\n\\medskip\\noindent\n".join(tabulars)


def latex_paragraph(table: TextTable) -> str:
    """As `latex`, standing alone, and in smaller type if it would be wider than the page."""
    width = max(sum(_widths(part)) for part in split(table, _LATEX_WIDTH)) / _LATEX_WIDTH
    size = "\\scriptsize" if width > 1.25 else "\\footnotesize"
    smaller = f"{size}\\setlength{{\\tabcolsep}}{{3pt}}" * (width > 1)
    return f"{{{smaller}\\noindent\n{latex(table)}\\par}}\\medskip\n"


def _tabular(table: TextTable) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(latex_text, cells)) + " \\\\\n"

    head = line(column_names(table))
    if spans := [rf"\multicolumn{{{n}}}{{c}}{{{latex_text(name)}}}" for name, n in groups(table)]:
        head = " & ".join(spans) + " \\\\\n" + head
    columns = "l" * table.labels + "r" * (len(table.headers) - table.labels)
    body = "\\hline\n".join(["", head, "".join(map(line, table.rows)), ""])
    return f"\\begin{{tabular}}{{{columns}}}\n{body}\\end{{tabular}}\n"
