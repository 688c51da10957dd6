"""One run of a metaheuristic, as a `Result`."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from docr._records.outcomes import HISTORY
from docr._solving.methods import Method, confirm
from docr._solving.observing import identity, observed
from docr._solving.results import Result
from docr.formulations.readback import Contradiction
from docr.solvers.components import load_duals
from docr.solvers.searches import SearchOptions, run_search
from docr.solvers.status import LEAST_SECONDS, Interrupted, Status


def search(
    model: Any,
    method: Method,
    options: SearchOptions,
    spent: float = 0.0,
    progress: Callable[[float, float], None] | None = None,
) -> Result:
    """`spent` is the part of the time limit that the caller has used."""
    start = time.perf_counter()
    options = replace(options, handling=method.rule or options.handling)
    try:
        problem = method.problem(model)
    except Contradiction as contradiction:
        return Result(
            **identity(model),
            status=Status.INFEASIBLE,
            method=method.name,
            seconds=time.perf_counter() - start,
            message=f"{contradiction}.",
        )
    if options.time_limit:
        left = options.time_limit - spent - (time.perf_counter() - start)
        options = replace(options, time_limit=max(left, min(options.time_limit, LEAST_SECONDS)))

    def on_gain(evaluations: float, seconds: float, objective: float) -> None:
        if progress:
            progress(objective, -problem.sense * math.inf)

    stopped = False
    try:
        found = run_search(method.optimiser, problem, options, on_gain)
    except Interrupted as interruption:
        found, stopped = interruption.result, True
    confirmed = confirm(model, problem, found)
    load_duals(model)
    if confirmed:
        message = "A metaheuristic proves no optimum: compare measures how far off it is."
    elif found.feasible:
        message = "The best point failed the check on the model, and was discarded."
    else:
        least = f"; the least violation was {found.violation:.6g}"
        message = f"No feasible point was found{least if math.isfinite(found.violation) else ''}."
    result = Result(
        **(observed(model, confirmed.evaluation) if confirmed else identity(model)),
        status=Status.FEASIBLE if confirmed else Status.NO_SOLUTION,
        method=method.name,
        seconds=time.perf_counter() - start,
        message=f"It was stopped. {message}" if stopped else message,
        objective=confirmed.objective if confirmed else None,
        handling=method.handling(options),
        seed=options.seed,
        evaluations=found.evaluations,
        history=pd.DataFrame(found.history, columns=HISTORY).astype({"evaluations": int}),
    )
    if stopped:
        raise Interrupted(result)
    return result
