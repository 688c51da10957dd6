"""One run of a metaheuristic, as a `Result`."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from docr._records.outcomes import HISTORY
from docr._solving.methods import Method, confirm
from docr._solving.result_tables import identity, solution
from docr._solving.results import Result
from docr.formulations.readback import InconsistentBounds
from docr.solvers.components import load_duals
from docr.solvers.searches import SearchOptions, run_search
from docr.solvers.status import LEAST_SECONDS, Status
from docr.solvers.stopping import Watch


def search(
    model: Any,
    method: Method,
    options: SearchOptions,
    watch: Watch,
    progress: Callable[[float, float], None] | None = None,
) -> Result:
    start = time.perf_counter()
    options = replace(options, handling=method.rule or options.handling)
    try:
        problem = method.problem(model)
    except InconsistentBounds as contradiction:
        return Result(
            **identity(model),
            status=Status.INFEASIBLE,
            method=method.name,
            seconds=time.perf_counter() - start,
            message=f"{contradiction}.",
        )
    if options.time_limit:
        # The check of the answer gets as long as preparing the problem took.
        left = options.time_limit - watch.spent - (time.perf_counter() - start)
        options = replace(options, time_limit=max(left, min(options.time_limit, LEAST_SECONDS)))

    def on_gain(evaluations: float, seconds: float, objective: float) -> None:
        if progress:
            progress(objective, -problem.sense * math.inf)

    found = None
    try:
        found = run_search(method.optimiser, problem, options, on_gain)
        confirmed = confirm(model, problem, found)
        watch.hold()
    except KeyboardInterrupt as interruption:
        watch.take(interruption)
        if (found := getattr(interruption, "result", found)) is None:
            raise
        confirmed = confirm(model, problem, found, cut_short=True)
    load_duals(model)
    if confirmed:
        message = "A metaheuristic proves no optimum: compare measures how far off it is."
    elif found.feasible:
        message = "The best point failed the check on the model, and was discarded."
    else:
        least = f"; the least violation was {found.violation:.6g}"
        message = f"No feasible point was found{least if math.isfinite(found.violation) else ''}."
    return Result(
        **(solution(model, confirmed.evaluation, watch) if confirmed else identity(model)),
        status=Status.FEASIBLE if confirmed else Status.NO_SOLUTION,
        method=method.name,
        seconds=time.perf_counter() - start,
        message=f"{watch.cause}. {message}" if watch.cause else message,
        objective=confirmed.objective if confirmed else None,
        handling=method.handling(options),
        seed=options.seed,
        evaluations=found.evaluations,
        history=pd.DataFrame(found.history, columns=HISTORY).astype({"evaluations": int}),
    )
