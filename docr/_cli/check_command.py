"""`docr check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

import docr
from docr._cli import flags
from docr._cli.ctrl_c import CtrlC
from docr._cli.solve_commands import drawn, say_written
from docr._presentation.terminal import print_json, say, working

SettingsFile = Annotated[
    Path,
    Argument(metavar="SETTINGS", help="A table, or JSON: relay, tds, and ps or pickup."),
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
    no_sweep: flags.NoSweep = False,
    out_case: flags.OutCase = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    column: flags.Columns = None,
    ignore: flags.Ignored = None,
    unit: flags.Unit = None,
    decimal: flags.Decimal = None,
    sheet: flags.SheetName = None,
    range: flags.Range = None,
    encoding: flags.Encoding = None,
) -> None:
    """Audit anyone's settings, and measure them against the optimum."""
    from docr._presentation.outcome_screens import print_outcome

    flags.require_outputs([out_case], report, case, settings)
    flags.require_case_name("--out-case", out_case)
    options = flags.forwarded(context, docr.check, *flags.READING)
    with CtrlC() as ctrl_c:
        with working("Checking"):
            audit = ctrl_c.run(docr.check, **options, columns=flags.column_roles(column))
        if out_case:
            docr.save_case(audit.final_case, out_case)
        written = out_case, report if report and drawn(ctrl_c, report, audit.report) else None
        if as_json:
            print_json(audit.to_dict())
        else:
            print_outcome(audit, audit.feasible)
            for note in audit.notes:
                say(f"{settings}: {note}", "dim")
            say_written(filter(None, written))
    raise Exit(130 if ctrl_c.pressed else 0 if audit.feasible else 1)
