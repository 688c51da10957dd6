"""`docr solve` and `docr check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from docr._cli import options as o
from docr._cli.terminal import print_json, print_table, say, working

if TYPE_CHECKING:
    from docr._outcome import Outcome
    from docr._result import Result

_ROWS, _WARNINGS = 200, 10
_BINDING = {
    "primary": ("Primary", ""),
    "backup": ("Backup", ""),
    "fault": ("Fault", "d"),
    "primary_time": ("Primary (s)", ".4f"),
    "backup_time": ("Backup (s)", ".4f"),
    "shadow_price": ("Shadow price", ".4f"),
}


def solve(
    case: o.CaseName,
    formulation: o.Formulation = None,
    method: Annotated[
        str,
        Option(
            metavar="M",
            help="exact, highs or propagation; jaya, djaya or ojaya, each also with -lp; "
            "or your own, as module:function.",
        ),
    ] = "exact",
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Default: 60 for an exact method, else none.")
    ] = None,
    fix_ps: o.FixPs = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the settings: .csv, .tsv, .xlsx or .json.")
    ] = None,
    report: o.Report = None,
    as_json: o.Json = False,
    seed: o.Seed = 0,
    population: o.Population = None,
    iterations: o.Iterations = None,
    evaluations: o.Evaluations = None,
    penalty: o.Penalty = None,
    option: o.Extra = None,
) -> None:
    """Find relay settings: by default, the proved optimum."""
    import docr
    from docr._result import SETTINGS_SUFFIXES
    from docr.cases._files import require_suffix

    o.require_outputs([out], report, case)
    if out:
        require_suffix(out, SETTINGS_SUFFIXES)
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    keywords = o.search_keywords(option, seed=seed, penalty=penalty, **budget)
    with working("Solving"):
        model = docr.build_model(docr.load_case(case), formulation, fix_ps=fix_ps)
        try:
            result = docr.solve(model, method, time_limit=time_limit, **keywords)
        except docr.OptimiserError as error:
            raise docr.InputError(str(error)) from None
        solved = result.objective is not None
        if out and solved:
            result.save(out)
        if report:
            searched = solved and result.evaluations is not None
            exact = docr.solve(model, time_limit=time_limit) if searched else None
            proved = exact.objective if exact and exact.status == "optimal" else None
            result.report(report, optimum=proved)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_outcome(result, solved)
        _print_settings(result)
        _print_written(out if solved else None, report)
    raise Exit(0 if solved else 1)


def check(
    case: o.CaseName,
    settings: Annotated[
        Path,
        Argument(metavar="SETTINGS", help="CSV, TSV, xlsx or JSON: relay, tds, and ps or pickup."),
    ],
    formulation: o.Formulation = None,
    tolerance: Annotated[
        float, Option(metavar="S", help="Seconds by which a pair or time limit may be missed.")
    ] = 1e-6,
    fix_ps: o.FixPs = None,
    time_limit: o.ExactTime = None,
    report: o.Report = None,
    as_json: o.Json = False,
    column: o.Columns = None,
    unit: o.Unit = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
) -> None:
    """Audit anyone's settings, and measure them against the optimum."""
    import docr

    o.require_outputs([], report, case, settings)
    reading = {"unit": unit, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    with working("Checking"):
        audit = docr.check(
            case,
            settings,
            formulation=formulation,
            tolerance=tolerance,
            fix_ps=fix_ps,
            time_limit=time_limit,
            columns=o.column_roles(column),
            **reading,
        )
        if report:
            audit.report(report)
    if as_json:
        print_json(audit.to_dict())
    else:
        _print_outcome(audit, audit.feasible)
        for note in audit.notes:
            say(f"{settings}: {note}", "dim")
        _print_written(report)
    raise Exit(0 if audit.feasible else 1)


def _print_outcome(outcome: "Outcome", good: bool) -> None:
    say(f"{outcome._title()}: {outcome._verdict()}", "bold green" if good else "bold red")
    say("\n".join(outcome._details()))
    for warning in outcome.warnings[:_WARNINGS]:
        say(f"Warning: {warning}", "yellow")
    if len(outcome.warnings) > _WARNINGS:
        say(f"{len(outcome.warnings) - _WARNINGS:,} more warnings are in --json.", "yellow")


def _print_settings(result: "Result") -> None:
    from docr._study.typesetting import SETTINGS

    _print_frame("Settings, rounded; --out keeps every digit", result.settings, SETTINGS)
    columns = {name: form for name, form in _BINDING.items() if name in result.pairs}
    _print_frame("Binding pairs", result.binding, columns)


def _print_frame(title: str, frame: Any, columns: dict[str, tuple[str, str]]) -> None:
    from docr._study.typesetting import table_of

    if len(frame):
        say(f"\n{title}", "bold")
        print_table(*table_of(frame.head(_ROWS), columns))
    if len(frame) > _ROWS:
        say(f"{len(frame) - _ROWS:,} more rows are in --json.")


def _print_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        say(f"Wrote {path}.")
