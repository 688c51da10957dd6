"""The bridge from Pyomo to numpy, the Jaya family, the exact methods and the Pyomo plugins."""

from docr.solvers._bridge import Problem, vectorize
from docr.solvers._custom import CountedProblem, OptimiserError
from docr.solvers._runner import djaya, jaya, ojaya
from docr.solvers._search import SearchOptions, SearchResult
from docr.solvers._status import Status

__all__ = [
    "CountedProblem",
    "OptimiserError",
    "Problem",
    "SearchOptions",
    "SearchResult",
    "Status",
    "djaya",
    "jaya",
    "ojaya",
    "vectorize",
]
