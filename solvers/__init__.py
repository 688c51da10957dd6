"""The bridge from Pyomo to numpy, the Jaya family, the exact methods and the Pyomo plugins."""

from docr.solvers.bridge import Problem, vectorize
from docr.solvers.searches import (
    CountedProblem,
    Generation,
    OptimiserError,
    SearchOptions,
    SearchResult,
    djaya,
    jaya,
    ojaya,
)
from docr.solvers.status import Interrupted, Status

__all__ = [
    "CountedProblem",
    "Generation",
    "Interrupted",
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
