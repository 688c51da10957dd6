"""Tables for people: in the terminal, a page, Markdown or LaTeX."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"\\{character}" for character in "&%$#_{}"},
}

SETTINGS = {
    "relay": ("Relay", ""),
    "curve": ("Curve", ""),
    "tds": ("TDS", ".6f"),
    "ps": ("PS", ".6g"),
    "pickup": ("Pickup (A)", ".6g"),
}


class TextTable(NamedTuple):
    headers: list[str]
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


def html(table: TextTable) -> str:
    return str(pd.DataFrame(table.rows, columns=table.headers).to_html(index=False))


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def markdown(table: TextTable) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |\n"

    rule = "|---" * table.labels + "|--:" * (len(table.headers) - table.labels) + "|\n"
    return line(table.headers) + rule + "".join(map(line, table.rows))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def latex(table: TextTable) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(latex_text, cells)) + " \\\\\n"

    columns = "l" * table.labels + "r" * (len(table.headers) - table.labels)
    body = "\\hline\n".join(["", line(table.headers), "".join(map(line, table.rows)), ""])
    return f"\\begin{{tabular}}{{{columns}}}\n{body}\\end{{tabular}}\n"
