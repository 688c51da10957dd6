"""`docr repair`."""

from typing import Annotated

from typer import Context, Option

from docr._cli import flags
from docr._cli.check_command import Ignored, SettingsFile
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
    out: SettingsOut = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    column: flags.Columns = None,
    ignore: Ignored = None,
    unit: flags.Unit = None,
    decimal: flags.Decimal = None,
    sheet: flags.SheetName = None,
    encoding: flags.Encoding = None,
) -> None:
    """Make settings hold by changing the fewest relays; then the least objective."""
    from docr._solving.repair import repair_under
    from docr._solving.results import SETTINGS_SUFFIXES
    from docr.cases.files import require_suffix
    from docr.solvers.stopping import Watch

    flags.require_outputs([out], report, case, settings)
    if out:
        require_suffix(out, SETTINGS_SUFFIXES)
    cells = {"unit": unit, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    reading = {"columns": flags.column_roles(column), "ignore": ignore, **cells}
    with Watch(context.obj, time_limit) as watch:
        with proving("Repairing") as progress:
            result = repair_under(
                watch,
                case,
                settings,
                keep or (),
                formulation,
                fix_ps,
                time_limit,
                progress,
                reading,
            )
        deliver(watch, result, as_json, out, report, result.report)
