"""`docr solve`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

from docr._cli import flags
from docr._presentation.terminal import print_json, proving, say, working

if TYPE_CHECKING:
    from docr import Result
    from docr.solvers.stopping import Watch

SettingsOut = Annotated[
    Path | None, Option(metavar="FILE", help="Write the settings: .csv, .tsv, .xlsx or .json.")
]


def solve(
    context: Context,
    case: flags.CaseName,
    formulation: flags.Formulation = None,
    method: Annotated[
        str,
        Option(
            metavar="M",
            help="exact, highs, propagation or messages. Or a search: jaya, djaya, ojaya, de, cma, "
            "pso, ga, random, or your own as module:function, each also with -feasibility or -lp.",
        ),
    ] = "exact",
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Default: 60 for an exact method, else none.")
    ] = None,
    fix_ps: flags.FixPs = None,
    out: SettingsOut = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    seed: flags.Seed = 0,
    population: flags.Population = None,
    iterations: flags.Iterations = None,
    evaluations: flags.Evaluations = None,
    penalty: flags.Penalty = None,
    option: flags.Extra = None,
) -> None:
    """Find relay settings: by default, the proved optimum."""
    import docr
    from docr._solving.results import SETTINGS_SUFFIXES
    from docr._solving.solve import solve_under
    from docr.cases.files import require_suffix
    from docr.solvers.stopping import Watch

    flags.require_outputs([out], report, case)
    if out:
        require_suffix(out, SETTINGS_SUFFIXES)
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    keywords = flags.search_keywords(option, seed=seed, penalty=penalty, **budget)

    def draw(path: Path) -> None:
        optimum = None
        if result.objective is not None and result.evaluations is not None:
            exact = docr.solve(result.case, formulation=result.formulation, time_limit=time_limit)
            optimum = exact.objective if exact.status == "optimal" else None
        result.report(path, optimum=optimum)

    with Watch(context.obj, time_limit) as watch:
        with proving("Solving") as progress:
            try:
                result = solve_under(
                    watch, case, method, formulation, fix_ps, time_limit, progress, keywords
                )
            except docr.OptimiserError as error:
                raise docr.InputError(str(error)) from None
        deliver(watch, result, as_json, out, report, draw)


def deliver(
    watch: "Watch",
    result: "Result",
    as_json: bool,
    out: Path | None,
    report: Path | None,
    draw: Callable[[Path], None],
) -> None:
    """Write and print a result, and end with its status."""
    from docr._presentation.outcome_screens import print_outcome, print_settings

    solved, written = result.objective is not None, []
    if out and solved:
        result.save(out)
        written.append(out)
    if report and drawn(watch, report, draw):
        written.append(report)
    if as_json:
        print_json(result.to_dict())
    else:
        print_outcome(result, solved)
        print_settings(result)
        for path in written:
            say(f"Wrote {path}.")
    raise Exit(130 if watch.stopped else 0 if solved else 1)


def drawn(watch: "Watch", report: Path, draw: Callable[[Path], None]) -> bool:
    """Draw a report. The time limit does not cover it, and it is all that Ctrl-C now costs."""
    watch.cancel_alarm()

    def work() -> bool:
        draw(report)
        return True

    with working("Drawing the report"):
        return bool(watch.attempt(work))
