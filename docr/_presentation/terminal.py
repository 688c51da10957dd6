"""What the commands print. Text from a user's file is never read as markup or control codes."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROLS.sub(lambda match: ascii(match[0])[1:-1], str(text)), style=style)


def say(text: object = "", style: str = "", *, stderr: bool = False) -> None:
    Console(stderr=stderr).print(plain(text, style), soft_wrap=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """Print a table whose first `labels` columns are text, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(plain(header), justify="left" if index < labels else "right")
    for row in rows:
        table.add_row(*map(plain, row))
    # Never truncate a number to fit the window.
    Console(width=10_000).print(table)


def print_json(document: Any) -> None:
    from docr._records.documents import json_text

    sys.stdout.write(json_text(document))


@contextmanager
def printed_afterwards(result: Any, as_json: bool, screen: Callable[[Any], None]) -> Iterator[None]:
    """Print a result after its files are written, even if writing one of them fails."""
    try:
        yield
    finally:
        print_json(result.to_dict()) if as_json else screen(result)


@contextmanager
def working(task: str) -> Iterator[None]:
    """Show a spinner and the time on standard error, on a terminal."""
    with _display(SpinnerColumn(), task, TimeElapsedColumn()) as display:
        display.add_task(task, total=None)
        yield


@contextmanager
def proving(task: str) -> Iterator[Callable[[float, float], None]]:
    """As `working`, and yield a function that shows the best objective, the bound and the gap."""
    with _display(SpinnerColumn(), task, TimeElapsedColumn(), "{task.description}") as display:
        line = display.add_task("", total=None)
        yield lambda best, bound: display.update(line, description=standing(best, bound))


def standing(best: float, bound: float) -> str:
    known = {"objective": best, "bound": bound}
    facts = [f"{name} {value:.6f}" for name, value in known.items() if math.isfinite(value)]
    if len(facts) == 2 and best:
        facts.append(f"gap {abs(best - bound) / abs(best):.4%}")
    return ", ".join(facts)


@contextmanager
def _display(*columns: Any) -> Iterator[Progress]:
    display = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    # What Pyomo or a user's optimiser prints must not end up in a JSON document.
    with nullcontext() if display.disable else display, redirect_stdout(sys.stderr):
        yield display


@contextmanager
def progress(task: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws a bar on standard error, on a terminal."""
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with _display(*columns) as bar:
        line = bar.add_task(task, total=None)
        yield lambda done, total: bar.update(line, completed=done, total=total)
