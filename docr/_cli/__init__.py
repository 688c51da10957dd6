"""The `docr` command. Each command imports what it needs, so that `--help` stays quick."""

import io
import sys
import warnings

import typer

from docr._cli.terminal import say

app = typer.Typer(
    help="Coordinate directional overcurrent relays, and measure heuristics against true optima.",
    epilog="Exit status: 0 done; 1 infeasible, violated or no solution; 2 bad input or usage.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback()
def _root() -> None:
    pass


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
