"""Which exact method takes a problem."""

import math

from docr.formulations._problem import Problem
from docr.solvers._exact import propagation
from docr.solvers._exact.milp import solve_on_highs
from docr.solvers._exact.proof import Proof

EXACT_METHODS = ("exact", "highs", "propagation")

# A ring in which each relay barely outpaces the last converges too slowly, and goes to HiGHS.
_SWEEPS = 5000


def prove(problem: Problem, deadline: float, method: str = "exact") -> Proof:
    """Run `method`, or for "exact" the fastest that applies."""
    proof = Proof(problem, deadline)
    if method == "propagation" or (method == "exact" and _propagates(problem)):
        propagation.propagate(proof, _SWEEPS if method == "exact" else math.inf)
        if method == "propagation" or proof.done():
            return proof
    solve_on_highs(proof)
    return proof


def _propagates(problem: Problem) -> bool:
    ranges = problem.ranges
    # An LP goes to HiGHS for its shadow prices, unless it has no objective to price.
    priced = ranges.linear and problem.duties.weight.any()
    return bool(
        len(ranges) and problem.monotone and not priced and not propagation.obstacle(problem)
    )
