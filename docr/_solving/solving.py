"""`docr.solve`: settings by any method."""

import time
from collections.abc import Callable
from typing import Any

from docr._solving.methods import MethodLike, method_named, options_for
from docr._solving.models import as_model
from docr._solving.proving import exact_fields
from docr._solving.results import Result
from docr._solving.searching import search
from docr.cases import InputError
from docr.solvers.exact import EXACT_METHODS, solve_exact
from docr.solvers.searches import search_options
from docr.solvers.status import Interrupted


def solve(
    model: Any,
    method: MethodLike = "exact",
    *,
    formulation: str | None = None,
    fix_ps: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[float, float], None] | None = None,
    **options: Any,
) -> Result:
    """Solve a model, a case, a bundled name or a path. A solution is also loaded into a model.

    `method` is "exact", "highs", "propagation" or "messages"; "jaya", "djaya" or "ojaya", with or
    without a suffix; or your own optimiser. `time_limit` is in seconds: by default 60 for an exact
    method, and none for a metaheuristic. `options` are the fields of `docr.solvers.SearchOptions`,
    such as `seed`, `population` and `iterations`; `callback` is given each generation of the Jaya
    family.

    `progress` is called with the best objective and the bound as they change; either may be
    infinite. Ctrl-C raises `Interrupted`, whose `result` holds the best so far.
    """
    start = time.perf_counter()
    return solve_from(start, model, method, formulation, fix_ps, time_limit, progress, options)


def solve_from(
    start: float,
    source: Any,
    method: MethodLike,
    formulation: str | None,
    fix_ps: float | None,
    time_limit: float | None,
    progress: Callable[[float, float], None] | None,
    options: dict[str, Any],
) -> Result:
    """`solve`, with the time limit counted from the moment `start`."""
    if isinstance(method, str) and (name := method.strip().lower()) in EXACT_METHODS:
        given = {name: value for name, value in options.items() if value is not None}
        search_options(given)
        # A seed is harmless: the exact methods give the same answer for each.
        if unused := sorted(given.keys() - {"seed"}):
            raise InputError(
                f"{unused[0]} is for a metaheuristic, not for {method}. "
                "Leave it out, or choose a method such as ojaya."
            )
        model = as_model(source, formulation, fix_ps)
        spent = time.perf_counter() - start
        try:
            found = solve_exact(
                model, name, time_limit, explain=True, spent=spent, progress=progress
            )
        except Interrupted as stopped:
            raise Interrupted(Result(**exact_fields(model, stopped.result))) from None
        return Result(**exact_fields(model, found))
    chosen = method_named(method, EXACT_METHODS)
    model = as_model(source, formulation, fix_ps)
    limited = options_for(model, {**options, "time_limit": time_limit})
    return search(model, chosen, limited, time.perf_counter() - start, progress)
