"""`docr check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from docr._cli import flags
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
    import docr
    from docr._presentation.outcome_screens import print_outcome

    flags.require_outputs([], report, case, settings)
    reading = {"unit": unit, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    with working("Checking"):
        audit = docr.check(
            case,
            settings,
            formulation=formulation,
            tolerance=tolerance,
            fix_ps=fix_ps,
            time_limit=time_limit,
            columns=flags.column_roles(column),
            ignore=ignore,
            **reading,
        )
        if report:
            audit.report(report)
    if as_json:
        print_json(audit.to_dict())
    else:
        print_outcome(audit, audit.feasible)
        for note in audit.notes:
            say(f"{settings}: {note}", "dim")
        if report:
            say(f"Wrote {report}.")
    raise Exit(0 if audit.feasible else 1)
