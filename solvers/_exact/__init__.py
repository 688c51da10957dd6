"""The exact methods. Every answer is checked on the model it came from."""

from docr.solvers._exact.methods import EXACT_METHODS
from docr.solvers._exact.solving import TIME_LIMIT, ExactResult, solve_exact

__all__ = ["EXACT_METHODS", "TIME_LIMIT", "ExactResult", "solve_exact"]
