"""The `docr` command. Each command imports what it needs, so that `--help` stays quick."""

import io
import sys
import warnings
from typing import Annotated

import typer

from docr import __version__
from docr._cli import cases, importing, settings, studies
from docr._cli.terminal import say

app = typer.Typer(
    help="Coordinate directional overcurrent relays, and measure heuristics against true optima.",
    epilog="Exit status: 0 done; 1 infeasible, violated or no solution; 2 bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    studies.compare,
    settings.solve,
    settings.check,
    studies.reproduce,
    cases.cases,
    cases.init,
    cases.export,
):
    app.command()(command)
app.command("import-table")(importing.import_table)
app.command("import-pandapower")(importing.import_pandapower)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"pyomo-docr {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def main() -> None:
    from docr.cases import InputError

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", stderr=True)
    try:
        app(prog_name="docr")
    except InputError as error:
        say(f"Error: {error}", "red", stderr=True)
        sys.exit(2)
