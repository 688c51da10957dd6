"""One seeded run of a metaheuristic, ours or a user's, on any searchable problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from docr.cases._errors import InputError
from docr.solvers._custom import run_custom
from docr.solvers._jaya import JAYA_FAMILY, Jaya
from docr.solvers._ledger import BudgetSpent, Ledger, Listener
from docr.solvers._search import Searchable, SearchOptions, SearchResult, search_options

Optimiser = Jaya | Callable[..., Any]


def run_search(
    optimiser: Optimiser,
    problem: Searchable,
    options: SearchOptions,
    on_gain: Listener | None = None,
) -> SearchResult:
    """Run a member of `JAYA_FAMILY`, or a function `optimiser(problem, seed) -> x`.

    The function gets a `CountedProblem`, and by keyword those of `seed`, `population`,
    `iterations` and `evaluations` that it takes. If it fails, this raises `OptimiserError`.
    """
    if not all(hasattr(problem, part) for part in ("lower", "upper", "sense", "evaluate")):
        raise InputError(
            f"a {type(problem).__name__} cannot be searched. Pass docr.vectorize(model)."
        )
    if options.penalty is None:  # One given to vectorize holds here too.
        options = replace(options, penalty=getattr(problem, "_given_penalty", None))
    ledger = Ledger(problem, options, on_gain)
    with suppress(BudgetSpent):
        if isinstance(optimiser, Jaya):
            optimiser.search(ledger, options)
        elif callable(optimiser):
            run_custom(optimiser, ledger, options)
        else:
            raise InputError(f"{optimiser!r} is no optimiser. Pass a function.")
    return ledger.result()


def jaya(problem: Searchable, **options: Any) -> SearchResult:
    """Jaya (Algorithm 1), with the fields of `SearchOptions` as keywords."""
    return run_search(JAYA_FAMILY["jaya"], problem, search_options(options))


def djaya(problem: Searchable, **options: Any) -> SearchResult:
    """Jaya with the distance-adaptive coefficient (Eq. 16 and 17)."""
    return run_search(JAYA_FAMILY["djaya"], problem, search_options(options))


def ojaya(problem: Searchable, **options: Any) -> SearchResult:
    """DJaya with oppositional learning (Algorithms 2 and 3)."""
    return run_search(JAYA_FAMILY["ojaya"], problem, search_options(options))
