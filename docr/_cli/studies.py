"""`docr compare` and `docr reproduce`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from docr._cli import options as o
from docr._cli.terminal import print_json, print_table, progress, say

if TYPE_CHECKING:
    from docr._study.study import Study

_QUALITY = {
    "method": ("Method", ""),
    "feasible": ("Feasible", "s"),
    "best": ("Best", ".6f"),
    "median": ("Median", ".6f"),
    "best_gap": ("Best gap", "z.2%"),
    "median_gap": ("Median gap", "z.2%"),
}
_EFFORT = {
    "method": ("Method", ""),
    "mean_gap": ("Mean gap", "z.2%"),
    "std_gap": ("Std", ".2%"),
    "success_rate": ("Success", ".0%"),
    "evaluations_to_target": ("Reached at", ",.0f"),
    "seconds_to_target": ("in (s)", ".3f"),
    "evaluations": ("Evaluations", ",.0f"),
    "seconds": ("Run (s)", ".2f"),
}


def compare(
    cases: Annotated[list[str], Argument(metavar="CASE...", help="Bundled names or paths.")],
    formulation: o.Formulation = None,
    methods: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="jaya, djaya, ojaya, each also with -lp, or your own as module:function. "
            "Default: jaya,djaya,ojaya,djaya-lp.",
        ),
    ] = None,
    runs: Annotated[int, Option(metavar="N", help="Seeded runs of each method.")] = 20,
    target_gap: Annotated[
        float, Option(metavar="FRACTION", help="A run within this of the optimum succeeds.")
    ] = 0.01,
    fix_ps: o.FixPs = None,
    time_limit: o.ExactTime = None,
    workers: o.Workers = 1,
    scheduler: o.Scheduler = None,
    out: o.StudyFolder = None,
    summary: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Write the summary: .csv, .tsv, .xlsx, .md or .tex. May be repeated.",
        ),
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
    """Measure seeded runs of metaheuristics against the exact optimum."""
    import docr
    from docr._study.study import SUMMARY_SUFFIXES
    from docr.cases._files import require_suffix

    summary = summary or []
    _require_outputs(out, summary, report, cases)
    for path in summary:
        require_suffix(path, SUMMARY_SUFFIXES)
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    keywords = o.search_keywords(option, seed=seed, penalty=penalty, **budget)
    with _running(out) as advance:
        study = docr.compare(
            cases,
            methods,
            formulation=formulation,
            fix_ps=fix_ps,
            runs=runs,
            target_gap=target_gap,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            out=out,
            progress=advance,
            **keywords,
        )
    # Neither a closed pipe nor a file that cannot be written may cost the other its results.
    try:
        for path in summary:
            study.save_summary(path)
        if report:
            study.report(report)
    finally:
        if as_json:
            print_json(study.to_dict())
        else:
            _print_study(study)
    raise Exit(0 if study._solved() else 1)


def reproduce(
    quick: Annotated[
        bool, Option("--quick", help="Make 3 runs of at most 200 iterations.")
    ] = False,
    runs: Annotated[int | None, Option(metavar="N", help="Default: 20.")] = None,
    seed: o.Seed = 0,
    workers: o.Workers = 1,
    scheduler: o.Scheduler = None,
    out: o.StudyFolder = None,
    report: o.Report = None,
    as_json: o.Json = False,
) -> None:
    """The six cases of Yu, Kim and Rhee (2019): printed, recomputed, ours, and the optimum."""
    import docr

    _require_outputs(out, [], report, [])
    with _running(out) as advance:
        found = docr.reproduce(
            quick=quick,
            runs=runs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            out=out,
            progress=advance,
        )
    try:
        if report:
            found.report(report)
    finally:
        if as_json:
            print_json(found.to_dict())
        else:
            print_table(*found._table())
            say("\n" + "\n".join(found.findings()))


def _require_outputs(
    out: Path | None, files: list[Path], report: Path | None, cases: list[str]
) -> None:
    from docr._study.folder import Folder

    if out and any(path and path.resolve().parent == out.resolve() for path in (*files, report)):
        Folder(out).make()
    o.require_outputs([*files], report, *cases)


@contextmanager
def _running(out: Path | None) -> Iterator[Callable[[int, int], None]]:
    try:
        with progress("Runs") as advance:
            yield advance
    except KeyboardInterrupt:
        kept = f"Finished runs are in {out}, and the same command resumes."
        say(f"Stopped. {kept if out else 'With --out DIR, finished runs are kept.'}", stderr=True)
        raise Exit(130) from None


def _print_study(study: "Study") -> None:
    from docr._study.typesetting import TESTS, table_of

    summary = study._marked_summary()
    summary["feasible"] = summary["feasible_runs"].astype(str) + "/" + summary["runs"].astype(str)
    count = len(summary) // len(study.optima)
    for index, verdict in enumerate(study._verdicts()):
        say(verdict, "bold")
        rows = summary[index * count : (index + 1) * count]
        for columns in (_QUALITY, _EFFORT) if rows["runs"].any() else ():
            say()
            print_table(*table_of(rows, columns))
        say()
    if not summary["runs"].any():
        return
    say("\n".join(study._legend()))
    if len(study.tests):
        say("\nRank tests; Holm's correction covers the Wilcoxon tests of one case", "bold")
        print_table(*table_of(study._marked_tests(), TESTS))
    for line in study._failures():
        say(line, "yellow")
