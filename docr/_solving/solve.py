"""`docr.solve`: settings by any method."""

from collections.abc import Callable
from typing import Any

from docr._solving.exact import exact_fields
from docr._solving.methods import MethodLike, method_named, options_for
from docr._solving.models import as_model
from docr._solving.result_tables import stopped_early_fields
from docr._solving.results import Result
from docr._solving.search import search
from docr.cases import InputError
from docr.solvers.deadline import Deadline
from docr.solvers.exact import EXACT_METHODS, solve_until
from docr.solvers.searches import name_of, search_options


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
    deadline, built, result = Deadline(time_limit), None, None
    name = method.strip().lower() if isinstance(method, str) else name_of(method)
    with deadline.interruptible():
        if isinstance(method, str) and name in EXACT_METHODS:
            _refuse_search_options(method, options)
            built = as_model(model, formulation, fix_ps)
            found = solve_until(built, deadline, name, explain=True, progress=progress)
            result = deadline.finish(lambda: Result(**exact_fields(built, found)))
        else:
            chosen = method_named(method, EXACT_METHODS)
            name, built = chosen.name, as_model(model, formulation, fix_ps)
            result = search(built, chosen, options_for(built, options), deadline, progress)
    return deadline.deliver(result or Result(**stopped_early_fields(deadline, built, name)))


def _refuse_search_options(method: str, options: dict[str, Any]) -> None:
    given = {name: value for name, value in options.items() if value is not None}
    search_options(given)
    # A seed is harmless: the exact methods give the same answer for each.
    if unused := sorted(given.keys() - {"seed"}):
        raise InputError(
            f"{unused[0]} is for a metaheuristic, not for {method}. "
            "Leave it out, or choose a method such as ojaya."
        )
