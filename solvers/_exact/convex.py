"""Tangent cuts on one warm-started LP, for the convex form."""

import math

from docr.formulations._speed_program import SpeedProgram
from docr.solvers._exact.highs import Highs
from docr.solvers._exact.proof import Proof

# Just above HiGHS's own tolerance, below which a cut moves nothing.
_CONVERGED = 2e-9


def cut_tangents(proof: Proof, deadline: float, tolerance: float = _CONVERGED) -> None:
    """Solve the problem if it is continuous; otherwise bound it, and round its plugs."""
    program = SpeedProgram(proof.problem)
    highs = Highs(program)
    x, error, stalled = None, math.inf, 0
    while error > tolerance and stalled < 5:
        answer = highs.solve(deadline)
        proof.raise_bound(answer.bound + program.offset)
        if answer.x is None or not answer.finished:
            break
        stalled = stalled + 1 if x is not None and (answer.x == x).all() else 0
        x = answer.x
        error = program.cut(x, tolerance)
    if x is not None and not proof.infeasible:
        proof.complete(program.settings(x))
