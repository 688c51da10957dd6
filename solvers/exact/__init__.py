"""The exact methods. Every answer is checked on the model it came from."""

from docr.solvers.exact._answering import TIME_LIMIT, solve_exact
from docr.solvers.exact._aside import stragglers
from docr.solvers.exact._choosing import EXACT_METHODS
from docr.solvers.exact._concluding import ExactResult
from docr.solvers.exact._decoded import DecodedProblem

__all__ = [
    "EXACT_METHODS",
    "TIME_LIMIT",
    "DecodedProblem",
    "ExactResult",
    "solve_exact",
    "stragglers",
]
