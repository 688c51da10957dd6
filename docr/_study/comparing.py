"""`docr.compare`: seeded runs of metaheuristics beside the exact optimum."""

import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from typing import Any

from docr._documents import plain
from docr._methods import Method, MethodLike, confirm
from docr._outcome import observed, settings_table
from docr._study.folder import Folder
from docr._study.planning import Subject, methods_for, plan_of, subjects_of
from docr._study.records import Reference, Run
from docr._study.running import Finished
from docr._study.study import Study
from docr._study.workers import Job, run_jobs
from docr.cases import InputError, UnsupportedModelError
from docr.cases._errors import import_extra
from docr.cases._files import PathLike
from docr.solvers._bridge._components import sole_objective
from docr.solvers._exact import solve_exact
from docr.solvers._search import require_count
from docr.solvers._status import Status
from docr.solvers._verify import saved_values


def compare(
    cases: Any,
    methods: MethodLike | Iterable[MethodLike] | None = None,
    *,
    formulation: str | None = None,
    fix_ps: float | None = None,
    runs: int = 20,
    target_gap: float = 0.01,
    time_limit: float | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Study:
    """Run each method `runs` times on each case, with the seeds `seed`, `seed` + 1, and so on.

    `cases` is a bundled name, a path, a case or a Pyomo model, or a list of them. `methods`
    defaults to jaya, djaya, ojaya and djaya-lp. `options` are the fields of
    `docr.solvers.SearchOptions`; `evaluations` gives every method the same budget. `time_limit`
    is for the exact solve. A run succeeds when it comes within `target_gap` of the optimum.

    Runs go to `workers` local processes, or to the Dask `scheduler` at an address. Each is saved
    in the folder `out` as it finishes, and the same call resumes there. `progress` is called
    with the number of runs done and the total.
    """
    if require_count("workers", workers, 1) > 1 and scheduler:
        raise InputError("both workers and a scheduler are given. Choose one.")
    if scheduler:
        import_extra("distributed", "dask")
    subjects = subjects_of(cases, formulation, fix_ps, options)
    chosen = methods_for(subjects, methods)
    plan = plan_of(subjects, chosen, runs, target_gap)
    folder = None if out is None else Folder(out)
    if folder:
        folder.claim(plan, [subject.case for subject in subjects])

    with ExitStack() as stack:
        references = []
        for index, subject in enumerate(subjects):
            stack.callback(saved_values(subject.model))
            stored = folder.reference(index) if folder else None
            references.append(stored or _reference(subject.model, time_limit))
            if folder and not stored:
                folder.add_reference(index, references[-1])

        done = {run.key: run for run in (folder.runs(plan) if folder else [])}
        jobs = _jobs(subjects, references, chosen, plan.runs)
        waiting = [job for job in jobs if (job.case, job.method, job.options.seed) not in done]
        report = progress or (lambda done, total: None)
        report(len(done), len(jobs))
        for job, finished in stack.enter_context(closing(run_jobs(waiting, workers, scheduler))):
            run = _record(subjects[job.case], job, finished)
            done[run.key] = run
            if folder:
                folder.add_run(run)
            report(len(done), len(jobs))

    study = Study(plan, [subject.case for subject in subjects], references, list(done.values()))
    if folder:
        study._write_tables(folder.path)
    return study


def _reference(model: Any, time_limit: float | None) -> Reference:
    objective = sole_objective(model)
    sense = 1 if objective is None else int(objective.sense)
    try:
        found = solve_exact(model, time_limit=time_limit)
    except UnsupportedModelError as error:
        return Reference(status=Status.NO_SOLUTION, method=None, message=str(error), sense=sense)
    fields = observed(model) if found.objective is not None else {}
    return Reference(
        **{
            key: getattr(found, key)
            for key in ("method", "message", "objective", "bound", "seconds")
        },
        **{key: plain(fields[key]) for key in ("settings", "pairs") if key in fields},
        status=str(found.status),
        sense=sense,
    )


def _jobs(
    subjects: list[Subject], references: list[Reference], methods: list[Method], runs: int
) -> list[Job]:
    return [
        Job(
            case,
            number,
            method.optimiser,
            subject.problems[method.decoded],
            replace(subject.options, seed=subject.options.seed + run),
        )
        for case, subject in enumerate(subjects)
        if references[case].status != Status.INFEASIBLE
        for run in range(runs)
        for number, method in enumerate(methods)
    ]


def _record(subject: Subject, job: Job, finished: Finished) -> Run:
    found = finished.found
    common: dict[str, Any] = {
        "case": job.case,
        "method": job.method,
        "seed": job.options.seed,
        "options": asdict(job.options),
        "versions": finished.versions,
    }
    if found is None:
        return Run(**common, status="failed", error=finished.error)
    common |= {key: getattr(found, key) for key in ("evaluations", "iterations", "seconds")}
    common |= {
        "x": found.x.tolist(),
        "violation": found.violation if math.isfinite(found.violation) else None,
    }
    objective = confirm(subject.model, job.problem, found)
    if objective is None:
        error = "its best point failed the check on the model" if found.feasible else None
        return Run(**common, status="no_solution", error=error)
    settings = plain(settings_table(subject.model, subject.case)) if subject.case else []
    history = found.history.tolist()
    return Run(**common, status="feasible", objective=objective, settings=settings, history=history)
