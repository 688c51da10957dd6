"""`docr repair`."""

from functools import partial
from typing import Annotated

from typer import Context, Option

import docr
from docr._cli import flags
from docr._cli.check_command import SettingsFile
from docr._cli.ctrl_c import CtrlC
from docr._cli.outputs import Outputs
from docr._cli.solve_commands import SettingsOut, deliver
from docr._presentation.terminal import proving


def repair(
    context: Context,
    case: flags.CaseName,
    settings: SettingsFile,
    keep: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Relays that may not be touched. May be repeated."),
    ] = None,
    formulation: flags.Formulation = None,
    fix_ps: flags.FixPs = None,
    time_limit: flags.ExactTime = None,
    no_sweep: flags.NoSweep = False,
    out: SettingsOut = None,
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
    """Make settings hold by changing the fewest relays; then the least objective."""
    outputs = Outputs(out=out, out_case=out_case, handover=handover, report=report, explore=explore)
    outputs.require(case, settings)
    options = flags.forwarded(context, docr.repair, *flags.READING)
    options |= {"columns": flags.column_roles(column), "keep": keep or ()}
    with CtrlC() as ctrl_c:
        with proving("Repairing") as progress:
            result = ctrl_c.run(docr.repair, **options, progress=progress)
        page = partial(result.explore, time_limit=time_limit)
        deliver(ctrl_c, result, as_json, outputs.write(ctrl_c, result, result.report, page))
