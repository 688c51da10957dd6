"""The exact methods. Every answer is checked on the model it came from."""

from docr.solvers.exact._decoded import DecodedProblem
from docr.solvers.exact._dispatch import EXACT_METHODS
from docr.solvers.exact._postsolve import ExactResult
from docr.solvers.exact._solve import TIME_LIMIT, solve_exact, solve_until
from docr.solvers.exact._solver_thread import solver_is_running

__all__ = [
    "EXACT_METHODS",
    "TIME_LIMIT",
    "DecodedProblem",
    "ExactResult",
    "solve_exact",
    "solve_until",
    "solver_is_running",
]
