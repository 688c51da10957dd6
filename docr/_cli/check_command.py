"""`docr check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

from docr._cli import flags
from docr._cli.solve_commands import drawn
from docr._presentation.terminal import print_json, say, working

SettingsFile = Annotated[
    Path,
    Argument(metavar="SETTINGS", help="A table, or JSON: relay, tds, and ps or pickup."),
]
Ignored = Annotated[
    list[str] | None,
    Option(
        metavar="HEADER",
        help="A column that cannot change the verdict. May be repeated.",
        rich_help_panel=flags.READING,
    ),
]


def check(
    context: Context,
    case: flags.CaseName,
    settings: SettingsFile,
    formulation: flags.Formulation = None,
    tolerance: Annotated[
        float, Option(metavar="S", help="Seconds by which a pair or time limit may be missed.")
    ] = 1e-6,
    fix_ps: flags.FixPs = None,
    time_limit: flags.ExactTime = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    column: flags.Columns = None,
    ignore: Ignored = None,
    unit: flags.Unit = None,
    decimal: flags.Decimal = None,
    sheet: flags.SheetName = None,
    encoding: flags.Encoding = None,
) -> None:
    """Audit anyone's settings, and measure them against the optimum."""
    from docr._presentation.outcome_screens import print_outcome
    from docr._solving.check import check_under
    from docr.solvers.stopping import Watch

    flags.require_outputs([], report, case, settings)
    cells = {"unit": unit, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    reading = {"columns": flags.column_roles(column), "ignore": ignore, **cells}
    with Watch(context.obj, time_limit) as watch:
        with working("Checking"):
            audit = check_under(
                watch, case, settings, formulation, tolerance, fix_ps, time_limit, reading
            )
        written = report and drawn(watch, report, audit.report)
        if as_json:
            print_json(audit.to_dict())
        else:
            print_outcome(audit, audit.feasible)
            for note in audit.notes:
                say(f"{settings}: {note}", "dim")
            if written:
                say(f"Wrote {report}.")
    raise Exit(130 if watch.stopped else 0 if audit.feasible else 1)
