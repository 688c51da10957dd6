"""`docr repair`."""

from functools import partial
from typing import Annotated, Any

from typer import Option

from docr._cli import flags
from docr._cli.check_command import Ignored, SettingsFile
from docr._cli.ctrl_c import CtrlC
from docr._cli.solve_commands import SettingsOut, deliver
from docr._presentation.terminal import proving


def repair(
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
    import docr
    from docr._solving.results import SETTINGS_SUFFIXES
    from docr.cases.files import require_suffix

    flags.require_outputs([out], report, case, settings)
    if out:
        require_suffix(out, SETTINGS_SUFFIXES)
    cells = {"unit": unit, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    reading = {"columns": flags.column_roles(column), "ignore": ignore, **cells}
    options: dict[str, Any] = {
        "formulation": formulation,
        "fix_ps": fix_ps,
        "time_limit": time_limit,
        **reading,
    }
    with CtrlC() as ctrl_c:
        with proving("Repairing") as progress:
            options |= {"keep": keep or (), "progress": progress}
            result = ctrl_c.run(partial(docr.repair, case, settings, **options))
        deliver(ctrl_c, result, as_json, out, report, result.report)
