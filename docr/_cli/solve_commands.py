"""`docr solve`."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from docr._cli import flags
from docr._presentation.terminal import print_json, proving, say, working

if TYPE_CHECKING:
    from docr import Result

SettingsOut = Annotated[
    Path | None, Option(metavar="FILE", help="Write the settings: .csv, .tsv, .xlsx or .json.")
]


def solve(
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
    start = time.perf_counter()
    import docr
    from docr._solving.results import SETTINGS_SUFFIXES
    from docr._solving.solving import solve_from
    from docr.cases.files import require_suffix

    flags.require_outputs([out], report, case)
    if out:
        require_suffix(out, SETTINGS_SUFFIXES)
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    keywords = flags.search_keywords(option, seed=seed, penalty=penalty, **budget)
    stopped = False
    with proving("Solving") as progress:
        model = docr.build_model(docr.load_case(case), formulation, fix_ps=fix_ps)
        try:
            result = solve_from(start, model, method, None, None, time_limit, progress, keywords)
        except docr.OptimiserError as error:
            raise docr.InputError(str(error)) from None
        except docr.Interrupted as interruption:
            result, stopped = interruption.result, True

    def draw(path: Path) -> None:
        searched = result.objective is not None and result.evaluations is not None
        exact = docr.solve(model, time_limit=time_limit) if searched else None
        result.report(
            path, optimum=exact.objective if exact and exact.status == "optimal" else None
        )

    deliver(result, as_json, stopped, out, report, draw)


def deliver(
    result: "Result",
    as_json: bool,
    stopped: bool,
    out: Path | None,
    report: Path | None,
    draw: Callable[[Path], None],
) -> None:
    """Write and print a result, and end with its status. Ctrl-C can cost only the report."""
    from docr._presentation.outcome_screens import print_outcome, print_settings

    solved, written = result.objective is not None, []
    if out and solved:
        result.save(out)
        written.append(out)
    if report and not stopped:
        try:
            with working("Drawing the report"):
                draw(report)
            written.append(report)
        except KeyboardInterrupt:
            stopped = True
    if as_json:
        print_json(result.to_dict())
    else:
        print_outcome(result, solved)
        print_settings(result)
        for path in written:
            say(f"Wrote {path}.")
    raise Exit(130 if stopped else 0 if solved else 1)
