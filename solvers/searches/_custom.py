"""A user's own optimiser: how it is found, what it is given, and what it must return."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module, invalidate_caches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from docr.cases.arrays import Floats
from docr.cases.errors import InputError, suggestion
from docr.solvers._searchable import PENALTY, ROUNDING, Penalised, as_points
from docr.solvers.searches._evaluator import Evaluator
from docr.solvers.searches._options import ITERATIONS, SearchOptions
from docr.solvers.searches._penalty import feasibility_first


class OptimiserError(RuntimeError):
    """Your optimiser raised an exception, or did not return one point within the bounds.

    If it raised, the original exception is the `__cause__`.
    """


class CountedProblem(Penalised):
    """The problem that your own optimiser is given. It counts every point that is evaluated.

    Write `optimiser(problem)` to return one point, and pass it to `docr.solve` or `docr.compare`.
    It also gets those of the keywords `seed`, `population`, `iterations` and `evaluations` that it
    accepts. The run's result is the best point that was evaluated.

    `problem(points)` gives the value to minimise. Each point passed to any method costs one
    evaluation. When the budget or the time is used up, the call does not return, and the run ends.
    A point outside the bounds is evaluated at the nearest one inside, and its distance from that is
    added to its violation.

    Attributes
    ----------
    lower, upper : ndarray, shape (d,)
        The bounds of the search space.
    sense : int
        1 if the model minimises, and -1 if it maximises.
    handling : str
        How `problem(points)` treats constraints: "constant" or "feasibility".
    penalty : float
        The penalty factor of the handling "constant".
    evaluations : int
        The budget: the most points that may be evaluated.
    population, iterations : int
        The suggested population size, and number of generations after the first.
    spent : int
        The evaluations made so far.
    constraints : tuple of str
        The names of the columns of `violations`.

    Examples
    --------
    >>> def random_search(problem, seed, evaluations):
    ...     shape = evaluations, len(problem.lower)
    ...     points = np.random.default_rng(seed).uniform(problem.lower, problem.upper, shape)
    ...     return points[problem(points).argmin()]
    >>> result = docr.solve("3bus", random_search, evaluations=1000)
    >>> result.status, result.evaluations
    ('feasible', 1000)
    """

    def __init__(self, evaluator: Evaluator, problem: Any, options: SearchOptions) -> None:
        self._evaluator, self._problem = evaluator, problem
        self.lower, self.upper = evaluator.lower.copy(), evaluator.upper.copy()
        self.sense, self.penalty = evaluator.sense, options.penalty or PENALTY
        self.handling = options.handling or "constant"
        self.population = evaluator.population
        paid_for = ITERATIONS
        if options.evaluations is not None:
            paid_for = (options.evaluations - 1) // self.population
        self.iterations = paid_for if options.iterations is None else options.iterations
        self.evaluations = options.evaluations or self.population * (self.iterations + 1)

    @property
    def spent(self) -> int:
        """The evaluations made so far."""
        return self._evaluator.evaluations

    @property
    def constraints(self) -> tuple[str, ...]:
        """The names of the columns of `violations`."""
        return tuple(self._problem.constraints)

    def __call__(self, points: ArrayLike) -> Any:
        """Give the value to minimise, which combines the objective and the violation.

        Parameters
        ----------
        points : array_like, shape (n, d) or (d,)
            A point in each row, or a single point.

        Returns
        -------
        ndarray of shape (n,), or float
            With the handling "constant", `sense * objective + penalty * violation`. With
            "feasibility", a value that orders feasible points by objective, and then the others by
            violation.

        Raises
        ------
        InputError
            If the points are not real numbers of that shape.
        """
        if self.handling != "feasibility":
            return super().__call__(points)
        objective, violation = self.evaluate(points)
        return feasibility_first(self.sense * objective, violation)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a copy of the problem would not count evaluations. Use one worker.")

    def __deepcopy__(self, memo: dict[int, Any]) -> "CountedProblem":
        return self  # pymoo copies what it is given, and the count must go on.

    def evaluate(self, points: ArrayLike) -> tuple[Any, Any]:
        """Give the objective and the total violation, for one evaluation a point.

        Parameters
        ----------
        points : array_like, shape (n, d) or (d,)
            A point in each row, or a single point.

        Returns
        -------
        objective : ndarray of shape (n,), or float
            In the model's own sign.
        violation : ndarray of shape (n,), or float
            The sum of the amounts by which constraints and bounds are missed. It is infinite where
            the model has no value.

        Raises
        ------
        InputError
            If the points are not real numbers of that shape.
        """
        evaluator = self._evaluator
        batch, single = as_points(points, len(evaluator.lower))
        inside = self._inside(batch)
        with evaluator.lock:
            cost, violation = evaluator.evaluate(inside)
        distance = np.abs(batch - inside).sum(axis=1)
        violation = np.where(np.isnan(distance), np.inf, violation + distance)
        objective = evaluator.sense * cost
        return (float(objective[0]), float(violation[0])) if single else (objective, violation)

    def evaluate_each(self, points: ArrayLike) -> tuple[Any, Floats]:
        """Give the objective and the violation of each constraint, for one evaluation a point.

        Parameters
        ----------
        points : array_like, shape (n, d) or (d,)
            A point in each row, or a single point.

        Returns
        -------
        objective : ndarray of shape (n,), or float
            In the model's own sign.
        violations : ndarray, shape (n, m) or (m,)
            The amount by which each of `constraints` is missed.

        Raises
        ------
        InputError
            If the points are not real numbers of that shape.
        """
        batch, single = as_points(points, len(self.lower))
        objective, _ = self.evaluate(batch)
        amounts: Floats = np.where(
            np.isnan(batch).any(axis=1, keepdims=True),
            np.inf,
            self._problem.violations(self._inside(batch)),
        )
        return (float(objective[0]), amounts[0]) if single else (objective, amounts)

    def violations(self, points: ArrayLike) -> Floats:
        """Give the violation of each constraint.

        Parameters
        ----------
        points : array_like, shape (n, d) or (d,)
            A point in each row, or a single point.

        Returns
        -------
        ndarray, shape (n, m) or (m,)
            The amount by which each of `constraints` is missed, and 0 where it holds.

        Raises
        ------
        InputError
            If the points are not real numbers of that shape.
        """
        return self.evaluate_each(points)[1]

    def _inside(self, batch: Floats) -> Floats:
        inside: Floats = np.fmin(np.fmax(batch, self._evaluator.lower), self._evaluator.upper)
        return inside


def run_custom(
    optimiser: Callable[..., Any], evaluator: Evaluator, searched: Any, options: SearchOptions
) -> None:
    if not len(evaluator.lower):
        evaluator.evaluate(np.empty((1, 0)))
        return
    problem = CountedProblem(evaluator, searched, options)
    evaluator.budget = problem.evaluations
    offered = {name: getattr(problem, name) for name in ("population", "iterations", "evaluations")}
    keywords = _accepted(optimiser, {"seed": options.seed, **offered})
    name = name_of(unwrapped(optimiser))
    try:
        returned = optimiser(problem, **keywords)
    except (Exception, SystemExit) as error:
        raise OptimiserError(f"{name} raised {type(error).__name__}: {error}") from error
    finally:
        evaluator.iterations = max(evaluator.evaluations - 1, 0) // evaluator.population
    x = _point_in_box(returned, evaluator, name)
    if not (evaluator.evaluations and np.array_equal(x, evaluator.best)):
        evaluator.evaluate(x[None], overtime=True)


def unwrapped(optimiser: Any) -> Any:
    """The function itself, without the keywords that are bound to it."""
    while isinstance(optimiser, partial):
        optimiser = optimiser.func
    return optimiser


def name_of(optimiser: Any) -> str:
    return str(getattr(optimiser, "__name__", type(optimiser).__name__))


def _accepted(optimiser: Callable[..., Any], keywords: dict[str, int]) -> dict[str, int]:
    """The `keywords` that the optimiser's signature accepts."""
    try:
        parameters = inspect.signature(optimiser).parameters
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return {}
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return keywords
    return {name: value for name, value in keywords.items() if name in parameters}


def _point_in_box(returned: Any, evaluator: Evaluator, name: str) -> Floats:
    size = len(evaluator.lower)
    try:
        batch, single = as_points(returned, size)
    except InputError:
        single = False
    if not single:
        shape = f" of shape {returned.shape}" if hasattr(returned, "shape") else ""
        raise OptimiserError(
            f"{name} returned a {type(returned).__name__}{shape}. Return one point, of shape "
            f"({size},)."
        )
    x: Floats = np.clip(batch[0], evaluator.lower, evaluator.upper)
    for wrong in np.flatnonzero(~(np.abs(batch[0] - x) <= ROUNDING)):
        raise OptimiserError(
            f"{name} returned {batch[0, wrong]} for coordinate {wrong}, which must lie between "
            f"{evaluator.lower[wrong]:g} and {evaluator.upper[wrong]:g}. "
            "Keep to problem.lower and upper."
        )
    return x


def load_optimiser(reference: str) -> Callable[..., Any]:
    """The function that "package.module:function" names, installed or in the current directory."""
    module_name, _, name = reference.partition(":")
    if not all(part.isidentifier() for part in (*module_name.split("."), name)):
        raise InputError(f'"{reference}" names no function. Write it as module:function.')
    if (folder := os.getcwd()) not in sys.path:
        # Last, so that it shadows no module. It stays, since the function may import as it runs.
        sys.path.append(folder)
    invalidate_caches()
    try:
        module = import_module(module_name)
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name is not None
        if missing and f"{module_name}.".startswith(f"{getattr(error, 'name', '')}."):
            raise InputError(
                f'"{reference}": there is no module "{module_name}". Install it, or run from its '
                "folder and give its name without .py."
            ) from None
        raise InputError(
            f'"{reference}": importing {module_name} raised {type(error).__name__}: {error}. '
            "Fix the module."
        ) from error
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        fix = suggestion(name, known) if known else "Define it there."
        raise InputError(f'"{reference}": {module_name} has no function "{name}". {fix}')
    return function
