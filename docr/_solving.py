"""`docr.solve`: settings by any method."""

import math
import time
from typing import Any

import pandas as pd

from docr._findings import Finding, constraint_finding
from docr._methods import Method, MethodLike, confirm, method_named, options_for
from docr._outcome import identity, observed
from docr._result import HISTORY, Result
from docr._sources import as_model
from docr.cases import InputError
from docr.formulations._settings import Contradiction
from docr.solvers._exact import EXACT_METHODS, ExactResult, solve_exact
from docr.solvers._runner import run_search
from docr.solvers._search import SearchOptions, search_options
from docr.solvers._status import Status
from docr.solvers._verify import number


def solve(
    model: Any,
    method: MethodLike = "exact",
    *,
    formulation: str | None = None,
    fix_ps: float | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """Solve a model, a case, a bundled name or a path. A solution is also loaded into a model.

    `method` is "exact", "highs" or "propagation"; "jaya", "djaya" or "ojaya", with or without
    "-lp"; or your own optimiser. `time_limit` is in seconds: by default 60 for an exact method,
    and none for a metaheuristic. `options` are the fields of `docr.solvers.SearchOptions`, such
    as `seed`, `population` and `iterations`.
    """
    if isinstance(method, str) and method.strip().lower() in EXACT_METHODS:
        given = {name: value for name, value in options.items() if value is not None}
        search_options(given)
        # A seed is harmless: the exact methods give the same answer for each.
        if unused := sorted(given.keys() - {"seed"}):
            raise InputError(
                f"{unused[0]} is for a metaheuristic, not for {method}. "
                "Leave it out, or choose a method such as ojaya."
            )
        model = as_model(model, formulation, fix_ps)
        return _exact(model, solve_exact(model, method.strip().lower(), time_limit, explain=True))
    chosen = method_named(method, EXACT_METHODS)
    model = as_model(model, formulation, fix_ps)
    return _search(model, chosen, options_for(model, {**options, "time_limit": time_limit}))


def _exact(model: Any, found: ExactResult) -> Result:
    fields = identity(model) if found.objective is None else observed(model)
    if found.prices is not None and "pairs" in fields:
        coordination = model.component("coordination")
        prices = {c.index(): p for c, p in found.prices if c.parent_component() is coordination}
        keys = fields["pairs"][["fault", "primary", "backup"]].itertuples(index=False, name=None)
        fields["pairs"]["shadow_price"] = [prices.get(key, math.nan) for key in keys]
    limits = [
        Finding(
            kind=limit.key.partition(".")[0],
            relay=limit.relay,
            message=f'relay "{limit.relay}": {limit.key} is {limit.value:g}',
        )
        for limit in found.limits
    ]
    return Result(
        **fields,
        status=found.status,
        method=found.method,
        seconds=found.seconds,
        message=f"{found.message} {_cti_advice(model, found)}".strip(),
        objective=found.objective,
        bound=found.bound,
        gap=found.gap,
        conflict=(*(constraint_finding(model, each) for each in found.conflict), *limits),
        largest_cti=found.largest_cti,
    )


def _cti_advice(model: Any, found: ExactResult) -> str:
    if found.largest_cti is None:
        return "Not even a CTI of 0 can be met." if found.cti_settled else ""
    reach = "" if found.cti_settled else "at least "
    return (
        f"The CTI is {number(model.cti):g} s; the largest that can be met is "
        f"{reach}{found.largest_cti:.6f} s."
    )


def _search(model: Any, method: Method, options: SearchOptions) -> Result:
    start = time.perf_counter()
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
    found = run_search(method.optimiser, problem, options)
    objective = confirm(model, problem, found)
    if objective is not None:
        message = "A metaheuristic proves no optimum: compare measures how far off it is."
    elif found.feasible:
        message = "The best point failed the check on the model, and was discarded."
    else:
        least = f"; the least violation was {found.violation:.6g}"
        message = f"No feasible point was found{least if math.isfinite(found.violation) else ''}."
    return Result(
        **(identity(model) if objective is None else observed(model)),
        status=Status.NO_SOLUTION if objective is None else Status.FEASIBLE,
        method=method.name,
        seconds=time.perf_counter() - start,
        message=message,
        objective=objective,
        seed=options.seed,
        evaluations=found.evaluations,
        history=pd.DataFrame(found.history, columns=HISTORY).astype({"evaluations": int}),
    )
