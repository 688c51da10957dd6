"""The `docr` command. What needs pandas is imported on use, so that `--help` stays quick."""

import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from docr import OptimiserError, __version__
from docr._cli import (
    case_commands,
    check_command,
    grid_command,
    literature_command,
    repair_command,
    solve_commands,
    study_commands,
    table_command,
)
from docr._presentation.terminal import say
from docr._studies.streams import open_missing_streams
from docr.cases import InputError
from docr.cases.rescue import rescuing
from docr.solvers.exact import solver_is_running

app = typer.Typer(
    help="Coordinate directional overcurrent relays, and measure heuristics against true optima.",
    epilog="Exit status: 0 done; 1 infeasible, violated or no solution; 2 bad input or usage, "
    "or an output not written.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    study_commands.compare,
    solve_commands.solve,
    check_command.check,
    repair_command.repair,
    study_commands.reproduce,
    literature_command.literature,
    case_commands.cases,
    case_commands.init,
    case_commands.export,
):
    app.command()(command)
app.command("import-table")(table_command.import_table)
app.command("import-pandapower")(grid_command.import_pandapower)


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


def _say_error(error: object) -> None:
    say(f"Error: {error}", "red", stderr=True)


def main() -> None:
    open_missing_streams()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", stderr=True)
    try:
        with rescuing(_say_error) as failures:
            app(prog_name="docr")
    except SystemExit as ending:
        # A script must not go on to read a stale file.
        if failures and ending.code != 130:
            sys.exit(2)
        raise
    except (InputError, OptimiserError) as error:
        _say_error(error)
        sys.exit(2)


def run() -> None:
    """`main`, as a whole process."""
    # A large model is millions of objects that live to the end, and collections only revisit
    # them. `benchmarks/exact.py collector` measures what these two calls save.
    gc.set_threshold(200_000, 50, 100)
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
    except SystemExit as ending:
        # Python would wait for HiGHS, which can take many seconds to stop: benchmarks/stopping.py.
        if solver_is_running() and isinstance(ending.code, int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code)
        raise
    finally:
        gc.freeze()
