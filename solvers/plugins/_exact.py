"""The exact methods as the Pyomo solver `docr`."""

from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from docr.solvers.exact import TIME_LIMIT, solve_exact
from docr.solvers.plugins._base import Log, Plugin, SolverOutcome, solver_config

_STATUSES = {
    "optimal": (SolutionStatus.optimal, TerminationCondition.convergenceCriteriaSatisfied),
    "feasible": (SolutionStatus.feasible, TerminationCondition.iterationLimit),
    "infeasible": (SolutionStatus.noSolution, TerminationCondition.provenInfeasible),
    "no_solution": (SolutionStatus.noSolution, TerminationCondition.unknown),
}


def _config() -> Any:
    config = solver_config()
    config.declare("method", ConfigValue("exact", str, "Which exact method to use."))
    return config


class Docr(Plugin):
    """Proved optima of relay coordination models, and of linear ones"""

    name = "docr"
    CONFIG = _config()

    def _search(self, model: Any, config: Any, log: Log) -> SolverOutcome:
        limit = TIME_LIMIT if config.time_limit is None else config.time_limit
        log(f"docr: method {config.method}, time limit {limit:g} s")
        result = solve_exact(model, method=config.method or "exact", time_limit=limit)
        status, termination = _STATUSES[result.status]
        if result.status in ("feasible", "no_solution") and result.seconds >= 0.9 * limit:
            termination = TerminationCondition.maxTimeLimit
        message = f"{result.status.replace('_', ' ').capitalize()}, by {result.method}"
        if result.objective is not None:
            message += f", with objective {result.objective:.10g}"
        message = f"{message}. {result.message or ''}".strip()
        details = {"method": result.method, "gap": result.gap}
        found = result.objective, result.bound, details, result.duals, result.reduced_costs
        return SolverOutcome(status, termination, message, *found)
