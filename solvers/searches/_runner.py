"""One seeded run of a metaheuristic, ours or a user's, on any searchable problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from docr.cases.errors import InputError
from docr.solvers._searchable import Searchable
from docr.solvers.deadline import Deadline
from docr.solvers.searches._custom import run_custom
from docr.solvers.searches._evaluator import BudgetExhausted, Evaluator, Listener
from docr.solvers.searches._jaya import JAYA_FAMILY, Jaya
from docr.solvers.searches._options import (
    ITERATIONS,
    POPULATION,
    CallbackOptions,
    Handling,
    SearchOptions,
    SearchResult,
    search_options,
)

Optimiser = Jaya | Callable[..., Any]


def run_search(
    optimiser: Optimiser,
    problem: Searchable,
    options: SearchOptions,
    on_gain: Listener | None = None,
    deadline: Deadline | None = None,
) -> SearchResult:
    """Run a member of `JAYA_FAMILY`, or a function `optimiser(problem, seed) -> x`.

    The function gets a `CountedProblem`, and by keyword those of `seed`, `population`,
    `iterations` and `evaluations` that it takes. If it fails, this raises `OptimiserError`.

    Ctrl-C raises `Interrupted` with the result. A caller's own `deadline` notes it instead, and
    replaces `options.time_limit`.
    """
    if not all(hasattr(problem, part) for part in ("lower", "upper", "sense", "evaluate")):
        raise InputError(
            f"a {type(problem).__name__} cannot be searched. Pass docr.vectorize(model)."
        )
    if not (isinstance(optimiser, Jaya) or callable(optimiser)):
        raise InputError(f"{optimiser!r} is no optimiser. Pass a function.")
    if options.penalty is None and options.handling in (None, "constant"):
        # One given to vectorize holds here too.
        options = replace(options, penalty=getattr(problem, "_given_penalty", None))
    if isinstance(options, CallbackOptions) and not isinstance(optimiser, Jaya):
        raise InputError("only the Jaya family gives its generations. Leave out the callback.")
    handling = handling_of(optimiser, options)
    options = replace(options, handling=handling)
    until = deadline or Deadline(options.time_limit)
    evaluator = Evaluator(problem, options, until, on_gain)
    with until.interruptible(), suppress(BudgetExhausted):
        if isinstance(optimiser, Jaya):
            optimiser.search(evaluator, options)
        else:
            run_custom(optimiser, evaluator, problem, options)
    result = until.finish(lambda: replace(evaluator.result(), handling=handling))
    return result if deadline else until.deliver(result)


def handling_of(optimiser: Optimiser, options: SearchOptions) -> Handling:
    """How a run with these options treats the constraints."""
    if isinstance(optimiser, Jaya):
        return options.handling or ("constant" if options.penalty else "adaptive")
    if options.handling == "adaptive":
        raise InputError(
            "the adaptive factor works inside the Jaya family alone. For any other method use "
            "the constant factor, -feasibility or -lp."
        )
    return options.handling or "constant"


def budget_of(optimiser: Optimiser | None, options: SearchOptions) -> int:
    """The most evaluations that a run may make."""
    if options.evaluations and (options.iterations is None or not isinstance(optimiser, Jaya)):
        return options.evaluations
    generations = 1 + (ITERATIONS if options.iterations is None else options.iterations)
    twice = isinstance(optimiser, Jaya) and optimiser.oppositional
    whole = (options.population or POPULATION) * generations * (2 if twice else 1)
    return min(whole, options.evaluations or whole)


def jaya(problem: Searchable, **options: Any) -> SearchResult:
    """Search with Jaya: Algorithm 1 of Yu, Kim and Rhee (2019).

    Each member moves towards the best member and away from the worst (Eq. 11), and keeps the move
    if it is an improvement.

    Parameters
    ----------
    problem : Problem
        The result of `docr.vectorize(model)`, or any object with its `lower`, `upper`, `sense` and
        `evaluate`.
    **options
        The parameters of `docr.solvers.SearchOptions`, which describes each: `seed` (0),
        `population` (50), `iterations` (1000), `evaluations`, `time_limit` in seconds, `penalty`,
        `handling`, `random_scope` and `restart`. The options of OJaya have no effect.
        Also `callback`, a function that is given each `docr.solvers.Generation`. Give a `penalty`
        for the paper's algorithm: without one, the penalty factor adapts during the run.

    Returns
    -------
    SearchResult
        The best point. It is not loaded into the model: `problem.load(result.x)` does that.

    Raises
    ------
    InputError
        If an option is unknown or invalid, or `problem` is not a problem with finite bounds.
    Interrupted
        At Ctrl-C. Its `result` is the `SearchResult` so far.

    Examples
    --------
    Any Pyomo model with bounded variables can be searched:

    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(bounds=(0, 5))
    >>> model.cost = pyo.Objective(expr=(model.x - 3) ** 2)
    >>> model.limit = pyo.Constraint(expr=model.x <= 2)
    >>> result = docr.jaya(docr.vectorize(model), seed=1, iterations=100, penalty=1000)
    >>> result.feasible, result.x.round(3).tolist()
    (True, [2.0])
    """
    return run_search(JAYA_FAMILY["jaya"], problem, search_options(options))


def djaya(problem: Searchable, **options: Any) -> SearchResult:
    """Search with DJaya: Jaya with the distance-adaptive coefficient (Eq. 16 and 17).

    The move away from the worst member is scaled by the squared ratio of the best and worst
    fitness.

    Parameters
    ----------
    problem : Problem
        The result of `docr.vectorize(model)`, or any object with its `lower`, `upper`, `sense` and
        `evaluate`.
    **options
        The parameters of `docr.solvers.SearchOptions`, which describes each: `seed` (0),
        `population` (50), `iterations` (1000), `evaluations`, `time_limit` in seconds, `penalty`,
        `handling`, `random_scope` and `restart`. The options of OJaya have no effect.
        Also `callback`, a function that is given each `docr.solvers.Generation`. Give a `penalty`
        for the paper's algorithm: without one, the penalty factor adapts during the run.

    Returns
    -------
    SearchResult
        The best point. It is not loaded into the model: `problem.load(result.x)` does that.

    Raises
    ------
    InputError
        If an option is unknown or invalid, or `problem` is not a problem with finite bounds.
    Interrupted
        At Ctrl-C. Its `result` is the `SearchResult` so far.
    """
    return run_search(JAYA_FAMILY["djaya"], problem, search_options(options))


def ojaya(problem: Searchable, **options: Any) -> SearchResult:
    """Search with OJaya: DJaya with oppositional learning (Algorithms 2 and 3).

    Each generation also evaluates the opposite of every member, and keeps the fitter half of both.
    So it makes twice the evaluations of Jaya.

    Parameters
    ----------
    problem : Problem
        The result of `docr.vectorize(model)`, or any object with its `lower`, `upper`, `sense` and
        `evaluate`.
    **options
        The parameters of `docr.solvers.SearchOptions`, which describes each: `seed` (0),
        `population` (50), `iterations` (1000), `evaluations`, `time_limit` in seconds, `penalty`,
        `handling`, `random_scope`, `opposition`, `bound_handling`, `bounds_interval` and `restart`.
        Also `callback`, a function that is given each `docr.solvers.Generation`. Give a `penalty`
        for the paper's algorithm: without one, the penalty factor adapts during the run.

    Returns
    -------
    SearchResult
        The best point. It is not loaded into the model: `problem.load(result.x)` does that.

    Raises
    ------
    InputError
        If an option is unknown or invalid, or `problem` is not a problem with finite bounds.
    Interrupted
        At Ctrl-C. Its `result` is the `SearchResult` so far.

    Examples
    --------
    >>> problem = docr.vectorize(docr.build_model(docr.load_case("3bus"), "nlp"))
    >>> result = docr.ojaya(problem, seed=1, population=20, iterations=99, penalty=1000)
    >>> result.feasible, result.evaluations
    (True, 4000)
    """
    return run_search(JAYA_FAMILY["ojaya"], problem, search_options(options))
