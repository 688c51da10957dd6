"""`docr check`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

import docr
from docr._cli import flags
from docr._cli.ctrl_c import CtrlC
from docr._cli.outputs import Outputs, say_written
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
    handover: flags.Handover = None,
    report: flags.Report = None,
    explore: flags.Explore = None,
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

    outputs = Outputs(out_case=out_case, handover=handover, report=report, explore=explore)
    outputs.require(case, settings)
    options = flags.forwarded(context, docr.check, *flags.READING)
    with CtrlC() as ctrl_c:
        with working("Checking"):
            audit = ctrl_c.run(docr.check, **options, columns=flags.column_roles(column))
        page = partial(audit.explore, time_limit=time_limit)
        written = outputs.write(ctrl_c, audit, audit.report, page)
        if as_json:
            print_json(audit.to_dict())
        else:
            print_outcome(audit, audit.feasible)
            for note in audit.notes:
                say(f"{settings}: {note}", "dim")
            say_written(written)
    raise Exit(130 if ctrl_c.pressed else 0 if audit.feasible else 1)
