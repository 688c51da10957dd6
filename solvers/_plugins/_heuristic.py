"""The Jaya family as Pyomo solvers."""

import math
from dataclasses import fields, replace
from functools import partial
from time import perf_counter
from typing import Any

from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from docr.cases._errors import listing
from docr.solvers._plugins._base import Log, Outcome, Plugin, solver_config
from docr.solvers._search import SearchOptions, SearchResult, option_value

_QUIET_SECONDS = 5


def _checked(name: str, value: Any) -> Any:
    options: dict[str, Any] = {name: option_value(value) if isinstance(value, str) else value}
    return getattr(SearchOptions(**options), name)


def _config() -> Any:
    config = solver_config()
    # A solver's job is the best point, not the paper's experiment, so here restarts are on.
    config.declare("restart", ConfigValue(True, Bool))
    for option in fields(SearchOptions):
        if option.name not in config:
            config.declare(option.name, ConfigValue(option.default, partial(_checked, option.name)))
    config.declare("bounds", ConfigValue(description="A box for variables without one."))
    return config


class _Heuristic(Plugin):
    CONFIG = _config()

    def _search(self, model: Any, config: Any, log: Log) -> Outcome:
        from docr.solvers._bridge import vectorize
        from docr.solvers._jaya import JAYA_FAMILY
        from docr.solvers._runner import run_search

        given = {option.name: config[option.name] for option in fields(SearchOptions)}
        options = SearchOptions(**{k: v for k, v in given.items() if v is not None})
        start = perf_counter()
        problem = vectorize(model, bounds=config.bounds)
        if options.time_limit is not None:
            left = options.time_limit - (perf_counter() - start)
            options = replace(options, time_limit=max(left, 1e-9))
        log(f"{self._method}: dimension {len(problem.names):,}, seed {options.seed}")
        result = run_search(JAYA_FAMILY[self._method], problem, options, _Progress(log))
        problem.load(result.x)
        timed_out = options.time_limit is not None and result.seconds > options.time_limit
        return _confirmed(model, result, timed_out)

    @property
    def _method(self) -> str:
        return type(self).name


def _confirmed(model: Any, result: SearchResult, timed_out: bool) -> Outcome:
    """The outcome, by Pyomo's own evaluation of the point now in the model."""
    from docr.solvers._bridge._components import sole_objective
    from docr.solvers._verify import find_violations, number

    goal = sole_objective(model)
    objective = 0.0 if goal is None else number(goal.expr)
    missed = sorted(find_violations(model), key=lambda violation: -violation.size)
    violation = max(result.violation, sum(violation.size for violation in missed))
    details = {
        "evaluations": result.evaluations,
        "iterations": result.iterations,
        "violation": violation,
        "history": result.history,
    }
    limit = TerminationCondition.maxTimeLimit if timed_out else TerminationCondition.iterationLimit
    effort = f"in {result.evaluations:,} evaluations"
    if result.feasible and not missed and math.isfinite(objective):
        message = f"Feasible, with objective {objective:.10g}, {effort}. Not proved optimal."
        return Outcome(SolutionStatus.feasible, limit, message, objective, None, details)
    names = [violation.name for violation in missed]
    if not math.isfinite(objective):
        names.insert(0, goal.name)
    message = (
        f"No feasible point {effort}. The least violation is {violation:.6g}"
        + (f", in {listing(names)}" if names else "")
        + ". This does not prove the model infeasible: try more iterations or another seed."
    )
    return Outcome(SolutionStatus.noSolution, limit, message, details=details)


class _Progress:
    """Logs a gain once the effort has doubled, or a few seconds have passed, since the last."""

    def __init__(self, log: Log) -> None:
        self._log, self._evaluations, self._seconds = log, 0.0, 0.0

    def __call__(self, evaluations: float, seconds: float, objective: float) -> None:
        if not self._evaluations:
            self._log(f"{'evaluations':>12} {'seconds':>9} {'best feasible':>17}")
        if evaluations >= 2 * self._evaluations or seconds >= self._seconds + _QUIET_SECONDS:
            self._log(f"{evaluations:12,.0f} {seconds:9.3f} {objective:17.10g}")
            self._evaluations, self._seconds = evaluations, seconds


class Jaya(_Heuristic):
    """Jaya, a population search on any algebraic model"""

    name = "jaya"


class DJaya(_Heuristic):
    """Jaya with the distance-adaptive coefficient"""

    name = "djaya"


class OJaya(_Heuristic):
    """Oppositional Jaya with the distance-adaptive coefficient"""

    name = "ojaya"
