"""A study's tables for people: in the terminal, a page, Markdown or LaTeX."""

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
TESTS = {
    "case": ("Case", ""),
    "test": ("Test", ""),
    "methods": ("Methods", ""),
    "better": ("Better at 5%", ""),
    "samples": ("n", "d"),
    "p_value": ("p", ".2g"),
    "p_holm": ("p (Holm)", ".2g"),
}


class Table(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    labels: int
    """How many columns at the left are text."""


def shown(value: Any, form: str = "") -> str:
    return "-" if pd.isna(value) else format(value, form)


def table_of(frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> Table:
    """`columns` maps each name to its header and its format. Those with no format are text."""
    forms = [form for _, form in columns.values()]
    rows = [
        [shown(value, form) for value, form in zip(row, forms, strict=True)]
        for row in frame[list(columns)].itertuples(index=False, name=None)
    ]
    labels = next((index for index, form in enumerate(forms) if form), len(forms))
    return Table([header for header, _ in columns.values()], rows, labels)


def html(table: Table) -> str:
    return str(pd.DataFrame(table.rows, columns=table.headers).to_html(index=False))


def markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        plain = (re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(plain)} |\n"

    rule = "|---" * table.labels + "|--:" * (len(table.headers) - table.labels) + "|\n"
    return line(table.headers) + rule + "".join(map(line, table.rows))


def latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        plain = ("".join(_LATEX.get(c, c) for c in " ".join(cell.split())) for cell in cells)
        return " & ".join(plain) + " \\\\\n"

    columns = "l" * table.labels + "r" * (len(table.headers) - table.labels)
    body = "\\hline\n".join(["", line(table.headers), "".join(map(line, table.rows)), ""])
    return f"\\begin{{tabular}}{{{columns}}}\n{body}\\end{{tabular}}\n"
