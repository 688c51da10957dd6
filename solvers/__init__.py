"""Any Pyomo model in numpy, and the metaheuristics that search it.

`vectorize` compiles a model into a `Problem`. `jaya`, `djaya` and `ojaya` search it, with the
options of `SearchOptions`, and return a `SearchResult`. `CountedProblem` describes how to write
your own optimiser. The exact methods are reached through `docr.solve` or Pyomo's `SolverFactory`.
"""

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
